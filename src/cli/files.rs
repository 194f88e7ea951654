//! The files that `setka run` writes: `--out`, `--at` and `--history`.

use crate::console;
use crate::selection::count;
use clap::{Args, ValueHint};
use setka::formats::{Recorder, check_outputs, is_standard_output, number};
use setka::{Case, Diagnostic, Diagnostics, Run};
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Files {
    /// Write the last layer: .csv, .vtu, .vtk, .pvd, .npy or .npz, or - for CSV on standard output
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    out: Vec<PathBuf>,

    /// Write the layers at these times instead, such as 0,T/2,end
    #[arg(
        long,
        value_name = "T1,T2,…",
        value_delimiter = ',',
        requires = "out",
        allow_hyphen_values = true
    )]
    at: Vec<String>,

    /// Write the watches over time, as CSV
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    history: Option<PathBuf>,

    /// Give the history a row at every N-th step only
    #[arg(long, value_name = "N", value_parser = count, requires = "history")]
    every: Option<u64>,
}

/// The flags, checked against a run.
pub struct Outputs {
    flags: Files,
    /// The layers of `--at`.
    layers: Vec<u64>,
    /// Every file that will be written.
    pub paths: Vec<PathBuf>,
    /// The observer that keeps what these files need.
    pub recorder: Recorder,
}

impl Files {
    /// Fails now for whatever would fail at the end.
    pub fn plan(self, case: &Case, run: &Run) -> Result<Outputs, Diagnostics> {
        let mut layers = Vec::new();
        for time in &self.at {
            let layer = case.layer_at(run, "the time after --at", time)?;
            console::report(&layer.warning);
            let step = layer.step.or(run.total_steps());
            layers.push(step.unwrap_or(Recorder::LAST));
        }
        let mut recorder = Recorder::new(&layers);
        let mut paths = Vec::new();
        for path in &self.out {
            paths.extend(recorder.layer_files(path, run)?);
        }
        if let Some(path) = &self.history {
            Recorder::check_history_file(path)?;
            recorder.keep_history(run, self.every.unwrap_or(1))?;
            paths.push(path.clone());
        }
        if let Some(path) = paths.first() {
            recorder.keep_beside(path);
        }
        Ok(Outputs {
            flags: self,
            layers,
            paths,
            recorder,
        })
    }
}

impl Outputs {
    /// Whether one of the files is standard output, which then holds nothing else.
    pub fn takes_standard_output(&self) -> bool {
        self.paths
            .iter()
            .any(|path| is_standard_output(path) && path != Path::new("/dev/null"))
    }

    /// Writes the files of a run that has come to its end. One that fails does not keep the others back.
    pub fn write(&mut self, run: &mut Run) -> Result<(), Diagnostics> {
        let last = run.total_steps().unwrap_or(Recorder::LAST);
        let is_late = |layer: &&u64| (run.steps() + 1..last).contains(layer);
        if let Some(&layer) = self.layers.iter().filter(is_late).min() {
            let time = number(run.time());
            let late = number(run.time_of(layer));
            let warning =
                Diagnostic::warning(format!("the run stopped at t = {time}, before t = {late}"))
                    .hint("its last layer is written in place of the later ones");
            console::report([&warning]);
        }
        let mut errors = Diagnostics::default();
        for path in &self.flags.out {
            errors.keep(self.recorder.write_layers(path, run));
        }
        if let Some(path) = &self.flags.history
            && let Err(Diagnostics(failed)) = self.recorder.write_history(path, run)
        {
            errors.0.extend(failed);
        }
        errors.check()
    }

    /// After a failure, writes what was recorded before it under names that cannot pass for a result's.
    pub fn write_partial(&mut self, run: &mut Run, inputs: &[PathBuf]) -> Result<(), Diagnostics> {
        let recorder = &mut self.recorder;
        let tell = |partial: &Path| {
            let name = partial.display();
            console::note(&format!("what came before the failure is in {name}"));
        };
        for partial in self.flags.out.iter().filter_map(|path| give_up(path)) {
            if !recorder.reached(run).is_empty() {
                check_outputs(&recorder.layer_files(&partial, run)?, inputs)?;
                recorder.write_layers(&partial, run)?;
                tell(&partial);
            }
        }
        if let Some(partial) = self.flags.history.as_deref().and_then(give_up) {
            check_outputs(&[&partial], inputs)?;
            recorder.write_history(&partial, run)?;
            tell(&partial);
        }
        Ok(())
    }
}

/// Says that a file was not written, and gives the name for a part of it. Streams have none.
fn give_up(path: &Path) -> Option<PathBuf> {
    if is_standard_output(path) || (path.exists() && !path.is_file()) {
        return None;
    }
    let mut note = format!("{} was not written", path.display());
    if path.exists() {
        note += ": the file there is older";
    }
    console::note(&note);
    let mut partial = path.with_extension("partial");
    partial.add_extension(path.extension().unwrap_or("csv".as_ref()));
    Some(partial)
}
