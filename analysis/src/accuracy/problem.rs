//! The equations and conditions that the solution obeys, by which the terms of an error cancel.

use super::ansatz::main_row;
use super::limit::Limit;
use super::series::{Expander, Origin};
use super::sites::Site;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::DIMENSIONS;
use crate::symbolic::{Equations, Jet, Poly, time_order};
use setka_compiler::expr::Smooth;
use setka_plan::Dimension;
use std::collections::BTreeMap;

/// The most derivatives of a condition that are combined with the equations.
const MAX_DERIVATIVES: i32 = 4;

/// The differential equations, and what else holds at the site of a row.
pub struct Problem {
    equations: Equations,
    /// Each equation's highest derivative, with its coefficient as written.
    leaders: Vec<(Jet, Poly)>,
    /// The unknowns whose rows' limits serve as equations, for want of `pde` lines.
    pub adopted: Vec<usize>,
    /// The boundary or initial conditions on the site's face.
    conditions: Vec<Poly>,
    /// The dimensions within the face, along which the conditions may be differentiated.
    pub tangents: [bool; DIMENSIONS],
    /// The conditions and their derivatives up to some order, each reduced by the equations.
    combined: Option<(i32, Equations)>,
}

impl Problem {
    pub fn add_condition(&mut self, condition: Poly) {
        self.conditions.push(condition);
        self.combined = None;
    }
}

impl Expander<'_, '_> {
    /// The `pde` lines, and the limits of rows where there are fewer lines than unknowns.
    pub fn problem(&mut self) -> Outcome<Problem> {
        let steps = self.algebra.steps;
        let model = steps.model;
        let mut problem = Problem {
            equations: Equations::new([true; DIMENSIONS]),
            leaders: Vec::new(),
            adopted: Vec::new(),
            conditions: Vec::new(),
            tangents: [false; DIMENSIONS],
            combined: None,
        };
        for (pde, _) in &model.pdes {
            if steps.has_steps(pde) {
                return Obstacle::beyond("a `pde` line holds a step");
            }
            let pde = self.expand(pde, Origin::default(), 1)?.poly;
            self.adopt(&mut problem, &pde)?;
        }
        let mut unknowns = Vec::from_iter(0..model.unknowns.len());
        unknowns.retain(|&unknown| !self.ansatz.is_stage(unknown));
        let lacking = unknowns.len().saturating_sub(model.pdes.len());
        let mut limits = Vec::new();
        for &unknown in unknowns.iter().filter(|_| lacking > 0) {
            if let Some(row) = main_row(model, unknown)
                && let Some(site) = Site::interior(model, &model.rows[row])
            {
                limits.push((unknown, self.inner_limit(&site, &problem)?.poly));
            }
        }
        // A limit that has the leader of a `pde` line most likely approximates that line.
        limits.sort_by_cached_key(|(_, limit)| self.leader_in(&problem, limit).is_some());
        for (unknown, limit) in limits {
            if problem.adopted.len() < lacking && self.adopt(&mut problem, &limit)? {
                problem.adopted.push(unknown);
            }
        }
        let equations = &mut problem.equations;
        equations.cross_differentiate(self.algebra, &mut self.point)?;
        Ok(problem)
    }

    /// Adds an equation, and says whether it is a new one.
    fn adopt(&mut self, problem: &mut Problem, equation: &Poly) -> Outcome<bool> {
        let equations = &mut problem.equations;
        let Some(leader) = equations.add(self.algebra, &mut self.point, equation)? else {
            return Ok(false);
        };
        let linear = self.algebra.linear(equation, leader);
        let written = linear.map_or(Poly::integer(1), |(coefficient, _)| coefficient);
        problem.leaders.push((leader, written));
        Ok(true)
    }

    /// The first equation's leader that a polynomial holds, with its coefficient in that equation.
    pub fn leader_in(&self, problem: &Problem, poly: &Poly) -> Option<(Jet, Poly)> {
        let jets = self.algebra.jets(poly);
        let mut leaders = problem.leaders.iter();
        leaders.find(|(leader, _)| jets.contains(leader)).cloned()
    }

    pub fn has_time_derivative(&self, poly: &Poly) -> bool {
        let highest = self.algebra.highest(poly);
        highest.is_some_and(|jet| time_order(&jet) > 0)
    }

