//! Which of a scheme's cases, studies and plots a report computes.

use crate::plot::{Plot, Work};
use crate::study::{Declaration, Study, Word, declarations, parse};
use crate::{Case, Diagnostic, Diagnostics, Options, Scheme};
use setka_compiler::syntax::{StatementKind, name_key};

pub(super) struct Choice {
    pub cases: Vec<Case>,
    pub studies: Vec<Study>,
    pub plots: Vec<Plot>,
}

impl Choice {
    /// Everything, or one case with the studies and plots that run it.
    pub fn new(scheme: &Scheme, only: Option<&str>) -> Result<Self, Diagnostics> {
        let mut names: Vec<_> = scheme.cases().into_iter().map(Some).collect();
        if only.is_some() || names.is_empty() {
            names = vec![only];
        }
        let cases = names.into_iter().map(|name| scheme.case(name));
        let mut choice = Self {
            cases: cases.collect::<Result<_, _>>()?,
            studies: Study::declared(scheme)?,
            plots: Plot::declared(scheme)?,
        };
        if let Some(case) = only {
            choice.keep_studies_of(scheme, case)?;
            choice.keep_plots_of(scheme, case)?;
        }
        Ok(choice)
    }

    fn keep_studies_of(&mut self, scheme: &Scheme, case: &str) -> Result<(), Diagnostic> {
        let declared = declarations(scheme, "studies", |kind| match kind {
            StatementKind::Study(name, rest) => Some((name, rest)),
            _ => None,
        })?;
        for declaration in &declared {
            if !cases_of_study(scheme, declaration)?.contains(&name_key(case)) {
                let name = Some(declaration.name.text.as_str());
                self.studies.retain(|study| study.name() != name);
            }
        }
        Ok(())
    }

    /// A convergence plot goes with its study, so the studies must have been chosen.
    fn keep_plots_of(&mut self, scheme: &Scheme, case: &str) -> Result<(), Diagnostic> {
        let declared = declarations(scheme, "plots", |kind| match kind {
            StatementKind::Plot(name, rest) => Some((name, rest)),
            _ => None,
        })?;
        let is_chosen = |name: &str| name_key(name) == name_key(case);
        let plots = std::mem::take(&mut self.plots);
        for (plot, declaration) in plots.into_iter().zip(&declared) {
            let mut words = declaration.rest.text().split_whitespace();
            let is_kept = match words.next() {
                Some("convergence") => {
                    let study = words.next().map(name_key);
                    let mut kept = self.studies.iter();
                    kept.any(|kept| kept.name().map(name_key) == study)
                }
                // It makes no run, so it goes with the case that it stands in, if any.
                Some("amplification") => declaration.case.is_none_or(|own| is_chosen(&own.text)),
                // A wrong plot is kept, so that its mistake is reported with the others.
                _ => Work::new(std::slice::from_ref(&plot), &Options::default())
                    .map_or(true, |work| work.runs_case(self.cases[0].name())),
            };
            if is_kept {
                self.plots.push(plot);
            }
        }
        Ok(())
    }
}

/// The keys of the cases that its clauses name, or else of the one that it stands in, or the first.
fn cases_of_study(scheme: &Scheme, study: &Declaration<'_>) -> Result<Vec<String>, Diagnostic> {
    for choice in parse(study.rest)?.choices {
        if let Some(column) = choice.names.iter().position(|name| name.text == "case") {
            let names = choice.rows.iter().map(|row| &row[column]);
            return Ok(names.map(Word::key).collect());
        }
    }
    let own = study.case.map(|case| case.text.as_str());
    let first = scheme.cases().first().copied();
    Ok(own.or(first).map(name_key).into_iter().collect())
}
