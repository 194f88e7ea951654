//! `setka check`: what was understood.

use crate::selection::Selection;
use crate::{Outcome, console};
use clap::Args;
use setka::Diagnostics;
use setka_compiler::with_deep_stack;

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
        let case = self.selection.source.compile()?;
        case.bind(&self.selection.options()?)?;
        for row in with_deep_stack(|| case.model().stencils())? {
            console::print(&row.summary())?;
        }
        Ok(Outcome::Done)
    }
}
