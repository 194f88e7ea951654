//! Reasons to doubt a run that has not failed.

use super::Simulation;
use crate::engine::Action;
use crate::status::Status;
use setka_common::Diagnostic;

impl Simulation {
    /// How many layers after layer 0 were copied from an exact solution, for want of `start` rows.
    pub fn layers_from_exact(&self) -> u64 {
        if self.plan().copied_from_exact.is_empty() {
            0
        } else {
            self.steps.min(self.plan().start_steps as u64)
        }
    }

    /// Reasons to doubt the steps so far.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let actions = self.actions.start.iter().chain(&self.actions.step);
        let doubts = actions.filter_map(|action| match action {
            Action::Solve(solver) => solver.warning(&self.machine),
            _ => None,
        });
        doubts.chain(self.never_stepped()).collect()
    }

    /// A warning if the run has ended with nothing but copies of an exact solution.
    fn never_stepped(&self) -> Option<Diagnostic> {
        let has_ended = matches!(self.status, Status::Finished | Status::Stopped);
        if !has_ended || self.steps == 0 || self.layers_from_exact() < self.steps {
            return None;
        }
        let plan = self.plan();
        let copied = plan
            .copied_from_exact
            .iter()
            .map(|&unknown| &plan.unknowns[unknown]);
        let names: Vec<_> = copied
            .clone()
            .map(|unknown| format!("`{}`", unknown.name))
            .collect();
        let (_, origin) = copied.filter_map(|unknown| unknown.exact.as_ref()).next()?;
        let message = format!(
            "every layer of {} was copied from `exact`, so the scheme never made a step",
            names.join(", ")
        );
        let hint = format!(
            "the first layer that the rows can make is {}; take more steps, or add `start` rows",
            plan.start_steps + 1
        );
        Some(Diagnostic::warning(message).at(origin).hint(hint))
    }
}
