//! The truncation error of one row on one branch.

use super::boundary::Conditions;
use super::main_row;
use super::order::Leading;
use super::series::{Expander, MAX_RETRIES, Origin, Series};
use super::sites::{Site, prepared};
use crate::Role;
use crate::obstacle::{Obstacle, Outcome};
use crate::steps::{DIRECTIONS, TIME};
use crate::symbolic::{EXACT, Equations, Jet, Poly, Scale, Size, order_of};
use setka_compiler::expr::{Expr, Leaf, Smooth};
use setka_plan::nodes::Position;
use std::collections::BTreeMap;

/// The degrees to which an error is sought, one after another until every step has shown.
const DEPTHS: [i32; 5] = [2, 4, 6, 8, 10];

/// Going this deep finds terms such as h⁴/τ behind those of second order.
const USUAL_DEPTH: i32 = 4;

/// The most degrees searched for the terms that make a row's limit.
const MAX_LIMIT_DEGREE: i32 = 9;

/// The differential equations that the solution obeys.
pub struct Problem {
    pub equations: Equations,
    /// Each equation's highest derivative, with its coefficient as written.
    pub leaders: Vec<(Jet, Poly)>,
    /// The unknowns whose rows' limits serve as equations, for want of `pde` lines.
    pub adopted: Vec<usize>,
}

/// The terms of a row that stay as the steps shrink, and the scale that the row has them in.
#[derive(Clone)]
pub struct Limit {
    pub scale: Scale,
    pub poly: Poly,
}

/// A term of an error.
#[derive(Clone)]
pub struct Term {
    pub scale: Scale,
    pub coefficient: Poly,
    pub size: Size,
}

/// What a row leaves when the solution is put into it, relative to its limit.
#[derive(Clone)]
pub struct Truncation {
    pub role: Role,
    pub limit: Poly,
    pub terms: Vec<Term>,
    /// The degree up to which terms were sought; [`EXACT`] if there are no more.
    pub depth: i32,
}

impl Truncation {
    pub fn leading(&self) -> Leading {
        Leading(
            self.terms
                .iter()
                .filter(|term| term.size == Size::Nonzero)
                .map(|term| term.scale)
                .collect(),
        )
    }
}

impl Expander<'_, '_> {
    /// A row's series, right up to degree `precision`, with the stages eliminated.
    pub fn row(&mut self, site: &Site<'_>, precision: i32) -> Outcome<Series> {
        let (steps, reading) = (self.algebra.steps, self.reading);
        let residual = prepared(steps, reading, &site.row.residual);
        let origin = site.origin(steps.model, reading);
        if !site
            .row
            .residual
            .leaves()
            .iter()
            .filter_map(|leaf| leaf.as_field())
            .any(|value| reading.is_stage(value.unknown))
        {
            return self.expand(&residual, origin, precision);
        }
        self.require_inner_stages(site)?;
        let mut of_stages = (precision - 1).max(1);
        for _ in 0..MAX_RETRIES {
            self.solve_stages(of_stages)?;
            of_stages += match self
                .expand(&residual, origin, precision)
                .map(|series| self.settled(&series))
            {
                Ok(series) if series.precision >= precision => return Ok(series),
                Ok(series) => precision - series.precision,
                Err(Obstacle::Imprecise) => 2,
                Err(obstacle) => return Err(obstacle),
            };
        }
        Err(Obstacle::Imprecise)
    }

    /// The lowest terms of a row that `choose` takes. It sees those of one degree at a time.
    pub fn lowest(
        &mut self,
        site: &Site<'_>,
        mut choose: impl FnMut(&mut Self, Vec<Limit>) -> Outcome<Option<Limit>>,
    ) -> Outcome<Option<Limit>> {
        let mut seen = i32::MIN;
        while seen < MAX_LIMIT_DEGREE {
            let series = self.row(site, seen.max(0) + 1)?;
            let mut degrees: BTreeMap<i32, Vec<Limit>> = BTreeMap::new();
            for (scale, poly) in series.poly.by_scale() {
                if scale.degree >= seen && !self.point.vanishes(self.algebra, &poly)? {
                    degrees
                        .entry(scale.degree)
                        .or_default()
                        .push(Limit { scale, poly });
                }
            }
            for candidates in degrees.into_values() {
                if let Some(limit) = choose(self, candidates)? {
                    return Ok(Some(limit));
                }
            }
            seen = series.precision;
        }
        Ok(None)
    }

    pub fn leader_in(&self, problem: &Problem, poly: &Poly) -> Option<(Jet, Poly)> {
        let jets = self.algebra.jets(poly);
        problem
            .leaders
            .iter()
            .find(|(leader, _)| jets.contains(leader))
            .cloned()
    }

    pub fn has_time_derivative(&self, poly: &Poly) -> bool {
        self.algebra
            .jets(poly)
            .iter()
            .any(|jet| matches!(jet.of, Smooth::Solution(_)) && jet.orders[TIME] > 0)
    }

