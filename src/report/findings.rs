//! All that a report has to run: the declared studies and plots, and the cases that they leave out.

use super::choice::Choice;
use super::document::{Document, Item};
use crate::plot::{Drawn, Figure, Plot, Work, short};
use crate::study::{Ending, Results};
use crate::{Case, Diagnostic, Diagnostics, Options, Scheme, Summary};
use setka_compiler::syntax::{Name, name_key};

/// What is told the stage of the work, how many of its runs have ended, and of how many.
pub(super) type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

pub(super) struct Findings {
    pub cases: Vec<Case>,
    pub warnings: Vec<Diagnostic>,
    studies: Vec<Results>,
    plots: Vec<(Plot, Figure)>,
    results: Vec<Outcome>,
}

/// One run of a case as it stands.
pub(super) struct Outcome {
    case: Case,
    drawn: Drawn,
}

impl Findings {
    /// Checks everything first, so that a mistake does not come to light after minutes of running.
    pub fn new(
        scheme: &Scheme,
        choice: Choice,
        options: &Options,
        progress: Progress<'_>,
    ) -> Result<Self, Diagnostics> {
        let Choice {
            cases,
            studies,
            plots,
        } = choice;
        for case in &cases {
            case.bind(options)
                .map_err(|errors| name_case(errors, case, cases.len()))?;
        }
        let studies = studies
            .into_iter()
            .map(|study| study.options(options.clone()));
        let batches = studies.map(|study| {
            Ok((
                format!("study {}", study.name().unwrap_or_default()),
                study.prepare()?,
            ))
        });
        let batches = batches.collect::<Result<Vec<_>, Diagnostics>>()?;
        let work = Work::new(&plots, options)?;

        let studies: Vec<_> = batches
            .into_iter()
            .map(|(stage, batch)| batch.run(|done, all| progress(&stage, done, all)))
            .collect();
        let is_shown = |case: &Case| {
            let mut cells = studies.iter().flat_map(|results| &results.cells);
            work.runs_case(case.name()) || cells.any(|cell| cell.case.as_deref() == case.name())
        };
        let left_out: Vec<_> = cases
            .iter()
            .filter(|case| !is_shown(case))
            .cloned()
            .collect();
        let usual: Vec<_> = left_out
            .iter()
            .map(|case| Plot::usual(scheme).or_case(case.name()))
            .collect();
        let usual = Work::new(&usual, options)?;
        let drawn = work.draw(&studies, &|done, all| progress("plots", done, all))?;
        let results = usual.draw(&[], &|done, all| progress("cases", done, all))?;
        let summaries = drawn
            .iter()
            .chain(&results)
            .flat_map(|drawn| &drawn.summaries);
        let warnings = cases
            .iter()
            .flat_map(Case::warnings)
            .chain(studies.iter().flat_map(|results| &results.warnings))
            .chain(summaries.flat_map(|summary| &summary.warnings));
        let refusals = studies.iter().filter_map(refusal);
        let warnings = warnings.cloned().chain(refusals).collect();
        let figures = drawn.into_iter().map(|drawn| drawn.figure);
        Ok(Self {
            warnings,
            plots: plots.into_iter().zip(figures).collect(),
            results: left_out
                .into_iter()
                .zip(results)
                .map(|(case, drawn)| Outcome { case, drawn })
                .collect(),
            cases,
            studies,
        })
    }

    /// The result of a case, if it has one of its own that has not been taken.
    pub fn take_result(&mut self, case: Option<&str>) -> Option<Outcome> {
        let index = self
            .results
            .iter()
            .position(|result| result.case.name() == case)?;
        Some(self.results.remove(index))
    }

    /// Adds a study's tables, the first time that it is named.
    pub fn add_study(&mut self, name: &Name, document: &mut Document) {
        let is_named =
            |results: &mut Results| results.name().map(name_key).as_ref() == Some(&name.key);
        for results in self.studies.extract_if(.., is_named) {
            results
                .tables()
                .iter()
                .for_each(|table| document.study_table(&name.text, table));
            results
                .warnings
                .iter()
                .for_each(|warning| document.paragraph(&format!("Note: {}.", warning.message)));
        }
    }

    /// Adds a plot, the first time that it is named.
    pub fn add_plot(&mut self, name: &Name, document: &mut Document) {
        for (plot, figure) in self.plots.extract_if(.., |(plot, _)| {
            plot.name().map(name_key).as_ref() == Some(&name.key)
        }) {
            document.push(Item::Figure(figure, plot.caption()));
        }
    }
}

/// Says which of several cases the errors are in: a setting may suit some cases and not others.
fn name_case(errors: Diagnostics, case: &Case, cases: usize) -> Diagnostics {
    let Some(name) = case.name().filter(|_| cases > 1) else {
        return errors;
    };
    let hint = format!("this is in case `{name}`; `--case` makes a report of one case");
    Diagnostics(
        errors
            .0
            .into_iter()
            .map(|error| error.hint(&hint))
            .collect(),
    )
}

/// Why a study's cells were refused, as under `--max-memory`. Its table only says that they were.
fn refusal(results: &Results) -> Option<Diagnostic> {
    let mut cells = results.cells.iter();
    let cell = cells.find(|cell| cell.status == Ending::Refused)?;
    Some(Diagnostic::warning(format!(
        "study `{}` has runs that were refused: {}",
        results.name()?,
        cell.failure.as_deref()?
    )))
}

impl Outcome {
    pub fn add_to(self, document: &mut Document) {
        let subject = self
            .case
            .name()
            .map_or("The run".to_owned(), |name| format!("Case {name}"));
        self.drawn
            .summaries
            .iter()
            .for_each(|summary| summarise(&subject, &self.case, summary, document));
        document.push(Item::Figure(self.drawn.figure, subject));
    }
}

fn summarise(subject: &str, case: &Case, summary: &Summary, document: &mut Document) {
    let Summary {
        status,
        steps,
        nodes,
        errors,
        watches,
        ..
    } = summary;
    document.paragraph(&match (status.failure(), &case.plan().domain.time) {
        (Some(failure), _) => format!("{subject} has no result: {}.", failure.diagnostic.message),
        (None, None) => format!("{subject} was solved on {nodes} nodes."),
        (None, Some(time)) => {
            let plural = if *steps == 1 { "" } else { "s" };
            format!(
                "{subject} {status} at {} = {}, after {steps} step{plural} on {nodes} nodes.",
                time.name,
                short(summary.time)
            )
        }
    });
    for warning in &summary.warnings {
        document.paragraph(&format!("Note: {}.", warning.message));
    }
    let line = |first: &str, rest: &mut dyn Iterator<Item = String>| {
        [first.to_owned()]
            .into_iter()
            .chain(rest)
            .collect::<Vec<_>>()
    };
    if let Some((_, norms)) = errors.iter().next() {
        let rows = errors.iter().map(|(name, norms)| {
            line(
                name,
                &mut norms.iter().map(|(_, norm)| format!("{norm:.4e}")),
            )
        });
        document.table(
            "",
            &line(
                "error of",
                &mut norms.iter().map(|(name, _)| name.to_owned()),
            ),
            1,
            &rows.collect::<Vec<_>>(),
        );
    }
    if !watches.is_empty() {
        let rows = watches.iter().map(|(name, value)| {
            vec![
                name.to_owned(),
                value
                    .map(|value| format!("{value:.6e}"))
                    .unwrap_or_default(),
            ]
        });
        document.table(
            "",
            &["watch".to_owned(), "last value".to_owned()],
            1,
            &rows.collect::<Vec<_>>(),
        );
    }
}
