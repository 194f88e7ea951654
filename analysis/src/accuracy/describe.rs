//! From truncation errors to what is said of them.

use super::Accuracy;
use super::notes::Interior;
use super::order::Leading;
use super::sites::Site;
use super::truncation::{Term, Truncation};
use crate::result::{Analysis, Approximation, ErrorTerm, Order, Role, RowAnalysis};
use crate::sentence::{number, plain, says, symbol};
use crate::steps::{Tie, tied};
use crate::symbolic::{EXACT, Poly, Scale, Size, joined};
use setka_compiler::Row;
use setka_compiler::expr::{Expr, Leaf};
use setka_compiler::print::{Formula, TIME_FIRST};

use setka_plan::Dimension;

/// A coefficient with more terms than this is left out.
const MAX_SHOWN_TERMS: usize = 24;

/// One with more than this is bracketed, so that it can run over several lines.
const MAX_FRACTION_TERMS: usize = 3;

impl<'s> Accuracy<'s> {
    pub(super) fn rows(&self) -> impl Iterator<Item = (&'s Row, bool)> + use<'s> {
        let model = self.algebra.steps.model;
        let starts = model.start_rows.iter().map(|row| (row, true));
        model.rows.iter().map(|row| (row, false)).chain(starts)
    }

    /// The stage that a row serves to find.
    pub(super) fn stage_of(&self, row: &Row) -> Option<usize> {
        let model = self.algebra.steps.model;
        let is = |index: usize| std::ptr::eq(row, &model.rows[index]);
        if let Some(stage) = self.ansatz.stages.iter().find(|stage| is(stage.row)) {
            return Some(stage.unknown);
        }
        let is_equation = (0..model.unknowns.len()).any(|of| self.equation_row(of).is_some_and(is));
        (self.ansatz.is_stage(row.unknown) && !is_equation).then_some(row.unknown)
    }

    /// Fills in the rows, the order of each unknown, and what holds for them all.
    pub fn describe(&mut self, analysis: &mut Analysis) {
        let model = self.algebra.steps.model;
        // Inner rows go first: they have the first claim on the work, and the others are compared with them.
        let mut rows: Vec<_> = self.rows().enumerate().collect();
        rows.sort_by_key(|(_, (row, start))| *start || Site::interior(model, row).is_none());
        let mut interiors = Vec::new();
        interiors.resize_with(model.unknowns.len(), Interior::default);
        let mut described = vec![Vec::new(); rows.len()];
        for (index, (row, start)) in rows {
            let owner = (0..model.unknowns.len())
                .find(|&unknown| self.equation_row(unknown) == Some(index))
                .unwrap_or(row.unknown);
            let parts = &mut described[index];
            for site in Site::all(model, row, start) {
                if site.is_interior() || self.stage_of(row).is_none() {
                    parts.push(self.describe_site(&site, &mut interiors[owner]));
                }
            }
            // A row is given face by face only where its faces differ.
            let agree = |[a, b]: &[RowAnalysis; 2]| a.branches == b.branches && a.notes == b.notes;
            if !parts.is_empty() && parts.array_windows().all(agree) {
                parts.truncate(1);
                parts[0].place.clone_from(&row.place);
            }
        }
        analysis.rows = described.concat();
        for (unknown, interior) in model.unknowns.iter().zip(interiors) {
            if let Some(found) = interior.finding.filter(|_| !interior.has_gaps) {
                let order = self.order(&found.leading(), &found.ties, found.depth());
                analysis.order.push((unknown.name.text.clone(), order));
            }
        }
        analysis.notes = self.general_notes();
        let branches = analysis.rows.iter().flat_map(|row| &row.branches);
        let consistent = branches.map(|branch| branch.role != Role::Inconsistent);
        analysis.consistent = consistent.reduce(|all, own| all && own);
    }

    fn describe_site(&mut self, site: &Site<'_>, interior: &mut Interior) -> RowAnalysis {
        let model = self.algebra.steps.model;
        let mut part = RowAnalysis {
            unknown: model.unknowns[site.row.unknown].name.text.clone(),
            place: format!("at {}", site.block.spelled(model.domain.axes.len())),
            start: site.start,
            interior: site.is_interior(),
            branches: Vec::new(),
            notes: Vec::new(),
        };
        if let Some(stage) = self.stage_of(site.row) {
            let name = Formula::name(&model.unknowns[stage].name.text);
            part.notes.push(says("finds the intermediate {}", [name]));
            return part;
        }
        let is_equation = site.is_interior() && !site.start;
        let finding = match self.finding(site) {
            Ok(finding) => finding,
            Err(obstacle) => {
                interior.has_gaps |= is_equation;
                part.notes.push(plain(&format!("not analysed: {obstacle}")));
                return part;
            }
        };
        part.notes = self.notes(site, &finding, interior);
        let branches = finding.branches.iter();
        let branches =
            branches.map(|each| each.with(self.approximation(&each.result, &finding.ties)));
        for (when, branch) in self.labelled(branches.collect()) {
            part.branches.push(Approximation { when, ..branch });
        }
        if is_equation {
            self.has_branches |= finding.branches.len() > 1;
            match &mut interior.finding {
                Some(known) => known.branches.extend(finding.branches),
                None => interior.finding = Some(finding),
            }
        }
        part
    }

    fn approximation(&self, found: &Truncation, ties: &[Tie]) -> Approximation {
        let leading = found.leading();
        let mut terms = Vec::from_iter(&found.terms);
        terms.retain(|term| !leading.hides(term.scale) && found.role != Role::Inconsistent);
        // Of the terms that vanish at the run's parameters, only the leading ones are worth naming.
        let vanishing = terms
            .iter()
            .filter(|term| term.size == Size::ZeroHere && term.scale.degree > 0);
        let vanishing = Leading::new(vanishing.map(|term| term.scale));
        terms.retain(|term| term.size == Size::Nonzero || !vanishing.hides(term.scale));
        terms.sort_by_key(|term| Leading::place(term.scale));
        let term = |term: &Term| ErrorTerm {
            formula: self.term(term),
            vanishes_at: match term.size {
                Size::ZeroHere => self.values_in(&term.coefficient, false),
                _ => Vec::new(),
            },
        };
        // Where a step is lost, the terms that it was meant for stand apart from the others.
        let displaced = staying(found).filter(|term| term.scale != Scale::ONE);
        let limit = self.sum(found.limit.clone(), displaced);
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
        (found.role == Role::Inconsistent).then(|| self.sum(Poly::default(), staying(found)))
    }

    fn sum<'t>(&self, first: Poly, terms: impl Iterator<Item = &'t Term>) -> Formula {
        let sum = terms.fold(first, |sum, term| {
            sum + &term.coefficient.scaled(term.scale)
        });
        self.algebra.formula(&self.algebra.by_derivative(&sum))
    }