    /// An inner row may be multiplied by anything. Its true size is that of its highest derivative.
    pub fn inner_limit(&mut self, site: &Site<'_>, problem: &Problem) -> Outcome<Limit> {
        let reads: Vec<_> = site.reads().collect();
        let evolves = reads.iter().any(|(one, layer)| {
            self.reading.is_stage(one.unknown)
                || reads
                    .iter()
                    .any(|(other, own)| other.unknown == one.unknown && own != layer)
        });
        let stationary = self.algebra.steps.model.domain.time.is_none();
        let mut first = None;
        let limit = self.lowest(site, |this, candidates| {
            first.get_or_insert_with(|| candidates[0].clone());
            let led = candidates
                .iter()
                .find(|limit| this.leader_in(problem, &limit.poly).is_some());
            let timed = || {
                candidates
                    .iter()
                    .filter(|limit| this.has_time_derivative(&limit.poly))
                    .min_by_key(|limit| limit.scale.powers[TIME])
            };
            Ok(match (evolves, stationary && !problem.leaders.is_empty()) {
                (_, true) => led,
                (true, _) if !stationary => led.or_else(timed),
                _ => led.or(candidates.first()),
            }
            .cloned())
        })?;
        limit
            .or(first)
            .map_or_else(|| Obstacle::beyond("every term of its series is zero"), Ok)
    }

    /// The `pde` lines, and the limits of rows where there are fewer lines than unknowns.
    pub fn problem(&mut self) -> Outcome<Problem> {
        let (steps, reading) = (self.algebra.steps, self.reading);
        let model = steps.model;
        let mut problem = Problem {
            equations: Equations::new([true; DIRECTIONS]),
            leaders: Vec::new(),
            adopted: Vec::new(),
        };
        for (pde, _) in &model.pdes {
            if steps.has_steps(pde) {
                return Obstacle::beyond("a `pde` line holds a step");
            }
            let pde = self.expand(pde, Origin::default(), 1)?.poly;
            self.adopt(&mut problem, &pde)?;
        }
        let unknowns: Vec<_> = (0..model.unknowns.len())
            .filter(|&unknown| !reading.is_stage(unknown))
            .collect();
        let lacking = unknowns.len().saturating_sub(model.pdes.len());
        let mut limits = Vec::new();
        for &unknown in unknowns.iter().filter(|_| lacking > 0) {
            let sites =
                main_row(model, unknown).map(|row| Site::all(model, &model.rows[row], false));
            if let Some(site) = sites.iter().flatten().find(|site| site.is_interior()) {
                let limit = self.inner_limit(site, &problem)?.poly;
                limits.push((self.leader_in(&problem, &limit).is_some(), unknown, limit));
            }
        }
        limits.sort_by_key(|(led, ..)| *led);
        for (_, unknown, limit) in limits {
            if problem.adopted.len() < lacking && self.adopt(&mut problem, &limit)? {
                problem.adopted.push(unknown);
            }
        }
        problem
            .equations
            .cross_differentiate(self.algebra, &mut self.point)?;
        Ok(problem)
    }

    fn adopt(&mut self, problem: &mut Problem, equation: &Poly) -> Outcome<bool> {
        let Some(leader) = problem
            .equations
            .add(self.algebra, &mut self.point, equation)?
        else {
            return Ok(false);
        };
        let written = self
            .algebra
            .linear(equation, leader)
            .map(|(coefficient, _)| coefficient);
        problem
            .leaders
            .push((leader, written.unwrap_or_else(|| Poly::integer(1))));
        Ok(true)
    }

    /// The polynomial with `exact(u)` taken for the solution that it is.
    pub fn identified(&mut self, poly: &Poly) -> Outcome<Poly> {
        let mut values = BTreeMap::new();
        for jet in self.algebra.jets(poly) {
            if let Smooth::Exact(unknown) = jet.of {
                values.insert(
                    jet,
                    self.algebra.jet(Jet {
                        of: Smooth::Solution(unknown),
                        ..jet
                    }),
                );
            }
        }
        self.algebra.substitute(poly, &values)
    }

    /// The constant by which the limit differs from the equation as written.
    pub fn factor(&mut self, limit: &Poly, problem: &Problem, as_written: bool) -> Outcome<Poly> {
        let highest = self
            .algebra
            .jets(limit)
            .into_iter()
            .filter(|jet| matches!(jet.of, Smooth::Solution(_)));
        let highest = highest.max_by_key(|jet| (jet.orders[TIME], order_of(jet)));
        let written = self.leader_in(problem, limit).filter(|_| as_written);
        let Some((jet, written)) = written.or(highest.map(|jet| (jet, Poly::integer(1)))) else {
            return Ok(Poly::integer(1));
        };
        let factor = self
            .algebra
            .linear(limit, jet)
            .map(|(own, _)| self.algebra.quotient(&own, &written))
            .transpose()?;
        match factor.filter(|factor| factor.len() == 1 && self.algebra.jets(factor).is_empty()) {
            Some(factor) if !self.point.vanishes(self.algebra, &factor)? => Ok(factor),
            _ => Ok(Poly::integer(1)),
        }
    }

