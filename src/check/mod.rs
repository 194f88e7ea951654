//! Checking a scheme without running it: every case is laid on its grid, and one is described.

mod declarations;
mod describe;

use crate::{Backend, Case, Diagnostic, Diagnostics, Options, Run, Scheme, Severity};
use setka_compiler::syntax::name_key;

/// The most nodes on which a check makes layer 0, and so reads data files and generates the mesh.
const MOST_NODES: f64 = 2e6;

/// What [`Scheme::check`] says of a scheme that has no errors.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The case in words: its grid, unknowns and rows, and how they are solved.
    pub description: String,
    /// What is allowed, but probably not meant.
    pub warnings: Vec<Diagnostic>,
}

impl Scheme {
    /// Does all that a run of a case does before its first step, and checks the declared studies
    /// and plots. Given no case, it checks them all and describes the first.
    pub fn check(&self, case: Option<&str>, options: &Options) -> Result<Checked, Diagnostics> {
        let options = options.clone().backend(Backend::Vm);
        let described = self.case(case)?;
        let mut found = Diagnostics::default();
        let run = examine(&described, &options, &mut found)?;
        if case.is_none() {
            for name in self.cases().into_iter().skip(1) {
                self.examine_other(name, options.clone(), &mut found);
            }
        }
        if found.0.iter().any(|each| each.severity == Severity::Error) {
            return Err(found);
        }
        self.check_studies_and_plots()?;
        let mesh = run.as_ref().and_then(Run::mesh);
        Ok(Checked {
            description: describe::case(&described, &described.bind(&options)?, mesh)?,
            warnings: found.0,
        })
    }

    /// Adds what has not been found yet in earlier cases.
    fn examine_other(&self, name: &str, mut options: Options, found: &mut Diagnostics) {
        let mut own = Diagnostics::default();
        let examined = self.case(Some(name)).and_then(|case| {
            // A setting may be meant for a parameter that only the first case has.
            let has = |name: &str| case.plan().domain.target(&name_key(name)).is_some();
            options.settings.retain(|(name, _)| has(name));
            examine(&case, &options, &mut own)
        });
        own.0.extend(examined.err().unwrap_or_default().0);
        for new in own.0 {
            let is_same =
                |old: &Diagnostic| old.message == new.message && old.excerpt == new.excerpt;
            if !found.0.iter().any(is_same) {
                found.push(new.hint(format!("this is in case `{name}`")));
            }
        }
    }
}

/// Notes a case's warnings, and starts a run unless the grid is large.
fn examine(
    case: &Case,
    options: &Options,
    found: &mut Diagnostics,
) -> Result<Option<Run>, Diagnostics> {
    let mut note = |warning| found.push(warning);
    case.warnings().iter().cloned().for_each(&mut note);
    let consistency = case.consistency_warnings(options)?;
    let exact = case.exact_warnings(options)?;
    consistency.into_iter().chain(exact).for_each(&mut note);
    let intervals = case.intervals(options)?;
    let nodes: f64 = intervals.iter().map(|&count| count as f64 + 1.0).product();
    if nodes > MOST_NODES {
        return Ok(None);
    }
    let run = case.start(options)?;
    if let Some(failure) = run.status().failure() {
        return Err(failure.diagnostic.clone().into());
    }
    case.stability_warning(&run).into_iter().for_each(&mut note);
    // A program may step such a case by hand, so only a run to the end refuses it.
    for mut endless in run.require_end().err().unwrap_or_default().0 {
        endless.severity = Severity::Warning;
        note(endless);
    }
    Ok(Some(run))
}
