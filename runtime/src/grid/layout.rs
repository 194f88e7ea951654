//! Where each node's value lies in an array. All arrays of a run share one layout.
//!
//! In either layout a neighbour is a fixed number of slots away, so a kernel is one flat loop.
//! Slots that are no node's own make the halo. They hold copies: of the node they wrap to, or else of the nearest.

use super::Runs;
use crate::lanes::WIDTH;
use setka_plan::nodes::{AXES, Block, Triple};
use std::array;
use std::ops::Range;

/// The fewest nodes worth dividing among the lanes.
const FEWEST_STRIPED: i64 = 64;

/// Nodes in a group of stripes, once there are enough for two groups. Each group is one thread's
/// work, and their number depends on the grid alone, so results do not depend on the threads.
const GROUP_NODES: usize = 16_384;
const MOST_GROUPS: usize = 64;

#[derive(Clone, Debug)]
pub struct Layout {
    /// The nodes along each axis; a staggered unknown may have one fewer.
    pub shape: Triple,
    /// How far a flat loop may read along each axis.
    pub reach: Triple,
    pub strides: Triple,
    /// The length of an array.
    pub len: usize,
    pub stripes: Option<Stripes>,
    wraps: [bool; AXES],
    halo: Triple,
    /// The slot of node 0.
    origin: usize,
}

/// One axis cut into equal segments, each of which lies along one vector lane.
///
/// A vector then holds nodes that are far apart, and a sweep runs through eight segments at once.
#[derive(Clone, Copy, Debug)]
pub struct Stripes {
    /// The nodes in a segment. The last segments run past the axis's end.
    pub rows: usize,
    /// The groups of [`WIDTH`] segments.
    pub groups: usize,
}

impl Layout {
    /// The first axis changes fastest. With `striped`, a long single axis is cut into [`Stripes`].
    pub fn new(shape: Triple, reach: Triple, wraps: [bool; AXES], striped: bool) -> Self {
        let line = shape[1..].iter().all(|&nodes| nodes == 1) && reach[1..] == [0, 0];
        let halo: Triple = array::from_fn(|axis| if wraps[axis] || line { reach[axis] } else { 0 });
        if striped && line && shape[0] >= FEWEST_STRIPED {
            let groups = (shape[0] as usize / GROUP_NODES / 2 * 2).clamp(1, MOST_GROUPS);
            let rows = (shape[0] as usize).div_ceil(groups * WIDTH);
            let origin = halo[0] as usize * WIDTH;
            let len = groups * (rows + 2 * halo[0] as usize) * WIDTH;
            let stripes = Some(Stripes { rows, groups });
            return Self {
                shape,
                reach,
                strides: [WIDTH as i64, 0, 0],
                len,
                stripes,
                wraps,
                halo,
                origin,
            };
        }
        // Otherwise the nodes are in their own order, with a margin at each end for the farthest read.
        let extent: Triple = array::from_fn(|axis| shape[axis] + 2 * halo[axis]);
        let strides = [1, extent[0], extent[0] * extent[1]];
        let along = |nodes: Triple| {
            (0..AXES)
                .map(|axis| nodes[axis] * strides[axis])
                .sum::<i64>() as usize
        };
        let margin = along(reach).next_multiple_of(WIDTH);
        let len = 2 * margin + (along(shape.map(|nodes| nodes - 1)) + 1).next_multiple_of(WIDTH);
        Self {
            shape,
            reach,
            strides,
            len,
            stripes: None,
            wraps,
            halo,
            origin: margin,
        }
    }

    /// A node's slot. Along a periodic axis the index may be any; along others it is clamped.
    #[inline]
    pub fn slot(&self, node: Triple) -> usize {
        self.place(self.within(node, self.shape))
    }

    fn within(&self, node: Triple, shape: Triple) -> Triple {
        array::from_fn(|axis| match node[axis] {
            index if (0..shape[axis]).contains(&index) => index,
            index if self.wraps[axis] => index.rem_euclid(shape[axis]),
            index => index.clamp(0, shape[axis] - 1),
        })
    }

    fn place(&self, node: Triple) -> usize {
        match self.stripes {
            None => self.origin.wrapping_add_signed(self.displacement(node)),
            Some(Stripes { rows, .. }) => {
                let segment = node[0] as usize / rows;
                let row = node[0] as usize % rows;
                self.group(segment / WIDTH).start + row * WIDTH + segment % WIDTH
            }
        }
    }

    /// How many slots away a neighbour is.
    pub fn displacement(&self, offset: Triple) -> isize {
        (0..AXES)
            .map(|axis| offset[axis] * self.strides[axis])
            .sum::<i64>() as isize
    }

