//! Telling when a run has ended, and why.

use super::Simulation;
use crate::engine::Machine;
use crate::status::{Failure, Fault, Status};
use setka_diagnostics::Diagnostic;
use setka_plan::nodes::{AXES, Block, Triple};
use setka_plan::{Footprint, Layer, Update, VariableId};

/// A solver that breaks down after an unknown has grown so many times has met a blow-up.
const BLOW_UP: f64 = 1e8;

impl Simulation {
    /// Finds the first row of an update that has stored a value that is not finite.
    pub(super) fn check_upper(&self, update: &Update) -> Result<(), Fault> {
        let Machine {
            grid, store, plan, ..
        } = &self.machine;
        for row in &update.rows {
            let values = store.field(row.unknown, Layer::UPPER);
            let mut nodes = grid.nodes(row.nodes);
            if let Some(node) = nodes.find(|node| !values[grid.layout.slot(*node)].is_finite()) {
                let whose = if std::ptr::eq(update, &plan.initial) {
                    "the initial value of "
                } else {
                    ""
                };
                let what = format!(
                    "{whose}`{}` is {}",
                    plan.variables[row.unknown].name,
                    values[grid.layout.slot(node)]
                );
                return Err(self
                    .machine
                    .diverged(row.unknown, node, &what)
                    .at(&row.origin));
            }
        }
        Ok(())
    }

    /// Fails if a row reads a node that its mask has taken away.
    pub(super) fn check_masks(&self) -> Result<(), Diagnostic> {
        let Machine {
            grid, store, plan, ..
        } = &self.machine;
        let updates = [&plan.initial, &plan.start, &plan.step];
        for row in updates.into_iter().flat_map(|update| &update.rows) {
            for read in &row.reads {
                let space = plan.space_of(read.array.variable);
                let Some(mask) = space.mask().map(|mask| store.field(mask, Layer::CURRENT)) else {
                    continue;
                };
                let mut nodes = grid.nodes(row.nodes);
                if let Some(node) = nodes.find(|node| mask[grid.slot_seen(*node, &read.at)] == 0.0)
                {
                    let place = self
                        .machine
                        .describe_node(node, plan.space_of(row.unknown).half());
                    let message = format!(
                        "the stencil leaves the domain at {place}: it reads {}",
                        plan.access(*read)
                    );
                    return Err(Diagnostic::error(message).at(&row.origin));
                }
            }
        }
        Ok(())
    }

    pub(super) fn fail(&mut self, fault: Fault, step: u64) {
        let has_time = self.plan().domain.time.is_some();
        let time = has_time.then(|| self.binding().time(step as f64));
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
                    .hint(self.machine.hints.step_limit);
                let stops = self.plan().stops.iter();
                let fault = stops.fold(fault, |fault, stop| fault.at(&stop.origin));
                self.fail(fault, self.steps);
            }
            _ => {}
        }
    }

    fn stops(&mut self) -> Result<bool, Fault> {
        for (index, routine) in self.routines.stops.iter_mut().enumerate() {
            if self.steps < self.machine.plan.stops[index].first_layer.max(1) as u64 {
                continue;
            }
            routine.run(&mut self.machine)?;
            let stop = &self.machine.plan.stops[index];
            match self.machine.store.scalars[stop.value] {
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
            let unknown = self.variable(unknown);
            let (node, size) = self.largest(unknown);
            let name = &self.plan().variables[unknown].name;
            let reason = &fault.failure.diagnostic;
            let what = format!(
                "{}, after `{name}` has grown from {first:.1e} to {size:.1e}",
                reason.message
            );
            let blown = size > BLOW_UP * if *first == 0.0 { 1.0 } else { *first };
            blown.then(|| self.machine.diverged(unknown, node, &what))
        };
        let sizes = self.first_sizes.iter().enumerate();
        let blow_up = sizes.filter(|_| !fault.diverged).find_map(grown);
        let mut fault = blow_up.unwrap_or(fault);
        if let Some(row) = self.row_of(&fault.failure) {
            fault.failure.diagnostic.excerpt = Some(Box::new(row.origin.clone()));
        }
        match (fault.diverged, self.steps) {
            (false, _) => fault,
            (true, 0) => fault.hint("look for 0/0, an overflow, or the root or logarithm of a negative number there, in derived sources too"),
            (true, _) => fault.hint(self.machine.hints.instability),
        }
    }

    /// The row of the field and the node that a failure names.
    fn row_of(&self, failure: &Failure) -> Option<&Footprint> {
        let plan = self.plan();
        let field = failure.field.as_ref()?;
        let node = failure.node.as_ref()?;
        let node = Block(std::array::from_fn(|axis| {
            [node.get(axis).copied().unwrap_or(0); 2]
        }));
        let update = if self.steps < plan.start_steps as u64 {
            &plan.start
        } else {
            &plan.step
        };
        let holds = |row: &&Footprint| {
            let blocks = self.machine.grid.blocks(row.nodes);
            blocks.iter().any(|block| block.meet(&node).is_some())
        };
        update
            .rows
            .iter()
            .filter(|row| plan.variables[row.unknown].name == *field)
            .find(holds)
    }

    /// Where an unknown is largest in size on the current layer, and that size.
    pub(super) fn largest(&self, unknown: VariableId) -> (Triple, f64) {
        let grid = &self.machine.grid;
        let values = self.machine.store.field(unknown, Layer::CURRENT);
        let sizes = Block::of_shape(grid.shapes[unknown])
            .nodes()
            .map(|node| (node, values[grid.layout.slot(node)].abs()));
        sizes
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or(([0; AXES], 0.0))
    }
}
