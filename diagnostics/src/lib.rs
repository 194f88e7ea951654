//! Messages that point at a user's source lines, and the decoding of the text that they come from.

mod diagnostic;
pub mod files;
pub mod text;

pub use diagnostic::{Diagnostic, Diagnostics, Excerpt, Severity};
