//! `setka run`.

use crate::files::Files;
use crate::picture::Plotting;
use crate::progress::Progress;
use crate::saving::{Saver, Saving};
use crate::selection::Selection;
use crate::{Outcome, console, summary};
use clap::Args;
use setka::formats::{check_outputs, inputs};
use setka::{Diagnostics, Status};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A run that has taken this long is saved when its results cannot be written.
const WORTH_SAVING: Duration = Duration::from_secs(2);

/// Run a scheme, and print its errors and watches
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka run schemes/gas-log.md --case bump
  setka run schemes/gas-log.md --set h=0.01 --set tau=h --json
  setka run schemes/gas-log.md --out layers.csv --at 0,T/2,end
  setka run schemes/gas-log.md --case bump --history watches.csv --every 100
  setka run schemes/gas-log.md --case bump --plot waves.png --draw 'map V'
  setka run schemes/gas-log.md --case bump --checkpoint bump.checkpoint

Ctrl-C saves the run, and prints the command that resumes it.")]
pub struct Run {
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    files: Files,

    #[command(flatten)]
    plotting: Plotting,

    #[command(flatten)]
    saving: Saving,
}

impl Run {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let began = Instant::now();
        let source = &self.selection.source;
        let case = source.compile()?;
        let options = self.selection.options()?;
        let mut run = case.start(&options)?;
        run.require_end()?;

        let outputs = self.files.plan(&case, &run)?;
        let mut inputs = inputs(case.scheme(), self.selection.mesh.as_deref());
        let mut written = outputs.paths.clone();
        written.extend(self.plotting.plot.clone());
        written.extend(self.saving.checkpoint.clone());
        check_outputs(&written, &inputs)?;
        // The checkpoint that is resumed may be overwritten, but only by a checkpoint.
        inputs.extend(self.saving.resume.clone());
        check_outputs(&outputs.paths, &inputs)?;
        check_outputs(self.plotting.plot.as_slice(), &inputs)?;
        let mut picture = self.plotting.begin(&case, &options, &run)?;

        console::report(&case.exact_warnings(&options)?);
        console::report(&case.stability_warning(&run));

        let mut saver = self.saving.begin(&source.file, &case, &mut run, outputs)?;
        let rescued = |saver: &mut Saver, run: &setka::Run, mut errors: Diagnostics| {
            if began.elapsed() >= WORTH_SAVING
                && let Err(Diagnostics(more)) = saver.rescue(run)
            {
                errors.0.extend(more);
            }
            errors
        };
        let progress = Arc::new(Progress::new("steps", run.total_steps()));
        let show = progress.watcher();
        let interruption = saver.interruption.clone();
        run.set_monitor(move |activity| {
            show(activity);
            if interruption.has_come() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let went = run.finish_observed(&mut [&mut picture, &mut saver, &mut &*progress]);
        drop(progress);
        went.map_err(|errors| rescued(&mut saver, &run, errors))?;
        if *run.status() == Status::Running {
            console::report(&run.warnings());
            return saver.rescue(&run).map(|()| Outcome::Interrupted);
        }
        saver.save(&run);

        // The summary and the files are each worth having if the other cannot be had.
        let printed = run.summary().and_then(|summary| {
            let text = if self.json {
                summary.to_json().to_string()
            } else {
                summary::text(&case, &summary)
            };
            if saver.outputs.takes_standard_output() {
                console::note(text.trim_end());
            } else {
                console::print(&text)?;
            }
            console::report(&summary.warnings);
            Ok(())
        });
        let drawn = picture.finish(&mut run);
        if let Some(failure) = run.status().failure() {
            console::report([&failure.diagnostic]);
            let partial = saver.outputs.write_partial(&mut run, &inputs);
            console::report(&partial.err().unwrap_or_default().0);
            return printed.and(drawn).map(|()| Outcome::NumericalFailure);
        }
        let written = saver.outputs.write(&mut run);
        let written = written.map_err(|errors| rescued(&mut saver, &run, errors));
        let errors = [printed, written, drawn]
            .into_iter()
            .filter_map(Result::err)
            .flat_map(|errors| errors.0);
        Diagnostics(errors.collect()).check()?;
        Ok(Outcome::Done)
    }
}
