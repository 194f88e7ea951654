//! `setka analyze`: orders, the modified equation and stability.

use crate::selection::Selection;
use crate::{Outcome, console};
use clap::{Args, value_parser};
use setka::Diagnostics;
use setka::analysis::{DEFAULT_TERMS, MAX_TERMS};

/// Find the orders of approximation, the modified equation and the limit of stability
#[derive(Args)]
#[command(after_help = "\
Examples:
  setka analyze schemes/transport-explicit.md
  setka analyze schemes/heat.md --set sigma=0 --json
  setka analyze schemes/wave.md --terms 6 --latex")]
pub struct Analyze {
    #[command(flatten)]
    selection: Selection,

    /// The order of the highest derivative in the modified equation
    #[arg(long, value_name = "ORDER", default_value_t = DEFAULT_TERMS)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_TERMS)))]
    terms: u32,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Print LaTeX, for a document that loads amsmath
    #[arg(long, conflicts_with = "json")]
    latex: bool,
}

impl Analyze {
    pub fn execute(self) -> Result<Outcome, Diagnostics> {
        let case = self.selection.source.compile()?;
        let analysis = case.analyze(&self.selection.options()?, self.terms)?;
        let text = if self.json {
            serde_json::json!(analysis).to_string()
        } else if self.latex {
            analysis.latex()
        } else {
            analysis.to_string()
        };
        console::print(text.trim_end())?;
        Ok(Outcome::Done)
    }
}
