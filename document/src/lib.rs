//! One model of a document, and one writer for each format.
//!
//! The analysis, stencils, studies and reports each build [`Block`]s, and know nothing of formats.
//!
//! ```
//! use setka_document::{Block, Inline, latex, markdown, text};
//!
//! let blocks = [Block::Paragraph(Inline::words("Энергия_2"))];
//! assert_eq!(text::write(&blocks), "  Энергия_2\n");
//! assert_eq!(markdown::write(&blocks), "Энергия\\_2\n");
//! assert_eq!(latex::fragment(&blocks), "% Needs \\usepackage[T2A]{fontenc}.\nЭнергия\\_2\n");
//! ```

mod align;
#[cfg(feature = "html")]
pub mod html;
pub mod latex;
pub mod markdown;
mod maths;
mod model;
#[cfg(feature = "html")]
pub mod prose;
pub mod text;

pub use align::aligned_columns;
pub use model::*;
