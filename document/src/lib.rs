//! Setka's documents.

mod align;

pub use align::aligned_columns;
