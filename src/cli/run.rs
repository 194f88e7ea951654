//! `setka run`.

use crate::progress::Progress;
use crate::selection::Selection;
use crate::{Outcome, console};
use clap::Args;
use setka::Diagnostics;

/// Run a scheme, and print its errors and watches
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka run schemes/gas-log.md --case bump
  setka run schemes/gas-log.md --set h=0.01 --set tau=h --json")]
pub struct Run {
    #[command(flatten)]
    selection: Selection,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

impl Run {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let case = self.selection.source.compile()?;
        let mut run = case.start(&self.selection.options()?)?;
        let mut progress = Progress::new("steps", run.total_steps());
        run.finish_observed(&mut [&mut progress])?;
        drop(progress);
        let summary = run.summary()?;
        console::print(&if self.json {
            summary.to_json().to_string()
        } else {
            format!("{:#}", summary.to_json())
        })?;
        console::report(summary.status.failure().map(|failure| &failure.diagnostic));
        Ok(summary
            .status
            .failure()
            .map_or(Outcome::Done, |_| Outcome::NumericalFailure))
    }
}
