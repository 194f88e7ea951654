//! Clearing a row of denominators such as `1 + 2τ/h²`.
//!
//! Their inverses have no series in τ and h apart, and multiplying a row changes nothing.

use super::steps::Steps;
use setka_compiler::expr::{Expr, Node, Rational};
use std::collections::{BTreeSet, HashMap};

/// The most denominators that are cleared from one row.
const MAX_DENOMINATORS: usize = 6;

/// The residual times the sums of steps that it divides by.
pub fn cleared(steps: &Steps<'_>, residual: &Expr) -> Expr {
    let mut denominators = BTreeSet::new();
    residual.visit(|part| {
        if let Node::Product(factors) = part.node() {
            let is_sum_of_steps = |base: &Expr| {
                matches!(base.node(), Node::Sum(..))
                    && !base.traits().fields
                    && steps.has_steps(base)
            };
            denominators.extend(
                factors
                    .iter()
                    .filter(|(base, power)| *power < 0 && is_sum_of_steps(base))
                    .map(|(base, _)| base),
            );
        }
        matches!(part.node(), Node::Sum(..) | Node::Product(_))
    });
    let clear =
        |expr: Expr, denominator: &&Expr| numerator(&expr, denominator, &mut HashMap::new()).0;
    denominators
        .iter()
        .rev()
        .take(MAX_DENOMINATORS)
        .fold(residual.clone(), clear)
}

/// The expression as a numerator over a power of the denominator.
fn numerator(
    expr: &Expr,
    denominator: &Expr,
    known: &mut HashMap<Expr, (Expr, i32)>,
) -> (Expr, i32) {
    if let Some(known) = known.get(expr) {
        return known.clone();
    }
    let result = match expr.node() {
        Node::Sum(constant, terms) => {
            let terms: Vec<_> = terms
                .iter()
                .map(|(weight, term)| (weight, numerator(term, denominator, known)))
                .collect();
            let most = terms
                .iter()
                .map(|(_, (_, power))| *power)
                .max()
                .unwrap_or(0);
            let terms = terms.into_iter().map(|(weight, (term, power))| {
                (weight.clone(), term * denominator.powi(most - power))
            });
            (
                Expr::weighted(
                    Rational::default(),
                    terms.chain([(constant.clone(), denominator.powi(most))]),
                ),
                most,
            )
        }
        Node::Product(factors) => factors.iter().fold(
            (Expr::integer(1), 0_i32),
            |(above, below), (base, power)| match *power {
                ..0 if base == denominator => (above, below.saturating_sub(*power)),
                ..0 => (above * base.powi(*power), below),
                _ => {
                    let (base, own) = numerator(base, denominator, known);
                    (
                        above * base.powi(*power),
                        below.saturating_add(own.saturating_mul(*power)),
                    )
                }
            },
        ),
        _ => (expr.clone(), 0),
    };
    known.insert(expr.clone(), result.clone());
    result
}