    /// The error's leading terms, or only those that do not tend to zero.
    pub fn truncation(&mut self, site: &Site<'_>, thorough: bool) -> Outcome<Truncation> {
        let mut problem = self.problem()?;
        let (limit, role, mut conditions) = match site.is_interior() && !site.start {
            true => {
                let role = if problem.adopted.contains(&site.row.unknown) {
                    Role::Limit
                } else {
                    Role::Equation
                };
                (self.inner_limit(site, &problem)?, role, Conditions::none())
            }
            false => self.boundary(site, &mut problem)?,
        };
        let factor = self.factor(&limit.poly, &problem, role == Role::Equation)?;
        let mut found = Truncation {
            role,
            limit: self.algebra.quotient(&limit.poly, &factor)?,
            terms: Vec::new(),
            depth: -1,
        };
        let directions = site.directions(self.algebra.steps, self.reading);
        let mut wanted = Vec::new();
        for axis in (0..DIRECTIONS).filter(|&axis| directions[axis]) {
            wanted.extend(
                self.step(axis)?
                    .by_scale()
                    .into_keys()
                    .flat_map(|scale| (0..DIRECTIONS).filter(move |&own| scale.powers[own] > 0)),
            );
        }
        for depth in [0]
            .into_iter()
            .chain(DEPTHS.into_iter().filter(|_| thorough))
        {
            let leading = found.leading();
            let complete = found.depth >= USUAL_DEPTH
                && wanted.iter().all(|&axis| leading.pure(axis).is_some());
            if complete || found.depth == EXACT || !leading.can_vanish() {
                break;
            }
            match self.deepen(
                site,
                (&limit, &factor),
                (&mut problem, &mut conditions),
                &found,
                depth,
            ) {
                Ok(deeper) => found = deeper,
                Err(Obstacle::TooLarge) if found.depth > 0 => break,
                Err(obstacle) => return Err(obstacle),
            }
        }
        if !found.leading().can_vanish() {
            found.role = Role::Inconsistent;
        }
        Ok(found)
    }

    /// Adds the terms up to a degree, leaving out those that known ones make negligible.
    fn deepen(
        &mut self,
        site: &Site<'_>,
        (limit, factor): (&Limit, &Poly),
        (problem, conditions): (&mut Problem, &mut Conditions),
        known: &Truncation,
        depth: i32,
    ) -> Outcome<Truncation> {
        let series = self
            .row(site, limit.scale.degree + depth + 1)?
            .scaled(limit.scale.pow(-1));
        let whole = self.identified(&series.poly)?;
        let ends = series.precision == EXACT && whole.below(depth + 1) == whole
            || whole.is_zero() && depth > 0 && self.cancels(site);
        let mut found = Truncation {
            depth: if ends { EXACT } else { depth },
            ..known.clone()
        };
        let mut terms: Vec<_> = whole.below(depth + 1).by_scale().into_iter().collect();
        terms.retain(|(scale, _)| known.depth < 0 || scale.degree > known.depth);
        terms.sort_by_key(|(scale, _)| (scale.degree, scale.is_mixed()));
        for (scale, raw) in terms {
            if found.leading().hides(scale) || found.role == Role::Condition && scale == Scale::ONE
            {
                continue;
            }
            let forms = self.forms(&raw, problem, conditions, scale.degree)?;
            let size = self.point.size(self.algebra, &forms[forms.len() - 1])?;
            // A term that spoils the limit is shown reduced, since the rest of it belongs there.
            let shown = match scale {
                Scale::ONE => forms.last(),
                _ => forms.iter().min_by_key(|form| form.len()),
            };
            if let Some(shown) = shown.filter(|_| size != Size::Zero) {
                found.terms.push(Term {
                    scale,
                    coefficient: self.algebra.quotient(shown, factor)?,
                    size,
                });
            }
        }
        Ok(found)
    }

    /// Whether the row holds for the exact solution whatever that is.
    pub fn cancels(&self, site: &Site<'_>) -> bool {
        let model = self.algebra.steps.model;
        let exact = |leaf: &Leaf| -> Option<Expr> {
            let (value, layer) = site
                .reads()
                .find(|(value, _)| leaf.as_field() == Some(value))?;
            Some(
                model
                    .exact(value.unknown)
                    .moved(value.at.map(|index| Position { index, half: false }))
                    .later(layer),
            )
        };
        site.row.residual.substitute(exact).is_zero()
    }
}
