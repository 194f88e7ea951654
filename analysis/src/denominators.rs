//! Clearing a row of denominators such as `1 + 2τ/h²`.
//!
//! Their inverses have no series in τ and h apart, and multiplying a row changes nothing.

use super::steps::Steps;
use setka_compiler::expr::{Expr, Node, Rational};
use std::collections::{BTreeSet, HashMap};

/// The most denominators that are cleared from one row.
const MAX_DENOMINATORS: usize = 6;

/// An expression as a numerator over a power of some denominator.
#[derive(Clone)]
struct Fraction {
    numerator: Expr,
    power: i32,
}

/// The residual times the sums of steps that it divides by.
pub fn cleared(steps: &Steps<'_>, residual: &Expr) -> Expr {
    let is_sum_of_steps = |base: &Expr| {
        matches!(base.node(), Node::Sum(..)) && !base.traits().fields && steps.has_steps(base)
    };
    let mut denominators = BTreeSet::new();
    residual.visit(|part| {
        if let Node::Product(factors) = part.node() {
            let divisors = factors.iter().filter(|(_, power)| *power < 0);
            denominators.extend(divisors.map(|(base, _)| base));
        }
        matches!(part.node(), Node::Sum(..) | Node::Product(_))
    });
    denominators.retain(|base| is_sum_of_steps(base));
    let clear = |expr: Expr, below: &&Expr| fraction(&expr, below, &mut HashMap::new()).numerator;
    let chosen = denominators.iter().rev().take(MAX_DENOMINATORS);
    chosen.fold(residual.clone(), clear)
}

fn fraction(expr: &Expr, denominator: &Expr, known: &mut HashMap<Expr, Fraction>) -> Fraction {
    if let Some(known) = known.get(expr) {
        return known.clone();
    }
    let mut numerator = expr.clone();
    let mut power = 0_i32;
    match expr.node() {
        // The terms are brought over the highest power that any of them has.
        Node::Sum(constant, terms) => {
            let part = |(_, term): &(Rational, Expr)| fraction(term, denominator, known);
            let parts: Vec<_> = terms.iter().map(part).collect();
            power = parts.iter().map(|part| part.power).max().unwrap_or(0);
            let raised = |part: Fraction| part.numerator * denominator.powi(power - part.power);
            let weights = terms.iter().map(|(weight, _)| weight.clone());
            let terms = weights.zip(parts.into_iter().map(raised));
            let constant = (constant.clone(), denominator.powi(power));
            numerator = Expr::weighted(Rational::default(), terms.chain([constant]));
        }
        Node::Product(factors) => {
            numerator = Expr::integer(1);
            for (base, exponent) in factors {
                match *exponent {
                    ..0 if base == denominator => power = power.saturating_sub(*exponent),
                    ..0 => numerator = numerator * base.powi(*exponent),
                    _ => {
                        let base = fraction(base, denominator, known);
                        numerator = numerator * base.numerator.powi(*exponent);
                        power = power.saturating_add(base.power.saturating_mul(*exponent));
                    }
                }
            }
        }
        _ => {}
    }
    let result = Fraction { numerator, power };
    known.insert(expr.clone(), result.clone());
    result
}
