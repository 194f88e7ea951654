//! The values that a plan reads and writes.

use crate::nodes::{AXES, Index, Position};
use crate::{Dimension, SpaceId, VariableId};
use serde::Serialize;

/// A number, or an array of one for each place of a space.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Variable {
    /// Its name in the scheme, or one made up for it.
    pub name: String,
    /// Where it has values.
    pub space: SpaceId,
    /// Where its values come from, and how long they last.
    pub role: Role,
}

/// What a variable is to a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub enum Role {
    /// It has a value on each layer, and a checkpoint holds those that are still read.
    State(History),
    /// Statements compute it from other variables, by this formula if that is short enough to show.
    Temporary(Option<String>),
    /// The runtime supplies it.
    Input(Input),
}

/// The old layers of a state that anything reads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct History {
    /// How many before the current one.
    pub earlier: usize,
    /// Whether layer 0 is among them.
    pub initial: bool,
}

/// What the runtime knows without being told how.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Input {
    /// The parameter with the variable's own index. Steps such as τ are parameters.
    Parameter,
    /// The number of steps along an axis, or in time.
    Count(Dimension),
    /// n, the current layer's number.
    LayerNumber,
    /// t at a moment.
    Time(Moment),
    /// The coordinate of a position.
    Coordinate {
        /// Along which axis.
        axis: usize,
        /// Where, as seen from the node.
        position: Position,
    },
    /// The node's index along an axis.
    NodeNumber(usize),
    /// The area that a mesh node stands for.
    NodeArea,
}

/// A time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Moment {
    /// So many half steps after the current layer.
    Halves(i64),
    /// So many half steps after layer 0.
    Initial(i64),
}

impl Moment {
    /// The current layer's time.
    pub const NOW: Self = Self::Halves(0);
}

/// Which values of a variable. All but a state have only [`Layer::CURRENT`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Layer {
    /// Layer n + k; the upper layer is 1.
    Near(i64),
    /// Layer 0.
    Initial,
    /// Working space: for exact values, for what norms measure, and for a solver's corrections.
    Spare,
}

impl Layer {
    /// The layer that a step finds.
    pub const UPPER: Self = Self::Near(1);
    /// The newest finished layer.
    pub const CURRENT: Self = Self::Near(0);
}

/// One layer of a variable that is not on the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Array {
    /// The variable.
    pub variable: VariableId,
    /// The layer.
    pub layer: Layer,
}

/// An array at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Access {
    /// The array.
    pub array: Array,
    /// The node.
    pub at: [Index; AXES],
}

impl VariableId {
    /// One of its layers.
    pub fn on(self, layer: Layer) -> Array {
        Array {
            variable: self,
            layer,
        }
    }
}

impl Array {
    /// Its value at the node in hand.
    pub fn here(self) -> Access {
        Access {
            array: self,
            at: Index::HERE,
        }
    }
}

impl Variable {
    /// The old layers that it keeps, if it is a state.
    pub fn history(&self) -> Option<History> {
        match self.role {
            Role::State(history) => Some(history),
            Role::Temporary(_) | Role::Input(_) => None,
        }
    }

    /// Its layers in the order of their storage: from the oldest to the upper one, and then the rest.
    pub fn layers(&self) -> Vec<Layer> {
        let Some(History { earlier, initial }) = self.history() else {
            return vec![Layer::CURRENT];
        };
        let near = (-(earlier as i64)..=1).map(Layer::Near);
        near.chain([Layer::Spare])
            .chain(initial.then_some(Layer::Initial))
            .collect()
    }
}

impl History {
    /// The layers that a run needs in order to go on: the newest first, and layer 0 last.
    pub fn layers(self) -> impl Iterator<Item = Layer> {
        let near = (0..=self.earlier as i64).map(|back| Layer::Near(-back));
        near.chain(self.initial.then_some(Layer::Initial))
    }
}
