//! From truncation errors to what is said of them.

use super::Accuracy;
use super::branches::worst;
use super::order::Leading;
use super::sites::Site;
use super::truncation::{Term, Truncation};
use crate::sentence::{number, plain, says};
use crate::steps::{DIRECTIONS, TIME, Tie, tied};
use crate::symbolic::{EXACT, Jet, Poly, Scale, Size, joined};
use crate::{Approximation, ErrorTerm, Order, Role, RowAnalysis};
use setka_compiler::Row;
use setka_compiler::expr::{Expr, Leaf, Smooth};
use setka_compiler::print::Formula;
use setka_document::Sentence;
use setka_plan::Dimension;

/// A coefficient with more terms than this is left out.
const MAX_SHOWN_TERMS: usize = 24;

/// One with more than this is bracketed, so that it can run over several lines.
const MAX_FRACTION_TERMS: usize = 3;

/// What an unknown's inner rows have in common: their terms, their ties, and the degree searched.
type Inner = (Leading, Vec<Tie>, i32);

/// The rows, the order of each unknown, and what holds for them all.
pub struct Described {
    pub rows: Vec<RowAnalysis>,
    pub orders: Vec<(String, Order)>,
    pub notes: Vec<Sentence>,
}

impl<'s> Accuracy<'s> {
    pub(super) fn rows(&self) -> impl Iterator<Item = (&'s Row, bool)> + use<'s> {
        let model = self.algebra.steps.model;
        model
            .rows
            .iter()
            .map(|row| (row, false))
            .chain(model.start_rows.iter().map(|row| (row, true)))
    }

    /// The stage that a row serves to find.
    pub(super) fn stage_of(&self, row: &Row) -> Option<usize> {
        let model = self.algebra.steps.model;
        let is = |index: usize| std::ptr::eq(row, &model.rows[index]);
        let determined = self
            .reading
            .stages
            .iter()
            .find(|(_, index)| is(*index))
            .map(|(stage, _)| *stage);
        let is_equation = (0..model.unknowns.len())
            .filter_map(|unknown| self.equation_row(unknown))
            .any(is);
        determined.or((self.reading.is_stage(row.unknown) && !is_equation).then_some(row.unknown))
    }

    pub fn describe(&mut self) -> Described {
        let model = self.algebra.steps.model;
        // Inner rows go first: they have the first claim on the work, and the others are compared with them.
        let mut rows: Vec<_> = self.rows().enumerate().collect();
        rows.sort_by_key(|(_, (row, start))| {
            *start || !Site::all(model, row, false).iter().any(Site::is_interior)
        });
        let mut inner: Vec<Option<Inner>> = vec![None; model.unknowns.len()];
        let mut unknowable = vec![false; model.unknowns.len()];
        let mut described = Vec::new();
        for (index, (row, start)) in rows {
            let sites = Site::all(model, row, start);
            let owner = (0..model.unknowns.len())
                .find(|&unknown| self.equation_row(unknown) == Some(index))
                .unwrap_or(row.unknown);
            let of_stage = self.stage_of(row).is_some();
            let mut parts: Vec<RowAnalysis> = Vec::new();
            for site in sites.iter().filter(|site| site.is_interior() || !of_stage) {
                let mut part = RowAnalysis {
                    unknown: model.unknowns[row.unknown].name.text.clone(),
                    place: format!("at {}", site.block.spelled(model.domain.axes.len())),
                    start,
                    interior: site.is_interior(),
                    branches: Vec::new(),
                    notes: Vec::new(),
                };
                let is_equation = site.is_interior() && !start;
                match self
                    .stage_of(row)
                    .map_or_else(|| Ok(self.finding(site)), Err)
                {
                    Err(stage) => part.notes.push(says(
                        "finds the intermediate {}",
                        [Formula::name(&model.unknowns[stage].name.text)],
                    )),
                    Ok(Err(obstacle)) => {
                        unknowable[owner] |= is_equation;
                        part.notes.push(plain(&format!("not analysed: {obstacle}")));
                    }
                    Ok(Ok(finding)) => {
                        part.notes = self.notes(
                            site,
                            &finding,
                            inner[owner]
                                .as_ref()
                                .map(|(leading, ties, _)| (leading, &ties[..])),
                        );
                        if is_equation {
                            self.switched |= finding.branches.len() > 1;
                            let (leading, _, depth) = inner[owner].get_or_insert_with(|| {
                                (Leading::default(), finding.ties.clone(), EXACT)
                            });
                            leading.0.extend(worst(&finding.branches).0);
                            *depth = finding
                                .branches
                                .iter()
                                .map(|(_, found)| found.depth)
                                .fold(*depth, i32::min);
                        }
                        let branches = finding.branches.iter().map(|(signs, found)| {
                            (signs.clone(), self.approximation(found, &finding.ties))
                        });
                        part.branches = self
                            .labelled(branches.collect())
                            .into_iter()
                            .map(|(when, branch)| Approximation { when, ..branch })
                            .collect();
                    }
                }
                parts.push(part);
            }
            if parts
                .iter()
                .all(|part| (&part.branches, &part.notes) == (&parts[0].branches, &parts[0].notes))
            {
                parts.truncate(1);
                parts
                    .iter_mut()
                    .for_each(|part| part.place.clone_from(&row.place));
            }
            described.extend(parts.into_iter().map(|part| (index, part)));
        }
        described.sort_by_key(|(index, _)| *index);
        let order = |(unknown, inner): (usize, &Option<Inner>)| {
            let (leading, ties, depth) = inner.as_ref().filter(|_| !unknowable[unknown])?;
            Some((
                model.unknowns[unknown].name.text.clone(),
                self.order(leading, ties, *depth),
            ))
        };
        Described {
            rows: described.into_iter().map(|(_, row)| row).collect(),
            orders: inner.iter().enumerate().filter_map(order).collect(),
            notes: self.general_notes(),
        }
    }

    fn approximation(&self, found: &Truncation, ties: &[Tie]) -> Approximation {
        let leading = found.leading();
        let mut terms: Vec<_> = found
            .terms
            .iter()
            .filter(|term| !leading.hides(term.scale) && found.role != Role::Inconsistent)
            .collect();
        let vanishing = terms
            .iter()
            .filter(|term| term.size == Size::ZeroHere && term.scale.degree > 0);
        let vanishing = Leading(vanishing.map(|term| term.scale).collect());
        terms.retain(|term| term.size == Size::Nonzero || !vanishing.hides(term.scale));
        terms.sort_by_key(|term| Leading::place(term.scale));
        let term = |term: &Term| ErrorTerm {
            formula: self.term(term),
            vanishes_at: if term.size == Size::ZeroHere {
                self.values_in(&term.coefficient, false)
            } else {
                Vec::new()
            },
        };
        // Where a step is lost, the terms that it was meant for stand apart from the others.
        let astray = staying(found).filter(|term| term.scale != Scale::ONE);
        let limit = astray.fold(found.limit.clone(), |sum, term| {
            sum + &term.coefficient.scaled(term.scale)
        });
        let limit = self.algebra.formula(&self.algebra.by_derivative(&limit));
        Approximation {
            when: Vec::new(),
            role: found.role,
            limit: limit.equals(&number(0.0)),
            order: self.order(&leading, ties, found.depth),
            error: terms.into_iter().map(term).collect(),
            leftover: self.leftover(found),
        }
    }

    pub(super) fn leftover(&self, found: &Truncation) -> Option<Formula> {
        let sum = staying(found).fold(Poly::default(), |sum, term| {
            sum + &term.coefficient.scaled(term.scale)
        });
        (found.role == Role::Inconsistent)
            .then(|| self.algebra.formula(&self.algebra.by_derivative(&sum)))
    }

    fn term(&self, term: &Term) -> Formula {
        let (scale, coefficient) = (
            self.algebra.scale(term.scale),
            self.algebra.by_derivative(&term.coefficient),
        );
        let inside = match term.coefficient.len() {
            terms if terms > MAX_SHOWN_TERMS => Formula {
                text: format!("{terms} terms"),
                latex: format!(r"\text{{{terms} terms}}"),
            },
            _ if coefficient.terms().1.len() > MAX_FRACTION_TERMS => {
                self.algebra.formula(&coefficient)
            }
            _ => return self.algebra.formula(&(scale * coefficient)),
        };
        let scale = self.algebra.formula(&scale);
        Formula {
            text: format!("{scale} [{inside}]"),
            latex: format!(r"{}\,\bigl[{}\bigr]", scale.latex, inside.latex),
        }
    }

    /// The parameters in a polynomial as `σ = 0.5`; perhaps only those of the `pde` lines.
    pub(super) fn values_in(&self, poly: &Poly, physical: bool) -> Vec<Formula> {
        let steps = self.algebra.steps;
        // A source that is zero in this case is no part of its equation, so a row may leave it out.
        let whole = self.algebra.expr(poly).substitute(|leaf| match *leaf {
            Leaf::Smooth(Jet {
                of: Smooth::Source(source),
                ..
            }) if physical && steps.idle_sources[source] => Some(Expr::integer(0)),
            _ => None,
        });
        // A factor that all terms share is no reason for them to cancel, unless it is zero.
        let shared = |leaf: &Leaf| {
            whole
                .terms()
                .1
                .iter()
                .all(|(_, term)| term.factors().1.contains(&(Expr::leaf(*leaf), 1)))
                && whole.terms().0 == Default::default()
        };
        let zero: Vec<_> = whole
            .leaves()
            .into_iter()
            .filter(|leaf| shared(leaf) && steps.value(&Expr::leaf(**leaf)) == 0.0)
            .collect();
        let leaves = if zero.is_empty() {
            whole
                .leaves()
                .into_iter()
                .filter(|leaf| !shared(leaf) || matches!(leaf, Leaf::Smooth(_)))
                .collect()
        } else {
            zero
        };
        let value = |leaf: &Leaf| match *leaf {
            Leaf::Parameter(index) if !physical || steps.is_physical(index) => Some(
                self.algebra
                    .formula(&Expr::leaf(*leaf))
                    .equals(&number(steps.binding.scalars[index])),
            ),
            Leaf::Smooth(Jet {
                of: Smooth::Source(source),
                ..
            }) if steps.idle_sources[source] => {
                Some(Formula::name(&steps.model.sources[source].name.text).equals(&number(0.0)))
            }
            _ => None,
        };
        let mut values: Vec<_> = leaves.into_iter().filter_map(value).collect();
        values.dedup();
        values
    }

    pub(super) fn ties(&self, ties: &[Tie]) -> Vec<Formula> {
        ties.iter()
            .map(|(step, formula)| {
                self.algebra
                    .formula(&Expr::leaf(*step))
                    .equals(&self.algebra.formula(formula))
            })
            .collect()
    }

    /// The order in each direction. A tied step has the share that its tie gives it.
    pub(super) fn powers(&self, leading: &Leading, ties: &[Tie]) -> [Option<f64>; DIRECTIONS] {
        self.algebra.step_leaves.each_ref().map(|step| {
            let step = tied(step.as_ref()?, ties);
            if !leading.can_vanish() {
                return Some(0.0);
            }
            step.factors().1.iter().find_map(|(base, power)| {
                let axis = self
                    .algebra
                    .step_leaves
                    .iter()
                    .position(|leaf| leaf.as_ref() == Some(base))?;
                Some(f64::from(leading.power(axis)?) / f64::from(*power))
            })
        })
    }

    pub(super) fn order(&self, leading: &Leading, ties: &[Tie], depth: i32) -> Order {
        let domain = &self.algebra.steps.model.domain;
        let powers = self.powers(leading, ties);
        let scales = leading.order();
        let formula = |scale: &Scale| self.algebra.formula(&self.algebra.scale(*scale));
        let sum = joined(scales.iter().map(formula));
        Order {
            formula: Formula::written(|style| {
                if scales.is_empty() {
                    "0".to_owned()
                } else {
                    format!("O({})", sum.get(style))
                }
            }),
            powers: [TIME]
                .into_iter()
                .chain(0..TIME)
                .filter_map(|axis| {
                    Some((
                        domain.axis(Dimension::ALL[axis])?.name.clone(),
                        powers[axis],
                    ))
                })
                .collect(),
            provided: scales
                .iter()
                .filter(|scale| scale.divides() && leading.can_vanish())
                .map(formula)
                .collect(),
            ties: self.ties(ties),
            depth: (depth != EXACT).then_some(depth),
        }
    }
}

/// The terms that make a row inconsistent.
fn staying(found: &Truncation) -> impl Iterator<Item = &Term> {
    let stays = |term: &&Term| {
        term.size == Size::Nonzero && (term.scale.degree <= 0 || term.scale.divides())
    };
    found
        .terms
        .iter()
        .filter(stays)
        .filter(|_| found.role == Role::Inconsistent)
}
