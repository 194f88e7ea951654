//! Naming nodes before the grid's size is known, and boxes of them once it is.

use serde::Serialize;
use std::array;

/// The most space axes that a grid has. Unused axes have one node.
pub const AXES: usize = 3;

/// The name of the running index along each axis.
pub const INDEX_NAMES: [&str; AXES] = ["m", "k", "l"];

/// The name of the number of steps along each axis.
pub const COUNT_NAMES: [&str; AXES] = ["M", "K", "L"];

/// The number of steps along each axis, or a node's indices.
pub type Triple = [i64; AXES];

/// A node such as `2`, `M-1` or `M/2`. They are ordered as on a very fine grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Anchor {
    /// The share of the axis, in [`Anchor::WHOLE`]ths.
    pub parts: i64,
    /// Nodes added to that.
    pub offset: i64,
}

impl Anchor {
    /// The parts in a whole axis: a multiple of every denominator up to 16, and of 10000.
    pub const WHOLE: i64 = 90_090_000;
    /// Node 0.
    pub const START: Self = Self {
        parts: 0,
        offset: 0,
    };
    /// Node M.
    pub const END: Self = Self {
        parts: Self::WHOLE,
        offset: 0,
    };

    /// The node `nodes` further on.
    #[must_use]
    pub fn plus(self, nodes: i64) -> Self {
        Self {
            offset: self.offset + nodes,
            ..self
        }
    }

    /// Its index on an axis of `count` steps, unless it falls between nodes.
    pub fn on(self, count: i64) -> Option<i64> {
        let scaled = self.parts * count;
        (scaled % Self::WHOLE == 0).then_some(scaled / Self::WHOLE + self.offset)
    }

    /// How it is written on the given axis.
    pub fn spelled(self, axis: usize) -> String {
        if self.parts == 0 {
            return self.offset.to_string();
        }
        let mut common = Self::WHOLE;
        let mut rest = self.parts.abs();
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        let above = self.parts / common;
        let below = Self::WHOLE / common;
        let above = if above == 1 {
            String::new()
        } else {
            above.to_string()
        };
        let below = if below == 1 {
            String::new()
        } else {
            format!("/{below}")
        };
        let offset = if self.offset == 0 {
            String::new()
        } else {
            format!("{:+}", self.offset)
        };
        format!("{above}{}{below}{offset}", COUNT_NAMES[axis])
    }
}

/// Where a value is taken along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub enum Index {
    /// So many nodes from the row's own.
    Near(i64),
    /// The same node for every row.
    Fixed(Anchor),
}

impl Index {
    /// The row's own node.
    pub const HERE: [Self; AXES] = [Self::Near(0); AXES];

    /// The index `nodes` further on.
    #[must_use]
    pub fn plus(self, nodes: i64) -> Self {
        match self {
            Self::Near(offset) => Self::Near(offset + nodes),
            Self::Fixed(anchor) => Self::Fixed(anchor.plus(nodes)),
        }
    }

    /// The offset, unless the node is fixed.
    pub fn near(self) -> Option<i64> {
        match self {
            Self::Near(offset) => Some(offset),
            Self::Fixed(_) => None,
        }
    }

    /// The index as seen from `node`. Binding a plan checks that fixed nodes are whole.
    pub fn seen_from(self, node: i64, count: i64) -> i64 {
        match self {
            Self::Near(offset) => node + offset,
            Self::Fixed(anchor) => anchor.on(count).unwrap_or(anchor.offset),
        }
    }

    /// How it is written on the given axis: `m`, `m-1`, `M-2`.
    pub fn spelled(self, axis: usize) -> String {
        match self {
            Self::Near(0) => INDEX_NAMES[axis].to_owned(),
            Self::Near(offset) => format!("{}{offset:+}", INDEX_NAMES[axis]),
            Self::Fixed(anchor) => anchor.spelled(axis),
        }
    }
}

/// A node, or the point halfway from it to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Position {
    /// The node.
    pub index: Index,
    /// Whether it is the half node after it.
    pub half: bool,
}

