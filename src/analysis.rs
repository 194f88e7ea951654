//! Orders of approximation, the modified equation and stability, found from a scheme's text.
//!
//! ```
//! use setka::{Options, Scheme};
//!
//! let scheme = Scheme::from_text("upwind", "
//!     grid x in [0, 1] step h = 0.1 periodic
//!     time t in [0, 1] step τ = 0.05
//!     unknown u
//!     pde ∂t(u) + ∂x(u) = 0
//!     u everywhere: u_t + u_x̄ = 0
//!     initial u = sin(2π x)
//! ")?;
//! let analysis = scheme.analyze(None, &Options::default())?;
//! assert_eq!(analysis.order[0].1.formula.text, "O(τ + h)");
//! assert_eq!(analysis.stability.unwrap().max_tau, Some(0.1));
//! # Ok::<(), setka::Diagnostics>(())
//! ```

use crate::{Backend, Case, Diagnostic, Diagnostics, Options, Run, Scheme};
use setka_analysis as analysis;

pub use setka_analysis::{
    Analysis, Approximation, Curve, DEFAULT_TERMS, Effect, ErrorTerm, MAX_TERMS, ModifiedEquation,
    ModifiedTerm, Order, Reasons, Role, RowAnalysis, Section, Sentence, Stability, Verdict,
};
pub use setka_compiler::print::Formula;

impl Scheme {
    /// Analyses a case, or the default one, at the numbers that a run with these options would have.
    pub fn analyze(&self, case: Option<&str>, options: &Options) -> Result<Analysis, Diagnostics> {
        self.case(case)?.analyze(options, DEFAULT_TERMS)
    }
}

impl Case {
    /// Analyses it, with the modified equation up to derivatives of order `terms`.
    pub fn analyze(&self, options: &Options, terms: u32) -> Result<Analysis, Diagnostics> {
        let binding = self.bind(options)?;
        let mut layer = None;
        if analysis::needs_first_layer(self.model()) {
            let run = self.start(&options.clone().backend(Backend::Vm))?;
            layer = Some(first_layer(&run)?);
        }
        let layer = layer.as_deref();
        Ok(analysis::analyze(self.model(), &binding, layer, terms))
    }

    /// A warning at each row that does not approximate the `pde` lines.
    pub fn consistency_warnings(&self, options: &Options) -> Result<Vec<Diagnostic>, Diagnostics> {
        let binding = self.bind(options)?;
        Ok(analysis::consistency_warnings(self.model(), &binding))
    }

    /// A warning if a run of this case, which has just started, has a step past the limit of stability.
    pub fn stability_warning(&self, run: &Run) -> Option<Diagnostic> {
        let layer = analysis::needs_first_layer(self.model())
            .then(|| first_layer(run).ok())
            .flatten();
        analysis::stability_warning(self.model(), run.simulation.binding(), layer.as_deref())
    }
}

fn first_layer(run: &Run) -> Result<Vec<Vec<f64>>, Diagnostics> {
    run.unknowns()
        .iter()
        .map(|unknown| run.field(unknown))
        .collect()
}
