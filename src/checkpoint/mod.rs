//! Saving a run, and going on from there bit for bit.
//!
//! The functions serve the command line and may change in any release. The format stays: every
//! later release reads it, and the book's page on files describes it.

mod container;
mod identity;

use crate::output::{Recorder, Rows, read_numbers, sizes, write_numbers};
use crate::{Case, Diagnostic, Diagnostics, Run, Status};
use container::{Container, damaged};
use identity::Identity;
use serde::{Deserialize, Serialize};
use setka_runtime::State;
use std::io::{self, Read};
use std::path::Path;

/// The second line of a checkpoint. The numbers follow it: each unknown's layers, the kept layers,
/// and the rows of the history.
#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(flatten)]
    identity: Identity,
    isa: String,
    steps: u64,
    ended: bool,
    unknowns: Vec<Stored>,
    /// The layers that `--at` asked for, and those of them that have been reached.
    wanted: Vec<u64>,
    kept: Vec<u64>,
    watches: Vec<String>,
    history: Option<Rows>,
}

/// The layers of one unknown: the newest, `earlier` more going back, and layer 0 if `initial`.
#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    values: usize,
    earlier: usize,
    initial: bool,
}

/// Writes and reads the checkpoints of one run.
pub struct Checkpoints {
    identity: Identity,
}

impl Checkpoints {
    /// For a run of this case that has made no step yet.
    pub fn new(case: &Case, run: &Run) -> Result<Self, Diagnostic> {
        Ok(Self {
            identity: Identity::of(case, run)?,
        })
    }

    /// Whether a file is the sound checkpoint of a run that has steps left.
    pub fn is_unfinished(path: &Path) -> bool {
        Container::open::<Header>(path).is_ok_and(|(header, _)| !header.ended)
    }

    /// Saves the run and its record, atomically.
    pub fn save(&self, path: &Path, run: &Run, recorder: &mut Recorder) -> Result<(), Diagnostic> {
        let simulation = run.simulation();
        let (plan, state) = (simulation.plan(), simulation.state());
        let stored = plan.unknowns.iter().zip(sizes(simulation)).enumerate().map(
            |(index, (unknown, values))| Stored {
                name: unknown.key.clone(),
                values,
                earlier: plan.history(index).earlier,
                initial: plan.history(index).initial,
            },
        );
        let header = Header {
            identity: self.identity.clone(),
            isa: simulation.isa().name().to_owned(),
            steps: state.steps,
            ended: *run.status() != Status::Running,
            unknowns: stored.collect(),
            wanted: recorder.wanted.iter().copied().collect(),
            kept: recorder.kept.clone(),
            watches: watch_names(run),
            history: recorder.history,
        };
        Container::write(path, &header, |mut body| {
            state
                .layers
                .iter()
                .flatten()
                .try_for_each(|values| write_numbers(&mut body, values))?;
            io::copy(&mut recorder.layers.read_from(0)?, body)?;
            io::copy(&mut recorder.watches.read_from(0)?, body).map(drop)
        })
    }

    /// Puts a new run and its empty recorder where the saved ones were, and returns warnings.
    pub fn resume(
        &self,
        path: &Path,
        run: &mut Run,
        recorder: &mut Recorder,
    ) -> Result<Vec<Diagnostic>, Diagnostics> {
        let (header, mut body) = Container::open::<Header>(path)?;
        self.identity.require(&header.identity, path)?;
        header
            .check(run, body.numbers)
            .map_err(|why| damaged(path, why))?;
        let mut warnings = header.merge_requests(path, recorder)?;
        let state = header
            .read(&mut body.reader, run, recorder)
            .map_err(|error| {
                Diagnostic::error(format!("cannot resume from {}: {error}", path.display()))
            })?;
        run.simulation_mut().restore(&state)?;
        let isa = run.simulation().isa().name();
        if header.isa != isa {
            let message = format!(
                "the run began with the instructions `{}`, and goes on with `{isa}`",
                header.isa.escape_debug()
            );
            warnings.push(
                Diagnostic::warning(message)
                    .hint("the last bits may differ from an unbroken run's; `--isa` chooses"),
            );
        }
        Ok(warnings)
    }
}

fn watch_names(run: &Run) -> Vec<String> {
    let watches = run.simulation().plan().watches.iter();
    watches
        .map(|watch| setka_compiler::syntax::name_key(&watch.name))
        .collect()
}

