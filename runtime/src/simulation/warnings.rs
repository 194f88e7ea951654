//! Reasons to doubt a run that has not failed.

use super::Simulation;
use crate::status::Status;
use setka_diagnostics::Diagnostic;
use setka_plan::Unknown;

impl Simulation {
    /// How many layers after layer 0 were copied from an exact solution, for want of `start` rows.
    pub fn layers_from_exact(&self) -> u64 {
        if self.copied().next().is_none() {
            0
        } else {
            self.steps.min(self.plan().start_steps as u64)
        }
    }

    /// Reasons to doubt the steps so far.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let routines = [&self.routines.start, &self.routines.step];
        let doubts = routines
            .into_iter()
            .flat_map(|routine| routine.warnings(&self.machine));
        doubts.chain(self.never_stepped()).collect()
    }

    /// The unknowns whose early layers are copied from their exact solutions.
    fn copied(&self) -> impl Iterator<Item = &Unknown> {
        let is_copied = |unknown: &&Unknown| {
            unknown
                .exact
                .as_ref()
                .is_some_and(|exact| exact.gives_early_layers)
        };
        self.plan().unknowns.iter().filter(is_copied)
    }

    /// A warning if the run has ended with nothing but copies of an exact solution.
    fn never_stepped(&self) -> Option<Diagnostic> {
        let has_ended = matches!(self.status, Status::Finished | Status::Stopped);
        if !has_ended || self.steps == 0 || self.layers_from_exact() < self.steps {
            return None;
        }
        let plan = self.plan();
        let names: Vec<_> = self
            .copied()
            .map(|unknown| format!("`{}`", unknown.name))
            .collect();
        let origin = &self.copied().next()?.exact.as_ref()?.origin;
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
