//! Where the nodes are, in space and in memory.

mod layout;
mod nodes;
mod runs;
mod sets;
mod slot_index;

pub use layout::{Layout, Stripes};
pub use nodes::Grid;
pub use runs::Runs;
pub use slot_index::SlotIndex;
