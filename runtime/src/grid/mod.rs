//! Where the nodes are, in space and in memory.

mod directory;
mod layout;
mod nodes;
mod runs;
mod sets;

pub use directory::Directory;
pub use layout::{Layout, Stripes};
pub use nodes::Grid;
pub use runs::Runs;
