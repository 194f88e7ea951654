//! Keeping chosen layers and the watches' history while a run goes.

use super::csv;
use super::format::Format;
use super::layers::{Layers, time_name};
use super::spool::{Spool, read_numbers};
use crate::formats::atomic::{Destination, folder_of, write_with};
use crate::formats::text::unused;
use crate::{Diagnostic, Diagnostics, Observer, Run};
use serde::{Deserialize, Serialize};
use setka_diagnostics::error;
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// An observer that keeps some layers of one run, and its watches, and then writes them to files.
///
/// They wait on disk, so memory does not grow with the steps.
#[derive(Default)]
pub struct Recorder {
    /// The numbers of the layers to write.
    chosen: BTreeSet<u64>,
    /// Those to keep. A resumed run also keeps what was chosen before it was saved.
    pub(crate) wanted: BTreeSet<u64>,
    /// Those kept so far, in rising order, and their values.
    pub(crate) kept: Vec<u64>,
    pub(crate) layers: Spool,
    /// Which rows of the history there are, and in each the value of every watch.
    pub(crate) history: Option<History>,
    pub(crate) watches: Spool,
}

/// The layers `first`, `first + every`, … of which a history has a row. Checkpoints store this.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct History {
    pub first: u64,
    pub every: u64,
    pub rows: u64,
}

impl History {
    /// One with no rows yet, which takes every so many layers from this one on.
    pub fn starting(layer: u64, every: u64) -> Self {
        Self {
            first: layer.div_ceil(every).saturating_mul(every),
            every,
            rows: 0,
        }
    }

    /// The layer of the next row.
    pub fn next(&self) -> u64 {
        self.first
            .saturating_add(self.every.saturating_mul(self.rows))
    }

    /// Whether a layer is that of the next row. Fails if the run has gone past that one unseen.
    fn is_due(&self, layer: u64) -> Result<bool, Diagnostic> {
        if self.next() < layer {
            let message = format!("the history has missed step {}", self.next());
            return Err(Diagnostic::error(message));
        }
        Ok(self.next() == layer)
    }
}

impl Recorder {
    /// Stands for the last layer, whose number may not be known beforehand.
    pub const LAST: u64 = u64::MAX;

    /// One that will write the layers with these numbers; given none, the last layer.
    pub fn new(layers: &[u64]) -> Self {
        let mut recorder = Self::default();
        recorder.chosen.extend(layers);
        recorder.wanted.extend(recorder.chosen.range(..Self::LAST));
        recorder
    }

    /// Has it keep a run's watches from now on, at every so many steps. Fails if there are none.
    pub fn keep_history(&mut self, run: &Run, every: u64) -> Result<(), Diagnostic> {
        if run.simulation.plan().watches.is_empty() {
            let error = error!("there are no watches, so there is no history to write");
            return Err(error.hint("add a line such as `watch peak = max(u)`"));
        }
        self.history = Some(History::starting(run.steps(), every.max(1)));
        self.watches.clear();
        Ok(())
    }

    /// Has what it keeps wait on the disk of an output, and not in the temporary folder.
    pub fn keep_beside(&mut self, output: &Path) {
        if let Ok(Destination::File(file)) = Destination::of(output) {
            self.layers.folder = Some(folder_of(&file).to_owned());
            self.watches.folder = self.layers.folder.clone();
        }
    }

    /// The files that [`write_layers`](Self::write_layers) would make of a run's layers, which for
    /// `.pvd` are several. Fails unless the path's extension names a format that can hold them.
    pub fn layer_files(&self, path: &Path, run: &Run) -> Result<Vec<PathBuf>, Diagnostic> {
        Format::of(path)?.files(path, run.simulation.plan(), self.chosen.len().max(1))
    }

    /// The numbers of the layers that it would write now. The newest layer stands for those that
    /// the run has not reached, unless the run has failed.
    pub fn reached(&self, run: &Run) -> Vec<u64> {
        let mut layers: Vec<_> = self.chosen.iter().copied().collect();
        if run.status().failure().is_some() {
            layers.retain(|layer| self.has(*layer));
        } else if layers.last().is_none_or(|&last| last >= run.steps()) {
            layers.retain(|&layer| layer < run.steps());
            layers.push(run.steps());
        }
        layers
    }

