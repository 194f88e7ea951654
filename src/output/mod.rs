//! The files that commands write. This module serves the command line, and may change in any release.

mod atomic;
mod guard;
mod text;

pub use atomic::{AtomicFile, is_standard_output, write_file};
pub use guard::{check_outputs, inputs};
pub use text::{number, text_cell};
