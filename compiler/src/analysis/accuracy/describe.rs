//! From truncation errors to what is said of them.

use super::order::Leading;
use super::sites::Site;
use super::truncation::{Term, Truncation};
use super::{Accuracy, Branch, Finding};
use crate::analysis::sentence::{Sentence, listed, number};
use crate::analysis::steps::{DIRECTIONS, TIME, Tie, tied};
use crate::analysis::symbolic::{EXACT, Jet, Meaning, Poly, Scale, Size, joined};
use crate::analysis::{Approximation, ErrorTerm, Order, Role, RowAnalysis};
use crate::expr::{Expr, Leaf, Moment, Smooth};
use crate::model::Row;
use crate::print::Formula;
use setka_common::Diagnostic;
use setka_common::plan::Spacing;

/// A coefficient with more terms than this is left out.
const MAX_SHOWN_TERMS: usize = 24;

/// One with more than this is bracketed, so that it can run over several lines.
const MAX_FRACTION_TERMS: usize = 3;

/// The rows, the order of each unknown, and what holds for them all.
pub struct Described {
    pub rows: Vec<RowAnalysis>,
    pub orders: Vec<(String, Order)>,
    pub notes: Vec<Sentence>,
}

impl<'s> Accuracy<'s> {
    fn rows(&self) -> impl Iterator<Item = (&'s Row, bool)> + use<'s> {
        let model = self.algebra.steps.model;
        model
            .rows
            .iter()
            .map(|row| (row, false))
            .chain(model.start_rows.iter().map(|row| (row, true)))
    }

    /// The stage that a row serves to find.
    fn stage_of(&self, row: &Row) -> Option<usize> {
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
        let mut inner: Vec<Option<(Leading, Vec<Tie>, i32)>> = vec![None; model.unknowns.len()];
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
                    Err(stage) => part.notes.push(Sentence::new(
                        "finds the intermediate {}",
                        [Formula::name(&model.unknowns[stage].name.text)],
                    )),
                    Ok(Err(obstacle)) => {
                        unknowable[owner] |= is_equation;
                        part.notes
                            .push(Sentence::plain(&format!("not analysed: {obstacle}")));
                    }
                    Ok(Ok(finding)) => {
                        part.notes = self.notes(
                            site,
                            &finding,
                            inner[owner]
                                .as_ref()
                                .map(|(leading, ties, _)| (leading, &ties[..])),
                        );
                        if is_equation { self.switched |= finding.branches.len() > 1; let (leading, _, depth) = inner[owner].get_or_insert_with(|| {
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
        let order = |(unknown, inner): (usize, &Option<(Leading, Vec<Tie>, i32)>)| {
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

    /// A warning for each row that does not approximate the `pde` lines, or only by chance.
    pub fn warnings(&mut self) -> Vec<Diagnostic> {
        let model = self.algebra.steps.model;
        let rows: Vec<_> = self
            .rows()
            .filter(|(row, _)| self.stage_of(row).is_none())
            .collect();
        let mut warnings = Vec::new();
        for (row, start) in rows {
            let warning = Site::all(model, row, start).iter().find_map(|site| {
                let finding = self.finding(site).ok()?;
                self.warning(site, &finding)
            });
            warnings.extend(warning.map(|warning| warning.at(&row.head)));
        }
        warnings
    }

    fn warning(&self, site: &Site<'_>, finding: &Finding) -> Option<Diagnostic> {
        let steps = self.algebra.steps;
        let branches = finding
            .branches
            .iter()
            .map(|(signs, found)| (signs.clone(), self.leftover(found)));
        if let Some((when, Some(leftover))) = self
            .labelled(branches.collect())
            .into_iter()
            .find(|(_, leftover)| leftover.is_some())
        {
            let when = if when.is_empty() {
                String::new()
            } else {
                format!(" where {}", listed(&when))
            };
            let warning =
                Diagnostic::warning(format!("this row does not approximate the `pde`{when}"));
            return Some(
                warning
                    .hint(format!(
                        "the solution leaves {leftover}, which does not vanish with the steps"
                    ))
                    .hint("look for a wrong sign, or a lost factor or step"),
            );
        }
        let (_, found) = finding
            .branches
            .iter()
            .find(|(_, found)| found.role == Role::Equation)?;
        let lucky = found
            .terms
            .iter()
            .find(|term| term.size == Size::ZeroHere && term.scale == Scale::ONE && site.is_interior());
        let physical = lucky
            .map(|term| self.values_in(&term.coefficient, true))
            .filter(|values| !values.is_empty());
        let reason = match physical {
            _ if !finding.ties.is_empty() && finding.ties != steps.ties && site.is_interior() => {
                listed(&self.ties(&finding.ties))
            }
            Some(values) => listed(&values),
            None => return None,
        };
        Some(
            Diagnostic::warning(format!(
                "this row approximates the `pde` only because {reason}"
            ))
            .hint("with other values it would solve another equation"),
        )
    }

    /// Each result with the conditions that tell its branch from the others, or just one if all agree.
    pub(super) fn labelled<T: PartialEq>(
        &self,
        mut branches: Vec<Branch<T>>,
    ) -> Vec<(Vec<Formula>, T)> {
        // Two branches with one result that differ in one sign are one branch without that sign.
        while let Some((first, second, quantity)) = mergeable(&branches) {
            branches[first].0.retain(|(own, _)| *own != quantity);
            branches.remove(second);
        }
        if branches.iter().all(|(_, result)| *result == branches[0].1) {
            branches.truncate(1);
        }
        let all: Vec<_> = branches
            .iter()
            .flat_map(|(signs, _)| signs.clone())
            .collect();
        let label = |(quantity, positive): &(Expr, bool)| {
            all.contains(&(quantity.clone(), !positive)).then(|| {
                let (constant, _) = quantity.terms();
                let [left, right] = [
                    quantity - Expr::number(constant.clone()),
                    Expr::number(-constant),
                ]
                .map(|side| self.algebra.formula(&side));
                Formula::written(|style| {
                    format!(
                        "{} {} {}",
                        left.get(style),
                        if *positive { '>' } else { '<' },
                        right.get(style)
                    )
                })
            })
        };
        branches
            .into_iter()
            .map(|(signs, result)| (signs.iter().filter_map(label).collect(), result))
            .collect()
    }

    fn approximation(&self, found: &Truncation, ties: &[Tie]) -> Approximation {
        let leading = found.leading();
        let mut terms: Vec<_> = found
            .terms
            .iter()
            .filter(|term| !leading.hides(term.scale) && found.role != Role::Inconsistent)
            .collect();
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
        let limit = astray.fold(found.limit.clone(), |sum, term| sum + &term.coefficient.scaled(term.scale));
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

    fn leftover(&self, found: &Truncation) -> Option<Formula> {
        let sum = staying(found).fold(Poly::default(), |sum, term| sum + &term.coefficient.scaled(term.scale));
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
    fn values_in(&self, poly: &Poly, physical: bool) -> Vec<Formula> {
        let steps = self.algebra.steps;
        // A factor that all terms share is no reason for them to cancel, unless it is zero.
        let whole = self.algebra.expr(poly);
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

    fn ties(&self, ties: &[Tie]) -> Vec<Formula> {
        ties.iter()
            .map(|(step, formula)| {
                self.algebra
                    .formula(&Expr::leaf(*step))
                    .equals(&self.algebra.formula(formula))
            })
            .collect()
    }

    /// The order in each direction. A tied step has the share that its tie gives it.
    fn powers(&self, leading: &Leading, ties: &[Tie]) -> [Option<f64>; DIRECTIONS] {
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

    fn order(&self, leading: &Leading, ties: &[Tie], depth: i32) -> Order {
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
                .filter_map(|axis| Some((domain.axis(axis)?.name.clone(), powers[axis])))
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

    fn notes(
        &mut self,
        site: &Site<'_>,
        finding: &Finding,
        inner: Option<(&Leading, &[Tie])>,
    ) -> Vec<Sentence> {
        let steps = self.algebra.steps;
        let mut notes = Vec::new();
        let own = worst(&finding.branches);
        if !own.can_vanish() {
            return notes;
        }
        let powers = self.powers(&own, &finding.ties);
        let name = |axis: usize| {
            self.algebra.step_leaves[axis]
                .as_ref()
                .map(|step| self.algebra.formula(step))
        };
        let directions = site.directions(steps, &self.reading);
        let depth = finding
            .branches
            .iter()
            .map(|(_, found)| found.depth)
            .min()
            .unwrap_or(EXACT);
        for axis in (0..DIRECTIONS).filter(|&axis| {
            directions[axis]
                && powers[axis].is_none()
                && depth != EXACT
                && !own.0.is_empty()
                && site.is_interior()
        }) {
            notes.push(Sentence::new(
                &format!("no term in {{}} up to degree {depth}, where the search ended"),
                name(axis),
            ));
        }
        if let Some((leading, ties)) = inner.filter(|_| site.start || !site.is_interior()) {
            let inner = self.powers(leading, ties);
            // The equation is off for one step only, so the first step may be of one order less.
            let once = site.start
                && finding
                    .branches
                    .iter()
                    .all(|(_, found)| found.role == Role::Equation);
            let spare = |axis: usize| f64::from(once && axis == TIME);
            let comparable =
                |axis: usize| axis != TIME && !once || axis == TIME && finding.ties == ties;
            let is_lower = |&axis: &usize| {
                comparable(axis)
                    && powers[axis]
                        .zip(inner[axis])
                        .is_some_and(|(own, inner)| own + spare(axis) < inner)
            };
            let mut lower: Vec<_> = (0..DIRECTIONS).filter(is_lower).filter_map(name).collect();
            lower.dedup();
            if !lower.is_empty() {
                notes.push(Sentence::new(
                    "of lower order in {} than the interior",
                    [listed(&lower)],
                ));
            } else if once {
                notes.push(Sentence::plain(
                    "made once, so its error counts with another factor of the time step",
                ));
            }
        } else if finding.ties.is_empty()
            && !steps.ties.is_empty()
            && let Ok(branches) = self.truncations(site, &self.with_ties(&steps.ties))
        {
            let depth = branches
                .iter()
                .map(|(_, found)| found.depth)
                .min()
                .unwrap_or(EXACT);
            let order = self.order(&worst(&branches), &steps.ties, depth);
            notes.push(order.verdict());
        }
        notes
    }

    fn general_notes(&self) -> Vec<Sentence> {
        let steps = self.algebra.steps;
        let model = steps.model;
        let mut notes = Vec::new();
        if model.pdes.is_empty() {
            notes.push(Sentence::plain(
                "There is no `pde` line, so each row is compared with its own limit.",
            ));
        }
        if !self.reading.stages.is_empty() {
            notes.push(Sentence::plain("Intermediate unknowns are eliminated by their inner rows. Their boundary rows are not analysed, and can lower the order."));
        }
        if self.switched {
            notes.push(Sentence::plain("Orders hold within each branch. Where the scheme changes branch, as a limiter does at an extremum, the order may be lower."));
        }
        let moments = |lags: &[i64]| {
            let lagging = model
                .unknowns
                .iter()
                .zip(lags)
                .filter(|(_, lag)| **lag != 0);
            let moment = |(unknown, lag): (&crate::Unknown, &i64)| {
                let time = self
                    .algebra
                    .formula(&Expr::leaf(Leaf::Time(Moment::Halves(*lag))));
                Formula::written(|style| {
                    format!(
                        "{}({})",
                        Formula::name(&unknown.name.text).get(style),
                        time.get(style)
                    )
                })
            };
            listed(&lagging.map(moment).collect::<Vec<_>>())
        };
        if self.reading.lags.iter().any(|&lag| lag != 0) {
            notes.push(Sentence::new("The scheme is staggered in time: a layer holds {}. The order in time needs initial values that are taken there too.", [moments(&self.reading.lags)]));
        }
        if let Some(lags) = &self.unused_lags {
            notes.push(Sentence::new("The order in time would be higher if a layer held {}: shift the `exact` and `initial` lines so.", [moments(lags)]));
        }
        for (index, axis) in model.domain.axes.iter().enumerate() {
            let [name, step] = [
                Formula::name(&axis.name),
                self.algebra.step_leaves[index]
                    .as_ref()
                    .map(|step| self.algebra.formula(step))
                    .unwrap_or_default(),
            ];
            match axis.spacing {
                Spacing::Formula(..) => notes.push(Sentence::new("The nodes of {} are taken as a smooth function of even ones with the step {}; primes mark its derivatives.", [name, step])),
                Spacing::List(_) => notes.push(Sentence::new("The cells of {} are taken as unrelated multiples {} of a size {}.", [name, Formula::name("θ"), step])),
                _ => {}
            }
        }
        if self
            .algebra
            .meanings
            .iter()
            .any(|meaning| matches!(meaning, Meaning::Frozen(value) if value.as_leaf().is_none()))
        {
            notes.push(Sentence::plain(
                "Sums and norms over the grid are held constant.",
            ));
        }
        notes
    }
}

/// The terms that make a row inconsistent.
fn staying(found: &Truncation) -> impl Iterator<Item = &Term> {
    let stays = |term: &&Term| term.size == Size::Nonzero && (term.scale.degree <= 0 || term.scale.divides());
    found.terms.iter().filter(stays).filter(|_| found.role == Role::Inconsistent)
}

/// The terms of all branches together.
fn worst(branches: &[Branch<Truncation>]) -> Leading {
    Leading(
        branches
            .iter()
            .flat_map(|(_, found)| found.leading().0)
            .collect(),
    )
}

fn mergeable<T: PartialEq>(branches: &[Branch<T>]) -> Option<(usize, usize, Expr)> {
    let mut pairs =
        (0..branches.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
    pairs.find_map(|(first, second)| {
        let ((one, result), (other, same)) = (&branches[first], &branches[second]);
        let differing: Vec<_> = one.iter().filter(|sign| !other.contains(sign)).collect();
        match differing[..] {
            [(quantity, positive)]
                if result == same
                    && one.len() == other.len()
                    && other.contains(&(quantity.clone(), !positive)) =>
            {
                Some((first, second, quantity.clone()))
            }
            _ => None,
        }
    })
}
