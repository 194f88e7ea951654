//! Orders of approximation: the solution of the `pde` lines is put into every row.

mod boundary;
mod branches;
mod consistency;
mod describe;
mod leapfrog;
mod modified;
mod notes;
mod order;
mod series;
mod sites;
mod stages;
mod truncation;
mod values;

pub use sites::Site;

use super::obstacle::{Obstacle, Outcome};
use super::steps::{Steps, Tie};
use super::symbolic::Algebra;
use super::{ModifiedEquation, Role};
use branches::Branch;
use setka_compiler::Model;
use setka_compiler::expr::Leaf;
use setka_plan::Spacing;
use std::cmp::Reverse;
use truncation::Truncation;

/// How many products of terms one row may take on one branch, and the whole scheme.
const BRANCH_WORK: usize = 400_000;
const SCHEME_WORK: usize = 6_000_000;

/// How the grid functions are taken to stand for smooth ones.
#[derive(Clone)]
pub struct Reading {
    /// The steps that shrink together with others.
    ties: Vec<Tie>,
    /// How many half steps after t each unknown's layer stands.
    lags: Vec<i64>,
    /// The intermediate unknowns, each with the row that determines it.
    stages: Vec<(usize, usize)>,
}

impl Reading {
    fn plain(model: &Model) -> Self {
        Self {
            ties: Vec::new(),
            lags: vec![0; model.unknowns.len()],
            stages: Vec::new(),
        }
    }

    fn is_stage(&self, unknown: usize) -> bool {
        self.stages.iter().any(|(stage, _)| *stage == unknown)
    }
}

/// An unknown's widest row.
pub fn main_row(model: &Model, unknown: usize) -> Option<usize> {
    let own = (0..model.rows.len()).filter(|&row| model.rows[row].unknown == unknown);
    own.min_by_key(|&row| Reverse(model.rows[row].region.width()))
}

/// The errors of a row at one site.
struct Finding {
    branches: Vec<Branch<Truncation>>,
    /// The ties without which the row has no proper limit.
    ties: Vec<Tie>,
}

/// The analysis of accuracy in progress.
pub struct Accuracy<'s> {
    algebra: Algebra<'s>,
    reading: Reading,
    /// Whether orders are sought, or only consistency.
    thorough: bool,
    /// The work that is left.
    allowance: usize,
    /// Lags that would raise the order, had the file's data allowed for them.
    unused_lags: Option<Vec<i64>>,
    /// Whether an inner row has been seen to have several branches.
    switched: bool,
    /// Whether a row has been seen to take another branch at small steps than at the run's.
    premature: bool,
}

impl<'s> Accuracy<'s> {
    pub fn new(steps: &'s Steps<'s>, thorough: bool) -> Outcome<Self> {
        let mut algebra = Algebra::new(steps, BRANCH_WORK);
        let reading = Reading {
            stages: stages::find(&mut algebra)?,
            ..Reading::plain(steps.model)
        };
        let allowance = if thorough { SCHEME_WORK } else { BRANCH_WORK };
        let mut accuracy = Self {
            algebra,
            reading,
            thorough,
            allowance,
            unused_lags: None,
            switched: false,
            premature: false,
        };
        accuracy.find_lags();
        Ok(accuracy)
    }

    fn truncations(
        &mut self,
        site: &Site<'_>,
        reading: &Reading,
    ) -> Outcome<Vec<Branch<Truncation>>> {
        let thorough = self.thorough;
        self.on_branches(site, reading, |expander| {
            expander.truncation(site, thorough)
        })
    }

    fn with_ties(&self, ties: &[Tie]) -> Reading {
        Reading {
            ties: ties.to_vec(),
            ..self.reading.clone()
        }
    }

