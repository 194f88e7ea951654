//! All that a report has to run: the declared studies and plots, and the cases that they leave out.

use super::choice::Choice;
use crate::plot::{Drawn, Figure, Plot, Work, listed, panel_pictures, short};
use crate::study::{Ending, Results};
use crate::{Case, Diagnostic, Diagnostics, Options, Scheme, Summary};
use setka_compiler::syntax::{Name, name_key};
use setka_document::{Block, Inline, Table};

/// What is told the stage of the work, how many of its runs have ended, and of how many.
pub(super) type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

pub(super) struct Findings {
    pub cases: Vec<Case>,
    pub warnings: Diagnostics,
    studies: Vec<Results>,
    plots: Vec<(Plot, Figure)>,
    results: Vec<Outcome>,
}

/// One run of a case as it stands.
struct Outcome {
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
        let cases = choice.cases;
        let plots = choice.plots;
        for case in &cases {
            case.bind(options)
                .map_err(|errors| name_case(errors, case, cases.len()))?;
        }
        let mut batches = Vec::new();
        for study in choice.studies {
            let stage = format!("study {}", study.name().unwrap_or_default());
            batches.push((stage, study.options(options.clone()).prepare()?));
        }
        let work = Work::new(&plots, options)?;

        let mut studies = Vec::new();
        for (stage, batch) in batches {
            studies.push(batch.run(|done, all| progress(&stage, done, all)));
        }
        // A case that no study or plot runs is run once, for its usual plot.
        let is_shown = |case: &Case| {
            let mut cells = studies.iter().flat_map(|results| &results.cells);
            work.runs_case(case.name()) || cells.any(|cell| cell.case.as_deref() == case.name())
        };
        let mut left_out = cases.clone();
        left_out.retain(|case| !is_shown(case));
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
        let mut distinct = Diagnostics::default();
        for warning in warnings.cloned().chain(refusals) {
            distinct.push(warning);
        }
        let figures = drawn.into_iter().map(|drawn| drawn.figure);
        Ok(Self {
            warnings: distinct,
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
    pub fn take_result(&mut self, case: Option<&str>) -> Vec<Block> {
        let is_own = |result: &mut Outcome| result.case.name() == case;
        let taken = self.results.extract_if(.., is_own);
        taken.flat_map(Outcome::blocks).collect()
    }

    /// A study's tables, the first time that it is named.
    pub fn take_study(&mut self, name: &Name) -> Vec<Block> {
        let mut blocks = Vec::new();
        for results in self
            .studies
            .extract_if(.., |own| is_named(own.name(), name))
        {
            for table in results.tables() {
                let caption = listed([&*format!("Study {}", name.text), &table.caption]);
                blocks.push(table.block(caption));
            }
            blocks.extend(results.warnings.iter().map(note));
        }
        blocks
    }

    /// A plot, the first time that it is named.
    pub fn take_plot(&mut self, name: &Name) -> Option<Block> {
        let is_own = |(plot, _): &mut (Plot, Figure)| is_named(plot.name(), name);
        let (plot, figure) = self.plots.extract_if(.., is_own).next()?;
        let panels = panel_pictures(&figure.panels);
        Some(Block::Figure(panels, plot.caption()))
    }
}

fn is_named(own: Option<&str>, name: &Name) -> bool {
    own.is_some_and(|own| name_key(own) == name.key)
}

fn note(warning: &Diagnostic) -> Block {
    Block::Paragraph(Inline::words(&format!("Note: {}.", warning.message)))
}

/// Says which of several cases the errors are in: a setting may suit some cases and not others.
fn name_case(errors: Diagnostics, case: &Case, cases: usize) -> Diagnostics {
    let Some(name) = case.name().filter(|_| cases > 1) else {
        return errors;
    };
    let hint = format!("this is in case `{name}`; `--case` makes a report of one case");
    let errors = errors.0.into_iter();
    Diagnostics(errors.map(|error| error.hint(&hint)).collect())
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
    fn blocks(self) -> Vec<Block> {
        let subject = match self.case.name() {
            Some(name) => format!("Case {name}"),
            None => "The run".to_owned(),
        };
        let mut blocks = Vec::new();
        for summary in &self.drawn.summaries {
            let sentence = format!("{subject} {}.", self.ending(summary));
            blocks.push(Block::Paragraph(Inline::words(&sentence)));
            blocks.extend(summary.warnings.iter().map(note));
            blocks.extend(tables(summary));
        }
        let panels = panel_pictures(&self.drawn.figure.panels);
        blocks.push(Block::Figure(panels, subject));
        blocks
    }

    /// How the run ended, as the predicate of a sentence.
    fn ending(&self, summary: &Summary) -> String {
        let status = &summary.status;
        let nodes = summary.nodes;
        match (status.failure(), &self.case.plan().domain.time) {
            (Some(failure), _) => format!("has no result: {}", failure.diagnostic.message),
            (None, None) => format!("was solved on {nodes} nodes"),
            (None, Some(time)) => {
                let steps = summary.steps;
                let plural = if steps == 1 { "" } else { "s" };
                let time = format!("{} = {}", time.name, short(summary.time));
                format!("{status} at {time}, after {steps} step{plural} on {nodes} nodes")
            }
        }
    }
}

/// The tables of a run's errors and of its watches, if it has any.
fn tables(summary: &Summary) -> impl Iterator<Item = Block> {
    let mut errors = vec![vec!["error of".to_owned()]];
    for (unknown, norms) in summary.errors.iter() {
        if let [header] = &mut errors[..] {
            header.extend(norms.iter().map(|(name, _)| name.to_owned()));
        }
        let norms = norms.iter().map(|(_, norm)| format!("{norm:.4e}"));
        errors.push([unknown.to_owned()].into_iter().chain(norms).collect());
    }
    let mut watches = vec![vec!["watch".to_owned(), "last value".to_owned()]];
    for (name, value) in summary.watches.iter() {
        let value = value.map(|value| format!("{value:.6e}"));
        watches.push(vec![name.to_owned(), value.unwrap_or_default()]);
    }
    let filled = [errors, watches].into_iter().filter(|rows| rows.len() > 1);
    filled.map(|rows| Block::Table(Table::of_values(String::new(), 1, rows)))
}
