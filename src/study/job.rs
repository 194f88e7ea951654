//! The unit of work: a run and its refinements, which are compared as they end.

use super::cell::Norms;
use super::layers::History;
use super::transfer::{nodes_along_axes, transfer};
use super::{Cell, Ending};
use crate::at::LayerNumber;
use crate::{Activity, Case, Diagnostics, Options, Run};
use setka_compiler::syntax::Word;
use setka_diagnostics::error;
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

/// A run that ended soundly.
struct Ended {
    level: usize,
    run: Run,
}

impl Job {
    /// One cell for each level, with only what was measured filled in.
    pub fn compute(&self, threads: usize) -> Vec<Cell> {
        let mut cells = Vec::new();
        let mut kept = Vec::new();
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
            return Err(error!("a data file changed while the study ran").into());
        }
        let (summary, history) = History::finish(&mut run, marks)?;
        let mut cell = Cell::of_run(summary);
        if !cell.status.is_sound() {
            return Ok(cell);
        }
        cell.layers = history.revisit(&mut run, marks)?;
        // Meshes do not nest, so their runs are not compared.
        if run.mesh().is_some() {
            return Ok(cell);
        }
        // The differences are from the first level, and the changes from the one just before.
        let level = before.len();
        kept.retain(|coarse| coarse.level == 0 || coarse.level + 1 == level);
        for coarse in kept.iter_mut() {
            if !cell.ends_with(&before[coarse.level]) {
                continue;
            }
            let (differences, relative) = compare(&mut coarse.run, &run)?;
            if coarse.level + 1 == level {
                cell.changes = differences.clone();
            }
            if coarse.level == 0 {
                cell.differences = differences;
                cell.relative_differences = relative;
            }
        }
        kept.truncate(1);
        kept.push(Ended { level, run });
        Ok(cell)
    }
}

/// The norms of the coarse run less the fine one on the coarse nodes, absolute and relative.
fn compare(coarse: &mut Run, fine: &Run) -> Result<(Norms, Norms), Diagnostics> {
    let mut differences = Norms::default();
    let mut sizes = Norms::default();
    for unknown in coarse.unknowns() {
        let from = nodes_along_axes(fine, &unknown)?;
        let to = nodes_along_axes(coarse, &unknown)?;
        let finer = transfer(fine.field(&unknown)?, &from, &to);
        let values = coarse.field(&unknown)?;
        let pairs = values.iter().zip(finer);
        let difference: Vec<_> = pairs.map(|(own, finer)| own - finer).collect();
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
