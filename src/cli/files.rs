//! The files that `setka run` writes: `--out`, `--at` and `--history`.

use crate::console;
use crate::selection::count;
use clap::{Args, ValueHint};
use setka::output::{Format, Recorder, check_outputs, is_standard_output, number};
use setka::{Case, Diagnostic, Diagnostics, Run};
use setka_compiler::{elaborate, syntax, with_deep_stack};
use std::path::{Path, PathBuf};

/// The share of a step by which a time may miss its layer unremarked.
const ON_LAYER: f64 = 1e-4;

/// Stands for the last layer, whose number may not be known beforehand.
const END: u64 = u64::MAX;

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
    /// The layers of `--at`, in rising order.
    layers: Vec<u64>,
    /// Every file that will be written.
    pub paths: Vec<PathBuf>,
}

impl Files {
    /// Fails now for whatever would fail at the end.
    pub fn plan(self, case: &Case, run: &Run) -> Result<Outputs, Diagnostics> {
        let mut layers = self
            .at
            .iter()
            .map(|time| layer_at(time.trim(), case, run))
            .collect::<Result<Vec<_>, _>>()?;
        layers.sort_unstable();
        layers.dedup();
        let mut paths = Vec::new();
        for path in &self.out {
            paths.extend(Format::of(path)?.files(path, run, layers.len().max(1))?);
        }
        if let Some(path) = &self.history {
            if Format::of(path) != Ok(Format::Csv) {
                let error =
                    Diagnostic::error(format!("cannot write a history to {}", path.display()));
                return Err(error
                    .hint("a history is CSV: use the extension .csv")
                    .into());
            }
            if case.plan().watches.is_empty() {
                let error =
                    Diagnostic::error("there are no watches, so there is no history to write");
                return Err(error
                    .hint("add a line such as `watch peak = max(u)`")
                    .into());
            }
            paths.push(path.clone());
        }
        Ok(Outputs {
            flags: self,
            layers,
            paths,
        })
    }
}

/// The layer nearest to a time, which may be a formula of the parameters.
fn layer_at(text: &str, case: &Case, run: &Run) -> Result<u64, Diagnostics> {
    if case.plan().domain.time.is_none() {
        return Err(
            Diagnostic::error("a stationary problem has no times to choose from")
                .hint("leave out `--at`")
                .into(),
        );
    }
    let binding = run.simulation().binding();
    if text == "end" {
        return Ok(binding.steps.unwrap_or(END));
    }
    let term = syntax::parse_term("the time after --at", text)?;
    let time =
        with_deep_stack(|| elaborate::constant(case.scheme().program(), case.name(), &term))?
            .value(&binding.scalars);
    let [first, last] = binding.times;
    let steps = (time - first) / binding.time_step;
    if !steps.is_finite()
        || !(-ON_LAYER..=binding.steps.unwrap_or(END) as f64 + ON_LAYER).contains(&steps)
    {
        let error = Diagnostic::error(format!("the run has no layer at t = {}", number(time)));
        return Err(error
            .hint(format!(
                "its times go from {} to {}; `end` is the last layer",
                number(first),
                number(last)
            ))
            .into());
    }
    if (steps - steps.round()).abs() > ON_LAYER {
        let (time, nearest) = (number(time), number(binding.time(steps.round())));
        console::report([&Diagnostic::warning(format!(
            "t = {time} is between layers, so the one at t = {nearest} is written"
        ))]);
    }
    Ok(steps.round() as u64)
}

impl Outputs {
    /// The observer that keeps what these files need.
    pub fn recorder(&self) -> Recorder {
        let chosen: Vec<_> = self
            .layers
            .iter()
            .copied()
            .filter(|&layer| layer != END)
            .collect();
        let every = self
            .flags
            .history
            .as_ref()
            .map(|_| self.flags.every.unwrap_or(1));
        Recorder::new(&chosen, every, self.paths.first().map(PathBuf::as_path))
    }

    /// Whether one of the files is standard output, which then holds nothing else.
    pub fn takes_standard_output(&self) -> bool {
        self.paths
            .iter()
            .any(|path| is_standard_output(path) && path != Path::new("/dev/null"))
    }

    /// Writes the files of a run that has come to its end. One that fails does not keep the others back.
    pub fn write(&self, run: &mut Run, recorder: &mut Recorder) -> Result<(), Diagnostics> {
        let mut layers: Vec<_> = self
            .layers
            .iter()
            .map(|&layer| layer.min(run.steps()))
            .collect();
        layers.dedup();
        if layers.is_empty() {
            layers.push(run.steps());
        }
        if let Some(&late) = self
            .layers
            .iter()
            .find(|&&layer| layer > run.steps() && Some(layer) != run.total_steps().or(Some(END)))
        {
            let (time, late) = (
                number(run.time()),
                number(run.simulation().binding().time(late as f64)),
            );
            let warning =
                Diagnostic::warning(format!("the run stopped at t = {time}, before t = {late}"));
            console::report(
                [&warning.hint("its last layer is written in place of the later ones")],
            );
        }
        let mut errors = Diagnostics::default();
        for path in &self.flags.out {
            errors.keep(recorder.write_layers(path, run, &layers, self.layers.len() > 1));
        }
        if let Some(Err(failed)) = self
            .flags
            .history
            .as_ref()
            .map(|path| recorder.write_history(path, run))
        {
            errors.0.extend(failed.0);
        }
        errors.check()
    }

    /// After a failure, writes what was recorded before it under names that cannot pass for a result's.
    pub fn write_partial(
        &self,
        run: &mut Run,
        recorder: &mut Recorder,
        inputs: &[PathBuf],
    ) -> Result<(), Diagnostics> {
        let layers: Vec<_> = self
            .layers
            .iter()
            .copied()
            .filter(|&layer| recorder.has(layer))
            .collect();
        let history = self.flags.history.iter().map(|path| (path, true));
        for (path, is_history) in self
            .flags
            .out
            .iter()
            .map(|path| (path, false))
            .chain(history)
        {
            if is_standard_output(path) || (path.exists() && !path.is_file()) {
                continue;
            }
            let stale = if path.exists() {
                ": the file there is older"
            } else {
                ""
            };
            console::note(&format!("{} was not written{stale}", path.display()));
            if !is_history && layers.is_empty() {
                continue;
            }
            let mut partial = path.with_extension("partial");
            partial.add_extension(path.extension().unwrap_or("csv".as_ref()));
            check_outputs(
                &Format::of(&partial)?.files(&partial, run, layers.len())?,
                inputs,
            )?;
            match is_history {
                true => recorder.write_history(&partial, run)?,
                false => recorder.write_layers(&partial, run, &layers, self.layers.len() > 1)?,
            }
            console::note(&format!(
                "what came before the failure is in {}",
                partial.display()
            ));
        }
        Ok(())
    }
}