    fn term(&self, term: &Term) -> Formula {
        let scale = self.algebra.scale(term.scale);
        let coefficient = self.algebra.by_derivative(&term.coefficient);
        let inside = match term.coefficient.len() {
            terms if terms > MAX_SHOWN_TERMS => {
                symbol(format!("{terms} terms"), format!(r"\text{{{terms} terms}}"))
            }
            _ if coefficient.terms().1.len() > MAX_FRACTION_TERMS => {
                self.algebra.formula(&coefficient)
            }
            _ => return self.algebra.formula(&(scale * coefficient)),
        };
        let scale = self.algebra.formula(&scale);
        let latex = format!(r"{}\,\bigl[{}\bigr]", scale.latex, inside.latex);
        symbol(format!("{scale} [{inside}]"), latex)
    }

    /// The parameters in a polynomial as `σ = 0.5`; perhaps only those of the `pde` lines.
    pub(super) fn values_in(&self, poly: &Poly, physical: bool) -> Vec<Formula> {
        let steps = self.algebra.steps;
        // A source that is zero in this case is no part of its equation, so a row may leave it out.
        let is_left_out = |leaf: &Leaf| physical && steps.idle_source(leaf).is_some();
        let whole = self.algebra.expr(poly);
        let whole = whole.substitute(|leaf| is_left_out(leaf).then(|| Expr::integer(0)));
        // A factor that all terms share is no reason for them to cancel, unless it is zero.
        let (constant, terms) = whole.terms();
        let is_shared = |leaf: &Leaf| {
            let has = |(_, term): &(_, Expr)| term.factors().1.contains(&(Expr::leaf(*leaf), 1));
            constant == Default::default() && terms.iter().all(has)
        };
        let is_zero_factor =
            |leaf: &&Leaf| is_shared(leaf) && steps.value(&Expr::leaf(**leaf)) == 0.0;
        let mut leaves = whole.leaves();
        if leaves.iter().any(is_zero_factor) {
            leaves.retain(is_zero_factor);
        } else {
            leaves.retain(|leaf| !is_shared(leaf) || matches!(leaf, Leaf::Smooth(_)));
        }
        let value = |leaf: &Leaf| match *leaf {
            Leaf::Parameter(index) if !physical || steps.is_physical(index) => {
                let name = self.algebra.formula(&Expr::leaf(*leaf));
                Some(name.equals(&number(steps.binding.scalars[index])))
            }
            _ => {
                let source = &steps.model.sources[steps.idle_source(leaf)?];
                Some(Formula::name(&source.name.text).equals(&number(0.0)))
            }
        };
        let mut values: Vec<_> = leaves.into_iter().filter_map(value).collect();
        values.dedup();
        values
    }

    pub(super) fn ties(&self, ties: &[Tie]) -> Vec<Formula> {
        let formula = |expr: &Expr| self.algebra.formula(expr);
        let equation = |tie: &Tie| formula(&Expr::leaf(tie.step)).equals(&formula(&tie.formula));
        ties.iter().map(equation).collect()
    }

    /// The order along a dimension. A tied step has the share that its tie gives it.
    pub(super) fn power(&self, leading: &Leading, ties: &[Tie], along: Dimension) -> Option<f64> {
        let step = tied(self.algebra.step(along)?, ties);
        if !leading.can_vanish() {
            return Some(0.0);
        }
        step.factors().1.iter().find_map(|(base, power)| {
            let own = leading.power(self.algebra.dimension_of(base)?)?;
            Some(f64::from(own) / f64::from(*power))
        })
    }

    pub(super) fn order(&self, leading: &Leading, ties: &[Tie], depth: i32) -> Order {
        let domain = &self.algebra.steps.model.domain;
        let power = |along| {
            let name = domain.axis(along)?.name.clone();
            Some((name, self.power(leading, ties, along)))
        };
        let scales = leading.order();
        let formula = |scale: &Scale| self.algebra.formula(&self.algebra.scale(*scale));
        let sum = joined(scales.iter().map(formula));
        let needed = scales
            .iter()
            .filter(|scale| scale.divides() && leading.can_vanish());
        Order {
            formula: match scales[..] {
                [] => sum,
                _ => Formula::written(|style| format!("O({})", sum.get(style))),
            },
            powers: TIME_FIRST.into_iter().filter_map(power).collect(),
            provided: needed.map(formula).collect(),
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
    let terms = found.terms.iter().filter(stays);
    terms.filter(|_| found.role == Role::Inconsistent)
}
