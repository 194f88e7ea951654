//! From a file's text to its syntax tree.

mod source;
mod tree;

pub use source::{Source, Span};
pub use tree::*;
