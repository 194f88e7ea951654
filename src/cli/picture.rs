//! `setka run --plot`.

use crate::report::extension;
use clap::{Args, ValueHint};
use setka::formats::{is_standard_output, write_file};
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

/// The picture of a run, which it follows as an observer.
pub struct Picture {
    /// Absent if no picture was asked for.
    path: Option<PathBuf>,
    plot: Plot,
    options: Options,
    /// Absent also if the plot makes runs of its own.
    recorder: Option<Recorder>,
}

impl Plotting {
    /// Checks the request, before any step is made.
    pub fn begin(&self, case: &Case, options: &Options, run: &Run) -> Result<Picture, Diagnostics> {
        let plot = match &self.draw {
            Some(text) => Plot::from_text(case.scheme(), "--draw", text)?,
            None => Plot::usual(case.scheme()),
        };
        let plot = plot.or_case(case.name());
        let mut recorder = None;
        if let Some(path) = &self.plot {
            if !matches!(extension(path).as_str(), "svg" | "png") || is_standard_output(path) {
                let error = Diagnostic::error(format!("cannot draw a plot in {}", path.display()));
                let hint = "name a file of its own that ends in .svg or .png";
                return Err(error.hint(hint).into());
            }
            recorder = plot.recorder(case, run)?;
            if recorder.is_none() {
                plot.check(options)?;
            }
        }
        Ok(Picture {
            path: self.plot.clone(),
            plot,
            options: options.clone(),
            recorder,
        })
    }
}

impl Picture {
    /// Writes the file. The picture of a run that diverged says so.
    pub fn finish(self, run: &mut Run) -> Result<(), Diagnostics> {
        let Some(path) = self.path else {
            return Ok(());
        };
        let figure = match self.recorder {
            Some(recorder) => recorder.finish(run)?,
            None => self.plot.draw(&self.options)?,
        };
        let bytes = if extension(&path) == "png" {
            figure.png()?
        } else {
            figure.svg()?.into_bytes()
        };
        Ok(write_file(&path, bytes)?)
    }
}

impl Observer for Picture {
    fn wanted(&self, run: &Run) -> u64 {
        let recorder = self.recorder.as_ref();
        recorder.map_or(u64::MAX, |recorder| recorder.wanted(run))
    }

    fn observe(&mut self, run: &mut Run) -> Result<ControlFlow<()>, Diagnostics> {
        match &mut self.recorder {
            Some(recorder) => recorder.observe(run),
            None => Ok(ControlFlow::Continue(())),
        }
    }
}
