//! Keeping chosen layers and the watches' history while a run goes.

use super::{Format, Layers, Spool, csv, names, read_numbers};
use crate::output::AtomicFile;
use crate::output::atomic::{Destination, folder_of};
use crate::{Diagnostic, Diagnostics, Observer, Run};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io;
use std::ops::ControlFlow;
use std::path::Path;

/// An observer that keeps what a run's files will need.
pub struct Recorder {
    /// The numbers of the layers to keep.
    pub(crate) wanted: BTreeSet<u64>,
    /// Those kept so far, in rising order, and their values.
    pub(crate) kept: Vec<u64>,
    pub(crate) layers: Spool,
    /// Which rows of the history there are, and in each the value of every watch.
    pub(crate) history: Option<Rows>,
    pub(crate) watches: Spool,
}

/// The layers `first`, `first + every`, … of which a history has a row. Checkpoints store this.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Rows {
    pub first: u64,
    pub every: u64,
    pub rows: u64,
}

impl Rows {
    pub fn next(&self) -> u64 {
        self.first
            .saturating_add(self.every.saturating_mul(self.rows))
    }
}

impl Recorder {
    /// Keeps these layers, and the watches at every so many steps, on the disk of the given output.
    pub fn new(layers: &[u64], every: Option<u64>, output: Option<&Path>) -> Self {
        let folder = match output.map(Destination::of) {
            Some(Ok(Destination::File(file))) => folder_of(&file).to_owned(),
            _ => std::env::temp_dir(),
        };
        Self {
            wanted: layers.iter().copied().collect(),
            kept: Vec::new(),
            layers: Spool::new(folder.clone()),
            history: every.map(|every| Rows {
                first: 0,
                every,
                rows: 0,
            }),
            watches: Spool::new(folder),
        }
    }

    /// Whether it has kept a layer.
    pub fn has(&self, layer: u64) -> bool {
        self.kept.binary_search(&layer).is_ok()
    }

    /// Writes layers that it has kept, or else the run's newest. `timed` gives the file a time axis.
    pub fn write_layers(
        &mut self,
        path: &Path,
        run: &Run,
        layers: &[u64],
        timed: bool,
    ) -> Result<(), Diagnostic> {
        let find = |&layer: &u64| match self.kept.binary_search(&layer) {
            Ok(place) => Ok((layer, Some(place))),
            Err(_) if layer == run.steps() => Ok((layer, None)),
            Err(_) => Err(Diagnostic::error(format!("layer {layer} was not kept"))),
        };
        let chosen = layers.iter().map(find).collect::<Result<_, _>>()?;
        Format::of(path)?.write(
            path,
            &mut Layers {
                simulation: run.simulation(),
                chosen,
                timed,
                spool: &mut self.layers,
            },
        )
    }

    /// Writes the history as CSV. The last layer has a row too, unless the run has failed.
    pub fn write_history(&mut self, path: &Path, run: &mut Run) -> Result<(), Diagnostics> {
        let history = self
            .history
            .ok_or_else(|| Diagnostic::error("no history was kept"))?;
        let has_last = history.rows > 0 && history.next() - history.every == run.steps();
        let last = if has_last || run.status().failure().is_some() {
            None
        } else {
            Some(watch_values(run)?)
        };
        let (plan, binding) = (run.simulation().plan(), run.simulation().binding());
        let row = |file: &mut AtomicFile, step: u64, values: Vec<f64>| {
            let cells = plan
                .watches
                .iter()
                .zip(values)
                .map(|(watch, value)| (step >= watch.first_layer as u64).then_some(value));
            csv::row(
                file,
                [Some(step as f64), Some(binding.time(step as f64))]
                    .into_iter()
                    .chain(cells),
            )
        };
        let watches: Vec<_> = plan
            .watches
            .iter()
            .map(|watch| watch.name.as_str())
            .collect();
        let time = names::of_time(plan, &watches);
        let step = names::unused("step", &[&watches[..], &[&time]].concat());
        Ok(AtomicFile::fill(path, |file| {
            csv::header(file, [step.as_str(), &time].into_iter().chain(watches))?;
            let mut stored = self.watches.read_from(0)?;
            for index in 0..history.rows {
                row(
                    file,
                    history.first + index * history.every,
                    read_numbers(&mut stored, plan.watches.len())?,
                )?;
            }
            last.map_or(Ok(()), |values| row(file, run.steps(), values))
        })?)
    }
}

/// Each watch, with NaN for one that has no value yet.
fn watch_values(run: &mut Run) -> Result<Vec<f64>, Diagnostics> {
    let simulation = run.simulation_mut();
    (0..simulation.plan().watches.len())
        .map(|watch| Ok(simulation.watch(watch)?.unwrap_or(f64::NAN)))
        .collect()
}

impl Observer for Recorder {
    fn wanted(&self, run: &Run) -> u64 {
        let layer = self.wanted.range(run.steps() + 1..).next().copied();
        layer
            .into_iter()
            .chain(self.history.map(|history| history.next()))
            .min()
            .unwrap_or(u64::MAX)
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        let step = run.steps();
        // A layer 0 that could not be made is nothing to keep.
        if run
            .status()
            .failure()
            .is_some_and(|failure| failure.step == 0)
        {
            return Ok(ControlFlow::Continue(()));
        }
        // A spool keeps what the disk refuses, so the record stays whole for a checkpoint.
        let mut stored: io::Result<()> = Ok(());
        if self.wanted.contains(&step) && !self.has(step) {
            self.kept.push(step);
            for unknown in 0..run.simulation().plan().unknowns.len() {
                stored = stored.and(self.layers.push(&run.simulation().field(unknown)));
            }
        }
        if let Some(history) = self
            .history
            .as_mut()
            .filter(|history| history.next() == step)
        {
            stored = stored.and(self.watches.push(&watch_values(run)?));
            history.rows += 1;
        }
        stored.map_err(|error| {
            Diagnostic::error(format!(
                "cannot keep the results of step {step} on disk: {error}"
            ))
        })?;
        Ok(ControlFlow::Continue(()))
    }
}
