//! Telling whether a polynomial is zero by its value at an arbitrary point.
//!
//! Exact arithmetic has cancelled like terms already. What it cannot see, such as `e^G e^-G = 1`
//! or `σ = 1/2`, shows as terms that cancel to rounding.

use super::algebra::{Algebra, Meaning};
use super::poly::Poly;
use crate::noise::noise;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::DIMENSIONS;
use setka_compiler::expr::{Expr, Function, Leaf, Node, rounded};
use setka_plan::Dimension;
use setka_plan::code::Unary;

use std::collections::HashMap;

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

/// Which values the parameters take.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Parameters {
    /// Those of the run.
    Own,
    /// Arbitrary ones, with sources that are not zero.
    Other,
}

/// Values for the coordinates and for every derivative of every function.
pub struct Point {
    /// Point 0 has values between 0 and 1, where most functions are defined.
    seed: usize,
    /// Where the coordinates and the time lie.
    ranges: [[f64; 2]; DIMENSIONS],
    /// The values of atoms, at the run's parameters or at others.
    known: HashMap<(usize, Parameters), f64>,
}

impl Point {
    pub fn new(seed: usize, ranges: [[f64; 2]; DIMENSIONS]) -> Self {
        Self {
            seed,
            ranges,
            known: HashMap::new(),
        }
    }

    pub fn value(&self, algebra: &Algebra<'_>, expr: &Expr) -> f64 {
        self.value_with(algebra, expr, Parameters::Own)
    }

    fn value_with(&self, algebra: &Algebra<'_>, expr: &Expr, parameters: Parameters) -> f64 {
        let steps = algebra.steps;
        let is_other = parameters == Parameters::Other;
        let is_listed_step = |at: usize| matches!(algebra.meanings[at], Meaning::ListedStep(_));
        let value = expr.evaluate(&mut |part| {
            let share = noise((self.seed, part));
            let within = |[first, last]: [f64; 2]| first + (last - first) * share;
            match part.as_leaf() {
                Some(Leaf::Coordinate(axis, _)) => within(self.ranges[*axis]),
                Some(Leaf::Time(_)) => within(self.ranges[Dimension::Time.place()]),
                Some(leaf @ Leaf::Parameter(_)) if is_other && !steps.is_step(leaf) => {
                    let own = steps.value(part);
                    within([0.6, 0.9]) * if own == 0.0 { 1.0 } else { own }
                }
                Some(Leaf::Parameter(_) | Leaf::Count(_)) => steps.value(part),
                Some(&Leaf::Symbol(index)) if is_listed_step(index) => 0.01,
                Some(leaf) if steps.idle_source(leaf).is_some() && !is_other => 0.0,
                // Derivatives of both signs and of many sizes reach every branch of a limiter.
                Some(Leaf::Smooth(_)) if self.seed > 0 => 10_f64
                    .powf(within([-1.0, 0.7]))
                    .copysign(noise((part, self.seed, "sign")) - 0.45),
                _ => within([0.3, 0.9]),
            }
        });
        // Rounding keeps sin(π x) from being zero at the end of an interval.
        match expr.node() {
            Node::Call(Function::Unary(Unary::Sin | Unary::Cos | Unary::Tan), _)
                if value.abs() < 1e-13 =>
            {
                0.0
            }
            _ => value,
        }
    }

    fn total(&mut self, algebra: &Algebra<'_>, poly: &Poly, parameters: Parameters) -> f64 {
        let mut sum = 0.0;
        let mut size = 0.0;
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
                let value = self.known.get(&(atom, parameters)).copied();
                let value = value.unwrap_or_else(|| {
                    self.value_with(algebra, &algebra.atoms[atom].expr, parameters)
                });
                self.known.insert((atom, parameters), value);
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
        Some(self.total(algebra, poly, Parameters::Own))
            .filter(|value| value.is_finite())
            .ok_or(Obstacle::Undefined)
    }

    pub fn vanishes(&mut self, algebra: &Algebra<'_>, poly: &Poly) -> Outcome<bool> {
        Ok(self.evaluate(algebra, poly)? == 0.0)
    }

    pub fn size(&mut self, algebra: &Algebra<'_>, poly: &Poly) -> Outcome<Size> {
        if !self.vanishes(algebra, poly)? {
            return Ok(Size::Nonzero);
        }
        Ok(match self.total(algebra, poly, Parameters::Other) {
            elsewhere if elsewhere.abs() > 0.0 => Size::ZeroHere,
            _ => Size::Zero,
        })
    }
}
