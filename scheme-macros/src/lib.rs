//! The macro that turns a scheme into a typed Rust module.
