//! Telling whether a polynomial is zero by its value at an arbitrary point.
//!
//! Exact arithmetic has cancelled like terms already. What it cannot see, such as `e^G e^-G = 1`
//! or `σ = 1/2`, shows as terms that cancel to rounding.

use super::algebra::{Algebra, Jet, Meaning};
use super::poly::Poly;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{DIRECTIONS, TIME};
use setka_compiler::expr::{Expr, Function, Leaf, Node, Smooth, rounded};
use setka_plan::code::Unary;
use siphasher::sip::SipHasher13;
use std::collections::HashMap;
use std::hash::{Hash, Hasher};

/// A sum this much smaller than its terms is zero.
const CANCELLATION: f64 = 1e-11;

/// Whether something vanishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Zero,
    /// Zero with the run's parameters and sources, but not at others.
    ZeroHere,
    Nonzero,
}

/// A number from 0 to 1 that looks random, and is the same on every run.
pub fn noise(of: impl Hash) -> f64 {
    let mut hasher = SipHasher13::new();
    of.hash(&mut hasher);
    (hasher.finish() >> 11) as f64 / (1_u64 << 53) as f64
}

/// Values for the coordinates and for every derivative of every function.
pub struct Point {
    /// Point 0 has values between 0 and 1, where most functions are defined.
    seed: usize,
    /// Where the coordinates and the time lie.
    ranges: [[f64; 2]; DIRECTIONS],
    /// The values of atoms, at the run's parameters or at others.
    known: HashMap<(usize, bool), f64>,
}

impl Point {
    pub fn new(seed: usize, ranges: [[f64; 2]; DIRECTIONS]) -> Self {
        Self {
            seed,
            ranges,
            known: HashMap::new(),
        }
    }

    pub fn value(&self, algebra: &Algebra<'_>, expr: &Expr) -> f64 {
        self.value_with(algebra, expr, false)
    }

    fn value_with(&self, algebra: &Algebra<'_>, expr: &Expr, other_parameters: bool) -> f64 {
        let steps = algebra.steps;
        let value = expr.evaluate(&mut |part| {
            let share = noise((self.seed, part));
            let within = |[first, last]: [f64; 2]| first + (last - first) * share;
            match part.as_leaf() {
                Some(Leaf::Coordinate(axis, _)) => within(self.ranges[*axis]),
                Some(Leaf::Time(_)) => within(self.ranges[TIME]),
                Some(leaf @ Leaf::Parameter(_)) if other_parameters && !steps.is_step(leaf) => {
                    let own = steps.value(part);
                    within([0.6, 0.9]) * if own == 0.0 { 1.0 } else { own }
                }
                Some(Leaf::Parameter(_) | Leaf::Count(_)) => steps.value(part),
                Some(Leaf::Symbol(index))
                    if matches!(algebra.meanings[*index], Meaning::ListedStep(_)) =>
                {
                    0.01
                }
                Some(Leaf::Smooth(Jet {
                    of: Smooth::Source(source),
                    ..
                })) if steps.idle_sources[*source] && !other_parameters => 0.0,
                Some(Leaf::Smooth(_)) if self.seed > 0 => 10_f64
                    .powf(within([-1.0, 0.7]))
                    .copysign(noise((part, self.seed, "sign")) - 0.45),
                _ => within([0.3, 0.9]),
            }
        });
        // sin(π x) at the end of an interval.
        let wave = matches!(
            expr.node(),
            Node::Call(Function::Unary(Unary::Sin | Unary::Cos | Unary::Tan), _)
        );
        if wave && value.abs() < 1e-13 {
            0.0
        } else {
            value
        }
    }

    fn total(&mut self, algebra: &Algebra<'_>, poly: &Poly, other_parameters: bool) -> f64 {
        let (mut sum, mut size) = (0.0, 0.0);
        let steps = algebra
            .step_leaves
            .each_ref()
            .map(|step| step.as_ref().map_or(1.0, |step| self.value(algebra, step)));
        for (monomial, weight) in poly.terms() {
            let mut term = rounded(weight);
            for (step, power) in steps.iter().zip(monomial.scale.powers) {
                term *= step.powi(power);
            }
            for &(atom, power) in &monomial.atoms {
                let value = self.known.get(&(atom, other_parameters)).copied();
                let value = value.unwrap_or_else(|| {
                    self.value_with(algebra, &algebra.atoms[atom].expr, other_parameters)
                });
                self.known.insert((atom, other_parameters), value);
                term *= value.powi(power);
            }
            sum += term;
            size += term.abs();
        }
        if sum.is_finite() && sum.abs() <= CANCELLATION * size {
            0.0
        } else {
            sum
        }
    }

    /// The value at the run's parameters: exactly 0 where the terms cancel.
    pub fn evaluate(&mut self, algebra: &Algebra<'_>, poly: &Poly) -> Outcome<f64> {
        Some(self.total(algebra, poly, false))
            .filter(|value| value.is_finite())
            .ok_or(Obstacle::Undefined)
    }

    pub fn vanishes(&mut self, algebra: &Algebra<'_>, poly: &Poly) -> Outcome<bool> {
        Ok(self.evaluate(algebra, poly)? == 0.0)
    }

    pub fn size(&mut self, algebra: &Algebra<'_>, poly: &Poly) -> Outcome<Size> {
        Ok(
            match (
                self.vanishes(algebra, poly)?,
                self.total(algebra, poly, true),
            ) {
                (false, _) => Size::Nonzero,
                (true, elsewhere) if elsewhere.abs() > 0.0 => Size::ZeroHere,
                (true, _) => Size::Zero,
            },
        )
    }
}
