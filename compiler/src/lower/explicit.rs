//! Solving an explicit row for its own value, as one would on paper: `u_t = f` is `û = u + τ f`.

use super::origins::Origins;
use crate::arithmetic::constants::{at_rest, on_constants};
use crate::arithmetic::is_power_of_two;
use crate::expr::{Expr, Leaf, Node, Operand, Operation};
use crate::model::{Model, Row};
use setka_plan::Layer;
use setka_plan::code::{Binary, Unary};

/// The formula for a row's own value, if the row is linear in it. It keeps the order of writing,
/// and gives back exactly any constant state that the row keeps.
pub fn explicit_formula(model: &Model, row: &Row, origins: &Origins) -> Option<Expr> {
    let own = model.field(row.unknown, Layer::UPPER);
    let origin = origins.of(row.unknown);
    let is_kin = |leaf: &Leaf| {
        let value = leaf.as_field().filter(|_| Some(leaf) != own.as_leaf());
        value.is_some_and(|value| origin.is_some() && origins.of(value.unknown) == origin)
    };
    let start = origin
        .filter(|_| row.residual.local_leaves().into_iter().any(is_kin))
        .map(|origin| model.field(origin, Layer::CURRENT));
    let resting = |expr: &Expr| {
        at_rest(&expr.substitute(|leaf| {
            let kin = is_kin(leaf) || Some(leaf) == own.as_leaf();
            start.clone().filter(|_| kin)
        }))
    };
    let may_divide = |part: &Expr| start.is_none() || resting(part).is_zero();
    if let Some(value) = isolated(&row.residual, Expr::integer(0), &own, &may_divide) {
        let Some(start) = &start else {
            return Some(value);
        };
        let mean = Mean::of(&value, start, &is_kin, &resting);
        if mean.is_inexact() {
            return Some(by_change(start, &mean.change, &value));
        }
        return Some(value);
    }
    let own = own.as_leaf()?;
    let linear = row.residual.linear(&|leaf| leaf == own)?;
    let coefficient = linear.coefficients.get(own)?;
    let value = linear.rest.negated().over(coefficient);
    let Some(start) = &start else {
        return Some(value);
    };
    let miss = row
        .residual
        .substitute(|leaf| (leaf == own).then(|| start.clone()));
    Some(by_change(start, &miss.negated().over(coefficient), &value))
}

/// `start + change` where the change is small, and elsewhere `value`, which equals it on paper.
/// The first would lose the digits of a value that has fallen far below its start.
fn by_change(start: &Expr, change: &Expr, value: &Expr) -> Expr {
    let [size, half] = [change, &start.over(&Expr::integer(2))].map(|part| part.apply(Unary::Abs));
    size.combine(Binary::LessEqual, &half)
        .select(&start.plus(change), value)
}

/// The value of `own` that makes `part` equal to `target`, by undoing one operation after another.
/// None unless `own` stands just once, and `may_divide` allows each inexact factor around it.
fn isolated(
    part: &Expr,
    target: Expr,
    own: &Expr,
    may_divide: &dyn Fn(&Expr) -> bool,
) -> Option<Expr> {
    if part == own {
        return Some(target);
    }
    let Node::Written(operation, operands) = part.node() else {
        return None;
    };
    let holds_own = |operand: &Operand| operand.value.any(|inner| inner == own);
    let (inner, others): (Vec<_>, Vec<_>) = operands.iter().cloned().partition(holds_own);
    let [inner] = &inner[..] else {
        return None;
    };
    let target = match operation {
        Operation::Sum if inner.inverse => Expr::written(Operation::Sum, others).minus(&target),
        Operation::Sum => match &others[..] {
            // `û - f = 0` gives f, not `-(-f)`.
            [other] if other.inverse => target.plus(&other.value),
            _ => target.minus(&Expr::written(Operation::Sum, others)),
        },
        Operation::Product => {
            let is_exact = |other: &Operand| other.value.as_number().is_some_and(is_power_of_two);
            if inner.inverse || !(others.iter().all(is_exact) || may_divide(&inner.value)) {
                return None;
            }
            others.iter().rfold(target, |target, other| {
                if other.inverse {
                    multiplied_through(&target, &other.value)
                } else {
                    target.over(&other.value)
                }
            })
        }
    };
    isolated(&inner.value, target, own, may_divide)
}

/// The product, taken term by term where a term is divided by the same factor. In `u_tt̄`, going by
/// way of `1/τ` and back would scale every change by one and the same rounding error.
fn multiplied_through(sum: &Expr, factor: &Expr) -> Expr {
    let bases = factor.simplified().factors().1;
    let is_divided = |(_, term): &(_, Expr)| {
        let mut factors = term.factors().1.into_iter();
        factors.any(|(base, power)| power < 0 && bases.iter().any(|(known, _)| *known == base))
    };
    match sum.node() {
        Node::Written(Operation::Sum, _) if sum.simplified().terms().1.iter().any(is_divided) => {
            sum.with_children(|term| multiplied_through(term, factor))
        }
        _ => sum.times(factor),
    }
}

/// A formula such as `(1 - ν) u + ν u_{m-1} + τ f`, taken apart.
struct Mean {
    /// Its terms that are multiples of the unknown's values, outside any difference.
    level: Expr,
    /// The whole, with each of those values less the start.
    change: Expr,
}

impl Mean {
    fn of(
        expr: &Expr,
        start: &Expr,
        is_kin: &dyn Fn(&Leaf) -> bool,
        resting: &dyn Fn(&Expr) -> Expr,
    ) -> Self {
        let reads_kin = |expr: &Expr| expr.local_leaves().into_iter().any(is_kin);
        let without_level = Self {
            level: Expr::integer(0),
            change: expr.clone(),
        };
        let (operation, operands) = match expr.node() {
            Node::Leaf(leaf) if is_kin(leaf) => {
                return Self {
                    level: expr.clone(),
                    change: expr.minus(start),
                };
            }
            Node::Written(operation, operands) if !resting(expr).is_zero() => {
                (*operation, operands)
            }
            _ => return without_level,
        };
        let kin: Vec<_> = operands
            .iter()
            .filter(|each| reads_kin(&each.value))
            .collect();
        let is_multiple = matches!(&kin[..], [only] if !only.inverse);
        if kin.is_empty() || operation == Operation::Product && !is_multiple {
            return without_level;
        }
        let parts = operands.iter().map(|operand| {
            if operation == Operation::Product && !reads_kin(&operand.value) {
                return (operand.clone(), operand.clone());
            }
            let part = Self::of(&operand.value, start, is_kin, resting);
            (operand.with(part.level), operand.with(part.change))
        });
        let (levels, changes): (Vec<_>, Vec<_>) = parts.unzip();
        Self {
            level: Expr::written(operation, levels),
            change: Expr::written(operation, changes),
        }
    }

    /// Whether its weights add up to 1 on paper, but not in floating point.
    fn is_inexact(&self) -> bool {
        let misses: Vec<_> = on_constants(&self.level)
            .map(|(constant, value)| (value - constant).abs())
            .collect();
        misses.iter().all(|miss| *miss < 1e-11) && misses.iter().any(|miss| *miss > 0.0)
    }
}
