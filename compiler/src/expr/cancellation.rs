//! Taking out of a written sum or product what cancels, and leaving the rest in its order.
//!
//! A scheme may count on both: `r (u / r)` has a value at r = 0, and a row does not read a node
//! whose terms cancel.

use super::{Expr, Leaf, Node, Operand, Operation, Rational};
use num_traits::{Signed, Zero};
use std::collections::{HashMap, HashSet};

/// The highest power out of which a factor is taken. Beyond it, what is left could overflow.
const MAX_CANCELLED_POWER: i32 = 4;

/// The product without the divisors that other factors make up for. None if it has none.
pub fn cancelled_factors(operands: &[Operand], simplified: &Expr) -> Option<Expr> {
    let net: HashMap<_, _> = simplified.factors().1.into_iter().collect();
    let mut cancelled: Vec<Expr> = Vec::new();
    for operand in operands {
        for (base, power) in operand.value.simplified().factors().1 {
            let divides = power * operand.sign() < 0;
            if divides && net.get(&base).is_none_or(|net| *net > 0) && !cancelled.contains(&base) {
                cancelled.push(base);
            }
        }
    }
    // The canonical form keeps no trace of a power too high to multiply out, nor of 0/0.
    if cancelled.is_empty() || *simplified == Expr::undefined() {
        return None;
    }
    let mut known = HashMap::new();
    let mut left = Vec::new();
    for operand in operands {
        left.push(operand.with(without(&operand.value, &cancelled, &mut known)?));
    }
    let surplus = cancelled
        .iter()
        .filter_map(|base| Some(Operand::direct(base.powi(*net.get(base)?))));
    left.extend(surplus);
    // A base that only became part of a higher power has not cancelled.
    (Operation::Product.canonical(&left, Expr::simplified) == *simplified)
        .then(|| Expr::written(Operation::Product, left))
}

/// A factor with 1 in the place of the given bases. None where they cannot be reached.
fn without(factor: &Expr, bases: &[Expr], known: &mut HashMap<Expr, Option<Expr>>) -> Option<Expr> {
    if let Some(left) = known.get(factor) {
        return left.clone();
    }
    let (weight, factors) = factor.simplified().factors();
    let found = factors.iter().filter(|(base, _)| bases.contains(base));
    let is_reachable = match factor.node() {
        Node::Written(Operation::Product, _) => true,
        Node::Written(Operation::Sum, operands) => operands.len() == 1,
        Node::Sum(constant, terms) => constant.is_zero() && terms.len() == 1,
        Node::Product(factors) => factors
            .iter()
            .all(|(base, power)| power.abs() <= MAX_CANCELLED_POWER || base.as_leaf().is_some()),
        _ => false,
    };
    let left = match found.count() {
        0 => Some(factor.clone()),
        count if count == factors.len() => Some(Expr::number(weight)),
        _ if is_reachable => {
            let mut reached = true;
            let left = factor.with_children(|child| {
                let left = without(child, bases, known);
                reached &= left.is_some();
                left.unwrap_or_else(|| child.clone())
            });
            reached.then_some(left)
        }
        _ => None,
    };
    known.insert(factor.clone(), left.clone());
    left
}

/// The sum without the terms that cancel. None if it has none, or is better left as written.
pub fn cancelled_terms(operands: &[Operand], simplified: &Expr) -> Option<Expr> {
    let kept = kinds_of_terms(simplified);
    let cancels = |operand: &Operand| !kinds_of_terms(&operand.value.simplified()).is_subset(&kept);
    if !operands.iter().any(cancels) {
        return None;
    }
    let left = surviving_terms(operands, &kept);
    // Two terms of one weight are added with one rounding, which no order of writing can better.
    if let Some([(first, _), others @ ..]) = left.as_deref()
        && others.len() < 2
        && others.iter().all(|(other, _)| other.abs() == first.abs())
    {
        return left.map(|left| sum_of(&left));
    }
    let read: HashSet<_> = simplified.leaves().into_iter().collect();
    let is_dropped = |leaf: &&Leaf| leaf.traits() != Default::default() && !read.contains(leaf);
    let drops_a_value = |operand: &Operand| operand.value.leaves().iter().any(is_dropped);
    if !operands.iter().any(drops_a_value) {
        return None;
    }
    Some(left.map_or_else(|| simplified.bracketed(), |left| sum_of(&left)))
}

/// The terms of a canonical sum without their weights. Its constant is the term 1.
fn kinds_of_terms(sum: &Expr) -> HashSet<Expr> {
    let (constant, terms) = sum.terms();
    let one = (!constant.is_zero()).then(|| Expr::integer(1));
    terms.into_iter().map(|(_, term)| term).chain(one).collect()
}

/// The written terms that are of the kept kinds, with like ones collected.
fn surviving_terms(operands: &[Operand], kept: &HashSet<Expr>) -> Option<Vec<(Rational, Expr)>> {
    // What was bracketed with a cancelled term is about as large as that was, so it is added first.
    let mut partners = Vec::new();
    let mut others = Vec::new();
    for operand in operands {
        let written = operand.value.written_terms()?;
        let count = written.len();
        let mut surviving = Vec::new();
        for (weight, term) in written {
            let kinds = kinds_of_terms(&term.simplified());
            if kinds.len() > 1 {
                return None;
            }
            if kinds.is_subset(kept) {
                surviving.push((if operand.inverse { -weight } else { weight }, term));
            }
        }
        if surviving.len() < count {
            partners.extend(surviving);
        } else {
            others.extend(surviving);
        }
    }
    let mut collected: Vec<(Rational, Expr)> = Vec::new();
    for (weight, term) in partners.into_iter().chain(others) {
        match collected.iter_mut().find(|(_, known)| *known == term) {
            Some((total, _)) => *total += weight,
            None => collected.push((weight, term)),
        }
    }
    collected.retain(|(weight, _)| !weight.is_zero());
    Some(collected)
}

/// The written sum of weighted terms, with a weight that they share outside it.
fn sum_of(terms: &[(Rational, Expr)]) -> Expr {
    let shared = terms
        .first()
        .map(|(weight, _)| weight.abs())
        .filter(|size| terms.iter().all(|(weight, _)| weight.abs() == *size))
        .unwrap_or_else(|| Rational::from_integer(1.into()));
    let operands = terms.iter().map(|(weight, term)| Operand {
        inverse: weight.is_negative(),
        value: term.weighed(&(weight.abs() / &shared)),
    });
    Expr::written(Operation::Sum, operands).weighed(&shared)
}
