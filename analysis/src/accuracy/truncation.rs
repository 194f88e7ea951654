//! The truncation error of one row on one branch.

use super::limit::Limit;
use super::order::Leading;
use super::problem::Problem;
use super::series::Expander;
use super::sites::Site;
use crate::Role;
use crate::obstacle::{Obstacle, Outcome};
use crate::symbolic::{EXACT, Poly, Scale, Size};
use setka_plan::Dimension;

/// The degrees to which an error is sought, one after another until every step has shown.
const DEPTHS: [i32; 6] = [0, 2, 4, 6, 8, 10];

/// Going this deep finds terms such as h⁴/τ behind those of second order.
const USUAL_DEPTH: i32 = 4;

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
        let terms = self.terms.iter().filter(|term| term.size == Size::Nonzero);
        Leading::new(terms.map(|term| term.scale))
    }
}

impl Expander<'_, '_> {
    /// The constant by which the limit differs from the equation as written.
    fn factor(&mut self, limit: &Poly, problem: &Problem, role: Role) -> Outcome<Poly> {
        let highest = self.algebra.highest(limit);
        let written = self
            .leader_in(problem, limit)
            .filter(|_| role == Role::Equation);
        let Some((jet, written)) = written.or(highest.map(|jet| (jet, Poly::integer(1)))) else {
            return Ok(Poly::integer(1));
        };
        if let Some((own, _)) = self.algebra.linear(limit, jet) {
            let factor = self.algebra.quotient(&own, &written)?;
            let is_constant = factor.len() == 1 && self.algebra.jets(&factor).is_empty();
            if is_constant && !self.point.vanishes(self.algebra, &factor)? {
                return Ok(factor);
            }
        }
        Ok(Poly::integer(1))
    }

    /// The error's leading terms, or only those that do not tend to zero.
    pub fn truncation(&mut self, site: &Site<'_>, thorough: bool) -> Outcome<Truncation> {
        let mut problem = self.problem()?;
        let (limit, role) = if site.start || !site.is_interior() {
            self.boundary(site, &mut problem)?
        } else if problem.adopted.contains(&site.row.unknown) {
            (self.inner_limit(site, &problem)?, Role::Limit)
        } else {
            (self.inner_limit(site, &problem)?, Role::Equation)
        };
        let factor = self.factor(&limit.poly, &problem, role)?;
        let mut found = Truncation {
            role,
            limit: self.algebra.quotient(&limit.poly, &factor)?,
            terms: Vec::new(),
            depth: -1,
        };
        // The search goes on until each step that the row depends on has shown a power of its own.
        let mut wanted = Vec::new();
        for along in site.dimensions(self.algebra.steps, self.ansatz) {
            for scale in self.step(along)?.by_scale().into_keys() {
                wanted.extend(
                    Dimension::ALL
                        .into_iter()
                        .filter(|&own| scale.power(own) > 0),
                );
            }
        }
        for &depth in if thorough { &DEPTHS[..] } else { &DEPTHS[..1] } {
            let leading = found.leading();
            let complete = found.depth >= USUAL_DEPTH
                && wanted.iter().all(|&along| leading.pure(along).is_some());
            if complete || found.depth == EXACT || !leading.can_vanish() {
                break;
            }
            match self.deepen(site, &limit, &factor, &mut problem, &found, depth) {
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
        limit: &Limit,
        factor: &Poly,
        problem: &mut Problem,
        known: &Truncation,
        depth: i32,
    ) -> Outcome<Truncation> {
        let series = self.relative_row(site, limit, depth + 1)?;
        let whole = self.identified(&series.poly)?;
        let ends = series.precision == EXACT && whole.below(depth + 1) == whole
            || whole.is_zero() && depth > 0 && site.holds_for_exact(self.algebra.steps.model);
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
            let forms = self.forms(&raw, problem, scale.degree)?;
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
}
