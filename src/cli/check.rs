//! `setka check`: every case is compiled and laid on its grid, and one is described.

use crate::selection::Selection;
use crate::{Outcome, console, describe};
use clap::Args;
use setka::{Backend, Case, Diagnostic, Diagnostics, Options, Run, Severity};
use setka_compiler::syntax::name_key;
use setka_plan::Binding;

/// The most nodes on which a check makes layer 0, and so reads data files and generates the mesh.
const MOST_NODES: f64 = 2e6;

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
        let options = self.selection.options()?.backend(Backend::Vm);
        let case = scheme.case(source.case.as_deref())?;
        let mut found = Diagnostics::default();
        let (binding, run) = examine(&case, &options, &mut found)?;

        let others = if source.case.is_none() {
            scheme.cases()
        } else {
            Vec::new()
        };
        for name in others.into_iter().skip(1) {
            let mut own = Diagnostics::default();
            let examined = scheme.case(Some(name)).and_then(|other| {
                let mut options = options.clone();
                options
                    .settings
                    .retain(|(name, _)| other.plan().domain.target(&name_key(name)).is_some());
                examine(&other, &options, &mut own)
            });
            for diagnostic in own
                .0
                .into_iter()
                .chain(examined.err().unwrap_or_default().0)
            {
                let is_same = |known: &Diagnostic| {
                    (&known.message, &known.excerpt) == (&diagnostic.message, &diagnostic.excerpt)
                };
                if !found.0.iter().any(is_same) {
                    found.push(diagnostic.hint(format!("this is in case `{name}`")));
                }
            }
        }
        if found
            .0
            .iter()
            .any(|diagnostic| diagnostic.severity == Severity::Error)
        {
            return Err(found);
        }
        scheme.check_studies_and_plots()?;
        console::print(&describe::case(&case, &binding, run.as_ref())?)?;
        console::report(&found.0);
        Ok(Outcome::Done)
    }
}

/// Does all that a run does before its first step, and notes the warnings.
fn examine(
    case: &Case,
    options: &Options,
    found: &mut Diagnostics,
) -> Result<(Binding, Option<Run>), Diagnostics> {
    case.warnings()
        .iter()
        .for_each(|warning| found.push(warning.clone()));
    let binding = case.bind(options)?;
    case.consistency_warnings(options)?
        .into_iter()
        .chain(case.exact_warnings(options)?)
        .for_each(|warning| found.push(warning));
    if binding
        .counts
        .iter()
        .map(|&count| count as f64 + 1.0)
        .product::<f64>()
        > MOST_NODES
    {
        return Ok((binding, None));
    }
    let run = case.start(options)?;
    if let Some(failure) = run.status().failure() {
        return Err(failure.diagnostic.clone().into());
    }
    case.stability_warning(&run)
        .into_iter()
        .for_each(|warning| found.push(warning));
    // A program may step such a case by hand, so only `setka run` refuses it.
    for endless in run.require_end().err().unwrap_or_default().0 {
        found.push(Diagnostic {
            severity: Severity::Warning,
            ..endless
        });
    }
    Ok((binding, Some(run)))
}
