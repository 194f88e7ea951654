//! Where variables have their values, and the nodes that statements run over.

use crate::nodes::{AXES, Region, Triple};
use crate::{Domain, SpaceId, VariableId};
use serde::Serialize;
use std::array;

/// The places at which a variable has one value each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Space {
    /// One place. A kernel sees such a value as the same at all its nodes.
    Point,
    /// A product of the grid's axes.
    Box {
        /// What it takes of each axis.
        extents: [Extent; AXES],
        /// If given, only those nodes exist at which this variable is not zero after the set-up.
        mask: Option<VariableId>,
    },
    /// The nodes of the mesh, numbered along the first index.
    Mesh,
}

/// What a box takes of one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Extent {
    /// Its nodes.
    Nodes,
    /// The points halfway between them.
    HalfNodes,
    /// Nothing: the index along it is always 0.
    Absent,
}

/// Some nodes of a space.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct NodeSet {
    /// What the scheme calls them, such as `inside`.
    pub name: String,
    /// Whose nodes they are.
    pub space: SpaceId,
    /// Which they are.
    pub region: Region,
}

impl Space {
    /// The axes along which it stands at half nodes.
    pub fn half(&self) -> [bool; AXES] {
        match self {
            Self::Box { extents, .. } => extents.map(|extent| extent == Extent::HalfNodes),
            Self::Point | Self::Mesh => [false; AXES],
        }
    }

    /// The variable that says which of its nodes exist, unless all do.
    pub fn mask(&self) -> Option<VariableId> {
        match self {
            Self::Box { mask, .. } => *mask,
            Self::Point | Self::Mesh => None,
        }
    }

    /// The number of its places along each index, given the greatest index of a node along each.
    pub fn shape(&self, domain: &Domain, counts: Triple) -> Triple {
        array::from_fn(|axis| match self {
            Self::Point => 1,
            Self::Mesh => counts[axis] + 1,
            Self::Box { extents, .. } => match extents[axis] {
                Extent::Nodes => counts[axis] + i64::from(!domain.wraps(axis)),
                Extent::HalfNodes => counts[axis],
                Extent::Absent => 1,
            },
        })
    }
}
