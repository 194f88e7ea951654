//! Where the nodes are, in space and in memory.

mod directory;
mod layout;
mod runs;
mod space;

pub use directory::Directory;
pub use layout::{Layout, Stripes};
pub use runs::Runs;
pub use space::Space;
