//! `setka run --plot`.

use crate::report::extension;
use clap::{Args, ValueHint};
use setka::output::{is_standard_output, write_file};
use setka::plot::{Plot, Recorder};
use setka::{Case, Diagnostic, Diagnostics, Observer, Options, Run};
use std::ops::ControlFlow;
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = "Plots")]
pub struct Plotting {
    /// Draw the run in an .svg or a .png file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub plot: Option<PathBuf>,

    /// What to draw: the name of a declared plot, or a kind with its clauses, such as 'map u' or
    /// 'profile at 0, T/2, end' [default: the profiles or fields, and the watches]
    #[arg(long, value_name = "WHAT", requires = "plot")]
    draw: Option<String>,
}

/// Follows a run for the picture, if one was asked for.
pub struct Artist(Option<Commission>);

struct Commission {
    path: PathBuf,
    plot: Plot,
    options: Options,
    /// Absent if the plot makes runs of its own.
    recorder: Option<Recorder>,
}

impl Plotting {
    /// Checks the request, before any step is made.
    pub fn begin(&self, case: &Case, options: &Options, run: &Run) -> Result<Artist, Diagnostics> {
        let Some(path) = self.plot.clone() else {
            return Ok(Artist(None));
        };
        if !matches!(extension(&path).as_str(), "svg" | "png") || is_standard_output(&path) {
            let error = Diagnostic::error(format!("cannot draw a plot in {}", path.display()));
            return Err(error
                .hint("name a file of its own that ends in .svg or .png")
                .into());
        }
        let plot = match &self.draw {
            Some(text) => Plot::new(case.scheme(), text)?,
            None => Plot::usual(case.scheme()),
        };
        let plot = plot.or_case(case.name());
        let recorder = plot.recorder(case, run)?;
        if recorder.is_none() {
            plot.check(options)?;
        }
        Ok(Artist(Some(Commission {
            path,
            plot,
            options: options.clone(),
            recorder,
        })))
    }
}

impl Artist {
    /// Writes the picture. That of a run that diverged says so.
    pub fn finish(self, run: &mut Run) -> Result<(), Diagnostics> {
        let Some(Commission {
            path,
            plot,
            options,
            recorder,
        }) = self.0
        else {
            return Ok(());
        };
        let figure =
            recorder.map_or_else(|| plot.draw(&options), |recorder| recorder.finish(run))?;
        let bytes = if extension(&path) == "png" {
            figure.png()?
        } else {
            figure.svg()?.into_bytes()
        };
        Ok(write_file(&path, bytes)?)
    }
}

impl Observer for Artist {
    fn wanted(&self, run: &Run) -> u64 {
        let recorder = self
            .0
            .as_ref()
            .and_then(|commission| commission.recorder.as_ref());
        recorder.map_or(u64::MAX, |recorder| recorder.wanted(run))
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        let recorder = self
            .0
            .as_mut()
            .and_then(|commission| commission.recorder.as_mut());
        recorder.map_or(Ok(ControlFlow::Continue(())), |recorder| {
            recorder.observe(run)
        })
    }
}
