//! `setka stencil` and `setka emit`: what the compiler makes of a case.

use crate::selection::{Selection, Source};
use crate::{Outcome, console};
use clap::Args;
use setka::Diagnostics;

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
        case.bind(&self.selection.options()?)?;
        let rows: Vec<_> = case
            .model()
            .stencils()?
            .iter()
            .map(|row| {
                if self.latex {
                    row.latex()
                } else {
                    row.to_string()
                }
            })
            .map(|row| row.trim_end().to_owned())
            .collect();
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
    source: Source,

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
