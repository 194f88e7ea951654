//! The liberties that a hot kernel takes with a formula, none of which costs it digits.
//!
//! Steps and numbers move out of products, and out of sums whose terms share them. So
//! `((a - b)/h - (b - c)/h)/h` becomes `((a - b) - (b - c))` times one scalar, and no division is
//! left. Sums keep their order and their brackets. What may cancel exactly against a known value,
//! as in `1 - u/K`, is computed just as it was written.

use super::builder::{Addend, Aim, Builder, is_power_of_two, is_steady};
use crate::expr::{Expr, Leaf, Node, Operand, Operation, Rational, rounded};
use num_traits::{One, Signed, Zero};
use setka_plan::code::Binary;
use std::collections::BTreeMap;

/// The sizes of the numbers that may move. Others could make an intermediate value overflow.
const MOVABLE_NUMBERS: std::ops::Range<f64> = 1e-9..1e9;

/// The highest power out of which steps and numbers move.
const MAX_SCALED_POWER: i32 = 4;

/// A value as `weight · steps · factor · body`, of which only the body differs from node to node.
#[derive(Clone)]
pub struct Scaled {
    weight: Rational,
    /// A product of powers of steps.
    steps: Expr,
    /// One written scalar. Two are never merged, for their product need not be in range.
    factor: Expr,
    body: Option<usize>,
    /// Whether the body is a difference, or a multiple of one.
    is_difference: bool,
}

impl Scaled {
    fn of_body(body: Option<usize>) -> Self {
        Self {
            weight: Rational::one(),
            steps: Expr::integer(1),
            factor: Expr::integer(1),
            body,
            is_difference: false,
        }
    }

    fn scale(&self) -> Expr {
        self.factor.times(&self.steps.scaled(&self.weight))
    }

    /// Whether multiplying by its scale rounds nothing.
    fn is_exact(&self) -> bool {
        self.steps.is_one() && self.factor.is_one() && is_power_of_two(&self.weight)
    }

    /// Whether the two can be added first and scaled afterwards, at no cost in operations.
    fn shares_scale(&self, other: &Self) -> bool {
        (&self.steps, &self.factor) == (&other.steps, &other.factor)
            && is_power_of_two(&(&self.weight / &other.weight))
    }
}

