//! Warnings of rows that miss their equation.

use super::sites::Site;
use super::{Accuracy, Finding};
use crate::Role;
use crate::sentence::listed;
use crate::symbolic::{Scale, Size};
use setka_diagnostics::Diagnostic;

impl Accuracy<'_> {
    /// A warning for each row that does not approximate the `pde` lines, or only by chance.
    pub fn warnings(&mut self) -> Vec<Diagnostic> {
        let model = self.algebra.steps.model;
        let rows: Vec<_> = self
            .rows()
            .filter(|(row, _)| self.stage_of(row).is_none())
            .collect();
        let mut warnings = Vec::new();
        for (row, start) in rows {
            let warning = Site::all(model, row, start).iter().find_map(|site| {
                let finding = self.finding(site).ok()?;
                self.warning(site, &finding)
            });
            warnings.extend(warning.map(|warning| warning.at(&row.head)));
        }
        warnings
    }

    fn warning(&self, site: &Site<'_>, finding: &Finding) -> Option<Diagnostic> {
        let steps = self.algebra.steps;
        let branches = finding
            .branches
            .iter()
            .map(|(signs, found)| (signs.clone(), self.leftover(found)));
        if let Some((when, Some(leftover))) = self
            .labelled(branches.collect())
            .into_iter()
            .find(|(_, leftover)| leftover.is_some())
        {
            let when = if when.is_empty() {
                String::new()
            } else {
                format!(" where {}", listed(&when))
            };
            let warning =
                Diagnostic::warning(format!("this row does not approximate the `pde`{when}"));
            return Some(
                warning
                    .hint(format!(
                        "the solution leaves {leftover}, which does not vanish with the steps"
                    ))
                    .hint("look for a wrong sign, or a lost factor or step"),
            );
        }
        let (_, found) = finding
            .branches
            .iter()
            .find(|(_, found)| found.role == Role::Equation)?;
        let lucky = found.terms.iter().find(|term| {
            term.size == Size::ZeroHere && term.scale == Scale::ONE && site.is_interior()
        });
        let physical = lucky
            .map(|term| self.values_in(&term.coefficient, true))
            .filter(|values| !values.is_empty());
        let reason = match physical {
            _ if !finding.ties.is_empty() && finding.ties != steps.ties && site.is_interior() => {
                listed(&self.ties(&finding.ties))
            }
            Some(values) => listed(&values),
            None => return None,
        };
        Some(
            Diagnostic::warning(format!(
                "this row approximates the `pde` only because {reason}"
            ))
            .hint("with other values it would solve another equation"),
        )
    }
}
