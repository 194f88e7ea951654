//! Setka's compiler: from a scheme's text to rows, kernels, analysis and Rust.

pub mod syntax;
