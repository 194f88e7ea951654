//! What is said of the results, as the blocks of a document. The formats are not known here.

mod sections;
mod stencils;

pub use sections::Section;
pub use stencils::stencil_equations;
