//! Looking at a run: its fields, watches, norms and matrices.

use super::Simulation;
use super::routine::{Action, Routine};
use crate::engine::Instruction;
use crate::mesh::Mesh;
use crate::status::Fault;
use crate::system::LinearSystem;
use setka_diagnostics::{Diagnostic, Diagnostics, error};
use setka_plan::nodes::{Block, Position};
use setka_plan::{Exact, Layer};
use std::sync::Arc;

impl Simulation {
    /// The mesh, unless the run is on a grid.
    pub fn mesh(&self) -> Option<&Arc<Mesh>> {
        self.machine.grid.mesh.as_ref()
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        Block::of_shape(self.machine.grid.layout.shape).count()
    }

    /// The number of an unknown's values along each axis; on a mesh, the number of nodes.
    pub fn shape(&self, unknown: usize) -> Vec<usize> {
        self.machine.grid.shapes[self.variable(unknown)][..self.plan().domain.dimensions()]
            .iter()
            .map(|&nodes| nodes as usize)
            .collect()
    }

    /// An unknown's values on the newest layer, the first axis changing fastest.
    pub fn field(&self, unknown: usize) -> Vec<f64> {
        self.machine.read(self.variable(unknown), Layer::CURRENT)
    }

    /// For each axis, the coordinate of each of an unknown's values.
    pub fn coordinates(&self, unknown: usize) -> Vec<Vec<f64>> {
        let grid = &self.machine.grid;
        let half = self.plan().half(unknown);
        let along = |axis: usize| {
            let position = Position::at_halves(half[axis].into());
            Block::of_shape(grid.shapes[self.variable(unknown)])
                .nodes()
                .map(|node| grid.coordinate(axis, position, node))
                .collect()
        };
        (0..self.plan().domain.axes.len()).map(along).collect()
    }

    /// A watch on the newest layer. It has no value while it would look back beyond layer 0.
    pub fn watch(&mut self, watch: usize) -> Result<Option<f64>, Diagnostics> {
        if self.steps < self.plan().watches[watch].first_layer as u64 {
            return Ok(None);
        }
        self.working(|this| this.routines.watches[watch].run(&mut this.machine))?;
        Ok(Some(
            self.machine.store.scalars[self.plan().watches[watch].value],
        ))
    }

    fn run_once(&mut self, mut routine: Routine) -> Result<(), Fault> {
        self.working(|this| routine.run(&mut this.machine))
    }

    /// An unknown's exact solution at the newest layer's time, if it has one.
    pub fn exact(&mut self, unknown: usize) -> Result<Option<Vec<f64>>, Diagnostics> {
        let plan = self.machine.plan.clone();
        let Some(Exact {
            statements, origin, ..
        }) = &plan.unknowns[unknown].exact
        else {
            return Ok(None);
        };
        let routine = Routine::new(statements, &mut self.machine)?;
        self.run_once(routine)?;
        let values = self.machine.read(self.variable(unknown), Layer::Spare);
        let mut nodes = Block::of_shape(self.machine.grid.shapes[self.variable(unknown)])
            .nodes()
            .zip(&values);
        match nodes.find(|(_, value)| !value.is_finite()) {
            None => Ok(Some(values)),
            Some((node, value)) => {
                let place = self.machine.describe_node(node, plan.half(unknown));
                let when = plan.domain.time.as_ref().map_or(String::new(), |time| {
                    format!(" when {} = {}", time.name, self.time())
                });
                Err(error!("the exact solution is {value} at {place}{when}")
                    .at(origin)
                    .into())
            }
        }
    }

    /// Each of the plan's norms of values that stand where an unknown's do.
    pub fn norms(&mut self, unknown: usize, values: &[f64]) -> Result<Vec<f64>, Diagnostics> {
        self.check_length(unknown, values)?;
        let state = self.variable(unknown);
        self.machine.write(state, Layer::Spare, values);
        let plan = self.machine.plan.clone();
        let norms = plan.unknowns[unknown].norms.iter();
        norms
            .map(|norm| {
                let routine = Routine::of_measure(norm, &mut self.machine)?;
                self.run_once(routine)?;
                Ok(self.machine.store.scalars[norm.value])
            })
            .collect()
    }

    pub(super) fn check_length(&self, unknown: usize, values: &[f64]) -> Result<(), Diagnostic> {
        match self.shape(unknown).iter().product::<usize>() {
            nodes if nodes == values.len() => Ok(()),
            nodes => Err(error!(
                "`{}` has {nodes} values, not {}",
                self.plan().unknowns[unknown].name,
                values.len()
            )),
        }
    }

    /// The implicit systems of the next step, in the order of solving. The run does not move on.
    pub fn systems(&mut self) -> Result<Vec<LinearSystem>, Diagnostics> {
        self.dry_run(|action, machine| match action {
            Action::Solve(solver) => solver.export(machine).map(Some),
            _ => Ok(None),
        })
    }

    /// The sparse products of the next step on a mesh, one for each fit and point.
    ///
    /// With N nodes, row d N + i gives the d-th derivative that the rows ask for at node i, and
    /// column c N + j takes the fit's c-th datum at node j.
    pub fn interpolations(&mut self) -> Result<Vec<sprs::CsMat<f64>>, Diagnostics> {
        self.dry_run(|action, machine| match action {
            Action::Plain(Instruction::Interpolate(interpolator)) => interpolator
                .run(machine)
                .map(|()| Some(interpolator.sampler.matrix())),
            _ => Ok(None),
        })
    }

    /// Goes through the next step as far as `look` finds anything, writing only the upper layer.
    fn dry_run<T: Send>(
        &mut self,
        look: impl Fn(&mut Action, &mut crate::engine::Machine) -> Result<Option<T>, Fault> + Sync,
    ) -> Result<Vec<T>, Diagnostics> {
        let starting = self.steps < self.plan().start_steps as u64;
        self.working(|this| {
            let actions = if starting {
                &mut this.routines.start.0
            } else {
                &mut this.routines.step.0
            };
            let last = actions.iter().rposition(|action| {
                matches!(
                    action,
                    Action::Solve(_) | Action::Plain(Instruction::Interpolate(_))
                )
            });
            let mut found = Vec::new();
            for index in last.into_iter().flat_map(|last| 0..=last) {
                found.extend(look(&mut actions[index], &mut this.machine)?);
                // The last system is left unsolved, so that a singular one can be looked at.
                if Some(index) != last {
                    actions[index].run(&mut this.machine)?;
                }
            }
            Ok(found)
        })
    }
}
