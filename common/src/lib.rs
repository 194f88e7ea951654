//! What Setka's compiler and runtime share: plans, diagnostics and text decoding.

mod diagnostic;
pub mod fit;
pub mod text;

pub use diagnostic::{Diagnostic, Diagnostics, Excerpt, Severity};
