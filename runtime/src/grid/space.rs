//! The grid or the mesh of one run.

use super::{Layout, Runs};
use crate::mesh::Mesh;
use setka_common::Diagnostic;
use setka_common::nodes::{AXES, Anchor, Block, Index, Position, Region, Triple};
use setka_common::plan::{Binding, Plan, Structure, Table, Task};
use std::array;
use std::sync::Arc;

pub struct Space {
    pub binding: Binding,
    pub layout: Layout,
    pub mesh: Option<Arc<Mesh>>,
    /// The ends of each periodic axis.
    pub periods: Vec<Option<[f64; 2]>>,
    /// The number of each unknown's values along each axis.
    pub shapes: Vec<Triple>,
    /// The nodes of each uneven axis.
    uneven: Vec<Option<Vec<f64>>>,
    /// Whether each node of a mesh is on a side that is not periodic.
    boundary: Vec<bool>,
}

impl Space {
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
                return Err(
                    Diagnostic::error("a mesh was given, but this scheme is on a grid").at(origin),
                );
            }
            (Some(_), Some(mesh)) => Some(mesh),
            (Some(recipe), None) => {
                let (area, angle) = (
                    binding.scalars[recipe.area],
                    recipe.angle.value(&binding.scalars),
                );
                let mesh = Mesh::generate([binding.ends[0], binding.ends[1]], area, angle);
                Some(Arc::new(mesh.map_err(|error| error.at(origin))?))
            }
        };
        let wraps: [bool; AXES] = array::from_fn(|axis| domain.wraps(axis));
        let scattered = mesh.as_ref().map(|mesh| [mesh.points().len() as i64, 1, 1]);
        let shape = scattered.unwrap_or(array::from_fn(|axis| {
            binding.counts[axis] + i64::from(!wraps[axis])
        }));
        let sweeps = |task: &Task| matches!(task, Task::Solve(system) if matches!(system.structure, Structure::Tridiagonal(_)));
        let striped =
            mesh.is_none() && domain.axes.len() == 1 && plan.step.tasks.iter().any(sweeps);
        Ok(Self {
            layout: Layout::new(shape, reach(plan, binding.counts, shape), wraps, striped),
            shapes: (0..plan.unknowns.len())
                .map(|unknown| scattered.unwrap_or(plan.shape(unknown, binding.counts)))
                .collect(),
            uneven: (0..domain.axes.len())
                .map(|axis| domain.uneven_nodes(axis, &binding))
                .collect::<Result<_, _>>()?,
            boundary: mesh
                .as_ref()
                .map_or(Vec::new(), |mesh| walls(mesh, &periods)),
            binding,
            mesh,
            periods,
        })
    }

    /// A region's nodes, as boxes of indices.
    pub fn blocks(&self, region: &Region) -> Vec<Block<i64>> {
        let blocks = region
            .iter()
            .map(|block| block.on(self.binding.counts))
            .filter(|block| !block.is_empty());
        if self.mesh.is_none() {
            return blocks.collect();
        }
        let classes: Vec<_> = blocks
            .flat_map(Block::nodes)
            .map(|[class, ..]| class == 0)
            .collect();
        let nodes = self
            .boundary
            .iter()
            .enumerate()
            .filter(|(_, on_wall)| classes.contains(on_wall));
        let runs: Runs = nodes.map(|(node, _)| node..node + 1).collect();
        runs.ranges()
            .iter()
            .map(|run| Block([[run.start as i64, run.end as i64 - 1], [0, 0], [0, 0]]))
            .collect()
    }

    /// The homes of the boxes' nodes.
    pub fn runs(&self, blocks: &[Block<i64>]) -> Runs {
        blocks
            .iter()
            .flat_map(|block| self.layout.runs(block).ranges().to_vec())
            .collect()
    }

    /// The home of the value that a row at `node` reads.
    pub fn slot_seen(&self, node: Triple, at: &[Index; AXES]) -> usize {
        self.layout.slot(array::from_fn(|axis| {
            at[axis].seen_from(node[axis], self.binding.counts[axis])
        }))
    }

    /// The coordinate along an axis of a position as seen from a node. It goes on past the ends.
    pub fn coordinate(&self, axis: usize, position: Position, node: Triple) -> f64 {
        if let Some(mesh) = &self.mesh {
            return mesh.points()[node[0] as usize][axis];
        }
        let count = self.binding.counts[axis] as f64;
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

    /// Writes a table that the space itself gives.
    pub fn tabulate(&self, table: Table, values: &mut [f64]) {
        let areas = self
            .mesh
            .as_ref()
            .filter(|_| table == Table::NodeArea)
            .map_or(Vec::new(), |mesh| mesh.node_areas());
        // A grid's coordinate is the same on every line, and too dear to compute at each node.
        let line: Vec<f64> = match table {
            Table::Coordinate(axis, position) if self.mesh.is_none() => (0..self.layout.shape
                [axis])
                .map(|index| self.coordinate(axis, position, [index; AXES]))
                .collect(),
            _ => Vec::new(),
        };
        let value = |node: Triple| match table {
            Table::Coordinate(axis, _) if self.mesh.is_none() => line[node[axis] as usize],
            Table::Coordinate(axis, position) => self.coordinate(axis, position, node),
            Table::Index(axis) => node[axis] as f64,
            Table::NodeArea => areas[node[0] as usize],
            Table::Computed => 0.0,
        };
        if table != Table::Computed {
            Block::of_shape(self.layout.shape)
                .nodes()
                .for_each(|node| values[self.layout.slot(node)] = value(node));
            self.layout
                .copies(self.layout.shape)
                .into_iter()
                .for_each(|[to, from]| values[to] = values[from]);
        }
    }
}

/// A node of an uneven axis. Beyond the ends, the steps repeat if it is periodic, or are mirrored.
fn continued(nodes: &[f64], index: i64, periodic: bool) -> f64 {
    let count = nodes.len() as i64 - 1;
    let (last, length) = (nodes[count as usize], nodes[count as usize] - nodes[0]);
    let period = if periodic { count } else { 2 * count };
    let (turns, index) = (index.div_euclid(period), index.rem_euclid(period));
    let within = if index <= count {
        nodes[index as usize]
    } else {
        2.0 * last - nodes[(2 * count - index) as usize]
    };
    within + (turns * period / count) as f64 * length
}

/// How far the calls that cover much of the grid read. The others gather their values one by one.
fn reach(plan: &Plan, counts: Triple, shape: Triple) -> Triple {
    let nodes = Block::of_shape(shape).count();
    let wide = |region: &Region| {
        4 * region
            .iter()
            .map(|block| block.on(counts).count())
            .sum::<usize>()
            >= nodes
    };
    let calls = plan
        .tasks()
        .flat_map(Task::calls)
        .filter(|call| wide(&call.region));
    calls
        .flat_map(|call| &call.inputs)
        .fold([0; AXES], |reach, input| {
            array::from_fn(|axis| reach[axis].max(input.at[axis].near().map_or(0, i64::abs)))
        })
}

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
