//! Saving a run, and going on from there bit for bit.

mod container;
mod identity;

use super::results::spool::{read_numbers, write_numbers};
use super::results::{History, Recorder, sizes};
use crate::{Case, Diagnostic, Diagnostics, Run, Status};
use container::{Container, damaged};
use identity::Identity;
use serde::{Deserialize, Serialize};
use setka_compiler::syntax::name_key;
use setka_diagnostics::error;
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
    history: Option<History>,
}

/// The layers of one unknown: the newest, `earlier` more going back, and layer 0 if `initial`.
#[derive(Serialize, Deserialize)]
struct Stored {
    name: String,
    values: usize,
    earlier: usize,
    initial: bool,
}

/// Saves one run with its [`Recorder`], and resumes it bit for bit.
///
/// Every later release reads these files. The book's page on files describes their format.
pub struct Checkpoints {
    identity: Identity,
}

impl Checkpoints {
    /// For a run of this case. Fails if it has made a step already, for its layer 0 is noted.
    pub fn new(case: &Case, run: &Run) -> Result<Self, Diagnostic> {
        if run.steps() > 0 {
            let message = "checkpoints must be set up before the run's first step";
            return Err(Diagnostic::error(message));
        }
        let identity = Identity::of(case, run)?;
        Ok(Self { identity })
    }

    /// Whether a file is the sound checkpoint of a run that has steps left.
    pub fn is_unfinished(path: &Path) -> bool {
        Container::<Header>::open(path).is_ok_and(|file| !file.header.ended)
    }

    /// Saves the run and its record, atomically.
    pub fn save(&self, path: &Path, run: &Run, recorder: &mut Recorder) -> Result<(), Diagnostic> {
        let state = run.simulation.state();
        let header = Header {
            identity: self.identity.clone(),
            isa: run.simulation.isa().name().to_owned(),
            steps: state.steps,
            ended: *run.status() != Status::Running,
            unknowns: stored_unknowns(run),
            wanted: recorder.wanted.iter().copied().collect(),
            kept: recorder.kept.clone(),
            watches: watch_names(run),
            history: recorder.history,
        };
        container::write(path, &header, |mut body| {
            for values in state.layers.iter().flatten() {
                write_numbers(&mut body, values)?;
            }
            io::copy(&mut recorder.layers.read_from(0)?, body)?;
            io::copy(&mut recorder.watches.read_from(0)?, body).map(drop)
        })
    }

    /// Puts the run and its recorder where the saved ones were, and returns warnings.
    ///
    /// The checkpoint of another scheme, case, parameter, mesh or initial data is refused.
    pub fn resume(
        &self,
        path: &Path,
        run: &mut Run,
        recorder: &mut Recorder,
    ) -> Result<Vec<Diagnostic>, Diagnostics> {
        let mut file = Container::<Header>::open(path)?;
        let header = &file.header;
        self.identity.require(&header.identity, path)?;
        let checked = header.check(run, file.numbers);
        checked.map_err(|why| damaged(path, why))?;
        let mut warnings = Vec::from_iter(header.merge_requests(path, recorder)?);
        let state = header.read(&mut file.reader, run, recorder);
        let state =
            state.map_err(|error| error!("cannot resume from {}: {error}", path.display()))?;
        run.simulation.restore(&state)?;
        let isa = run.simulation.isa().name();
        if header.isa != isa {
            let message = format!(
                "the run began with the instructions `{}`, and goes on with `{isa}`",
                header.isa.escape_debug()
            );
            let hint = "the last bits may differ from an unbroken run's; `--isa` chooses";
            warnings.push(Diagnostic::warning(message).hint(hint));
        }
        Ok(warnings)
    }
}

fn stored_unknowns(run: &Run) -> Vec<Stored> {
    let plan = run.simulation.plan();
    let stored = |(unknown, values): (usize, usize)| Stored {
        name: plan.unknowns[unknown].key.clone(),
        values,
        earlier: plan.history(unknown).earlier,
        initial: plan.history(unknown).initial,
    };
    let sizes = sizes(&run.simulation);
    sizes.into_iter().enumerate().map(stored).collect()
}

fn watch_names(run: &Run) -> Vec<String> {
    let watches = run.simulation.plan().watches.iter();
    watches.map(|watch| name_key(&watch.name)).collect()
}

