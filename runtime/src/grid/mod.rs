//! Where the nodes are, in space and in memory.

mod layout;
mod runs;
mod space;

pub use layout::{Layout, Stripes};
pub use runs::Runs;
pub use space::Space;