impl Header {
    /// Checks every count against the run and the file's size, before anything is allocated by it.
    fn check(&self, run: &Run, numbers: u64) -> Result<(), &'static str> {
        let simulation = run.simulation();
        let names = simulation
            .plan()
            .unknowns
            .iter()
            .map(|unknown| &unknown.key);
        let stored = self
            .unknowns
            .iter()
            .map(|stored| (&stored.name, stored.values));
        if !names.zip(sizes(simulation)).eq(stored) || self.watches != watch_names(run) {
            return Err("its unknowns or watches are not those of its scheme");
        }
        let layers = |stored: &Stored| {
            stored.earlier as u128 + 1 + u128::from(stored.initial) + self.kept.len() as u128
        };
        let rows = self.history.map_or(0, |history| u128::from(history.rows));
        let fields: u128 = self
            .unknowns
            .iter()
            .map(|stored| layers(stored) * stored.values as u128)
            .sum();
        if fields + rows * self.watches.len() as u128 != u128::from(numbers) {
            return Err("its size is not what its header says");
        }
        let is_current = |history: Rows| {
            let has_no_later_row =
                history.rows == 0 || history.next().saturating_sub(history.every) <= self.steps;
            history.every > 0
                && !self.watches.is_empty()
                && has_no_later_row
                && (self.steps..u64::MAX).contains(&history.next())
        };
        let rises = self.kept.is_sorted_by(|one, other| one < other)
            && self.kept.last().is_none_or(|&last| last <= self.steps);
        match self.steps < 1 << 53 && rises && self.history.is_none_or(is_current) {
            true => Ok(()),
            false => Err("its layers are out of order"),
        }
    }

    /// What the first command asked for is still recorded, whatever this one asks for.
    fn merge_requests(
        &self,
        path: &Path,
        recorder: &mut Recorder,
    ) -> Result<Vec<Diagnostic>, Diagnostic> {
        let (name, steps) = (path.display(), self.steps);
        if let Some(layer) = recorder
            .wanted
            .range(..steps)
            .find(|layer| !self.kept.contains(layer))
        {
            return Err(Diagnostic::error(format!(
                "{name} is at step {steps}, and has not kept layer {layer}"
            ))
            .hint("of earlier times, `--at` can have those that the first command asked for"));
        }
        recorder.wanted.extend(&self.wanted);
        match (self.history, &mut recorder.history) {
            (Some(old), Some(new)) if old.every != new.every => {
                return Err(Diagnostic::error(format!(
                    "{name} holds a history with another spacing"
                ))
                .hint(format!("give `--every {}`", old.every)));
            }
            (Some(old), new) => *new = Some(old),
            (None, Some(new)) if steps > 0 => {
                new.first = steps.div_ceil(new.every).saturating_mul(new.every);
                return Ok(vec![Diagnostic::warning(format!(
                    "the history begins after step {}: {name} holds none",
                    steps - 1
                ))]);
            }
            (None, _) => {}
        }
        Ok(Vec::new())
    }

    /// Reads the numbers. Another release may have stored more layers than this one's plan reads.
    fn read(&self, body: &mut impl Read, run: &Run, recorder: &mut Recorder) -> io::Result<State> {
        let mut state = State {
            steps: self.steps,
            layers: Vec::new(),
        };
        let plan = run.simulation().plan();
        for (index, (stored, unknown)) in self.unknowns.iter().zip(&plan.unknowns).enumerate() {
            let history = plan.history(index);
            if stored.earlier < history.earlier || (history.initial && !stored.initial) {
                return Err(io::Error::other(format!(
                    "it lacks layers of `{}`",
                    unknown.name
                )));
            }
            let near = (0..=stored.earlier).map(|back| back <= history.earlier);
            let mut layers = Vec::new();
            for is_read in near.chain(stored.initial.then_some(history.initial)) {
                let values = read_numbers(body, stored.values)?;
                layers.extend(is_read.then_some(values));
            }
            state.layers.push(layers);
        }
        for stored in self.kept.iter().flat_map(|_| &self.unknowns) {
            recorder.layers.push(&read_numbers(body, stored.values)?)?;
        }
        recorder.kept.clone_from(&self.kept);
        for _ in 0..self.history.map_or(0, |history| history.rows) {
            recorder
                .watches
                .push(&read_numbers(body, self.watches.len())?)?;
        }
        Ok(state)
    }
}
