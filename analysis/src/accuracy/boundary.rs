//! Rows on a boundary, or on the first step.
//!
//! No file declares boundary conditions, so such a row either approximates the equation or has
//! the condition as its limit. Conditions hold all along their boundary and at all times, and they
//! cancel terms as the equations do.

use super::main_row;
use super::series::Expander;
use super::sites::Site;
use super::truncation::{Limit, Problem};
use crate::Role;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{DIRECTIONS, TIME};
use crate::symbolic::{Equations, Poly, order_of, raised};
use setka_compiler::expr::Smooth;
use setka_plan::Dimension;
use setka_plan::nodes::{Block, Index};
use std::array;

/// The most derivatives of a condition that are combined with the equations.
const MAX_DERIVATIVES: i32 = 4;

/// What holds on one face.
pub struct Conditions {
    limits: Vec<Poly>,
    /// The directions within the face.
    along: [bool; DIRECTIONS],
    /// The conditions and their derivatives up to some order, each reduced by the equations.
    combined: Option<(i32, Equations)>,
}

impl Conditions {
    pub fn none() -> Self {
        Self {
            limits: Vec::new(),
            along: [false; DIRECTIONS],
            combined: None,
        }
    }

    fn add(&mut self, limit: Poly) {
        self.limits.push(limit);
        self.combined = None;
    }
}

impl Expander<'_, '_> {
    /// Ways to write a term of the given degree that agree on the solution. The last is zero if the term is.
    pub fn forms(
        &mut self,
        raw: &Poly,
        problem: &mut Problem,
        conditions: &mut Conditions,
        degree: i32,
    ) -> Outcome<Vec<Poly>> {
        let mut forms = vec![raw.clone()];
        if !conditions.limits.is_empty() {
            let simple = self.by_conditions(raw, conditions)?;
            if simple.is_zero() {
                return Ok(vec![simple]);
            }
            forms.push(simple);
        }
        let reduced = problem
            .equations
            .reduce(self.algebra, &forms[forms.len() - 1])?;
        forms.push(self.identified(&reduced)?);
        if !conditions.limits.is_empty() && !reduced.is_zero() {
            let reduced = self
                .combined(problem, conditions, degree.clamp(1, MAX_DERIVATIVES))?
                .reduce(self.algebra, &reduced)?;
            forms.push(self.identified(&reduced)?);
        }
        Ok(forms)
    }

    fn by_conditions(&mut self, poly: &Poly, conditions: &Conditions) -> Outcome<Poly> {
        let mut alone = Equations::new(conditions.along);
        for limit in &conditions.limits {
            alone.add(self.algebra, &mut self.point, limit)?;
        }
        alone.reduce(self.algebra, poly)
    }

