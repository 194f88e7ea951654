//! Moving an expression to another node or layer, with everything inside it.

use super::{Expr, Leaf, Moment, Node};
use setka_plan::nodes::{AXES, Anchor, Index, Position};
use setka_plan::{Dimension, Layer};

/// For each axis, the position that takes the place of the row's own node.
pub type Move = [Position; AXES];

impl Expr {
    /// The index of a node along an axis.
    pub fn node_number(axis: usize, index: Index) -> Self {
        match index {
            Index::Near(offset) => Self::leaf(Leaf::NodeNumber(axis)) + Self::integer(offset),
            Index::Fixed(Anchor { parts, offset }) => {
                Self::ratio(parts, Anchor::WHOLE) * Self::leaf(Leaf::Count(Dimension::Space(axis)))
                    + Self::integer(offset)
            }
        }
    }

    /// The expression so many nodes further along an axis.
    #[must_use]
    pub fn shifted(&self, axis: usize, nodes: i64) -> Self {
        let mut to = [Position::HERE; AXES];
        to[axis] = Position::near(nodes);
        self.moved(to)
    }

    /// The expression at another node. A half step moves coordinates and functions of them,
    /// but not the indices of unknowns. Fixed nodes and reductions stay as they are.
    #[must_use]
    pub fn moved(&self, to: Move) -> Self {
        let index = |axis: usize, index: Index| {
            index
                .near()
                .map_or(index, |offset| to[axis].index.plus(offset))
        };
        let position = |axis: usize, position: Position| match position.halves() {
            None => position,
            Some(halves) => {
                let halves = halves + i64::from(to[axis].half);
                Position {
                    index: to[axis].index.plus(halves.div_euclid(2)),
                    half: halves % 2 != 0,
                }
            }
        };
        self.replace(|expr| match expr.node() {
            _ if !expr.traits().space => Some(expr.clone()),
            Node::Leaf(Leaf::NodeNumber(axis)) => Some(Self::node_number(*axis, to[*axis].index)),
            Node::Leaf(Leaf::Coordinate(axis, at)) => {
                Some(Self::leaf(Leaf::Coordinate(*axis, position(*axis, *at))))
            }
            Node::Leaf(Leaf::Field(value)) => {
                let at = std::array::from_fn(|axis| index(axis, value.at[axis]));
                Some(Self::leaf(Leaf::Field(super::FieldValue { at, ..*value })))
            }
            Node::Leaf(Leaf::Smooth(value)) => {
                let at = std::array::from_fn(|axis| position(axis, value.at[axis]));
                Some(Self::leaf(Leaf::Smooth(super::SmoothValue {
                    at,
                    ..*value
                })))
            }
            _ => None,
        })
    }

    /// The expression with `to` in the place of the current time.
    ///
    /// An unknown has no value at a half layer, nor near layer 0 except on it: callers check that.
    #[must_use]
    pub fn at_moment(&self, to: Moment) -> Self {
        let moment = |moment: Moment| match (moment, to) {
            (Moment::Halves(own), Moment::Halves(halves)) => Moment::Halves(own + halves),
            (Moment::Halves(own), Moment::Initial(halves)) => Moment::Initial(own + halves),
            (Moment::Initial(_), _) => moment,
        };
        self.substitute(|leaf| {
            let moved = match (*leaf, to) {
                (Leaf::LayerNumber, Moment::Halves(halves)) => {
                    return Some(Self::leaf(*leaf) + Self::ratio(halves, 2));
                }
                (Leaf::LayerNumber, Moment::Initial(halves)) => {
                    return Some(Self::ratio(halves, 2));
                }
                (Leaf::Time(own), _) => Leaf::Time(moment(own)),
                (Leaf::Smooth(value), _) => Leaf::Smooth(super::SmoothValue {
                    moment: moment(value.moment),
                    ..value
                }),
                (Leaf::Field(mut value), _) => {
                    value.layer = match (value.layer, to) {
                        (Layer::Near(own), Moment::Halves(halves)) => Layer::Near(own + halves / 2),
                        (Layer::Near(_), Moment::Initial(_)) => Layer::Initial,
                        (layer, _) => layer,
                    };
                    Leaf::Field(value)
                }
                _ => return None,
            };
            Some(Self::leaf(moved))
        })
    }

    /// The expression so many layers later.
    #[must_use]
    pub fn later(&self, layers: i64) -> Self {
        self.at_moment(Moment::Halves(2 * layers))
    }
}
