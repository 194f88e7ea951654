//! Warnings of rows that miss their equation.

use super::sites::Site;
use super::truncation::Truncation;
use super::{Accuracy, Finding};
use crate::Role;
use crate::sentence::listed;
use crate::symbolic::{Scale, Size};
use setka_diagnostics::Diagnostic;

impl Accuracy<'_> {
    /// A warning for each row that does not approximate the `pde` lines, or only by chance.
    pub fn warnings(&mut self) -> Vec<Diagnostic> {
        let model = self.algebra.steps.model;
        let mut warnings = Vec::new();
        for (row, start) in self.rows() {
            if self.stage_of(row).is_some() {
                continue;
            }
            let warning = Site::all(model, row, start).iter().find_map(|site| {
                let finding = self.finding(site).ok()?;
                self.warning(site, &finding)
            });
            warnings.extend(warning.map(|warning| warning.at(&row.head)));
        }
        warnings
    }

    fn warning(&self, site: &Site<'_>, finding: &Finding) -> Option<Diagnostic> {
        let branches = finding.branches.iter();
        let leftovers = branches.map(|branch| branch.with(self.leftover(&branch.result)));
        for (when, leftover) in self.labelled(leftovers.collect()) {
            let Some(leftover) = leftover else { continue };
            let mut message = "this row does not approximate the `pde`".to_owned();
            if !when.is_empty() {
                message += &format!(" where {}", listed(&when));
            }
            let hint =
                format!("the solution leaves {leftover}, which does not vanish with the steps");
            let warning = Diagnostic::warning(message).hint(hint);
            return Some(warning.hint("look for a wrong sign, or a lost factor or step"));
        }
        // An inner row may be right only at the present ratio of the steps, or only because a
        // term without steps happens to vanish at the present parameters.
        let is_equation = |found: &&Truncation| found.role == Role::Equation && site.is_interior();
        let found = finding.truncations().find(is_equation)?;
        let reasons = if !finding.ties.is_empty() && finding.ties != self.algebra.steps.ties {
            self.ties(&finding.ties)
        } else {
            let mut terms = found.terms.iter();
            let term =
                terms.find(|term| term.size == Size::ZeroHere && term.scale == Scale::ONE)?;
            self.values_in(&term.coefficient, true)
        };
        let message = format!(
            "this row approximates the `pde` only because {}",
            listed(&reasons)
        );
        let hint = "with other values it would solve another equation";
        (!reasons.is_empty()).then(|| Diagnostic::warning(message).hint(hint))
    }
}