    fn combined<'c>(
        &mut self,
        problem: &mut Problem,
        conditions: &'c mut Conditions,
        order: i32,
    ) -> Outcome<&'c mut Equations> {
        let (done, mut combined) = conditions
            .combined
            .take()
            .unwrap_or((-1, Equations::new([false; DIRECTIONS])));
        let most = conditions
            .along
            .map(|along| if along { order as u32 } else { 0 });
        let mut orders = vec![[0; DIRECTIONS]];
        for (axis, most) in most.into_iter().enumerate() {
            let with = |known: [u32; DIRECTIONS]| {
                (0..=most).map(move |own| {
                    array::from_fn(|other| if other == axis { own } else { known[other] })
                })
            };
            orders = orders.into_iter().flat_map(with).collect();
        }
        orders.retain(|orders| (done + 1..=order).contains(&(orders.iter().sum::<u32>() as i32)));
        orders.sort_by_key(|orders| orders.iter().sum::<u32>());
        for orders in orders {
            for limit in &conditions.limits {
                let derivative = raised(self.algebra, limit, orders)?;
                let derivative = problem.equations.reduce(self.algebra, &derivative)?;
                combined.add(self.algebra, &mut self.point, &derivative)?;
            }
        }
        Ok(&mut conditions.combined.insert((done.max(order), combined)).1)
    }

    /// The row's limit, what that is, and the conditions of all the rows on its face.
    pub fn boundary(
        &mut self,
        site: &Site<'_>,
        problem: &mut Problem,
    ) -> Outcome<(Limit, Role, Conditions)> {
        let model = self.algebra.steps.model;
        let first_step = site.start && site.is_interior();
        let along = array::from_fn(|axis| {
            model.domain.axis(Dimension::ALL[axis]).is_some()
                && site.node.get(axis).map_or(!first_step, Option::is_none)
        });
        let mut conditions = Conditions {
            along,
            ..Conditions::none()
        };
        let rows = if site.start {
            &model.start_rows
        } else {
            &model.rows
        };
        let sites = rows
            .iter()
            .filter(|row| !self.reading.is_stage(row.unknown))
            .flat_map(|row| Site::all(model, row, site.start));
        let is_own =
            |other: &Site<'_>| std::ptr::eq(other.row, site.row) && other.block == site.block;
        let overlaps = |other: &Site<'_>| {
            let widened = |site: &Site<'_>| {
                Block(array::from_fn(|axis| {
                    site.node[axis].map_or(site.block.0[axis], |_| Default::default())
                }))
            };
            other.face() == site.face() && widened(other).meet(&widened(site)).is_some()
        };
        // The simplest conditions come first, since the others may rely on them.
        let mut neighbours = Vec::new();
        for other in sites.filter(overlaps).collect::<Vec<_>>() {
            match self.boundary_limit(&other, problem, &Conditions::none()) {
                Ok(limit) => {
                    let order = self.algebra.jets(&limit.poly).iter().map(order_of).max();
                    neighbours.push((
                        (
                            self.leader_in(problem, &limit.poly).is_some(),
                            order,
                            other.is_inner(model),
                        ),
                        other,
                    ));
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
            let limit = self.boundary_limit(&other, problem, &conditions)?;
            let role = self.role(&other, &limit.poly, problem, &mut conditions)?;
            if role == Role::Condition {
                conditions.add(self.identified(&limit.poly)?);
            }
            own = own.or(is_own(&other).then_some((limit, role)));
        }
        let (limit, role) = own.ok_or(Obstacle::Undefined)?;
        if site.is_interface() && role == Role::Condition && order_above_zero(self, &limit.poly) {
            return Obstacle::beyond(
                "it joins two parts of the domain, and the solution need not be smooth there",
            );
        }
        if first_step
            && role == Role::Condition
            && !self.has_time_derivative(&limit.poly)
            && !self.cancels(site)
        {
            return Obstacle::beyond(
                "it gives layer 1 by a formula that says nothing of the rate of change",
            );
        }
        Ok((limit, role, conditions))
    }

    /// The lowest terms that say more than the conditions so far.
    fn boundary_limit(
        &mut self,
        site: &Site<'_>,
        problem: &Problem,
        conditions: &Conditions,
    ) -> Outcome<Limit> {
        let limit = self.lowest(site, |this, candidates| {
            let mut telling = Vec::new();
            for limit in candidates {
                let rest = this.by_conditions(&limit.poly, conditions)?;
                if this.leader_in(problem, &limit.poly).is_some()
                    && order_above_zero(this, &limit.poly)
                    || !this.point.vanishes(this.algebra, &rest)?
                {
                    telling.push(limit);
                }
            }
            if telling.len() > 1 {
                Err(Obstacle::MixedSteps)
            } else {
                Ok(telling.pop())
            }
        })?;
        limit.map_or_else(
            || Obstacle::beyond("it says nothing that the rows beside it do not"),
            Ok,
        )
    }

    fn role(
        &mut self,
        site: &Site<'_>,
        limit: &Poly,
        problem: &mut Problem,
        conditions: &mut Conditions,
    ) -> Outcome<Role> {
        if self.leader_in(problem, limit).is_none() || self.cancels(site) {
            return Ok(Role::Condition);
        }
        let raw = self.identified(limit)?;
        let forms = self.forms(&raw, problem, conditions, 0)?;
        // Off the boundary, or with a source of the `pde`, a row can only be meant as the equation.
        let model = self.algebra.steps.model;
        let has_source = self
            .algebra
            .jets(limit)
            .iter()
            .any(|jet| matches!(jet.of, Smooth::Source(_)));
        let meant = problem.adopted.is_empty()
            && limit.len() > 1
            && order_above_zero(self, limit)
            && !site.is_interface()
            && (has_source || site.is_inner(model));
        Ok(
            if meant || self.point.vanishes(self.algebra, &forms[forms.len() - 1])? {
                Role::Equation
            } else {
                Role::Condition
            },
        )
    }

    /// A stage's series is that of its widest row, so other rows may read it only where that row holds.
    pub fn require_inner_stages(&self, site: &Site<'_>) -> Outcome<()> {
        let model = self.algebra.steps.model;
        for (value, _) in site
            .reads()
            .filter(|(value, _)| self.reading.is_stage(value.unknown))
        {
            let replaced = site.start
                && model
                    .start_rows
                    .iter()
                    .any(|row| row.unknown == value.unknown);
            let others = model.rows.iter().enumerate().filter(|(index, row)| {
                row.unknown == value.unknown && main_row(model, value.unknown) != Some(*index)
            });
            let elsewhere = others
                .flat_map(|(_, row)| Site::all(model, row, false))
                .any(|other| {
                    let read = |axis: usize| match (site.node[axis], value.at[axis]) {
                        (Some(node), Index::Near(offset)) => [node.plus(offset); 2],
                        _ => site.block.0[axis],
                    };
                    (other.is_interior() || other.face() == site.face())
                        && other
                            .block
                            .meet(&Block(array::from_fn(read)))
                            .is_some_and(|both| {
                                !other.is_interior()
                                    || (0..TIME)
                                        .any(|axis| both.0[axis][0].parts != both.0[axis][1].parts)
                            })
                });
            if replaced || elsewhere {
                let name = &model.unknowns[value.unknown].name.text;
                return Obstacle::beyond(format!(
                    "it reads the intermediate `{name}` where that has a row of another kind"
                ));
            }
        }
        Ok(())
    }
}

fn order_above_zero(expander: &Expander<'_, '_>, poly: &Poly) -> bool {
    expander
        .algebra
        .jets(poly)
        .iter()
        .any(|jet| order_of(jet) > 0)
}
