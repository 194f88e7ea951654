//! The equation that a linear scheme solves more nearly than its own, after Warming and Hyett.
//!
//! Time derivatives are eliminated with the row's series itself, not with the `pde`.

use super::series::{Expander, Sign};
use super::sites::Site;
use crate::noise::noise;
use crate::obstacle::{Obstacle, Outcome};
use crate::sentence::{related, symbol};
use crate::symbolic::{
    Jet, Point, Poly, Scale, is_solution, joined, order_of, space_order, time_order,
};
use crate::{Effect, ModifiedEquation, ModifiedTerm};
use setka_compiler::expr::{Expr, Leaf};
use setka_plan::Dimension;
use setka_plan::nodes::AXES;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// A derivative's coefficient is right up to this many degrees in the steps beyond its order.
const EXTRA_DEGREES: i32 = 2;

/// At how many points and directions the sign of the leading term is looked at.
const TRIALS: usize = 32;

/// If the chosen order shows no term, higher ones are tried up to this.
const MAX_AUTOMATIC_ORDER: u32 = 8;

/// Which terms are kept.
#[derive(Clone, Copy)]
struct Reach {
    /// The time derivative that the equation is solved for.
    leader: Jet,
    /// The highest order of derivatives in space.
    order: u32,
    /// The lowest degree in the steps that is dropped.
    precision: i32,
}

impl Expander<'_, '_> {
    /// The modified equation up to derivatives of the given order.
    pub fn modified(&mut self, site: &Site<'_>, order: u32) -> Outcome<ModifiedEquation> {
        let problem = self.problem()?;
        let limit = self.inner_limit(site, &problem)?;
        let leader = self.algebra.highest(&limit.poly);
        let leader = leader.filter(|jet| time_order(jet) > 0 && space_order(jet) == 0);
        let linear = leader.and_then(|jet| self.algebra.linear(&limit.poly, jet));
        let Some((leader, (coefficient, _))) = leader.zip(linear) else {
            return Obstacle::beyond("the row's limit cannot be solved for a time derivative");
        };
        let jets = self
            .algebra
            .jets(&limit.poly)
            .into_iter()
            .filter(is_solution);
        let order = jets.map(|jet| order_of(&jet)).fold(order, u32::max);
        // With constant coefficients and no undifferentiated term, each derivative's coefficient ends.
        let varies = |expr: Expr| expr.traits().space || expr.traits().time;
        let coefficients = self.coefficients(&limit.poly);
        let ends = coefficients.iter().all(|(jet, coefficient)| {
            (*jet == leader || space_order(jet) > 0) && !varies(self.algebra.expr(coefficient))
        });
        let orders = (order..=order.max(MAX_AUTOMATIC_ORDER)).step_by(2);
        let mut first = None;
        for order in orders {
            let precision = if ends {
                order as i32 + EXTRA_DEGREES + 1
            } else {
                (order as i32 - 1).max(2)
            };
            let series = self.relative_row(site, &limit, precision)?;
            if series.poly.valuation() < 0 {
                return Obstacle::beyond("the row's error grows when all steps shrink alike");
            }
            let reach = Reach {
                leader,
                order,
                precision,
            };
            let kept = self.within(&series.poly, reach);
            let right = self.algebra.jet(leader) - &self.algebra.quotient(&kept, &coefficient)?;
            let right = self.solved(&right, reach)?;
            let found = self.described(site, leader, &right, ends)?;
            if found.effect != Effect::None {
                return Ok(found);
            }
            first.get_or_insert(found);
        }
        first.ok_or(Obstacle::Undefined)
    }

    fn within(&self, poly: &Poly, reach: Reach) -> Poly {
        let wanted = |jet: Jet| is_solution(&jet) && space_order(&jet) <= reach.order;
        poly.filter(|monomial| {
            monomial.scale.degree < reach.precision && self.algebra.jets_of(monomial).any(wanted)
        })
    }

    /// Solves `leader = right`, whose right side holds the leader's derivatives in its smaller terms.
    fn solved(&mut self, right: &Poly, reach: Reach) -> Outcome<Poly> {
        // Each round of the fixed-point iteration settles at least one more degree.
        let mut value = Poly::default();
        for _ in 0..2 * (reach.precision + reach.order as i32) {
            let next = self.eliminated(right.clone(), &value, reach)?;
            if std::mem::replace(&mut value, next) == value {
                return Ok(value);
            }
        }
        Obstacle::beyond("its time derivatives cannot be eliminated term by term")
    }