    /// The slots of one group of stripes, or all those from the first node to the last.
    pub fn group(&self, group: usize) -> Range<usize> {
        let Some(Stripes { rows, groups }) = self.stripes else {
            return self.origin..self.len - self.origin;
        };
        let start = self.origin + group * (self.len / groups);
        start..start + rows * WIDTH
    }

    /// The slots that a sweep passes through: the nodes, and those that fill up the stripes.
    pub fn swept(&self) -> Runs {
        match self.stripes {
            None => self.runs(&Block::of_shape(self.shape)),
            Some(Stripes { groups, .. }) => (0..groups).map(|group| self.group(group)).collect(),
        }
    }

    /// The slots of a box's nodes.
    pub fn runs(&self, block: &Block<i64>) -> Runs {
        let [[first, last], y, z] = block.0;
        if block.is_empty() {
            return Runs::default();
        }
        let Some(Stripes { rows, groups }) = self.stripes.filter(|_| block.count() > WIDTH) else {
            let (starts, length) = match self.stripes {
                None => (Block([[first; 2], y, z]), (last - first + 1) as usize),
                Some(_) => (*block, 1),
            };
            return starts
                .nodes()
                .map(|node| self.place(node))
                .map(|start| start..start + length)
                .collect();
        };
        // In each vector of a group, the box's nodes take up adjacent lanes.
        let lanes = |(group, row): (usize, usize)| {
            let lanes_before = |node: i64| {
                ((node - (group * WIDTH * rows + row) as i64).max(0) as usize)
                    .div_ceil(rows)
                    .min(WIDTH)
            };
            let start = self.group(group).start + row * WIDTH;
            start + lanes_before(first)..start + lanes_before(last + 1)
        };
        (0..groups)
            .flat_map(|group| (0..rows).map(move |row| (group, row)))
            .map(lanes)
            .collect()
    }

    /// For an array with nodes of this shape, each slot of its halo, and the slot that it copies.
    pub fn halo(&self, shape: Triple) -> Vec<[usize; 2]> {
        let slot_of = |node: Triple| self.place(self.within(node, shape));
        let Some(Stripes { rows, groups }) = self.stripes else {
            let padded = Block(array::from_fn(|axis| {
                [-self.halo[axis], self.shape[axis] - 1 + self.halo[axis]]
            }));
            let around = padded
                .without([&Block::of_shape(shape)])
                .into_iter()
                .flat_map(Block::nodes);
            let last = self.place(padded.0.map(|[_, last]| last));
            let tail = (last + 1..self.len - self.origin)
                .map(|slot| [slot, slot_of(shape.map(|nodes| nodes - 1))]);
            return around
                .map(|node| [self.place(node), slot_of(node)])
                .chain(tail)
                .collect();
        };
        let rows = rows as i64;
        let halo = self.halo[0];
        let mut copies = Vec::new();
        for segment in 0..groups * WIDTH {
            let first = segment as i64 * rows;
            let start = self.group(segment / WIDTH).start + segment % WIDTH;
            // A segment's halo is the rows before and after it, and those past the axis's end.
            let halo_rows = (-halo..0).chain((shape[0] - first).clamp(0, rows)..rows + halo);
            copies.extend(halo_rows.map(|row| {
                [
                    start.wrapping_add_signed(row as isize * WIDTH as isize),
                    slot_of([first + row, 0, 0]),
                ]
            }));
        }
        copies
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn a_neighbour_is_a_fixed_displacement_away(
            nodes in 1..200_i64, rows in 1..4_i64, reach in 0..12_i64, wraps: bool, striped: bool,
        ) {
            let shape = [nodes, rows, 1];
            let layout = Layout::new(shape, [reach, i64::from(rows > 1), 0], [wraps, wraps, false], striped);
            let all = Block::of_shape(shape);
            let mut array = vec![usize::MAX; layout.len];
            all.nodes().for_each(|node| array[layout.slot(node)] = layout.slot(node));
            prop_assert_eq!(layout.runs(&all), all.nodes().map(|node| layout.slot(node)).map(|slot| slot..slot + 1).collect());
            layout.halo(shape).into_iter().for_each(|[to, from]| array[to] = array[from]);
            for node in all.nodes() {
                for offset in (-reach..=reach).filter(|offset| wraps || (0..nodes).contains(&(node[0] + offset))) {
                    let slot = layout.slot(node).wrapping_add_signed(layout.displacement([offset, 0, 0]));
                    prop_assert_eq!(array[slot], layout.slot([node[0] + offset, node[1], 0]));
                }
            }
        }
    }
}
