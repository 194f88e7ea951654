//! From expressions to straight-line code, and the guards that keep rounding from spoiling it.

mod builder;
pub mod constants;
mod range;
mod scaling;
mod ties;

pub use builder::{Aim, build, is_power_of_two, is_steady};

use crate::expr::{Expr, Leaf};
use setka_plan::code::{Code, Op};
use setka_plan::{Domain, VariableId};

/// The expression as a kernel should compute it, guarded against what rounding would do to it.
pub fn guarded(expr: &Expr) -> Expr {
    let in_range = range::in_range(expr);
    ties::with_exact_ties(&constants::with_exact_stencils(&in_range))
}

/// The code of an expression of parameters and counts. Its one input is a node's index.
/// Its second output is the canonical form, by whose rounding stored files know a parameter.
pub fn formula(expr: &Expr, domain: &Domain) -> Code {
    code(&[guarded(expr), expr.simplified()], domain, &mut |part| {
        matches!(part.as_leaf()?, Leaf::NodeNumber(_)).then_some(Op::Input(0))
    })
}

/// The code of expressions whose leaves, other than parameters and counts, `given` supplies.
pub fn code(outputs: &[Expr], domain: &Domain, given: &mut dyn FnMut(&Expr) -> Option<Op>) -> Code {
    build(outputs, Aim::Accuracy, &mut |part| {
        domain_variable(part, domain)
            .map(Op::Scalar)
            .or_else(|| given(part))
    })
}

/// The variable of a parameter, a count or n.
pub fn domain_variable(expr: &Expr, domain: &Domain) -> Option<VariableId> {
    match *expr.as_leaf()? {
        Leaf::Parameter(parameter) => Some(parameter),
        Leaf::Count(dimension) => Some(domain.count(dimension)),
        Leaf::LayerNumber => Some(domain.layer_number()),
        _ => None,
    }
}