    /// Puts `value` for the leader, in its highest time derivatives first.
    fn eliminated(&mut self, mut poly: Poly, value: &Poly, reach: Reach) -> Outcome<Poly> {
        let lowest = time_order(&reach.leader);
        let follows = |jet: &Jet| jet.of == reach.leader.of && time_order(jet) >= lowest;
        loop {
            let jets = self.algebra.jets(&poly).into_iter();
            let Some(jet) = jets.filter(follows).max_by_key(time_order) else {
                return Ok(poly);
            };
            let (coefficient, rest) = self.algebra.linear(&poly, jet).ok_or(Obstacle::Undefined)?;
            // Only those terms of the value are needed that will still be kept once they are
            // differentiated and multiplied.
            let mut spare = reach;
            spare.order -= space_order(&jet);
            spare.precision -= coefficient.valuation();
            let mut orders = jet.orders;
            orders[Dimension::Time.place()] -= lowest;
            let needed = self.within(value, spare);
            let derivative = self.algebra.mixed_derivative(&needed, orders)?;
            let term = self
                .algebra
                .product_below(&coefficient, &derivative, reach.precision)?;
            poly = rest + &term;
        }
    }

    fn coefficients(&mut self, poly: &Poly) -> Vec<(Jet, Poly)> {
        let mut jets = Vec::from_iter(self.algebra.jets(poly));
        jets.retain(is_solution);
        jets.sort_by_key(|jet| (order_of(jet), Reverse(jet.orders)));
        jets.into_iter()
            .filter_map(|jet| Some((jet, self.algebra.linear(poly, jet)?.0)))
            .collect()
    }

    fn described(
        &mut self,
        site: &Site<'_>,
        leader: Jet,
        right: &Poly,
        ends: bool,
    ) -> Outcome<ModifiedEquation> {
        let limit = right.filter(|monomial| monomial.scale == Scale::ONE);
        let left = self.algebra.jet(leader) - &limit;
        let corrections = self.coefficients(&(right.clone() - &limit));
        let mut formulas = Vec::new();
        let mut terms = Vec::new();
        for (jet, coefficient) in &corrections {
            let derivative = Expr::leaf(Leaf::Smooth(*jet));
            let factors = self.algebra.in_factors(coefficient);
            let term = ModifiedTerm {
                derivative: self.algebra.formula(&derivative),
                coefficient: self.algebra.formula(&factors),
                value: (!factors.traits().space && !factors.traits().time)
                    .then(|| self.point.evaluate(self.algebra, coefficient))
                    .transpose()?,
            };
            formulas.push(self.algebra.formula(&(factors * derivative)));
            terms.push(term);
        }
        let left = self.algebra.formula(&self.algebra.by_derivative(&left));
        let right = related(&joined(formulas), ["+"; 2], &symbol("…", r"\dots"));
        Ok(ModifiedEquation {
            place: None,
            when: Vec::new(),
            equation: left.equals(&right),
            effect: self.effect(site, leader, &corrections, ends)?,
            terms,
        })
    }

    /// What the lowest derivatives that remain at the run's numbers do to a long wave.
    fn effect(
        &mut self,
        site: &Site<'_>,
        leader: Jet,
        corrections: &[(Jet, Poly)],
        ends: bool,
    ) -> Outcome<Effect> {
        let mut orders: BTreeMap<u32, Vec<(&Jet, &Poly)>> = BTreeMap::new();
        for (jet, poly) in corrections {
            if !self.point.vanishes(self.algebra, poly)? {
                orders.entry(order_of(jet)).or_default().push((jet, poly));
            }
        }
        // Varying coefficients bring in lower derivatives too; the highest of the first degree leads.
        let degree = |terms: &[(_, &Poly)]| terms.iter().map(|(_, poly)| poly.valuation()).min();
        let first = orders
            .into_iter()
            .min_by_key(|(order, terms)| (!ends).then(|| (degree(terms), Reverse(*order))));
        let Some((order, leading)) = first else {
            return Ok(Effect::None);
        };
        // In a wave equation it is the terms with one time derivative that act as friction.
        let friction = time_order(&leader) - 1;
        let mut damping = leading.clone();
        damping.retain(|(jet, _)| time_order(jet) == friction);
        if damping.is_empty() || (order - friction) % 2 == 1 {
            let is_even = leading
                .iter()
                .all(|(jet, _)| space_order(jet).is_multiple_of(2));
            return Ok(match friction {
                0 => Effect::Disperses,
                1 if is_even => Effect::Disperses,
                _ => Effect::Varies,
            });
        }
        // On a wave e^{ikx}, each pair of derivatives in space gives a factor of -k².
        let sign = (-1.0_f64).powi((order - friction) as i32 / 2);
        let mut growths = BTreeSet::new();
        for trial in 0..TRIALS {
            let mut point = Point::new(trial, site.ranges(self.algebra.steps));
            let holds =
                |own: &Sign| (point.value(self.algebra, &own.quantity) > 0.0) == own.positive;
            if !self.signs.iter().all(holds) {
                continue;
            }
            let mut growth = 0.0;
            for (jet, coefficient) in &damping {
                let along =
                    |axis: usize| (noise((trial, axis)) - 0.5).powi(jet.orders[axis] as i32);
                let wave: f64 = (0..AXES).map(along).product();
                growth += point.evaluate(self.algebra, coefficient)? * wave * sign;
            }
            growths.extend((growth != 0.0).then_some(growth > 0.0));
        }
        Ok(match Vec::from_iter(growths)[..] {
            [false] => Effect::Damps,
            [true] => Effect::Amplifies,
            _ => Effect::Varies,
        })
    }
}
