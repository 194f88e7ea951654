//! The equation that a linear scheme solves more nearly than its own, after Warming and Hyett.
//!
//! Time derivatives are eliminated with the row's series itself, not with the `pde`.

use super::series::Expander;
use super::sites::Site;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::TIME;
use crate::symbolic::{Jet, Point, Poly, Scale, joined, noise, order_of, raised};
use crate::{Effect, ModifiedEquation, ModifiedTerm};
use setka_compiler::expr::{Expr, Leaf, Smooth};
use setka_compiler::print::Formula;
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
        let is_unknown = |jet: &Jet| matches!(jet.of, Smooth::Solution(_));
        let jets = self.algebra.jets(&limit.poly);
        let leader = jets
            .iter()
            .copied()
            .filter(is_unknown)
            .max_by_key(|jet| (jet.orders[TIME], order_of(jet)));
        let solvable =
            leader.filter(|jet| jet.orders[TIME] > 0 && jet.orders[TIME] == order_of(jet));
        let Some((leader, (coefficient, _))) =
            solvable.and_then(|jet| Some((jet, self.algebra.linear(&limit.poly, jet)?)))
        else {
            return Obstacle::beyond("the row's limit cannot be solved for a time derivative");
        };
        let order = jets
            .iter()
            .filter(|jet| is_unknown(jet))
            .map(order_of)
            .fold(order, u32::max);
        // With constant coefficients and no undifferentiated term, each derivative's coefficient ends.
        let varies = |expr: Expr| expr.traits().space || expr.traits().time;
        let ends = self
            .coefficients(&limit.poly)
            .iter()
            .all(|(jet, coefficient)| {
                (*jet == leader || order_of(jet) > jet.orders[TIME])
                    && !varies(self.algebra.expr(coefficient))
            });
        let orders = (order..=order.max(MAX_AUTOMATIC_ORDER)).step_by(2);
        let mut first = None;
        for order in orders {
            let precision = if ends {
                order as i32 + EXTRA_DEGREES + 1
            } else {
                (order as i32 - 1).max(2)
            };
            let series = self
                .row(site, limit.scale.degree + precision)?
                .scaled(limit.scale.pow(-1));
            if series.poly.valuation() < 0 {
                return Obstacle::beyond("the row's error grows when all steps shrink alike");
            }
            let reach = Reach {
                leader,
                order,
                precision,
            };
            let equation = self
                .algebra
                .quotient(&self.within(&series.poly, reach), &coefficient)?;
            let right = self.algebra.jet(leader) - &equation;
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
        let wanted = |jet: Jet| {
            matches!(jet.of, Smooth::Solution(_))
                && order_of(&jet) - jet.orders[TIME] <= reach.order
        };
        poly.filter(|monomial| {
            monomial.scale.degree < reach.precision && self.algebra.jets_of(monomial).any(wanted)
        })
    }

    /// Solves `leader = right`, whose right side holds the leader's derivatives in its smaller terms.
    fn solved(&mut self, right: &Poly, reach: Reach) -> Outcome<Poly> {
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
        let lowest = reach.leader.orders[TIME];
        while let Some(jet) = self
            .algebra
            .jets(&poly)
            .into_iter()
            .filter(|jet| jet.of == reach.leader.of && jet.orders[TIME] >= lowest)
            .max_by_key(|jet| jet.orders[TIME])
        {
            let (coefficient, rest) = self.algebra.linear(&poly, jet).ok_or(Obstacle::Undefined)?;
            let mut orders = jet.orders;
            orders[TIME] -= lowest;
            let spare = Reach {
                order: reach.order + jet.orders[TIME] - order_of(&jet),
                precision: reach.precision - coefficient.valuation(),
                ..reach
            };
            let needed = self.within(value, spare);
            let derivative = raised(self.algebra, &needed, orders)?;
            poly = rest
                + &self
                    .algebra
                    .product_below(&coefficient, &derivative, reach.precision)?;
        }
        Ok(poly)
    }

    fn coefficients(&mut self, poly: &Poly) -> Vec<(Jet, Poly)> {
        let mut jets: Vec<_> = self
            .algebra
            .jets(poly)
            .into_iter()
            .filter(|jet| matches!(jet.of, Smooth::Solution(_)))
            .collect();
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
            let (derivative, factors) = (
                Expr::leaf(Leaf::Smooth(*jet)),
                self.algebra.in_factors(coefficient),
            );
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
        let (left, right) = (
            self.algebra.formula(&self.algebra.by_derivative(&left)),
            joined(formulas),
        );
        Ok(ModifiedEquation {
            place: None,
            when: Vec::new(),
            equation: Formula::written(|style| {
                format!(
                    "{} = {} + {}",
                    left.get(style),
                    right.get(style),
                    style.pick("…", r"\dots")
                )
            }),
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
        let mut orders: BTreeMap<u32, Vec<&(Jet, Poly)>> = BTreeMap::new();
        for correction in corrections {
            if !self.point.vanishes(self.algebra, &correction.1)? {
                orders
                    .entry(order_of(&correction.0))
                    .or_default()
                    .push(correction);
            }
        }
        // Varying coefficients bring in lower derivatives too; the highest of the first degree leads.
        let degree = |terms: &[&(Jet, Poly)]| {
            terms
                .iter()
                .map(|(_, coefficient)| coefficient.valuation())
                .min()
        };
        let first = orders
            .into_iter()
            .min_by_key(|(order, terms)| (!ends).then(|| (degree(terms), Reverse(*order))));
        let Some((order, leading)) = first else {
            return Ok(Effect::None);
        };
        // In a wave equation it is the terms with one time derivative that act as friction.
        let friction = leader.orders[TIME] - 1;
        if leading
            .iter()
            .all(|(jet, _)| jet.orders[TIME] != friction || (order - friction) % 2 == 1)
        {
            let even_in_space = leading
                .iter()
                .all(|(jet, _)| (order - jet.orders[TIME]) % 2 == 0);
            return Ok(if friction == 0 || friction == 1 && even_in_space {
                Effect::Disperses
            } else {
                Effect::Varies
            });
        }
        let mut growths = BTreeSet::new();
        for trial in 0..TRIALS {
            let mut point = Point::new(trial, site.ranges(self.algebra.steps));
            if self.signs.iter().any(|(quantity, positive)| {
                (point.value(self.algebra, quantity) > 0.0) != *positive
            }) {
                continue;
            }
            let mut growth = 0.0;
            for (jet, coefficient) in leading
                .iter()
                .filter(|(jet, _)| jet.orders[TIME] == friction)
            {
                let wave: f64 = (0..TIME)
                    .map(|axis| (noise((trial, axis)) - 0.5).powi(jet.orders[axis] as i32))
                    .product();
                growth += point.evaluate(self.algebra, coefficient)?
                    * wave
                    * if (order - friction).is_multiple_of(4) {
                        1.0
                    } else {
                        -1.0
                    };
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
