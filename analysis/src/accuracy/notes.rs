//! Remarks on a row's order, and on what all the orders assume.

use super::branches::worst;
use super::order::Leading;
use super::sites::Site;
use super::{Accuracy, Finding};
use crate::Role;
use crate::sentence::{listed, plain, says};
use crate::steps::{DIRECTIONS, TIME, Tie};
use crate::symbolic::{EXACT, Meaning};
use setka_compiler::expr::{Expr, Leaf, Moment};
use setka_compiler::print::Formula;
use setka_document::Sentence;
use setka_plan::Spacing;

impl Accuracy<'_> {
    pub(super) fn notes(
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
            notes.push(says(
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
                notes.push(says(
                    "of lower order in {} than the interior",
                    [listed(&lower)],
                ));
            } else if once {
                notes.push(plain(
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

    pub(super) fn general_notes(&self) -> Vec<Sentence> {
        let steps = self.algebra.steps;
        let model = steps.model;
        let mut notes = Vec::new();
        if model.pdes.is_empty() {
            notes.push(plain(
                "There is no `pde` line, so each row is compared with its own limit.",
            ));
        }
        if !self.reading.stages.is_empty() {
            notes.push(plain("Intermediate unknowns are eliminated by their inner rows. Their boundary rows are not analysed, and can lower the order."));
        }
        if self.premature {
            notes.push(plain("The scheme switches on its steps. These orders are those of small steps, where it takes another branch than now."));
        }
        if self.switched {
            notes.push(plain("Orders hold within each branch. Where the scheme changes branch, as a limiter does at an extremum, the order may be lower."));
        }
        let moments = |lags: &[i64]| {
            let lagging = model
                .unknowns
                .iter()
                .zip(lags)
                .filter(|(_, lag)| **lag != 0);
            let moment = |(unknown, lag): (&setka_compiler::Unknown, &i64)| {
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
            notes.push(says("The scheme is staggered in time: a layer holds {}. The order in time needs initial values that are taken there too.", [moments(&self.reading.lags)]));
        }
        if let Some(lags) = &self.unused_lags {
            notes.push(says("The order in time would be higher if a layer held {}: shift the `exact` and `initial` lines so.", [moments(lags)]));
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
                Spacing::Formula { .. } => notes.push(says("The nodes of {} are taken as a smooth function of even ones with the step {}; primes mark its derivatives.", [name, step])),
                Spacing::List(_) => notes.push(says("The cells of {} are taken as unrelated multiples {} of a size {}.", [name, Formula::name("θ"), step])),
                _ => {}
            }
        }
        if self
            .algebra
            .meanings
            .iter()
            .any(|meaning| matches!(meaning, Meaning::Frozen(value) if value.as_leaf().is_none()))
        {
            notes.push(plain("Sums and norms over the grid are held constant."));
        }
        notes
    }
}
