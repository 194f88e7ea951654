//! The unit of work: a run and its refinements, which are compared as they end.

use super::cell::Norms;
use super::layers::History;
use super::{Cell, Ending, transfer};
use crate::at::LayerNumber;
use crate::{Activity, Case, Diagnostic, Diagnostics, Options, Run};
use setka_compiler::syntax::Word;
use std::ops::ControlFlow;
use std::sync::Arc;

/// A case as a study uses it.
pub struct Subject {
    pub case: Case,
    pub fingerprint: String,
    pub marks: Vec<LayerNumber>,
}

impl Subject {
    pub fn new(case: &Case, at: &[Word]) -> Result<Arc<Self>, Diagnostics> {
        let marks = at.iter().map(|word| LayerNumber::new(case, word));
        Ok(Arc::new(Self {
            case: case.clone(),
            fingerprint: case.fingerprint()?,
            marks: marks.collect::<Result<_, _>>()?,
        }))
    }

    pub fn reads_data(&self) -> bool {
        let mut unknowns = self.case.plan().unknowns.iter();
        unknowns.any(|unknown| unknown.data.is_some())
    }
}

pub struct Job {
    pub subject: Arc<Subject>,
    /// The options of each run, coarsest first.
    pub levels: Vec<Options>,
    /// The hash of all that decides its results, but for the instruction set.
    pub key: String,
    /// Its node updates, roughly.
    pub cost: f64,
    pub watcher: Option<Arc<Watcher>>,
}

/// What is told of the solves of a study's runs.
pub type Watcher = dyn Fn(&Activity) + Send + Sync;

/// A run that ended soundly, with the level that it is.
type Ended = (usize, Run);

impl Job {
    /// One cell for each level, with only what was measured filled in.
    pub fn compute(&self, threads: usize) -> Vec<Cell> {
        let (mut cells, mut kept) = (Vec::new(), Vec::new());
        for options in &self.levels {
            let cell = self.level(&options.clone().threads(threads), &cells, &mut kept);
            cells.push(cell.unwrap_or_else(|errors| Cell {
                status: Ending::Refused,
                failure: Some(describe(&errors)),
                ..Cell::default()
            }));
        }
        cells
    }

    /// Makes the next level's run. Of the runs, only the first and the latest are `kept`.
    fn level(
        &self,
        options: &Options,
        before: &[Cell],
        kept: &mut Vec<Ended>,
    ) -> Result<Cell, Diagnostics> {
        let Subject {
            case,
            fingerprint,
            marks,
        } = &*self.subject;
        let mut run = case.start(options)?;
        if let Some(watcher) = self.watcher.clone() {
            run.set_monitor(move |activity| {
                watcher(activity);
                ControlFlow::Continue(())
            });
        }
        if self.subject.reads_data() && case.fingerprint()? != *fingerprint {
            return Err(Diagnostic::error("a data file changed while the study ran").into());
        }
        let (summary, history) = History::finish(&mut run, marks)?;
        let mut cell = Cell::of_run(summary);
        if !cell.status.is_sound() {
            return Ok(cell);
        }
        cell.layers = history.revisit(&mut run, marks)?;
        if run.mesh().is_some() {
            return Ok(cell);
        }
        kept.retain(|(level, _)| *level == 0 || level + 1 == before.len());
        for (level, coarse) in kept.iter_mut() {
            if !cell.ends_with(&before[*level]) {
                continue;
            }
            let (differences, relative) = compare(coarse, &run)?;
            if *level + 1 == before.len() {
                cell.changes = differences.clone();
            }
            if *level == 0 {
                (cell.differences, cell.relative_differences) = (differences, relative);
            }
        }
        kept.truncate(1);
        kept.push((before.len(), run));
        Ok(cell)
    }
}

/// The norms of the coarse run less the fine one on the coarse nodes, absolute and relative.
fn compare(coarse: &mut Run, fine: &Run) -> Result<(Norms, Norms), Diagnostics> {
    let (mut differences, mut sizes) = (Norms::default(), Norms::default());
    for unknown in coarse.unknowns() {
        let axes = |run: &Run| -> Result<_, Diagnostics> {
            Ok(transfer::axes(
                &run.coordinates(&unknown)?,
                &run.shape(&unknown)?,
            ))
        };
        let finer = transfer::transfer(fine.field(&unknown)?, &axes(fine)?, &axes(coarse)?);
        let values = coarse.field(&unknown)?;
        let difference: Vec<_> = values
            .iter()
            .zip(finer)
            .map(|(own, finer)| own - finer)
            .collect();
        differences.push(unknown.clone(), coarse.norms(&unknown, &difference)?);
        sizes.push(unknown.clone(), coarse.norms(&unknown, &values)?);
    }
    let relative = super::cell::combine(&differences, &sizes, |difference, size| {
        Some(difference / size)
    });
    Ok((differences, relative))
}

/// Errors on one line.
pub fn describe(errors: &Diagnostics) -> String {
    let mut parts = Vec::new();
    for error in &errors.0 {
        let place = error
            .excerpt
            .as_ref()
            .map(|at| format!("{}:{}: ", at.file, at.line));
        parts.push(format!("{}{}", place.unwrap_or_default(), error.message));
        parts.extend(error.hints.iter().cloned());
    }
    parts.join("; ")
}
