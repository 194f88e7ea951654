//! When and where `setka run` saves checkpoints.

use crate::console::{self, shell_word};
use crate::files::Outputs;
use crate::signals::Interruption;
use clap::{Args, ValueHint};
use setka::formats::{Checkpoints, is_same_file};
use setka::{Case, Diagnostic, Diagnostics, Observer, Run};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs};

/// How many numbered names are tried for a checkpoint that was given none.
const MOST_NAMES: usize = 1000;

#[derive(Args)]
#[command(next_help_heading = "Checkpoints")]
pub struct Saving {
    /// Save the run here from time to time, at its end, and when it is interrupted
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub checkpoint: Option<PathBuf>,

    /// The time between checkpoints, such as 30s, 10m or 2h
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = duration, requires = "checkpoint")]
    checkpoint_every: Duration,

    /// Go on from a checkpoint; the other flags must be those of the first command
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub resume: Option<PathBuf>,
}

fn duration(text: &str) -> Result<Duration, String> {
    let mut units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0)].into_iter();
    let (number, unit) = units
        .find_map(|(name, unit)| Some((text.strip_suffix(name)?, unit)))
        .unwrap_or((text, 1.0));
    let seconds = number.trim().parse::<f64>().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds * unit).ok())
        .ok_or_else(|| "expected a time, such as 30s, 10m or 2h".to_owned())
}

/// The observer that records a run, saves it from time to time, and pauses it at a signal.
pub struct Saver {
    pub outputs: Outputs,
    flags: Saving,
    checkpoints: Checkpoints,
    /// The scheme's file, after which a checkpoint is named.
    scheme: PathBuf,
    pub interruption: Interruption,
    saved: Instant,
}

impl Saving {
    /// Resumes the run if asked to, and begins to catch signals.
    pub fn begin(
        self,
        scheme: &Path,
        case: &Case,
        run: &mut Run,
        mut outputs: Outputs,
    ) -> Result<Saver, Diagnostics> {
        let resumed = self.resume.as_deref();
        if let Some(path) = &self.checkpoint
            && !resumed.is_some_and(|resumed| is_same_file(path, resumed))
            && Checkpoints::is_unfinished(path)
        {
            let message = format!("{} holds a run that has not ended", path.display());
            let word = shell_word(&path.to_string_lossy());
            let hint =
                format!("add `--resume {word}` to go on with it, or delete it to start anew");
            return Err(Diagnostic::error(message).hint(hint).into());
        }
        let checkpoints = Checkpoints::new(case, run)?;
        if let Some(path) = resumed {
            console::report(&checkpoints.resume(path, run, &mut outputs.recorder)?);
        }
        Ok(Saver {
            outputs,
            flags: self,
            checkpoints,
            scheme: scheme.to_owned(),
            interruption: Interruption::catch(),
            saved: Instant::now(),
        })
    }
}

impl Saver {
    /// Brings `--checkpoint` up to date, if there is one. A failure is no reason to lose the run.
    pub fn save(&mut self, run: &Run) {
        if let Some(path) = &self.flags.checkpoint
            && let Err(error) = self.checkpoints.save(path, run, &mut self.outputs.recorder)
        {
            let warning = Diagnostic::warning(error.message);
            console::report([&warning.hint("an earlier checkpoint there is unharmed")]);
        }
        self.saved = Instant::now();
    }

    /// Saves a run that cannot go on, in the first place that takes it, and says how to resume it.
    pub fn rescue(&mut self, run: &Run) -> Result<(), Diagnostics> {
        let given = self.flags.checkpoint.clone().or(self.flags.resume.clone());
        let mut errors = Diagnostics::default();
        // First the given file or a new name here, and then a new name in the temporary folder.
        for (given, folder) in [(given, PathBuf::new()), (None, env::temp_dir())] {
            let Some(path) = given.clone().or_else(|| self.free_name(&folder)) else {
                continue;
            };
            let saved = self
                .checkpoints
                .save(&path, run, &mut self.outputs.recorder);
            if errors.keep(saved).is_some() {
                console::report(&errors.0);
                let saved = format!("step {} is saved in {}", run.steps(), path.display());
                console::note(&format!(
                    "{saved}; to go on:\n  {}",
                    resuming_command(&path)
                ));
                return Ok(());
            }
            if given.is_none() {
                drop(fs::remove_file(path));
            }
        }
        errors.push(Diagnostic::error("the run could not be saved"));
        Err(errors)
    }

    /// `gas.checkpoint`, or `gas-2.checkpoint` if that is taken, and so on.
    fn free_name(&self, folder: &Path) -> Option<PathBuf> {
        let stem = self.scheme.file_stem()?.to_string_lossy();
        let numbered = (2..=MOST_NAMES).map(|number| format!("-{number}"));
        // Making the file claims the name, for a batch system may stop many runs of one scheme at once.
        std::iter::once(String::new())
            .chain(numbered)
            .map(|suffix| folder.join(format!("{stem}{suffix}.checkpoint")))
            .find(|path| fs::File::create_new(path).is_ok())
    }
}

/// This process's command line, resuming from the given checkpoint.
fn resuming_command(checkpoint: &Path) -> String {
    let mut given = env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned());
    let mut words = vec!["setka".to_owned()];
    while let Some(word) = given.next() {
        if word == "--resume" {
            given.next();
        } else if !word.starts_with("--resume=") {
            words.push(shell_word(&word));
        }
    }
    let checkpoint = shell_word(&checkpoint.to_string_lossy());
    format!("{} --resume {checkpoint}", words.join(" "))
}

impl Observer for Saver {
    fn wanted(&self, run: &Run) -> u64 {
        self.outputs.recorder.wanted(run)
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        let flow = self.outputs.recorder.observe(run)?;
        if self.interruption.has_come() {
            return Ok(ControlFlow::Break(()));
        }
        if self.flags.checkpoint.is_some() && self.saved.elapsed() >= self.flags.checkpoint_every {
            self.save(run);
        }
        Ok(flow)
    }
}