    /// Writes the layers [reached](Self::reached), in the format of the path's extension: `.csv`,
    /// `.npy`, `.npz`, `.vtu`, `.vtk` or `.pvd`. If several were chosen, the file has a time axis.
    pub fn write_layers(&mut self, path: &Path, run: &Run) -> Result<(), Diagnostic> {
        self.layer_files(path, run)?;
        let chosen = self.reached(run);
        if chosen.is_empty() {
            return Err(error!(
                "the run failed before any layer that was to be written"
            ));
        }
        let is_lost = |layer: &&u64| !self.has(**layer) && **layer != run.steps();
        if let Some(layer) = chosen.iter().find(is_lost) {
            return Err(error!("layer {layer} was not kept"));
        }
        let mut layers = Layers {
            simulation: &run.simulation,
            chosen,
            has_time_axis: self.chosen.len() > 1,
            kept: &self.kept,
            spool: &mut self.layers,
        };
        Format::of(path)?.write(path, &mut layers)
    }

    /// Fails unless the path is one for a history, which is CSV.
    pub fn check_history_file(path: &Path) -> Result<(), Diagnostic> {
        if Format::of(path) == Ok(Format::Csv) {
            return Ok(());
        }
        let error = error!("cannot write a history to {}", path.display());
        Err(error.hint("a history is CSV: use the extension .csv"))
    }

    /// Writes the history as CSV. The newest layer has a row too, unless the run has failed.
    pub fn write_history(&mut self, path: &Path, run: &mut Run) -> Result<(), Diagnostics> {
        Self::check_history_file(path)?;
        let Some(history) = self.history else {
            return Err(error!("no history was kept").into());
        };
        history.is_due(run.steps())?;
        let has_last = history.rows > 0 && history.next() - history.every == run.steps();
        let needs_last = !has_last && run.status().failure().is_none();
        let last = needs_last.then(|| watch_values(run)).transpose()?;

        let plan = run.simulation.plan();
        let names: Vec<_> = plan.watches.iter().map(|watch| &watch.name[..]).collect();
        let time = time_name(plan, &names);
        let step = unused("step", &[&names[..], &[&time]].concat());
        Ok(write_with(path, |file| {
            csv::header(file, [step.as_str(), &time].into_iter().chain(names))?;
            let mut stored = self.watches.read_from(0)?;
            for index in 0..history.rows {
                let values = read_numbers(&mut stored, plan.watches.len())?;
                history_row(file, run, history.first + index * history.every, values)?;
            }
            last.map_or(Ok(()), |values| history_row(file, run, run.steps(), values))
        })?)
    }

    fn has(&self, layer: u64) -> bool {
        self.kept.binary_search(&layer).is_ok()
    }
}

/// Each watch, with NaN for one that has no value yet.
fn watch_values(run: &mut Run) -> Result<Vec<f64>, Diagnostics> {
    (0..run.simulation.plan().watches.len())
        .map(|watch| Ok(run.simulation.watch(watch)?.unwrap_or(f64::NAN)))
        .collect()
}

/// A watch that has no value yet gets an empty cell.
fn history_row(file: &mut dyn Write, run: &Run, step: u64, values: Vec<f64>) -> io::Result<()> {
    let when = [step as f64, run.simulation.binding().time(step as f64)];
    let watches = run.simulation.plan().watches.iter().zip(values);
    let cells = watches.map(|(watch, value)| (step >= watch.first_layer as u64).then_some(value));
    csv::row(file, when.into_iter().map(Some).chain(cells))
}

impl Observer for Recorder {
    fn wanted(&self, run: &Run) -> u64 {
        let layer = self.wanted.range(run.steps() + 1..).next();
        let row = self.history.map_or(u64::MAX, |history| history.next());
        layer.map_or(row, |&layer| layer.min(row))
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        let step = run.steps();
        // A layer 0 that could not be made is nothing to keep.
        if run.status().failure().map(|failure| failure.step) == Some(0) {
            return Ok(ControlFlow::Continue(()));
        }
        // A spool keeps what the disk refuses, so the record stays whole for a checkpoint.
        let mut stored: io::Result<()> = Ok(());
        if self.wanted.contains(&step) && !self.has(step) {
            self.kept.push(step);
            for unknown in 0..run.simulation.plan().unknowns.len() {
                stored = stored.and(self.layers.push(&run.simulation.field(unknown)));
            }
        }
        if let Some(history) = &mut self.history
            && history.is_due(step)?
        {
            stored = stored.and(self.watches.push(&watch_values(run)?));
            history.rows += 1;
        }
        stored.map_err(|error| {
            let message = format!("cannot keep the results of step {step} on disk: {error}");
            Diagnostic::error(message)
        })?;
        Ok(ControlFlow::Continue(()))
    }
}
