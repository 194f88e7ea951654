//! The files that commands write. This module serves the command line, and may change in any release.

mod atomic;
mod guard;
#[cfg(feature = "cli")]
mod results;
mod text;

pub use atomic::{AtomicFile, is_same_file, is_standard_output, write_file};
pub use guard::{check_outputs, inputs};
#[cfg(feature = "cli")]
pub use results::{Format, Recorder};
#[cfg(feature = "cli")]
pub(crate) use results::{Rows, read_numbers, sizes, write_numbers};
pub use text::{number, text_cell, unused};
