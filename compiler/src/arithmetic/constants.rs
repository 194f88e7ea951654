//! What rows do to a constant state, and arranging for them to keep it to the last bit.
//!
//! A rounding error that is the same at every node and step adds up, and swamps a small signal on
//! a large background. A difference of equal values has none.

use crate::expr::{Expr, FieldValue, Leaf, Node, Operand, Operation, Rational};
use num_traits::{Signed, Zero};
use setka_plan::Layer;
use setka_plan::nodes::Index;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// How many constant states a formula is tried on. Each would show inexact weights by a fair chance.
const TRIALS: u32 = 40;

/// The canonical form that it takes where each unknown is the same at all nodes and on all layers.
pub fn at_rest(expr: &Expr) -> Expr {
    expr.simplified().replace(|part| match part.node() {
        Node::Leaf(Leaf::Field(value)) => Some(resting(value.unknown, Layer::CURRENT)),
        _ if !part.traits().fields => Some(part.clone()),
        _ => None,
    })
}

/// The one value that stands for an unknown in [`at_rest`].
pub fn resting(unknown: usize, layer: Layer) -> Expr {
    let at = Index::HERE;
    Expr::leaf(Leaf::Field(FieldValue { unknown, layer, at }))
}

/// Each of some awkward constants, and the expression's value in floating point when all unknowns
/// have that value. Parameters and the like get arbitrary values.
pub fn on_constants(expr: &Expr) -> impl Iterator<Item = (f64, f64)> {
    (1..=TRIALS).map(|trial| {
        let constant = arbitrary(trial);
        let value = expr.evaluate(&mut |part| match part.as_leaf() {
            Some(Leaf::Field(_)) => constant,
            _ => arbitrary((trial, part)),
        });
        (constant, value)
    })
}

/// A number between 1 and 2 that depends on the seed alone.
pub fn arbitrary(seed: impl Hash) -> f64 {
    let mut hasher = DefaultHasher::new();
    seed.hash(&mut hasher);
    f64::from_bits(1_f64.to_bits() | hasher.finish() >> 12)
}

/// The expression with stencils that are spelled out, such as `-u_{m+2} + 16 u_{m+1} - 30 u + …`,
/// turned into differences wherever their weights would leave a rounding error of a constant.
pub fn with_exact_stencils(expr: &Expr) -> Expr {
    fn exact(expr: &Expr, known: &mut HashMap<Expr, Expr>) -> Expr {
        if !expr.traits().fields {
            return expr.clone();
        }
        if let Some(exact) = known.get(expr) {
            return exact.clone();
        }
        let mut result = expr.with_children(|child| exact(child, known));
        if let Node::Written(Operation::Sum, operands) = result.node()
            && let Some(sum) = with_leading_differences(operands)
        {
            result = sum;
        }
        known.insert(expr.clone(), result.clone());
        result
    }
    exact(expr, &mut HashMap::new())
}

/// The sum, if it begins with such a stencil.
fn with_leading_differences(operands: &[Operand]) -> Option<Expr> {
    let mut stencil: Vec<(Rational, Expr)> = Vec::new();
    let mut kind = None;
    for (index, operand) in operands.iter().enumerate() {
        let terms = operand.value.written_terms()?;
        // A bracket that is a difference already may be exact in a way that must not be lost.
        let is_negative = terms.first()?.0.is_negative();
        for (weight, term) in terms {
            let is_alike = term.traits().fields && {
                let own = at_rest(&term);
                *kind.get_or_insert(own.clone()) == own
            };
            if weight.is_negative() != is_negative || !is_alike {
                return None;
            }
            let weight = if operand.inverse { -weight } else { weight };
            match stencil.iter_mut().find(|(_, known)| *known == term) {
                Some((total, _)) => *total += weight,
                None => stencil.push((weight, term)),
            }
        }
        if stencil
            .iter()
            .map(|(weight, _)| weight)
            .sum::<Rational>()
            .is_zero()
        {
            let (start, rest) = operands.split_at(index + 1);
            let written = Expr::written(Operation::Sum, start.iter().cloned());
            if stencil.len() < 3 || on_constants(&written).all(|(_, value)| value == 0.0) {
                return None;
            }
            let start = Operand::direct(differences(stencil)?);
            return Some(Expr::written(Operation::Sum, [&[start], rest].concat()));
        }
    }
    None
}

/// A stencil whose weights add up to zero, in differences from the value with the largest weight.
/// So no term is much larger than one that was written.
fn differences(mut stencil: Vec<(Rational, Expr)>) -> Option<Expr> {
    let heaviest = (0..stencil.len()).max_by_key(|&index| stencil[index].0.abs())?;
    let (_, pivot) = stencil.remove(heaviest);
    stencil.sort_by(|a, b| a.0.cmp(&b.0));
    let group = |alike: &[(Rational, Expr)]| {
        let pairs = alike.chunks(2).map(|pair| match pair {
            [(_, a), (_, b)] => a.plus(b).minus(&Expr::integer(2).times(&pivot)),
            _ => pair[0].1.minus(&pivot),
        });
        Expr::written(Operation::Sum, pairs.map(Operand::direct)).weighed(&alike[0].0)
    };
    let groups = stencil.chunk_by(|a, b| a.0 == b.0).map(group);
    Some(Expr::written(Operation::Sum, groups.map(Operand::direct)))
}
