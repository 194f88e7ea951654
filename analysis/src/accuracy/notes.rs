//! Remarks on a row's order, and on what all the orders assume.

use super::sites::Site;
use super::{Accuracy, Finding};
use crate::Role;
use crate::sentence::{listed, plain, says, symbol};

use crate::symbolic::{EXACT, Meaning};
use setka_compiler::expr::{Expr, Leaf, Moment};
use setka_compiler::print::Formula;
use setka_document::Sentence;
use setka_plan::{Dimension, Spacing};

/// What has been found of an unknown's inner rows, with which its other rows are compared.
#[derive(Default)]
pub(super) struct Interior {
    /// The branches of all the rows together.
    pub finding: Option<Finding>,
    /// Whether some row could not be analysed.
    pub has_gaps: bool,
}

impl Accuracy<'_> {
    pub(super) fn notes(
        &mut self,
        site: &Site<'_>,
        finding: &Finding,
        interior: &Interior,
    ) -> Vec<Sentence> {
        let steps = self.algebra.steps;
        let mut notes = Vec::new();
        let own = finding.leading();
        if !own.can_vanish() {
            return notes;
        }
        let depth = finding.depth();
        if depth != EXACT && !own.scales.is_empty() && site.is_interior() {
            for along in site.dimensions(steps, &self.ansatz) {
                if self.power(&own, &finding.ties, along).is_none() {
                    let words =
                        format!("no term in {{}} up to degree {depth}, where the search ended");
                    notes.push(says(&words, self.step_name(along)));
                }
            }
        }
        if let Some(inner) = &interior.finding
            && (site.start || !site.is_interior())
        {
            notes.extend(self.comparison(site, finding, inner));
        } else if finding.ties.is_empty()
            && !steps.ties.is_empty()
            && let Ok(tied) = self.finding_with(site, &self.ansatz.with_ties(&steps.ties))
        {
            // The order was found with free steps, but the file ties them, which may raise it.
            notes.push(
                self.order(&tied.leading(), &tied.ties, tied.depth())
                    .verdict(),
            );
        }
        notes
    }

    fn step_name(&self, along: Dimension) -> Option<Formula> {
        Some(self.algebra.formula(self.algebra.step(along)?))
    }

    /// How the order on a boundary, or on the first step, compares with that of the interior.
    fn comparison(&self, site: &Site<'_>, own: &Finding, inner: &Finding) -> Option<Sentence> {
        // The equation is off for one step only, so the first step may be of one order less.
        let once = site.start && own.truncations().all(|found| found.role == Role::Equation);
        let if_lower = |along: Dimension| {
            let spare = match along {
                Dimension::Space(_) if !once => 0.0,
                Dimension::Time if own.ties == inner.ties => f64::from(once),
                _ => return None,
            };
            let power = |of: &Finding| self.power(&of.leading(), &of.ties, along);
            (power(own)? + spare < power(inner)?).then(|| self.step_name(along))?
        };
        let mut lower: Vec<_> = Dimension::ALL.into_iter().filter_map(if_lower).collect();
        lower.dedup();
        if lower.is_empty() {
            let words = "made once, so its error counts with another factor of the time step";
            return once.then(|| plain(words));
        }
        let words = "of lower order in {} than the interior";
        Some(says(words, [listed(&lower)]))
    }

    pub(super) fn general_notes(&self) -> Vec<Sentence> {
        let model = self.algebra.steps.model;
        let mut notes = Vec::new();
        if model.pdes.is_empty() {
            notes.push(plain(
                "There is no `pde` line, so each row is compared with its own limit.",
            ));
        }
        if !self.ansatz.stages.is_empty() {
            notes.push(plain("Intermediate unknowns are eliminated by their inner rows. Their boundary rows are not analysed, and can lower the order."));
        }
        if self.switches_on_steps {
            notes.push(plain("The scheme switches on its steps. These orders are those of small steps, where it takes another branch than now."));
        }
        if self.has_branches {
            notes.push(plain("Orders hold within each branch. Where the scheme changes branch, as a limiter does at an extremum, the order may be lower."));
        }
        let moments = |lags: &[i64]| {
            let mut moments = Vec::new();
            for (unknown, &lag) in model
                .unknowns
                .iter()
                .zip(lags)
                .filter(|(_, lag)| **lag != 0)
            {
                let Formula { text, latex } = Formula::name(&unknown.name.text);
                let time = Expr::leaf(Leaf::Time(Moment::Halves(lag)));
                let time = self.algebra.formula(&time);
                moments.push(symbol(
                    format!("{text}({time})"),
                    format!("{latex}({})", time.latex),
                ));
            }
            listed(&moments)
        };
        if self.ansatz.has_lags() {
            notes.push(says("The scheme is staggered in time: a layer holds {}. The order in time needs initial values that are taken there too.", [moments(&self.ansatz.lags)]));
        }
        if let Some(lags) = &self.unused_lags {
            notes.push(says("The order in time would be higher if a layer held {}: shift the `exact` and `initial` lines so.", [moments(lags)]));
        }
        for (index, axis) in model.domain.axes.iter().enumerate() {
            let name = Formula::name(&axis.name);
            let step = self.step_name(Dimension::Space(index)).unwrap_or_default();
            match axis.spacing {
                Spacing::Formula { .. } => notes.push(says("The nodes of {} are taken as a smooth function of even ones with the step {}; primes mark its derivatives.", [name, step])),
                Spacing::List(_) => notes.push(says("The cells of {} are taken as unrelated multiples {} of a size {}.", [name, Formula::name("θ"), step])),
                _ => {}
            }
        }
        let is_sum = |of: &Meaning| matches!(of, Meaning::Frozen(sum) if sum.as_leaf().is_none());
        if self.algebra.meanings.iter().any(is_sum) {
            notes.push(plain("Sums and norms over the grid are held constant."));
        }
        notes
    }
}
