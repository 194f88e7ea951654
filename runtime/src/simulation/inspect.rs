//! Looking at a run: its fields, watches, norms and matrices.

use super::Simulation;
use crate::engine::Action;
use crate::mesh::Mesh;
use crate::status::Fault;
use crate::system::LinearSystem;
use setka_common::nodes::{Block, Position};
use setka_common::plan::{Layer, Task};
use setka_common::{Diagnostic, Diagnostics};
use std::sync::Arc;

impl Simulation {
    /// The mesh, unless the run is on a grid.
    pub fn mesh(&self) -> Option<&Arc<Mesh>> {
        self.machine.space.mesh.as_ref()
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        Block::of_shape(self.machine.space.layout.shape).count()
    }

    /// The number of an unknown's values along each axis; on a mesh, the number of nodes.
    pub fn shape(&self, unknown: usize) -> Vec<usize> {
        self.machine.space.shapes[unknown][..self.plan().domain.dimensions()]
            .iter()
            .map(|&nodes| nodes as usize)
            .collect()
    }

    /// An unknown's values on the newest layer, the first axis changing fastest.
    pub fn field(&self, unknown: usize) -> Vec<f64> {
        self.machine
            .store
            .read(&self.machine.space, unknown, Layer::CURRENT)
    }

    /// For each axis, the coordinate of each of an unknown's values.
    pub fn coordinates(&self, unknown: usize) -> Vec<Vec<f64>> {
        let (space, half) = (&self.machine.space, self.plan().unknowns[unknown].half);
        let along = |axis: usize| {
            let position = Position {
                half: half[axis],
                ..Position::HERE
            };
            Block::of_shape(space.shapes[unknown])
                .nodes()
                .map(|node| space.coordinate(axis, position, node))
                .collect()
        };
        (0..self.plan().domain.axes.len()).map(along).collect()
    }

    /// A watch on the newest layer. It has no value while it would look back beyond layer 0.
    pub fn watch(&mut self, watch: usize) -> Result<Option<f64>, Diagnostics> {
        if self.steps < self.plan().watches[watch].history as u64 {
            return Ok(None);
        }
        self.working(|this| this.machine.run(&mut this.actions.watches[watch]))?;
        Ok(Some(
            self.machine.store.scalars[self.plan().watches[watch].slot],
        ))
    }

    fn run_once(&mut self, tasks: &[Task]) -> Result<(), Fault> {
        let mut actions = self.machine.bind(tasks)?;
        self.working(|this| this.machine.run(&mut actions))
    }

    /// An unknown's exact solution at the newest layer's time, if it has one.
    pub fn exact(&mut self, unknown: usize) -> Result<Option<Vec<f64>>, Diagnostics> {
        let plan = self.machine.plan.clone();
        let Some((tasks, origin)) = &plan.unknowns[unknown].exact else {
            return Ok(None);
        };
        self.run_once(tasks)?;
        let values = self
            .machine
            .store
            .read(&self.machine.space, unknown, Layer::Probe);
        let mut nodes = Block::of_shape(self.machine.space.shapes[unknown])
            .nodes()
            .zip(&values);
        match nodes.find(|(_, value)| !value.is_finite()) {
            None => Ok(Some(values)),
            Some((node, value)) => {
                let place = self
                    .machine
                    .describe_node(node, plan.unknowns[unknown].half);
                let when = plan.domain.time.as_ref().map_or(String::new(), |time| {
                    format!(" when {} = {}", time.name, self.time())
                });
                Err(
                    Diagnostic::error(format!("the exact solution is {value} at {place}{when}"))
                        .at(origin)
                        .into(),
                )
            }
        }
    }

    /// Each of the plan's norms of values that stand where an unknown's do.
    pub fn norms(&mut self, unknown: usize, values: &[f64]) -> Result<Vec<f64>, Diagnostics> {
        self.check_length(unknown, values)?;
        self.machine
            .store
            .write(&self.machine.space, unknown, Layer::Probe, values);
        let plan = self.machine.plan.clone();
        let norms = plan.unknowns[unknown].norms.iter();
        norms
            .map(|norm| {
                Ok(self
                    .run_once(&norm.tasks)
                    .map(|()| self.machine.store.scalars[norm.slot])?)
            })
            .collect()
    }

    pub(super) fn check_length(&self, unknown: usize, values: &[f64]) -> Result<(), Diagnostic> {
        match self.shape(unknown).iter().product::<usize>() {
            nodes if nodes == values.len() => Ok(()),
            nodes => Err(Diagnostic::error(format!(
                "`{}` has {nodes} values, not {}",
                self.plan().unknowns[unknown].name,
                values.len()
            ))),
        }
    }

    /// The implicit systems of the next step, in the order of solving. The run does not move on.
    pub fn systems(&mut self) -> Result<Vec<LinearSystem>, Diagnostics> {
        self.rehearse(|action, machine| match action {
            Action::Solve(solver) => solver.export(machine).map(Some),
            _ => Ok(None),
        })
    }

    /// The sparse products of the next step on a mesh, one for each fit and point.
    ///
    /// With N nodes, row d N + i gives the d-th derivative that the rows ask for at node i, and
    /// column c N + j takes the fit's c-th datum at node j.
    pub fn interpolations(&mut self) -> Result<Vec<sprs::CsMat<f64>>, Diagnostics> {
        self.rehearse(|action, machine| match action {
            Action::Sample(sampling) => sampling
                .run(machine)
                .map(|()| Some(sampling.sampler.matrix())),
            _ => Ok(None),
        })
    }

    /// Goes through the next step as far as `look` finds anything, writing only the upper layer.
    fn rehearse<T: Send>(
        &mut self,
        look: impl Fn(&mut Action, &mut crate::engine::Machine) -> Result<Option<T>, Fault> + Sync,
    ) -> Result<Vec<T>, Diagnostics> {
        let starting = self.steps < self.plan().start_steps as u64;
        self.working(|this| {
            let actions = if starting {
                &mut this.actions.start
            } else {
                &mut this.actions.step
            };
            let last = actions
                .iter()
                .rposition(|action| matches!(action, Action::Solve(_) | Action::Sample(_)));
            let mut found = Vec::new();
            for index in last.into_iter().flat_map(|last| 0..=last) {
                found.extend(look(&mut actions[index], &mut this.machine)?);
                // The last system is left unsolved, so that a singular one can be looked at.
                if Some(index) != last {
                    this.machine.run(&mut actions[index..=index])?;
                }
            }
            Ok(found)
        })
    }
}
