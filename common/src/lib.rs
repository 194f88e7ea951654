//! What Setka's compiler and runtime share: plans, diagnostics and text decoding.

pub mod code;
pub mod decimal;
mod diagnostic;
pub mod fit;
pub mod nodes;
pub mod plan;
pub mod special;
pub mod text;

pub use diagnostic::{Diagnostic, Diagnostics, Excerpt, Severity};

/// The text of [`special`], for kernels that are compiled without any crate.
pub const SPECIAL_SOURCE: &str = include_str!("special.rs");