impl Position {
    /// The row's own node.
    pub const HERE: Self = Self::near(0);

    /// The node `offset` from the row's own.
    pub const fn near(offset: i64) -> Self {
        Self {
            index: Index::Near(offset),
            half: false,
        }
    }

    /// The point so many half steps from the row's node.
    pub const fn at_halves(halves: i64) -> Self {
        Self {
            index: Index::Near(halves.div_euclid(2)),
            half: halves % 2 != 0,
        }
    }

    /// The distance from the row's node in half steps, unless the node is fixed.
    pub fn halves(self) -> Option<i64> {
        Some(2 * self.index.near()? + i64::from(self.half))
    }
}

/// What bounds a box: a node's index, or its name.
pub trait Bound: Copy + Ord {
    /// The node `nodes` further on.
    #[must_use]
    fn moved(self, nodes: i64) -> Self;
}

impl Bound for i64 {
    fn moved(self, nodes: i64) -> Self {
        self + nodes
    }
}

impl Bound for Anchor {
    fn moved(self, nodes: i64) -> Self {
        self.plus(nodes)
    }
}

/// A box of nodes: the first and the last along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Block<B = Anchor>(pub [[B; 2]; AXES]);

/// Nodes named before the grid's size is known: those of some boxes that lie in a part of their space.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Region {
    /// Boxes that do not overlap.
    pub boxes: Vec<Block>,
    /// The part. Where boxes can say the same, as on a whole grid, it is [`Part::All`].
    pub part: Part,
}

/// Nodes that are told apart by their neighbours rather than by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Part {
    /// Any node.
    All,
    /// Those that have neighbours all around.
    Interior,
    /// The rest.
    Boundary,
}

impl Part {
    /// Whether a node can be in both.
    pub fn meets(self, other: Self) -> bool {
        self == other || self == Self::All || other == Self::All
    }

    /// How it is written as a place.
    pub fn spelled(self) -> &'static str {
        match self {
            Self::All => "everywhere",
            Self::Interior => "inside",
            Self::Boundary => "on boundary",
        }
    }
}

impl From<Block> for Region {
    fn from(block: Block) -> Self {
        vec![block].into()
    }
}

impl From<Vec<Block>> for Region {
    fn from(boxes: Vec<Block>) -> Self {
        Self {
            boxes,
            part: Part::All,
        }
    }
}

impl Region {
    /// Whether it has a node in common with another.
    pub fn meets(&self, other: &Self) -> bool {
        let meets = |block: &Block| other.boxes.iter().any(|each| each.meet(block).is_some());
        self.part.meets(other.part) && self.boxes.iter().any(meets)
    }

    /// The nodes that are not in another. One that is only a part must span all of this one's boxes.
    #[must_use]
    pub fn without(&self, other: &Self) -> Self {
        let mut left = self.clone();
        match (self.part, other.part) {
            (Part::All, Part::Interior) => left.part = Part::Boundary,
            (Part::All, Part::Boundary) => left.part = Part::Interior,
            (own, theirs) if own.meets(theirs) => {
                let rest = self.boxes.iter().map(|block| block.without(&other.boxes));
                left.boxes = rest.flatten().collect();
            }
            _ => {}
        }
        left
    }

    /// Grows with the number of its nodes on a fine grid.
    pub fn width(&self) -> u128 {
        let nodes = |[first, last]: &[Anchor; 2]| {
            (last.parts - first.parts + last.offset - first.offset + 1).max(1) as u128
        };
        let boxes = self.boxes.iter();
        let all: u128 = boxes
            .map(|block| block.0.iter().map(nodes).product::<u128>())
            .sum();
        match self.part {
            Part::All => all,
            Part::Interior => all.saturating_sub(1),
            Part::Boundary => all.isqrt(),
        }
    }

    /// How it is written as a place on so many axes: `inside`, `at 0, M`.
    pub fn spelled(&self, axes: usize) -> String {
        if self.part != Part::All {
            return self.part.spelled().to_owned();
        }
        let boxes: Vec<_> = self.boxes.iter().map(|block| block.spelled(axes)).collect();
        format!("at {}", boxes.join(", "))
    }
}

