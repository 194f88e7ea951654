//! Orders of approximation: the solution of the `pde` lines is put into every row.

mod ansatz;
mod boundary;
mod branches;
mod consistency;
mod describe;
mod leapfrog;
mod limit;
mod modified;
mod notes;
mod order;
mod problem;
mod series;
mod sites;
mod stages;
mod truncation;
mod values;

pub use sites::Site;

use super::obstacle::{Obstacle, Outcome};
use super::steps::{Steps, Tie};
use super::symbolic::{Algebra, EXACT};
use super::{ModifiedEquation, Role};
use ansatz::{Ansatz, main_row};
use branches::Branch;
use order::Leading;

use setka_compiler::expr::Leaf;
use setka_plan::Spacing;

use truncation::Truncation;

/// How many products of terms one row may take on one branch, and the whole scheme.
const BRANCH_WORK: usize = 400_000;
const SCHEME_WORK: usize = 6_000_000;

/// The errors of a row at one site.
struct Finding {
    branches: Vec<Branch<Truncation>>,
    /// The ties without which the row has no proper limit.
    ties: Vec<Tie>,
}

impl Finding {
    fn truncations(&self) -> impl Iterator<Item = &Truncation> {
        self.branches.iter().map(|branch| &branch.result)
    }

    /// The terms of all branches together.
    fn leading(&self) -> Leading {
        let scales = self.truncations().flat_map(|found| found.leading().scales);
        Leading::new(scales)
    }

    /// The degree up to which every branch was searched.
    fn depth(&self) -> i32 {
        let depths = self.truncations().map(|found| found.depth);
        depths.fold(EXACT, i32::min)
    }

    /// Whether the limits are the equation. Without one, a limit such as `∂t(u) = 0` is no reason
    /// to tie the steps, nor to leave them free if the error divides by one.
    fn is_proper(&self) -> bool {
        let divides = |found: &Truncation| found.leading().scales.iter().any(|s| s.divides());
        self.truncations().all(|found| match found.role {
            Role::Inconsistent => false,
            Role::Limit => found.limit.len() > 1 || self.ties.is_empty() && !divides(found),
            Role::Equation | Role::Condition => true,
        })
    }
}

/// The analysis of accuracy in progress.
pub struct Accuracy<'s> {
    algebra: Algebra<'s>,
    ansatz: Ansatz,
    /// Whether orders are sought, or only consistency.
    thorough: bool,
    /// The work that is left.
    budget: usize,
    /// Lags that would raise the order, had the file's data allowed for them.
    unused_lags: Option<Vec<i64>>,
    /// Whether an inner row has been seen to have several branches.
    has_branches: bool,
    /// Whether a row has been seen to take another branch at small steps than at the run's.
    switches_on_steps: bool,
}

impl<'s> Accuracy<'s> {
    pub fn new(steps: &'s Steps<'s>, thorough: bool) -> Outcome<Self> {
        let mut algebra = Algebra::new(steps, BRANCH_WORK);
        let mut ansatz = Ansatz::plain(steps.model);
        ansatz.stages = stages::find(&mut algebra)?;
        let budget = if thorough { SCHEME_WORK } else { BRANCH_WORK };
        let mut accuracy = Self {
            algebra,
            ansatz,
            thorough,
            budget,
            unused_lags: None,
            has_branches: false,
            switches_on_steps: false,
        };
        accuracy.find_lags();
        Ok(accuracy)
    }

    fn finding_with(&mut self, site: &Site<'_>, ansatz: &Ansatz) -> Outcome<Finding> {
        let thorough = self.thorough;
        let branches = self.on_branches(site, ansatz, |each| each.truncation(site, thorough))?;
        let ties = ansatz.ties.clone();
        Ok(Finding { branches, ties })
    }

    /// The errors with the steps independent; or, if that gives no proper limit, with them tied.
    fn finding(&mut self, site: &Site<'_>) -> Outcome<Finding> {
        if site.start && self.ansatz.has_lags() {
            return Obstacle::beyond(
                "the first step has to set up unknowns that stand between layers",
            );
        }
        let free = self.finding_with(site, &self.ansatz.with_ties(&[]));
        match &free {
            Ok(finding) if !finding.is_proper() => {}
            Err(Obstacle::MixedSteps) => {}
            _ => return free,
        }
        // The file's own ties are tried first, and then τ ~ h and τ ~ h² at the present ratios.
        let steps = self.algebra.steps;
        let ratios = [1, 2]
            .into_iter()
            .filter_map(|power| steps.present_ratios(power));
        for ties in [steps.ties.clone()].into_iter().chain(ratios) {
            if !ties.is_empty()
                && let Ok(tied) = self.finding_with(site, &self.ansatz.with_ties(&ties))
                && tied.is_proper()
            {
                return Ok(tied);
            }
        }
        free
    }

    /// The row that approximates an unknown's equation, unless the unknown is a stage.
    fn equation_row(&self, unknown: usize) -> Option<usize> {
        let model = self.algebra.steps.model;
        let own = main_row(model, unknown).filter(|_| !self.ansatz.is_stage(unknown))?;
        let lent_to = self.ansatz.stages.iter().find(|stage| stage.row == own);
        lent_to.map_or(Some(own), |stage| main_row(model, stage.unknown))
    }

    /// The inner site of each unknown's equation.
    fn equation_sites(&self) -> Vec<Site<'s>> {
        let model = self.algebra.steps.model;
        let rows = (0..model.unknowns.len()).filter_map(|unknown| self.equation_row(unknown));
        let sites = rows.filter_map(|row| Site::interior(model, &model.rows[row]));
        sites.collect()
    }

    /// The modified equation on each branch, up to derivatives of the given order.
    pub fn modified(mut self, order: u32) -> Outcome<Vec<ModifiedEquation>> {
        let model = self.algebra.steps.model;
        if model.domain.time.is_none() {
            return Obstacle::beyond("a stationary problem has no time derivatives to eliminate");
        }
        let mut spacings = model.domain.axes.iter().map(|axis| &axis.spacing);
        if spacings.any(|spacing| matches!(spacing, Spacing::List(_))) {
            return Obstacle::beyond("on listed nodes the scheme's coefficients are not smooth");
        }
        let [site] = &self.equation_sites()[..] else {
            return Obstacle::beyond("it is derived for one equation, and this is a system");
        };
        let is_field = |leaf: &Leaf| matches!(leaf, Leaf::Field(_));
        let is_linear = |row: usize| model.rows[row].residual.linear(&is_field).is_some();
        if !(0..model.unknowns.len()).all(|each| main_row(model, each).is_some_and(is_linear)) {
            return Obstacle::beyond("the scheme is not linear");
        }
        if self.switches_on_steps {
            return Obstacle::beyond(
                "at small steps the scheme is another than at the present ones",
            );
        }
        let mut sites: Vec<_> = model
            .rows
            .iter()
            .filter_map(|row| Site::interior(model, row))
            .collect();
        sites.retain(|other| other.row.unknown == site.row.unknown);
        self.budget += BRANCH_WORK;
        self.thorough = false;
        let mut equations = Vec::new();
        for site in &sites {
            let ties = self.finding(site)?.ties;
            let ansatz = self.ansatz.with_ties(&ties);
            let branches = self.on_branches(site, &ansatz, |each| each.modified(site, order))?;
            for (when, mut equation) in self.labelled(branches) {
                equation.when = when;
                equation.place = (sites.len() > 1).then(|| site.row.place.clone());
                equations.push(equation);
            }
        }
        Ok(equations)
    }
}
