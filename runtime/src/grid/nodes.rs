//! The grid or the mesh of one run.

use super::{Layout, Runs};
use crate::mesh::Mesh;
use setka_diagnostics::{Diagnostic, error};
use setka_plan::nodes::{AXES, Anchor, Block, Index, Position, Triple};
use setka_plan::{Binding, Input, Plan, Statement, Structure};
use std::array;
use std::sync::Arc;

/// The nodes that all of a plan's spaces are made of, in one layout. So a kernel can run over
/// variables of different spaces in one flat loop.
pub struct Grid {
    pub binding: Binding,
    pub layout: Layout,
    pub mesh: Option<Arc<Mesh>>,
    /// The ends of each periodic axis.
    pub periods: Vec<Option<[f64; 2]>>,
    /// The number of each variable's values along each index.
    pub shapes: Vec<Triple>,
    /// What M, K and L stand for in a node's name. On a mesh M is the last node's number.
    pub(super) counts: Triple,
    /// The nodes of each set.
    pub(super) sets: Vec<Vec<Block<i64>>>,
    /// The nodes of each uneven axis.
    uneven: Vec<Option<Vec<f64>>>,
}

impl Grid {
    pub fn new(
        plan: &Plan,
        binding: Binding,
        given: Option<Arc<Mesh>>,
    ) -> Result<Self, Diagnostic> {
        let domain = &plan.domain;
        let origin = &domain.axes[0].origin;
        let periods: Vec<_> = domain
            .axes
            .iter()
            .zip(&binding.ends)
            .map(|(axis, ends)| axis.periodic.then_some(*ends))
            .collect();
        let mesh = match (&domain.mesh, given) {
            (None, None) => None,
            (None, Some(_)) => {
                return Err(error!("a mesh was given, but this scheme is on a grid").at(origin));
            }
            (Some(_), Some(mesh)) => Some(mesh),
            (Some(recipe), None) => {
                let area = binding.scalars[recipe.area];
                let angle = recipe.angle.value(&binding.scalars);
                let mesh = Mesh::generate([binding.ends[0], binding.ends[1]], area, angle);
                Some(Arc::new(mesh.map_err(|error| error.at(origin))?))
            }
        };
        let wraps: [bool; AXES] = array::from_fn(|axis| domain.wraps(axis));
        let counts = mesh.as_ref().map_or(binding.counts, |mesh| {
            [mesh.points().len() as i64 - 1, 0, 0]
        });
        let shape = array::from_fn(|axis| counts[axis] + i64::from(!wraps[axis]));
        let boxes = plan.sets.iter().map(|set| {
            let blocks = set.region.boxes.iter().map(|block| block.on(counts));
            blocks.filter(|block| !block.is_empty()).collect()
        });
        let sets: Vec<Vec<_>> = boxes.collect();
        let is_sweep = |statement: &Statement| matches!(statement, Statement::Solve(system) if matches!(system.structure, Structure::Tridiagonal(_)));
        let striped = domain.axes.len() == 1 && plan.step.statements.iter().any(is_sweep);
        let spaces = plan
            .variables
            .iter()
            .map(|variable| &plan.spaces[variable.space]);
        Ok(Self {
            layout: Layout::new(shape, reach(plan, &sets, shape), wraps, striped),
            shapes: spaces.map(|space| space.shape(domain, counts)).collect(),
            uneven: (0..domain.axes.len())
                .map(|axis| domain.uneven_nodes(axis, &binding))
                .collect::<Result<_, _>>()?,
            counts,
            sets,
            binding,
            mesh,
            periods,
        })
    }

    /// The slots of the boxes' nodes.
    pub fn runs(&self, blocks: &[Block<i64>]) -> Runs {
        blocks
            .iter()
            .flat_map(|block| self.layout.runs(block).ranges().to_vec())
            .collect()
    }

    /// The slot of the value that a row at `node` reads.
    pub fn slot_seen(&self, node: Triple, at: &[Index; AXES]) -> usize {
        self.layout.slot(array::from_fn(|axis| {
            at[axis].seen_from(node[axis], self.counts[axis])
        }))
    }

    /// The coordinate along an axis of a position as seen from a node. It goes on past the ends.
    pub fn coordinate(&self, axis: usize, position: Position, node: Triple) -> f64 {
        if let Some(mesh) = &self.mesh {
            return mesh.points()[node[0] as usize][axis];
        }
        let count = self.counts[axis] as f64;
        let whole = match position.index {
            Index::Near(offset) => (node[axis] + offset) as f64,
            Index::Fixed(Anchor { parts, offset }) => {
                parts as f64 * count / Anchor::WHOLE as f64 + offset as f64
            }
        };
        let index = whole + if position.half { 0.5 } else { 0.0 };
        let Some(nodes) = &self.uneven[axis] else {
            return self.binding.node(axis, index);
        };
        let [below, above] = [index.floor(), index.ceil()]
            .map(|index| continued(nodes, index as i64, self.periods[axis].is_some()));
        below + (above - below) * (index - index.floor())
    }

    /// Writes an input that differs from node to node.
    pub fn tabulate(&self, input: Input, values: &mut [f64]) {
        // Each input changes along one index only, and is too dear to compute at each node.
        let (axis, line): (usize, Vec<f64>) = match (input, &self.mesh) {
            (Input::NodeArea, Some(mesh)) => (0, mesh.node_areas()),
            (Input::Coordinate { axis, .. }, Some(mesh)) => {
                (0, mesh.points().iter().map(|point| point[axis]).collect())
            }
            (Input::Coordinate { axis, position }, None) => {
                let coordinate = |index| self.coordinate(axis, position, [index; AXES]);
                (axis, (0..self.layout.shape[axis]).map(coordinate).collect())
            }
            (Input::NodeNumber(axis), _) => (
                axis,
                (0..self.layout.shape[axis])
                    .map(|index| index as f64)
                    .collect(),
            ),
            _ => return,
        };
        for node in Block::of_shape(self.layout.shape).nodes() {
            values[self.layout.slot(node)] = line[node[axis] as usize];
        }
        for [to, from] in self.layout.halo(self.layout.shape) {
            values[to] = values[from];
        }
    }
}

/// A node of an uneven axis. Beyond the ends, the steps repeat if it is periodic, or are mirrored.
fn continued(nodes: &[f64], index: i64, periodic: bool) -> f64 {
    let count = nodes.len() as i64 - 1;
    let last = nodes[count as usize];
    let length = nodes[count as usize] - nodes[0];
    let period = if periodic { count } else { 2 * count };
    let turns = index.div_euclid(period);
    let index = index.rem_euclid(period);
    let within = if index <= count {
        nodes[index as usize]
    } else {
        2.0 * last - nodes[(2 * count - index) as usize]
    };
    within + (turns * period / count) as f64 * length
}

/// How far the calls that cover much of the grid read. The others gather their values one by one.
fn reach(plan: &Plan, sets: &[Vec<Block<i64>>], shape: Triple) -> Triple {
    let nodes = Block::of_shape(shape).count();
    let is_wide =
        |blocks: &[Block<i64>]| 4 * blocks.iter().map(Block::count).sum::<usize>() >= nodes;
    let calls = plan.statements().flat_map(Statement::calls);
    let calls = calls.filter(|call| is_wide(&sets[call.nodes.0]));
    calls
        .flat_map(|call| &call.inputs)
        .fold([0; AXES], |reach, input| {
            array::from_fn(|axis| reach[axis].max(input.at[axis].near().map_or(0, i64::abs)))
        })
}