impl<B: Bound> Block<B> {
    /// Whether it holds no node.
    pub fn is_empty(&self) -> bool {
        self.0.iter().any(|[first, last]| first > last)
    }

    /// The nodes in both, if there are any.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        let a = self.0;
        let b = other.0;
        let both = Self(array::from_fn(|axis| {
            [a[axis][0].max(b[axis][0]), a[axis][1].min(b[axis][1])]
        }));
        (!both.is_empty()).then_some(both)
    }

    /// The nodes that are in none of `others`.
    pub fn without<'a>(self, others: impl IntoIterator<Item = &'a Self>) -> Vec<Self>
    where
        B: 'a,
    {
        let whole = if self.is_empty() {
            Vec::new()
        } else {
            vec![self]
        };
        others.into_iter().fold(whole, |left, other| {
            left.iter().flat_map(|block| block.cut(other)).collect()
        })
    }

    fn cut(mut self, other: &Self) -> Vec<Self> {
        let Some(hole) = self.meet(other) else {
            return vec![self];
        };
        let mut pieces = Vec::new();
        for axis in 0..AXES {
            let [first, last] = self.0[axis];
            let [from, to] = hole.0[axis];
            for side in [[first, from.moved(-1)], [to.moved(1), last]] {
                self.0[axis] = side;
                if !self.is_empty() {
                    pieces.push(self);
                }
            }
            self.0[axis] = [from, to];
        }
        pieces
    }

    /// How it is written after `at`, given the spelling of a bound on an axis.
    pub fn spelled_with(&self, axes: usize, spell: impl Fn(B, usize) -> String) -> String {
        let range = |axis: usize| match self.0[axis] {
            [first, last] if first == last => spell(first, axis),
            [first, last] => format!("{}..{}", spell(first, axis), spell(last, axis)),
        };
        let ranges = (0..axes).map(range).collect::<Vec<_>>().join(", ");
        if axes == 1 {
            ranges
        } else {
            format!("({ranges})")
        }
    }
}

impl Block {
    /// Its nodes on a grid. Binding a plan checks that they are whole.
    pub fn on(&self, counts: Triple) -> Block<i64> {
        Block(array::from_fn(|axis| {
            self.0[axis].map(|anchor| Index::Fixed(anchor).seen_from(0, counts[axis]))
        }))
    }

    /// How it is written after `at`.
    pub fn spelled(&self, axes: usize) -> String {
        self.spelled_with(axes, Anchor::spelled)
    }
}

impl Block<i64> {
    /// The box from the origin with so many nodes along each axis.
    pub fn of_shape(shape: Triple) -> Self {
        Self(shape.map(|nodes| [0, nodes - 1]))
    }

    /// How many nodes it holds.
    pub fn count(&self) -> usize {
        self.0
            .iter()
            .map(|[first, last]| (last - first + 1).max(0) as usize)
            .product()
    }

    /// Its nodes, the first axis changing fastest.
    pub fn nodes(self) -> impl Iterator<Item = Triple> {
        let [x, y, z] = self.0;
        (z[0]..=z[1]).flat_map(move |l| {
            (y[0]..=y[1]).flat_map(move |k| (x[0]..=x[1]).map(move |m| [m, k, l]))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cutting_a_hole_leaves_the_rest_once() {
        let whole = Block::of_shape([5, 4, 3]);
        let hole = Block([[1, 2], [1, 9], [1, 1]]);
        let rest = whole.without([&hole]);
        assert_eq!(rest.iter().map(Block::count).sum::<usize>(), 60 - 6);
        assert!(rest.iter().all(|piece| piece.meet(&hole).is_none()));
    }

    #[test]
    fn a_share_of_an_axis_must_be_a_node() {
        let middle = Anchor {
            parts: Anchor::WHOLE / 2,
            offset: -1,
        };
        assert_eq!((middle.on(10), middle.on(11)), (Some(4), None));
        assert_eq!(middle.spelled(1), "K/2-1");
    }
}
