//! Finding the nodes of a plan's sets, where boxes of indices do not tell them.

use super::Grid;
use crate::mesh::Mesh;
use setka_plan::nodes::{AXES, Block, Part, Triple};
use setka_plan::{Plan, SetId, Space, VariableId};
use std::array;

impl Grid {
    /// A set's nodes, as boxes of indices.
    pub fn blocks(&self, set: SetId) -> Vec<Block<i64>> {
        self.sets[set].clone()
    }

    /// The same one by one.
    pub fn nodes(&self, set: SetId) -> impl Iterator<Item = Triple> {
        self.sets[set].iter().copied().flat_map(Block::nodes)
    }

    /// Narrows the sets to their parts, and to the masks, whose values are given by slot.
    pub fn narrow_sets<'a>(&mut self, plan: &Plan, masks: impl Fn(VariableId) -> &'a [f64]) {
        let walls = self.mesh.as_ref().map(|mesh| walls(mesh, &self.periods));
        for (id, set) in SetId::each(&plan.sets) {
            let space = &plan.spaces[set.space];
            let part = set.region.part;
            if part == Part::All && space.mask().is_none() {
                continue;
            }
            let mask = space.mask().map(&masks);
            let exists = |node: Triple| self.has_node(plan, space, mask, node);
            let is_inside = |node: Triple| match &walls {
                Some(walls) => !walls[node[0] as usize],
                None => around(node, plan.domain.axes.len()).nodes().all(exists),
            };
            let belongs = |node: Triple| {
                exists(node) && (part == Part::All || (part == Part::Interior) == is_inside(node))
            };
            self.sets[id] = rows_of(&self.sets[id], belongs);
        }
    }

    /// Whether a space has a node, given its mask by slot.
    fn has_node(&self, plan: &Plan, space: &Space, mask: Option<&[f64]>, node: Triple) -> bool {
        let shape = space.shape(&plan.domain, self.counts);
        let is_within =
            |axis: usize| plan.domain.wraps(axis) || (0..shape[axis]).contains(&node[axis]);
        (0..AXES).all(is_within) && mask.is_none_or(|mask| mask[self.layout.slot(node)] != 0.0)
    }
}

/// A node with its neighbours, the diagonal ones too.
fn around(node: Triple, axes: usize) -> Block<i64> {
    Block(array::from_fn(|axis| {
        let reach = i64::from(axis < axes);
        [node[axis] - reach, node[axis] + reach]
    }))
}

/// The nodes of some boxes that pass a test, as rows along the first axis.
fn rows_of(blocks: &[Block<i64>], belongs: impl Fn(Triple) -> bool) -> Vec<Block<i64>> {
    let mut rows: Vec<Block<i64>> = Vec::new();
    let nodes = blocks.iter().flat_map(|block| block.nodes());
    for [m, k, l] in nodes.filter(|node| belongs(*node)) {
        match rows.last_mut() {
            Some(Block([[_, last], y, z])) if [*last + 1, y[0], z[0]] == [m, k, l] => *last = m,
            _ => rows.push(Block([[m; 2], [k; 2], [l; 2]])),
        }
    }
    rows
}

/// Whether each node of a mesh is on a side that is not periodic.
fn walls(mesh: &Mesh, periods: &[Option<[f64; 2]>]) -> Vec<bool> {
    let bounds = mesh.bounds();
    let on_side = |point: &[f64; 2], periodic: bool| {
        let at_end = |axis: usize| {
            bounds[axis]
                .iter()
                .any(|end| (point[axis] - end).abs() <= mesh.tolerance())
        };
        (0..2).any(|axis| periods[axis].is_some() == periodic && at_end(axis))
    };
    let nodes = mesh.on_boundary().into_iter().zip(mesh.points());
    nodes
        .map(|(outer, point)| outer && (!on_side(point, true) || on_side(point, false)))
        .collect()
}
