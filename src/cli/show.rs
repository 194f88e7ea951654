//! `setka check`, `setka stencil` and `setka emit`: what the compiler makes of a case.

use crate::selection::{CaseArguments, Selection};
use crate::{Outcome, console};
use clap::Args;
use setka::Diagnostics;
use setka::analysis::Formula;

/// Check a scheme, and say what was understood
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka check schemes/gas-log.md                          check every case, and describe the first
  setka check schemes/gas-log.md --case bump --set M=50   one case, on another grid")]
pub struct Check {
    #[command(flatten)]
    selection: Selection,
}

impl Check {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let source = &self.selection.source;
        let scheme = source.scheme()?;
        let checked = scheme.check(source.case.as_deref(), &self.selection.options()?)?;
        console::print(&checked.description)?;
        console::report(&checked.warnings);
        Ok(Outcome::Done)
    }
}

/// Print each row in coordinate form
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka stencil schemes/gas-log.md
  setka stencil schemes/gas-log.md --case bump --latex")]
pub struct Stencil {
    #[command(flatten)]
    selection: Selection,

    /// Print LaTeX
    #[arg(long)]
    latex: bool,
}

impl Stencil {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let case = self.selection.source.compile()?;
        // The rows do not depend on the settings, but a wrong one is still an error.
        case.intervals(&self.selection.options()?)?;
        let style = |row: Formula| if self.latex { row.latex } else { row.text };
        let rows: Vec<_> = case.stencils()?.into_iter().map(style).collect();
        console::print(&rows.join("\n\n"))?;
        Ok(Outcome::Done)
    }
}

/// Print the Rust that the native back end compiles, or the plan
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka emit schemes/gas-log.md --case bump > kernels.rs
  setka emit schemes/gas-log.md --case bump --plan")]
pub struct Emit {
    #[command(flatten)]
    source: CaseArguments,

    /// Print the plan: the variables, statements and kernels of a run
    #[arg(long)]
    plan: bool,
}

impl Emit {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let case = self.source.compile()?;
        let text = if self.plan {
            case.plan_text()
        } else {
            case.rust()?
        };
        console::print(&text)?;
        Ok(Outcome::Done)
    }
}
