//! Rows on a boundary, or on the first step.
//!
//! No file declares boundary conditions, so such a row either approximates the equation or has
//! the condition as its limit. Conditions hold all along their boundary and at all times, and they
//! cancel terms as the equations do.

use super::limit::Limit;
use super::problem::Problem;
use super::series::Expander;
use super::sites::Site;
use crate::Role;
use crate::obstacle::{Obstacle, Outcome};
use crate::symbolic::{Poly, is_source, order_of};
use setka_plan::Dimension;
use setka_plan::nodes::Block;
use std::array;

impl Expander<'_, '_> {
    /// The row's limit, and what that is. The conditions of all the rows on its face join the problem.
    pub fn boundary(&mut self, site: &Site<'_>, problem: &mut Problem) -> Outcome<(Limit, Role)> {
        let steps = self.algebra.steps;
        let model = steps.model;
        let first_step = site.start && site.is_interior();
        problem.tangents = Dimension::ALL.map(|along| match along {
            Dimension::Space(axis) => steps.has(along) && site.node[axis].is_none(),
            Dimension::Time => steps.has(along) && !first_step,
        });
        let rows = if site.start {
            &model.start_rows
        } else {
            &model.rows
        };
        let ansatz = self.ansatz;
        let rows = rows.iter().filter(|row| !ansatz.is_stage(row.unknown));
        let sites = rows.flat_map(|row| Site::all(model, row, site.start));
        let is_own =
            |other: &Site<'_>| std::ptr::eq(other.row, site.row) && other.block == site.block;
        // Rows at different distances from one face meet once they are projected onto it.
        let projected = |site: &Site<'_>| {
            Block(array::from_fn(|axis| {
                site.node[axis].map_or(site.block.0[axis], |_| Default::default())
            }))
        };
        let overlaps = |other: &Site<'_>| {
            other.face() == site.face() && projected(other).meet(&projected(site)).is_some()
        };
        // The simplest conditions come first, since the others may rely on them.
        let mut neighbours = Vec::new();
        for other in sites.filter(overlaps) {
            match self.boundary_limit(&other, problem) {
                Ok(Limit { poly, .. }) => {
                    let order = self.algebra.jets(&poly).iter().map(order_of).max();
                    let has_leader = self.leader_in(problem, &poly).is_some();
                    neighbours.push(((has_leader, order, other.is_inner(model)), other));
                }
                Err(obstacle) if is_own(&other) || obstacle == Obstacle::TooLarge => {
                    return Err(obstacle);
                }
                Err(_) => {}
            }
        }
        neighbours.sort_by_key(|(rank, _)| *rank);
        let mut own = None;
        for (_, other) in neighbours {
            let limit = self.boundary_limit(&other, problem)?;
            let role = self.role(&other, &limit.poly, problem)?;
            if role == Role::Condition {
                problem.add_condition(self.identified(&limit.poly)?);
            }
            own = own.or(is_own(&other).then_some((limit, role)));
        }
        let (limit, role) = own.ok_or(Obstacle::Undefined)?;
        match role {
            Role::Condition if site.is_interface() && self.has_derivative(&limit.poly) => {
                Obstacle::beyond(
                    "it joins two parts of the domain, and the solution need not be smooth there",
                )
            }
            Role::Condition
                if first_step
                    && !self.has_time_derivative(&limit.poly)
                    && !site.holds_for_exact(model) =>
            {
                Obstacle::beyond(
                    "it gives layer 1 by a formula that says nothing of the rate of change",
                )
            }
            _ => Ok((limit, role)),
        }
    }

    /// The lowest terms that say more than the conditions so far.
    fn boundary_limit(&mut self, site: &Site<'_>, problem: &Problem) -> Outcome<Limit> {
        let limit = self.lowest(site, |this, candidates| {
            let mut new = Vec::new();
            for limit in candidates {
                let rest = this.by_conditions(&limit.poly, problem)?;
                let has_leader = this.leader_in(problem, &limit.poly).is_some();
                if has_leader && this.has_derivative(&limit.poly)
                    || !this.point.vanishes(this.algebra, &rest)?
                {
                    new.push(limit);
                }
            }
            match new.len() {
                0 | 1 => Ok(new.pop()),
                _ => Err(Obstacle::MixedSteps),
            }
        })?;
        let reason = "it says nothing that the rows beside it do not";
        limit.map_or_else(|| Obstacle::beyond(reason), Ok)
    }

    fn role(&mut self, site: &Site<'_>, limit: &Poly, problem: &mut Problem) -> Outcome<Role> {
        let model = self.algebra.steps.model;
        if self.leader_in(problem, limit).is_none() || site.holds_for_exact(model) {
            return Ok(Role::Condition);
        }
        let raw = self.identified(limit)?;
        let forms = self.forms(&raw, problem, 0)?;
        // Off the boundary, or with a source of the `pde`, a row can only be meant as the equation.
        let meant = problem.adopted.is_empty()
            && limit.len() > 1
            && self.has_derivative(limit)
            && !site.is_interface()
            && (self.algebra.jets(limit).iter().any(is_source) || site.is_inner(model));
        if meant || self.point.vanishes(self.algebra, &forms[forms.len() - 1])? {
            return Ok(Role::Equation);
        }
        Ok(Role::Condition)
    }

    fn has_derivative(&self, poly: &Poly) -> bool {
        self.algebra.jets(poly).iter().any(|jet| order_of(jet) > 0)
    }
}
