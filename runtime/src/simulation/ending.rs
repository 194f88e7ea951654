//! Telling when a run has ended, and why.

use super::Simulation;
use crate::engine::Machine;
use crate::status::{Failure, Fault, Status};
use setka_common::nodes::{AXES, Block, Triple};
use setka_common::plan::{Footprint, Layer, Stage};

/// A solver that breaks down after an unknown has grown so many times has met a blow-up.
const BLOW_UP: f64 = 1e8;

impl Simulation {
    /// Finds the first row of a stage that has stored a value that is not finite.
    pub(super) fn check_upper(&self, stage: &Stage) -> Result<(), Fault> {
        let Machine {
            space, store, plan, ..
        } = &self.machine;
        for row in &stage.rows {
            let values = store.field(row.unknown, Layer::UPPER);
            let mut nodes = space.blocks(&row.region).into_iter().flat_map(Block::nodes);
            if let Some(node) = nodes.find(|node| !values[space.layout.slot(*node)].is_finite()) {
                let whose = if std::ptr::eq(stage, &plan.initial) {
                    "the initial value of "
                } else {
                    ""
                };
                let what = format!(
                    "{whose}`{}` is {}",
                    plan.unknowns[row.unknown].name,
                    values[space.layout.slot(node)]
                );
                return Err(self
                    .machine
                    .diverged(row.unknown, node, &what)
                    .at(&row.origin));
            }
        }
        Ok(())
    }

    pub(super) fn fail(&mut self, fault: Fault, step: u64) {
        let time = self
            .plan()
            .domain
            .time
            .as_ref()
            .map(|_| self.binding().time(step as f64));
        self.status = fault.into_status(step, time);
    }

    pub(super) fn check_end(&mut self) {
        if self.status != Status::Running {
            return;
        }
        match (self.stops(), self.binding().steps) {
            (Err(fault), _) => self.fail(fault, self.steps),
            (Ok(true), _) => self.status = Status::Stopped,
            (Ok(false), Some(last)) if self.steps >= last => self.status = Status::Finished,
            (Ok(false), None) if self.steps >= self.max_steps => {
                let fault = Fault::failed("no stop condition held within the step limit")
                    .hint("raise the limit with `--max-steps`");
                self.fail(
                    self.plan()
                        .stops
                        .iter()
                        .fold(fault, |fault, stop| fault.at(&stop.origin)),
                    self.steps,
                );
            }
            _ => {}
        }
    }

    fn stops(&mut self) -> Result<bool, Fault> {
        for (index, actions) in self.actions.stops.iter_mut().enumerate() {
            if self.steps < self.machine.plan.stops[index].history.max(1) as u64 {
                continue;
            }
            self.machine.run(actions)?;
            let stop = &self.machine.plan.stops[index];
            match self.machine.store.scalars[stop.slot] {
                0.0 => {}
                holds if holds.is_nan() => {
                    return Err(Fault::diverged("the stop condition compares NaN").at(&stop.origin));
                }
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    /// The fault of a step, with its likely cause.
    pub(super) fn explained(&self, fault: Fault) -> Fault {
        let grown = |(unknown, first): (usize, &f64)| {
            let (node, size) = self.largest(unknown);
            let (name, reason) = (
                &self.plan().unknowns[unknown].name,
                &fault.failure.diagnostic,
            );
            let what = format!(
                "{}, after `{name}` has grown from {first:.1e} to {size:.1e}",
                reason.message
            );
            let blown = size > BLOW_UP * if *first == 0.0 { 1.0 } else { *first };
            blown.then(|| self.machine.diverged(unknown, node, &what))
        };
        let blow_up = self
            .first_sizes
            .iter()
            .enumerate()
            .filter(|_| !fault.diverged)
            .find_map(grown);
        let mut fault = blow_up.unwrap_or(fault);
        if let Some(row) = self.row_of(&fault.failure) {
            fault.failure.diagnostic.excerpt = Some(Box::new(row.origin.clone()));
        }
        match (fault.diverged, self.steps) {
            (false, _) => fault,
            (true, 0) => fault.hint("look for 0/0, an overflow, or the root or logarithm of a negative number there, in derived sources too"),
            (true, _) => fault.hint("if the scheme is unstable, take a smaller time step: `setka analyze` gives the inner rows' limit, and boundary rows may lower it"),
        }
    }

    /// The row of the field and the node that a failure names.
    fn row_of(&self, failure: &Failure) -> Option<&Footprint> {
        let (plan, field, node) = (self.plan(), failure.field.as_ref()?, failure.node.as_ref()?);
        let node = Block(std::array::from_fn(|axis| {
            [node.get(axis).copied().unwrap_or(0); 2]
        }));
        let stage = if self.steps < plan.start_steps as u64 {
            &plan.start
        } else {
            &plan.step
        };
        let holds = |row: &&Footprint| {
            self.machine
                .space
                .blocks(&row.region)
                .iter()
                .any(|block| block.meet(&node).is_some())
        };
        stage
            .rows
            .iter()
            .filter(|row| plan.unknowns[row.unknown].name == *field)
            .find(holds)
    }

    /// Where an unknown is largest in size on the current layer, and that size.
    pub(super) fn largest(&self, unknown: usize) -> (Triple, f64) {
        let (space, values) = (
            &self.machine.space,
            self.machine.store.field(unknown, Layer::CURRENT),
        );
        let sizes = Block::of_shape(space.shapes[unknown])
            .nodes()
            .map(|node| (node, values[space.layout.slot(node)].abs()));
        sizes
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or(([0; AXES], 0.0))
    }
}
