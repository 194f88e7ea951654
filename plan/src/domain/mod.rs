//! The parameters, the axes and the time of a scheme, as formulas.

mod arithmetic;
mod bind;

pub use bind::{Binding, MAX_NODES, Setting, Target};

use crate::VariableId;
use crate::code::Code;
use crate::nodes::{AXES, COUNT_NAMES};
use serde::Serialize;
use setka_diagnostics::Excerpt;
use std::hash::{Hash, Hasher};

/// The parameters, the space and the time of a scheme.
///
/// Its formulas read the first variables of the plan: the parameters, then M, K, L and N, then n.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Domain {
    /// The parameters, steps among them.
    pub parameters: Vec<Parameter>,
    /// The space axes: one to three of a grid, or the two of a mesh.
    pub axes: Vec<Axis>,
    /// Present when the space is a triangular mesh.
    pub mesh: Option<MeshRecipe>,
    /// Absent in a stationary problem.
    pub time: Option<Axis>,
}

/// An axis of space, or time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub enum Dimension {
    /// The space axis in this place.
    Space(usize),
    /// Time.
    Time,
}

impl Dimension {
    /// The space axes in order, and then time.
    pub const ALL: [Self; AXES + 1] = [Self::Space(0), Self::Space(1), Self::Space(2), Self::Time];

    /// Its place in [`Dimension::ALL`].
    pub fn place(self) -> usize {
        match self {
            Self::Space(axis) => axis,
            Self::Time => AXES,
        }
    }
}

// Canonical forms order their terms by hash, and stored files depend on the rounding of that order.
impl Hash for Dimension {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.place().hash(state);
    }
}

/// A number that a run may set.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Parameter {
    /// The name as declared.
    pub name: String,
    /// The name with Greek letters spelled out.
    pub key: String,
    /// Its value unless it is set, which may read other parameters and counts.
    pub default: Code,
    /// Its declaration.
    pub origin: Excerpt,
}

/// The extent and the nodes of a [`Dimension`].
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Axis {
    /// The coordinate's name.
    pub name: String,
    /// Its two ends.
    pub ends: [Code; 2],
    /// Where its nodes are.
    pub spacing: Spacing,
    /// Whether the far end is the near one.
    pub periodic: bool,
    /// Its declaration.
    pub origin: Excerpt,
}

/// Where an axis has its nodes.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Spacing {
    /// At the step that this parameter holds.
    Even(VariableId),
    /// By a formula.
    Formula {
        /// The parameter that holds the mean step.
        step: VariableId,
        /// The coordinate, from the node's index as its one input.
        nodes: Code,
    },
    /// As listed.
    List(Vec<Code>),
    /// Wherever the mesh puts them.
    Scattered,
}

/// How to generate a mesh when none is given.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct MeshRecipe {
    /// The parameter that holds the largest area.
    pub area: VariableId,
    /// The smallest angle, in degrees.
    pub angle: Code,
}

impl Domain {
    /// The axis of a dimension, if the scheme has it.
    pub fn axis(&self, dimension: Dimension) -> Option<&Axis> {
        match dimension {
            Dimension::Space(axis) => self.axes.get(axis),
            Dimension::Time => self.time.as_ref(),
        }
    }

    /// The parameter that holds the step, or the mean step, of a dimension.
    pub fn step_parameter(&self, dimension: Dimension) -> Option<VariableId> {
        self.axis(dimension)?.spacing.step()
    }

    /// The name of the number of steps along a dimension, if it has steps.
    pub fn count_name(&self, dimension: Dimension) -> Option<&'static str> {
        let counted = self.axis(dimension)?.spacing != Spacing::Scattered;
        counted.then(|| COUNT_NAMES.get(dimension.place()).copied().unwrap_or("N"))
    }

    /// The variable that holds that number.
    pub fn count(&self, dimension: Dimension) -> VariableId {
        VariableId(self.parameters.len() + dimension.place())
    }

    /// The variable that holds n.
    pub fn layer_number(&self) -> VariableId {
        VariableId(self.parameters.len() + Dimension::ALL.len())
    }

    /// The parameter with a name, whose Greek letters are spelled out.
    pub fn parameter(&self, key: &str) -> Option<VariableId> {
        let place = self.parameters.iter().position(|each| each.key == key);
        place.map(VariableId)
    }

    /// What can be set under such a name.
    pub fn target(&self, key: &str) -> Option<Target> {
        let mut dimensions = Dimension::ALL.into_iter();
        let count = dimensions.find(|&dimension| self.count_name(dimension) == Some(key));
        count
            .map(Target::Count)
            .or_else(|| self.parameter(key).map(Target::Parameter))
    }

    /// How many indices name a node: one on a mesh.
    pub fn dimensions(&self) -> usize {
        self.mesh.as_ref().map_or(self.axes.len(), |_| 1)
    }

    /// Whether indices wrap around along an axis.
    pub fn wraps(&self, axis: usize) -> bool {
        self.mesh.is_none() && self.axes.get(axis).is_some_and(|axis| axis.periodic)
    }
}

impl Spacing {
    /// The parameter that holds the step, or the mean step.
    pub fn step(&self) -> Option<VariableId> {
        match self {
            Self::Even(step) | Self::Formula { step, .. } => Some(*step),
            Self::List(_) | Self::Scattered => None,
        }
    }
}