impl Header {
    /// Checks every count against the run and the file's size, before anything is allocated by it.
    fn check(&self, run: &Run, numbers: u64) -> Result<(), &'static str> {
        let size = |stored: &Stored| (stored.name.clone(), stored.values);
        let own = stored_unknowns(run);
        let are_own = self.unknowns.iter().map(size).eq(own.iter().map(size));
        if !are_own || self.watches != watch_names(run) {
            return Err("its unknowns or watches are not those of its scheme");
        }
        // The counts may be anything, so they are added up in 128 bits.
        let rows = self.history.map_or(0, |history| u128::from(history.rows));
        let mut promised = rows * self.watches.len() as u128;
        for stored in &self.unknowns {
            let layers = 1 + stored.earlier as u128 + u128::from(stored.initial);
            promised += (layers + self.kept.len() as u128) * stored.values as u128;
        }
        if promised != u128::from(numbers) {
            return Err("its size is not what its header says");
        }
        // A history must have come exactly as far as the run.
        let is_current = |history: History| {
            let has_no_later_row =
                history.rows == 0 || history.next().saturating_sub(history.every) <= self.steps;
            history.every > 0
                && !self.watches.is_empty()
                && has_no_later_row
                && (self.steps..u64::MAX).contains(&history.next())
        };
        let rises = self.kept.is_sorted_by(|one, other| one < other)
            && self.kept.last().is_none_or(|&last| last <= self.steps);
        let is_in_order = self.steps < 1 << 53 && rises && self.history.is_none_or(is_current);
        is_in_order
            .then_some(())
            .ok_or("its layers are out of order")
    }

    /// What the saved run was to record is still recorded, whatever is asked for now. Warns of a
    /// history that begins late.
    fn merge_requests(
        &self,
        path: &Path,
        recorder: &mut Recorder,
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let name = path.display();
        let steps = self.steps;
        let mut past = recorder.wanted.range(..steps);
        if let Some(layer) = past.find(|layer| !self.kept.contains(layer)) {
            let message = format!("{name} is at step {steps}, and has not kept layer {layer}");
            return Err(Diagnostic::error(message)
                .hint("of earlier times, `--at` can have those that the first command asked for"));
        }
        recorder.wanted.extend(&self.wanted);
        match (self.history, &mut recorder.history) {
            (Some(old), Some(new)) if old.every != new.every => {
                let message = format!("{name} holds a history with another spacing");
                return Err(
                    Diagnostic::error(message).hint(format!("give `--every {}`", old.every))
                );
            }
            (Some(old), new) => *new = Some(old),
            (None, Some(new)) => {
                *new = History::starting(steps, new.every);
                let late =
                    |step| format!("the history begins after step {step}: {name} holds none");
                return Ok(steps.checked_sub(1).map(late).map(Diagnostic::warning));
            }
            (None, None) => {}
        }
        Ok(None)
    }

    /// Reads the numbers. Another release may have stored more layers than this one's plan reads.
    fn read(&self, body: &mut impl Read, run: &Run, recorder: &mut Recorder) -> io::Result<State> {
        let mut state = State {
            steps: self.steps,
            layers: Vec::new(),
        };
        let plan = run.simulation.plan();
        for (index, (stored, unknown)) in self.unknowns.iter().zip(&plan.unknowns).enumerate() {
            let history = plan.history(index);
            if stored.earlier < history.earlier || (history.initial && !stored.initial) {
                let message = format!("it lacks layers of `{}`", unknown.name);
                return Err(io::Error::other(message));
            }
            let near = (0..=stored.earlier).map(|back| back <= history.earlier);
            let mut layers = Vec::new();
            for is_read in near.chain(stored.initial.then_some(history.initial)) {
                let values = read_numbers(body, stored.values)?;
                layers.extend(is_read.then_some(values));
            }
            state.layers.push(layers);
        }
        recorder.layers.clear();
        recorder.watches.clear();
        for stored in self.kept.iter().flat_map(|_| &self.unknowns) {
            recorder.layers.push(&read_numbers(body, stored.values)?)?;
        }
        recorder.kept.clone_from(&self.kept);
        for _ in 0..self.history.map_or(0, |history| history.rows) {
            let row = read_numbers(body, self.watches.len())?;
            recorder.watches.push(&row)?;
        }
        Ok(state)
    }
}
