//! Using differential equations, and their derivatives, to cancel terms.
//!
//! Each equation is solved for its highest derivative, its leader, with time ranking above space.
//! A polynomial is reduced by replacing leaders and their derivatives until none is left.

use super::algebra::Algebra;
use super::jet::{Jet, is_source, order_of, time_order};
use super::point::Point;
use super::poly::Poly;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::DIMENSIONS;
use setka_compiler::expr::Smooth;
use setka_plan::Dimension;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The longest chain of replacements.
const MAX_DEPTH: usize = 200;

#[derive(Clone)]
pub struct Equations {
    solved: Vec<(Jet, Poly)>,
    /// The dimensions along which the equations may be differentiated.
    along: [bool; DIMENSIONS],
    reduced: BTreeMap<Jet, Poly>,
    depth: usize,
}

impl Equations {
    pub fn new(along: [bool; DIMENSIONS]) -> Self {
        Self {
            solved: Vec::new(),
            along,
            reduced: BTreeMap::new(),
            depth: 0,
        }
    }

    /// Adds `equation = 0` and gives its leader, unless the others imply it or it has no unknown.
    pub fn add(
        &mut self,
        algebra: &mut Algebra<'_>,
        point: &mut Point,
        equation: &Poly,
    ) -> Outcome<Option<Jet>> {
        let mut equation = self.reduce(algebra, equation)?;
        if point.vanishes(algebra, &equation)? {
            return Ok(None);
        }
        let mut jets = Vec::from_iter(algebra.jets(&equation));
        jets.retain(|jet| !matches!(jet.of, Smooth::Exact(_)));

        let class = |jet: &Jet| (!is_source(jet), time_order(jet), order_of(jet));
        jets.sort_by_key(|jet| (Reverse((class(jet), jet.orders)), jet.of));
        // Below a derivative that cannot be solved for, replacing one of an unknown would never end.
        let mut blocked = None;
        for jet in jets {
            if blocked.is_some_and(|above| above != class(&jet)) && !is_source(&jet) {
                continue;
            }
            match algebra.linear(&equation, jet) {
                Some((coefficient, rest)) if point.vanishes(algebra, &coefficient)? => {
                    equation = rest
                }
                Some((coefficient, rest)) => {
                    let value = Poly::default() - &algebra.quotient(&rest, &coefficient)?;
                    self.solved.push((jet, value));
                    self.reduced.clear();
                    return Ok(Some(jet));
                }
                None if algebra.jets(&equation).contains(&jet) => {
                    blocked = blocked.or(Some(class(&jet)))
                }
                None => {}
            }
        }
        match blocked {
            Some(_) => Obstacle::beyond("an equation is not linear in its highest derivative"),
            None => Ok(None),
        }
    }

    /// Adds what follows from two equations for derivatives of the same function.
    pub fn cross_differentiate(
        &mut self,
        algebra: &mut Algebra<'_>,
        point: &mut Point,
    ) -> Outcome<()> {
        let solved = self.solved.clone();
        for (index, (one, first)) in solved.iter().enumerate() {
            let is_alike = |(other, _): &&(Jet, Poly)| other.of == one.of;
            for (other, second) in solved[..index].iter().filter(is_alike) {
                // Both give the lowest derivative that their leaders have in common.
                let lacking = |own: &Jet, of: &Jet| {
                    std::array::from_fn(|axis| of.orders[axis].saturating_sub(own.orders[axis]))
                };
                let difference = algebra.mixed_derivative(first, lacking(one, other))?
                    - &algebra.mixed_derivative(second, lacking(other, one))?;
                self.add(algebra, point, &difference)?;
            }
        }
        Ok(())
    }

    pub fn reduce(&mut self, algebra: &mut Algebra<'_>, poly: &Poly) -> Outcome<Poly> {
        let mut values = BTreeMap::new();
        for jet in algebra.jets(poly) {
            let follows = |(leader, _): &(Jet, Poly)| {
                leader.of == jet.of
                    && (0..DIMENSIONS).all(|axis| {
                        jet.orders[axis] == leader.orders[axis]
                            || self.along[axis] && jet.orders[axis] > leader.orders[axis]
                    })
            };
            if let Some(rule) = self.solved.iter().position(follows) {
                values.insert(jet, self.value(algebra, jet, rule)?);
            }
        }
        algebra.substitute(poly, &values)
    }

    fn value(&mut self, algebra: &mut Algebra<'_>, jet: Jet, rule: usize) -> Outcome<Poly> {
        if let Some(known) = self.reduced.get(&jet) {
            return Ok(known.clone());
        }
        if self.depth == MAX_DEPTH {
            return Obstacle::beyond(
                "the equations cannot be solved for their highest derivatives",
            );
        }
        self.depth += 1;
        let (leader, value) = self.solved[rule].clone();
        let value = match (0..DIMENSIONS).find(|&axis| jet.orders[axis] > leader.orders[axis]) {
            None => Ok(value),
            Some(axis) => {
                let mut lower = jet;
                lower.orders[axis] -= 1;
                self.value(algebra, lower, rule)
                    .and_then(|lower| algebra.derivative(&lower, Dimension::ALL[axis]))
            }
        };
        let value = value.and_then(|value| self.reduce(algebra, &value));
        self.depth -= 1;
        value.inspect(|value| drop(self.reduced.insert(jet, value.clone())))
    }
}
