//! Taking a fit at a point for each node of a mesh.

use super::{ArrayId, Buffer, Machine};
use crate::mesh::{Sampler, Unlocated};
use crate::status::Fault;
use setka_diagnostics::{Diagnostic, Excerpt, error};
use setka_plan::{Array, Interpolation, Layer};
use smallvec::SmallVec;

/// Lists of arrays up to this long need no allocation.
type ShortList<T> = SmallVec<[T; 32]>;

pub struct Interpolator {
    pub sampler: Sampler,
    nodes: Vec<u32>,
    point: [ArrayId; 2],
    channels: Vec<ArrayId>,
    outside: Option<Vec<ArrayId>>,
    /// The first output's array. The others follow it, and everything that it reads comes before.
    first_output: ArrayId,
    outputs: usize,
    moving: bool,
    located: bool,
    origin: Excerpt,
}

impl Interpolator {
    pub fn new(interpolation: &Interpolation, machine: &Machine) -> Result<Self, Diagnostic> {
        let grid = &machine.grid;
        let origin = &interpolation.fit.origin;
        let mesh = grid
            .mesh
            .clone()
            .ok_or_else(|| error!("a fit needs a mesh").at(origin))?;
        let derivatives = interpolation.derivatives.clone();
        let sampler = Sampler::new(
            mesh,
            interpolation.fit.clone(),
            derivatives,
            [grid.periods[0], grid.periods[1]],
            interpolation.outside.is_some(),
        );
        let index = |array: &Array| machine.store.index(*array);
        Ok(Self {
            sampler: sampler.map_err(|error| error.at(&machine.plan.domain.axes[0].origin))?,
            nodes: grid
                .nodes(interpolation.nodes)
                .map(|[node, ..]| node as u32)
                .collect(),
            point: interpolation.point.each_ref().map(index),
            channels: interpolation.channels.iter().map(index).collect(),
            outside: interpolation
                .outside
                .as_ref()
                .map(|arrays| arrays.iter().map(index).collect()),
            first_output: index(&interpolation.outputs[0].on(Layer::CURRENT)),
            outputs: interpolation.outputs.len(),
            moving: interpolation.moving,
            located: false,
            origin: origin.clone(),
        })
    }

    /// Finds the triangles of points that stay put, anew.
    pub fn locate_fixed_points(&mut self, machine: &Machine) -> Result<(), Fault> {
        if self.moving {
            Ok(())
        } else {
            self.locate(machine)
        }
    }

    fn locate(&mut self, machine: &Machine) -> Result<(), Fault> {
        let [x, y] = self
            .point
            .map(|array| &machine.store.arrays[array][machine.grid.layout.group(0)]);
        self.located = !self.moving;
        self.sampler.locate(&self.nodes, x, y).map_err(|unlocated| {
            let at = |node: usize| machine.describe_node([node as i64, 0, 0], [false; 3]);
            let fault = match unlocated {
                Unlocated::Outside { node, point: [x, y] } => {
                    Fault::failed(format!("the point ({x}, {y}) asked for at {} is outside the mesh", at(node)))
                        .hint("give the fit a line `outside: VALUE`, give the boundary rows of its own, or make the mesh periodic")
                }
                Unlocated::NotFinite { node } => Fault::diverged(format!("the point asked for at {} is not finite", at(node))),
                Unlocated::Singular { node, .. } => {
                    Fault::failed(format!("the fit's conditions are singular on the triangle asked for at {}", at(node)))
                        .hint("name a fit to fall back on, with `else`")
                }
            };
            fault.at(&self.origin)
        })
    }

    pub fn run(&mut self, machine: &mut Machine) -> Result<(), Fault> {
        if !self.located {
            self.locate(machine)?;
        }
        let nodes = machine.grid.layout.group(0);
        let (inputs, outputs) = machine.store.arrays.split_at_mut(self.first_output.0);
        let read = |arrays: &[ArrayId]| {
            arrays
                .iter()
                .map(|array| &inputs[array.0][nodes.clone()])
                .collect::<ShortList<_>>()
        };
        let mut outputs: ShortList<_> = outputs[..self.outputs]
            .iter_mut()
            .map(|array: &mut Buffer| &mut array[nodes.clone()])
            .collect();
        self.sampler.apply(
            &read(&self.channels),
            self.outside.as_deref().map(read).as_deref(),
            &mut outputs,
        );
        Ok(())
    }
}