    /// The errors with the steps independent; or, if that gives no proper limit, with them tied.
    fn finding(&mut self, site: &Site<'_>) -> Outcome<Finding> {
        if site.start && self.reading.lags.iter().any(|&lag| lag != 0) {
            return Obstacle::beyond(
                "the first step has to set up unknowns that stand between layers",
            );
        }
        let free = self.truncations(site, &self.with_ties(&[]));
        let steps = self.algebra.steps;
        if free.as_ref().map_or_else(
            |obstacle| *obstacle == Obstacle::MixedSteps,
            |branches| !are_proper(branches, false),
        ) {
            let candidates = [
                Some(steps.ties.clone()),
                steps.present_ratios(1),
                steps.present_ratios(2),
            ];
            for ties in candidates
                .into_iter()
                .flatten()
                .filter(|ties| !ties.is_empty())
            {
                if let Ok(branches) = self.truncations(site, &self.with_ties(&ties))
                    && are_proper(&branches, true)
                {
                    return Ok(Finding { branches, ties });
                }
            }
        }
        Ok(Finding {
            branches: free?,
            ties: Vec::new(),
        })
    }

    /// The row that approximates an unknown's equation, unless the unknown is a stage.
    fn equation_row(&self, unknown: usize) -> Option<usize> {
        let model = self.algebra.steps.model;
        let own = main_row(model, unknown).filter(|_| !self.reading.is_stage(unknown))?;
        let lent_to = self.reading.stages.iter().find(|(_, row)| *row == own);
        lent_to.map_or(Some(own), |(stage, _)| main_row(model, *stage))
    }

    /// The inner site of each unknown's equation.
    fn equation_sites(&self) -> Vec<Site<'s>> {
        let model = self.algebra.steps.model;
        let rows = (0..model.unknowns.len()).filter_map(|unknown| self.equation_row(unknown));
        rows.filter_map(|row| {
            Site::all(model, &model.rows[row], false)
                .into_iter()
                .find(Site::is_interior)
        })
        .collect()
    }

    /// The modified equation on each branch, up to derivatives of the given order.
    pub fn modified(mut self, order: u32) -> Outcome<Vec<ModifiedEquation>> {
        let model = self.algebra.steps.model;
        if model.domain.time.is_none() {
            return Obstacle::beyond("a stationary problem has no time derivatives to eliminate");
        }
        if model
            .domain
            .axes
            .iter()
            .any(|axis| matches!(axis.spacing, Spacing::List(_)))
        {
            return Obstacle::beyond("on listed nodes the scheme's coefficients are not smooth");
        }
        let [site] = &self.equation_sites()[..] else {
            return Obstacle::beyond("it is derived for one equation, and this is a system");
        };
        let is_linear = |unknown: usize| {
            main_row(model, unknown).is_some_and(|row| {
                model.rows[row]
                    .residual
                    .linear(&|leaf| matches!(leaf, Leaf::Field(_)))
                    .is_some()
            })
        };
        if !(0..model.unknowns.len()).all(is_linear) {
            return Obstacle::beyond("the scheme is not linear");
        }
        if self.premature {
            return Obstacle::beyond(
                "at small steps the scheme is another than at the present ones",
            );
        }
        let rows = model
            .rows
            .iter()
            .filter(|row| row.unknown == site.row.unknown);
        let sites: Vec<_> = rows
            .filter_map(|row| {
                Site::all(model, row, false)
                    .into_iter()
                    .find(Site::is_interior)
            })
            .collect();
        (self.allowance, self.thorough) = (self.allowance + BRANCH_WORK, false);
        let mut equations = Vec::new();
        for site in &sites {
            let ties = self.finding(site)?.ties;
            let branches = self.on_branches(site, &self.with_ties(&ties), |expander| {
                expander.modified(site, order)
            })?;
            let place = (sites.len() > 1).then(|| site.row.place.clone());
            equations.extend(self.labelled(branches).into_iter().map(|(when, equation)| {
                ModifiedEquation {
                    when,
                    place: place.clone(),
                    ..equation
                }
            }));
        }
        Ok(equations)
    }
}

/// Whether the limits are the equation. Without one, a limit such as `∂t(u) = 0` is no reason to
/// tie the steps, nor to leave them free if the error divides by one.
fn are_proper(branches: &[Branch<Truncation>], tied: bool) -> bool {
    branches.iter().all(|(_, found)| match found.role {
        Role::Inconsistent => false,
        Role::Limit => {
            found.limit.len() > 1 || !tied && !found.leading().0.iter().any(|scale| scale.divides())
        }
        _ => true,
    })
}