impl Builder<'_> {
    fn is_step(&self, base: &Expr) -> bool {
        matches!(self.aim, Aim::Speed(steps) if steps.contains(base))
    }

    /// Whether a term holds a step, even or uneven, so that nothing cancels it exactly by design.
    fn holds_step(&self, term: &Expr) -> bool {
        let is_coordinate = |term: &Expr| matches!(term.as_leaf(), Some(Leaf::Coordinate(..)));
        let is_uneven_step = |base: &Expr| match base.node() {
            Node::Sum(constant, terms) => {
                constant.is_zero() && terms.iter().all(|(_, term)| is_coordinate(term))
            }
            _ => false,
        };
        let is_step =
            |(base, power): &(Expr, i32)| self.is_step(base) || *power < 0 && is_uneven_step(base);
        let holds_step = |(_, term): &(Rational, Expr)| term.factors().1.iter().any(is_step);
        let (constant, terms) = term.simplified().terms();
        constant.is_zero() && terms.iter().all(holds_step)
    }

    /// Whether an expression that must keep its exact cancellations may go through [`Self::scaled`].
    pub fn gains_by_scaling(&self, expr: &Expr) -> bool {
        matches!(self.aim, Aim::Speed(_))
            && match expr.node() {
                Node::Written(Operation::Sum, operands) if operands.len() > 1 => true,
                // These are derived, and have no order of writing to keep.
                Node::Sum(..) => true,
                Node::Product(factors) if factors.len() > 1 => true,
                Node::Written(..) | Node::Product(_) => self.holds_step(expr),
                _ => false,
            }
    }

    pub fn scaled(&mut self, expr: &Expr) -> Scaled {
        if let Some(known) = self.scaled.get(expr) {
            return known.clone();
        }
        let scaled = match expr.node() {
            _ if !expr.traits().space => self.uniform(expr),
            _ if is_steady(expr) => Scaled::of_body(Some(self.value(expr))),
            Node::Written(Operation::Sum, operands) => self.written_sum(operands),
            Node::Written(Operation::Product, operands) => self.written_product(operands),
            Node::Sum(constant, terms) => self.derived_sum(constant, terms),
            Node::Product(factors) => self.derived_product(factors),
            _ => Scaled::of_body(Some(self.value(expr))),
        };
        self.scaled.insert(expr.clone(), scaled.clone());
        scaled
    }

    pub fn multiplied(&mut self, scaled: &Scaled) -> usize {
        let scale = scaled.scale();
        match scaled.body {
            None => self.value(&scale),
            Some(body) if scaled.is_exact() && scaled.weight.abs().is_one() => {
                self.add(vec![Addend::plain(scaled.weight.is_negative(), body)])
            }
            Some(body) => {
                let scale = self.value(&scale);
                self.binary(Binary::Mul, scale, body)
            }
        }
    }

    fn uniform(&self, expr: &Expr) -> Scaled {
        let (weight, factors) = expr.simplified().factors();
        let moves = MOVABLE_NUMBERS.contains(&rounded(&weight).abs())
            && factors.iter().all(|(base, _)| self.is_step(base));
        if !moves {
            return Scaled {
                factor: expr.clone(),
                ..Scaled::of_body(None)
            };
        }
        Scaled {
            weight,
            steps: Expr::product(factors),
            ..Scaled::of_body(None)
        }
    }

    /// The same value with its written scalar, if it has one, multiplied in.
    fn without_factor(&mut self, scaled: Scaled) -> Scaled {
        if scaled.factor.is_one() {
            return scaled;
        }
        Scaled {
            is_difference: scaled.is_difference,
            ..Scaled::of_body(Some(self.multiplied(&scaled)))
        }
    }

    fn written_product(&mut self, operands: &[Operand]) -> Scaled {
        let mut product = Scaled::of_body(None);
        for mut operand in self.with_known_start(Operation::Product, operands) {
            if operand.inverse && operand.value.traits().space && is_steady(&operand.value) {
                // A table of reciprocals saves the division.
                operand = Operand::direct(Expr::integer(1).over(&operand.value));
            }
            let mut next = self.scaled(&operand.value);
            // A written scalar stays with the one body that it was written beside.
            let has_two_bodies = product.body.is_some() && next.body.is_some();
            let has_two_factors = !product.factor.is_one() && !next.factor.is_one();
            if product.body.is_some() && (has_two_bodies || has_two_factors) {
                product = self.without_factor(product);
            }
            if next.body.is_some() && (has_two_bodies || has_two_factors || operand.inverse) {
                next = self.without_factor(next);
            }
            if product.body.is_none() && next.body.is_some() && operand.inverse {
                // The scale takes the place of the 1 above the line.
                product = Scaled::of_body(Some(self.multiplied(&product)));
            }
            let factors = [Operand::direct(product.factor), operand.with(next.factor)];
            product = Scaled {
                weight: product.weight * next.weight.pow(operand.sign()),
                steps: product.steps * next.steps.powi(operand.sign()),
                factor: Expr::written(Operation::Product, factors),
                body: match next.body {
                    Some(body) => Some(self.join(product.body, operand.inverse, body)),
                    None => product.body,
                },
                is_difference: product.is_difference || next.is_difference && !operand.inverse,
            };
            if product.body.is_some() && !MOVABLE_NUMBERS.contains(&rounded(&product.weight).abs())
            {
                product = Scaled::of_body(Some(self.multiplied(&product)));
            }
        }
        product
    }

    fn written_sum(&mut self, operands: &[Operand]) -> Scaled {
        let operands = self.with_known_start(Operation::Sum, operands);
        let is_known = |value: &Expr| !value.traits().space || is_steady(value);
        let has_known_term = operands.iter().any(|operand| is_known(&operand.value));
        let mut terms = Vec::new();
        for Operand { inverse, value } in &operands {
            let stays_as_written = !value.traits().space
                || has_known_term && !self.gains_by_scaling(value) && !is_exact_multiple(value);
            let mut term = if stays_as_written {
                Scaled::of_body(Some(self.value(value)))
            } else {
                self.scaled(value)
            };
            if *inverse {
                term.weight = -term.weight;
            }
            terms.push(term);
        }
        self.sum(terms, false)
    }

    /// Terms that share a scalar in time are added first, and their steady parts make one table.
    fn derived_sum(&mut self, constant: &Rational, terms: &[(Rational, Expr)]) -> Scaled {
        let mut known = vec![Expr::number(constant.clone())];
        let mut tables: BTreeMap<Expr, Vec<Expr>> = BTreeMap::new();
        let mut scaled = Vec::new();
        for (weight, term) in terms {
            let factors = term.factors().1.into_iter();
            let (steady, changing): (Vec<_>, Vec<_>) =
                factors.partition(|(base, _)| is_steady(base));
            if !term.traits().space {
                known.push(term.scaled(weight));
            } else if changing.iter().all(|(base, _)| !base.traits().space) {
                let table = tables.entry(Expr::product(changing)).or_default();
                table.push(Expr::product(steady).scaled(weight));
            } else {
                let operands = [Expr::number(weight.clone()), term.clone()].map(Operand::direct);
                scaled.push(self.written_product(&operands));
            }
        }
        let known = Expr::sum(known);
        if !known.is_zero() {
            scaled.push(Scaled::of_body(Some(self.value(&known))));
        }
        for (factor, table) in tables {
            scaled.push(Scaled {
                factor,
                ..Scaled::of_body(Some(self.value(&Expr::sum(table))))
            });
        }
        scaled.sort_by_key(|term| !term.is_exact());
        self.sum(scaled, true)
    }

    fn derived_product(&mut self, factors: &[(Expr, i32)]) -> Scaled {
        if let [(base, power @ 2..=MAX_SCALED_POWER)] = factors {
            let base = self.scaled(base);
            let base = self.without_factor(base);
            return Scaled {
                weight: base.weight.pow(*power),
                steps: base.steps.powi(*power),
                body: base.body.map(|body| self.power(body, power.unsigned_abs())),
                ..base
            };
        }
        // A table that is there anyway takes the steady scalars for free.
        let has_table = factors
            .iter()
            .any(|(base, _)| base.traits().space && is_steady(base));
        let (table, rest): (Vec<_>, Vec<_>) = factors
            .iter()
            .cloned()
            .partition(|(base, _)| has_table && is_steady(base));
        let (mut varying, uniform): (Vec<_>, Vec<_>) =
            rest.into_iter().partition(|(base, _)| base.traits().space);
        if has_table {
            varying.push((Expr::product(table), 1));
        }
        Scaled {
            body: Some(self.quotient(&varying)),
            ..self.uniform(&Expr::product(uniform))
        }
    }

    /// The sum of terms that all have bodies, from left to right.
    fn sum(&mut self, terms: Vec<Scaled>, always_fuse: bool) -> Scaled {
        // A term that its scale rounds anyway loses nothing by waiting for the last with that scale.
        let mut groups: Vec<Vec<Scaled>> = Vec::new();
        for term in terms {
            let partner = groups
                .iter()
                .position(|group| !term.is_exact() && group[0].shares_scale(&term));
            let mut group = partner.map_or_else(Vec::new, |index| groups.remove(index));
            group.push(term);
            groups.push(group);
        }
        let mut terms: Vec<_> = groups.iter().map(|group| self.factored(group)).collect();
        if terms.iter().all(Scaled::is_exact) {
            return self.factored(&terms);
        }
        if terms.len() == 1 {
            return terms.remove(0);
        }
        let addends = terms
            .iter()
            .map(|term| self.addend(term, always_fuse))
            .collect();
        let total = self.signed_total(addends);
        Scaled {
            weight: Rational::from_integer(if total.subtracted { -1 } else { 1 }.into()),
            is_difference: is_difference(&terms),
            ..Scaled::of_body(Some(total.value))
        }
    }

    /// The sum of terms that share a scale, with that scale outside it.
    fn factored(&mut self, terms: &[Scaled]) -> Scaled {
        let Some(least) = terms.iter().min_by_key(|term| term.weight.abs()) else {
            return Scaled::of_body(Some(self.constant(0.0)));
        };
        // A scale takes any sign for free, but a sum with none would have to be negated.
        let has_positive = terms.iter().any(|term| term.weight.is_positive());
        let is_negative = terms[0].weight.is_negative() && !(least.is_exact() && has_positive);
        let unit = if is_negative {
            -least.weight.abs()
        } else {
            least.weight.abs()
        };
        let relative = |term: &Scaled| Scaled {
            weight: &term.weight / &unit,
            ..Scaled::of_body(term.body)
        };
        let addends = terms
            .iter()
            .map(|term| self.addend(&relative(term), true))
            .collect();
        Scaled {
            weight: unit.clone(),
            body: Some(self.add(addends)),
            is_difference: is_difference(terms),
            ..least.clone()
        }
    }

    /// Fusing `a u - b v` would leave a rounding error where the two products are equal. So only
    /// exact products are fused, and those that are an operator's or a step's small change.
    fn addend(&mut self, term: &Scaled, always_fuse: bool) -> Addend {
        let fuses =
            always_fuse || term.is_exact() || term.is_difference || self.holds_step(&term.scale());
        match term.body {
            Some(body) if term.is_exact() && term.weight.abs().is_one() => {
                Addend::plain(term.weight.is_negative(), body)
            }
            Some(body) if fuses => Addend {
                factor: Some(self.value(&term.scale())),
                ..Addend::plain(false, body)
            },
            _ => Addend::plain(false, self.multiplied(term)),
        }
    }
}

fn is_difference(terms: &[Scaled]) -> bool {
    let has_sign = |negative| {
        terms
            .iter()
            .any(|term| term.weight.is_negative() == negative)
    };
    has_sign(true) && has_sign(false) || terms.iter().all(|term| term.is_difference)
}

/// Whether its only known factor is a power of two, which can move without changing a bit.
fn is_exact_multiple(term: &Expr) -> bool {
    let (weight, factors) = term.simplified().factors();
    let varies = |(base, _): &(Expr, i32)| base.traits().space && !is_steady(base);
    is_power_of_two(&weight) && factors.iter().all(varies)
}
