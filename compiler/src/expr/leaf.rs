//! The values that expressions are made of.

use super::Traits;
use setka_plan::nodes::{AXES, Index, Position};
use setka_plan::{Dimension, Layer, Moment, VariableId};

/// A value with no parts. Indices refer to the lists of the [`Model`](crate::Model).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Leaf {
    /// π
    Pi,
    /// `inf`
    Infinity,
    /// A parameter, steps among them.
    Parameter(VariableId),
    /// The number of steps along a dimension: M, K, L or N.
    Count(Dimension),
    /// n, the current layer's number.
    LayerNumber,
    /// The time at a moment.
    Time(Moment),
    /// m, k or l: the index of the row's node along an axis.
    NodeNumber(usize),
    /// The coordinate along an axis. In the row of a staggered unknown, `x` is a half node.
    Coordinate(usize, Position),
    /// The area that a mesh node stands for.
    NodeArea,
    /// A value of an unknown.
    Field(FieldValue),
    /// A value or derivative of a function of space and time.
    Smooth(SmoothValue),
    /// A free variable for work in progress, such as a function's argument. No model holds one.
    Symbol(usize),
}

/// An unknown at a node of a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldValue {
    /// Which unknown.
    pub unknown: usize,
    /// Which layer.
    pub layer: Layer,
    /// Which of its values: index m of a staggered unknown stands at x_m + h/2.
    pub at: [Index; AXES],
}

/// A derivative of a function at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SmoothValue {
    /// Which function.
    pub of: Smooth,
    /// The order along each space axis, and last in time.
    pub orders: [u32; AXES + 1],
    /// When.
    pub moment: Moment,
    /// Where.
    pub at: [Position; AXES],
}

/// The functions of space and time that a scheme speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Smooth {
    /// The solution that an unknown approximates, as `pde` lines mean it.
    Solution(usize),
    /// An unknown's `exact` formula.
    Exact(usize),
    /// A source.
    Source(usize),
}

impl SmoothValue {
    /// The function itself, at the current time.
    pub fn new(of: Smooth, at: [Position; AXES]) -> Self {
        Self {
            of,
            orders: [0; AXES + 1],
            moment: Moment::NOW,
            at,
        }
    }
}

impl Leaf {
    /// The field value that it is, if it is one.
    pub fn as_field(&self) -> Option<&FieldValue> {
        if let Self::Field(value) = self {
            Some(value)
        } else {
            None
        }
    }

    pub(super) fn traits(&self) -> Traits {
        let none = Traits::default();
        match self {
            Self::Pi | Self::Infinity | Self::Parameter(_) | Self::Count(_) => none,
            Self::LayerNumber => Traits { time: true, ..none },
            Self::Time(moment) => Traits {
                time: matches!(moment, Moment::Halves(_)),
                ..none
            },
            Self::NodeNumber(_) | Self::NodeArea => Traits {
                space: true,
                ..none
            },
            Self::Coordinate(_, position) => Traits {
                space: position.index.near().is_some(),
                ..none
            },
            Self::Field(value) => Traits {
                space: value.at.iter().any(|index| index.near().is_some()),
                time: value.layer != Layer::Initial,
                fields: true,
                upper: value.layer == Layer::UPPER,
            },
            Self::Smooth(value) => Traits {
                space: value
                    .at
                    .iter()
                    .any(|position| position.index.near().is_some()),
                time: matches!(value.moment, Moment::Halves(_)),
                ..none
            },
            Self::Symbol(_) => Traits {
                space: true,
                time: true,
                ..none
            },
        }
    }
}