    /// An inner row may be multiplied by anything. Its true size is that of its highest derivative.
    pub fn inner_limit(&mut self, site: &Site<'_>, problem: &Problem) -> Outcome<Limit> {
        let reads: Vec<_> = site.reads().collect();
        let evolves = reads.iter().any(|(one, layer)| {
            let mut own = reads.iter().filter(|(of, _)| of.unknown == one.unknown);
            self.ansatz.is_stage(one.unknown) || own.any(|(_, other)| other != layer)
        });
        let stationary = !self.algebra.steps.has(Dimension::Time);
        let mut first = None;
        let limit = self.lowest(site, |this, mut candidates| {
            first.get_or_insert_with(|| candidates[0].clone());
            let is_led = |limit: &&Limit| this.leader_in(problem, &limit.poly).is_some();
            let led = candidates.iter().find(is_led).cloned();
            if led.is_some() || stationary && !problem.leaders.is_empty() {
                return Ok(led);
            }
            // A row that steps in time tends to an equation with a time derivative.
            if evolves && !stationary {
                candidates.retain(|limit| this.has_time_derivative(&limit.poly));
                candidates.sort_by_key(|limit| limit.scale.power(Dimension::Time));
            }
            Ok(candidates.into_iter().next())
        })?;
        let limit = limit.or(first);
        limit.map_or_else(|| Obstacle::beyond("every term of its series is zero"), Ok)
    }

    /// The polynomial with `exact(u)` taken for the solution that it is.
    pub fn identified(&mut self, poly: &Poly) -> Outcome<Poly> {
        let mut values = BTreeMap::new();
        for jet in self.algebra.jets(poly) {
            if let Smooth::Exact(unknown) = jet.of {
                let of = Smooth::Solution(unknown);
                values.insert(jet, self.algebra.jet(Jet { of, ..jet }));
            }
        }
        self.algebra.substitute(poly, &values)
    }

    /// Ways to write a term of the given degree that agree on the solution. The last is zero if the term is.
    pub fn forms(&mut self, raw: &Poly, problem: &mut Problem, degree: i32) -> Outcome<Vec<Poly>> {
        let mut forms = vec![raw.clone()];
        if !problem.conditions.is_empty() {
            let simple = self.by_conditions(raw, problem)?;
            if simple.is_zero() {
                return Ok(vec![simple]);
            }
            forms.push(simple);
        }
        let simplest = &forms[forms.len() - 1];
        let reduced = problem.equations.reduce(self.algebra, simplest)?;
        forms.push(self.identified(&reduced)?);
        if !problem.conditions.is_empty() && !reduced.is_zero() {
            let combined = self.combined(problem, degree.clamp(1, MAX_DERIVATIVES))?;
            let reduced = combined.reduce(self.algebra, &reduced)?;
            forms.push(self.identified(&reduced)?);
        }
        Ok(forms)
    }

    /// The polynomial reduced by the conditions alone.
    pub fn by_conditions(&mut self, poly: &Poly, problem: &Problem) -> Outcome<Poly> {
        let mut alone = Equations::new(problem.tangents);
        for condition in &problem.conditions {
            alone.add(self.algebra, &mut self.point, condition)?;
        }
        alone.reduce(self.algebra, poly)
    }

    /// What the equations make of the conditions and their tangential derivatives up to an order.
    fn combined<'p>(&mut self, problem: &'p mut Problem, order: i32) -> Outcome<&'p mut Equations> {
        let none = (-1, Equations::new([false; DIMENSIONS]));
        let (done, mut combined) = problem.combined.take().unwrap_or(none);
        // The derivatives that have not been added yet are listed, the lowest first.
        let mut all = vec![[0; DIMENSIONS]];
        for place in (0..DIMENSIONS).filter(|&place| problem.tangents[place]) {
            for mut orders in std::mem::take(&mut all) {
                all.extend((0..=order as u32).map(|own| {
                    orders[place] = own;
                    orders
                }));
            }
        }
        let total = |orders: &[u32; DIMENSIONS]| orders.iter().sum::<u32>() as i32;
        all.retain(|orders| (done + 1..=order).contains(&total(orders)));
        all.sort_by_key(total);
        for orders in all {
            for condition in &problem.conditions {
                let derivative = self.algebra.mixed_derivative(condition, orders)?;
                let derivative = problem.equations.reduce(self.algebra, &derivative)?;
                combined.add(self.algebra, &mut self.point, &derivative)?;
            }
        }
        let (_, combined) = problem.combined.insert((done.max(order), combined));
        Ok(combined)
    }
}
