//! What the Taylor series and the Fourier modes of a scheme say, found from its text alone.
//!
//! ```
//! use setka_analysis::{DEFAULT_TERMS, analyze};
//! use setka_compiler::{compile, syntax::parse_text};
//!
//! let text = "grid x in [0, 1] step h = 0.1 periodic\ntime t in [0, 1] step τ = 0.001
//! unknown u\npde ∂t(u) = ∂xx(u)\nu everywhere: u_t = u_xx̄\ninitial u = 1";
//! let (model, plan) = compile(&parse_text("heat", text).unwrap(), None).unwrap();
//! let analysis = analyze(&model, &plan.bind(&[]).unwrap(), None, DEFAULT_TERMS);
//! assert_eq!(analysis.order[0].1.formula.text, "O(τ + h^2)");
//! assert_eq!(analysis.stability.unwrap().max_tau, Some(0.005));
//! ```

mod accuracy;
mod denominators;

mod fourier;
mod noise;
mod obstacle;
mod result;
mod sentence;
mod stencil;
mod steps;
mod symbolic;
mod wording;

pub use fourier::FirstLayer;
pub use result::*;
pub use setka_document::Sentence;
pub use stencil::{Coefficient, Method, Stencil, Touch, stencils};
pub use wording::{Section, stencil_equations};

use accuracy::Accuracy;
use fourier::{Effort, Fourier};
use obstacle::{Obstacle, Outcome};
use setka_compiler::expr::{Expr, Leaf};
use setka_compiler::{Model, Row, with_deep_stack};
use setka_diagnostics::Diagnostic;
use setka_plan::{Binding, Layer};
use steps::Steps;

/// The order of the highest derivative in a modified equation, unless another is chosen.
pub const DEFAULT_TERMS: u32 = 4;

/// The highest that can be chosen.
pub const MAX_TERMS: u32 = 12;

fn on_a_grid<'a>(model: &'a Model, binding: &'a Binding) -> Outcome<Steps<'a>> {
    match model.domain.mesh {
        Some(_) => Obstacle::beyond("on a mesh, every node has a stencil of its own"),
        None => Ok(Steps::new(model, binding)),
    }
}

/// Analyses a case at a run's numbers, with the modified equation up to derivatives of order `terms`.
///
/// A nonlinear scheme is frozen at the values of `layer`; without one it gets no verdict on
/// stability. The work is bounded, and whatever cannot be analysed has its reason in the result.
pub fn analyze(
    model: &Model,
    binding: &Binding,
    layer: Option<FirstLayer<'_>>,
    terms: u32,
) -> Analysis {
    with_deep_stack(|| {
        let mut analysis = Analysis {
            case: model.case.clone(),
            ..Analysis::default()
        };
        let steps = on_a_grid(model, binding);
        let steps = steps.as_ref().map_err(Obstacle::clone);
        match steps.clone().and_then(|steps| Accuracy::new(steps, true)) {
            Ok(mut accuracy) => {
                accuracy.describe(&mut analysis);
                let modified = accuracy.modified(terms.min(MAX_TERMS));
                analysis.modified_equation =
                    kept(modified, &mut analysis.not_analysed.modified_equation)
                        .unwrap_or_default();
            }
            Err(obstacle) => {
                analysis.not_analysed.order = Some(obstacle.to_string());
                analysis.not_analysed.modified_equation = Some(obstacle.to_string());
            }
        }
        let stability =
            steps.and_then(|steps| Fourier::new(steps, layer, Effort::THOROUGH)?.stability());
        analysis.stability = kept(stability, &mut analysis.not_analysed.stability);
        analysis
    })
}

fn kept<T>(outcome: Outcome<T>, reason: &mut Option<String>) -> Option<T> {
    outcome
        .inspect_err(|obstacle| *reason = Some(obstacle.to_string()))
        .ok()
}

/// A warning at each row that does not approximate the `pde` lines, or does so only by chance.
pub fn consistency_warnings(model: &Model, binding: &Binding) -> Vec<Diagnostic> {
    let warnings = || {
        let mut steps = on_a_grid(model, binding)?;
        // The analysis takes a source that nothing gives for any function, but a run has it zero.
        for (idle, source) in steps.idle_sources.iter_mut().zip(&model.sources) {
            *idle |= !source.derived;
        }
        Ok(Accuracy::new(&steps, false)?.warnings())
    };
    if model.pdes.is_empty() {
        return Vec::new();
    }
    with_deep_stack(|| warnings().unwrap_or_else(|_: Obstacle| Vec::new()))
}

/// A warning if the time step is past the limit of stability. It is quick enough for every run.
pub fn stability_warning(
    model: &Model,
    binding: &Binding,
    layer: Option<FirstLayer<'_>>,
) -> Option<Diagnostic> {
    with_deep_stack(|| {
        let steps = on_a_grid(model, binding).ok()?;
        let fourier = Fourier::new(&steps, layer, Effort::QUICK);
        fourier.and_then(Fourier::warning).ok()?
    })
}

/// Whether stability may depend on the values of layer 0.
pub fn needs_first_layer(model: &Model) -> bool {
    let is_current = |leaf: &Leaf| {
        leaf.as_field()
            .is_some_and(|value| value.layer != Layer::Initial)
    };
    let is_plain = |row: &Row| {
        let linear = row.residual.linear(&is_current);
        let is_given = |coefficient: &Expr| !coefficient.traits().fields;
        linear.is_some_and(|linear| linear.coefficients.values().all(is_given))
    };
    model.domain.mesh.is_none()
        && model.domain.time.is_some()
        && !with_deep_stack(|| model.rows.iter().all(is_plain))
}
