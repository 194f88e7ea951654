//! Following a row through its switches.

use super::ansatz::Ansatz;
use super::series::{Expander, Sign};
use super::sites::Site;
use super::{Accuracy, BRANCH_WORK};
use crate::obstacle::{Obstacle, Outcome};
use crate::sentence::related;
use crate::symbolic::Point;
use setka_compiler::expr::Expr;
use setka_compiler::print::Formula;

/// How many points are drawn to find a row's branches, and the most branches that are followed.
const POINTS: usize = 200;
const MAX_BRANCHES: usize = 32;

/// After this many points at which the row is undefined, no more are tried.
const MAX_FAILURES: usize = 24;

/// A result on one branch, with the signs that select the branch.
pub struct Branch<T> {
    pub signs: Vec<Sign>,
    pub result: T,
}

impl<T> Branch<T> {
    pub fn with<U>(&self, result: U) -> Branch<U> {
        let signs = self.signs.clone();
        Branch { signs, result }
    }
}

impl<'s> Accuracy<'s> {
    /// Does the work once on each branch of `if`, `sign`, `abs`, `min` and `max` that smooth
    /// functions can take. Points are drawn until none selects a new branch, so a combination of
    /// signs that cannot occur is never followed.
    pub(super) fn on_branches<T>(
        &mut self,
        site: &Site<'_>,
        ansatz: &Ansatz,
        work: impl Fn(&mut Expander<'_, 's>) -> Outcome<T>,
    ) -> Outcome<Vec<Branch<T>>> {
        let ranges = site.ranges(self.algebra.steps);
        let mut branches: Vec<Branch<T>> = Vec::new();
        let mut failures = 0;
        for point in (0..POINTS).map(|seed| Point::new(seed, ranges)) {
            // A sign that has no value there gives no reason to look further.
            let holds = |sign: &Sign| {
                let value = point.value(&self.algebra, &sign.quantity);
                value.is_nan() || (value > 0.0) == sign.positive
            };
            if failures == MAX_FAILURES
                || branches.iter().any(|known| known.signs.iter().all(holds))
            {
                continue;
            }
            if branches.len() == MAX_BRANCHES {
                return Obstacle::beyond(format!("it has more than {MAX_BRANCHES} branches"));
            }
            let given = self.budget.min(BRANCH_WORK);
            self.algebra.budget = given;
            let mut expander = Expander::new(&mut self.algebra, ansatz, point);
            let result = work(&mut expander);
            self.switches_on_steps |= expander.switches_on_steps;
            let signs = expander.signs;
            self.budget -= given - self.algebra.budget;
            match result {
                Ok(result) => branches.push(Branch { signs, result }),
                Err(Obstacle::Undefined) => failures += 1,
                Err(obstacle) => return Err(obstacle),
            }
        }
        if branches.is_empty() {
            Err(Obstacle::Undefined)
        } else {
            Ok(branches)
        }
    }

    /// Each result with the conditions that tell its branch from the others, or just one if all agree.
    pub(super) fn labelled<T: PartialEq>(
        &self,
        mut branches: Vec<Branch<T>>,
    ) -> Vec<(Vec<Formula>, T)> {
        // Two branches with one result that differ in one sign are one branch without that sign.
        while merge_two(&mut branches) {}
        if branches
            .iter()
            .all(|each| each.result == branches[0].result)
        {
            branches.truncate(1);
        }
        let all: Vec<_> = branches
            .iter()
            .flat_map(|each| each.signs.clone())
            .collect();
        let labelled = |Branch { mut signs, result }| {
            signs.retain(|sign| all.contains(&sign.opposite()));
            let when = signs.iter().map(|sign| self.inequality(sign));
            (when.collect(), result)
        };
        branches.into_iter().map(labelled).collect()
    }

    /// A sign as an inequality with its constant on the right.
    fn inequality(&self, Sign { quantity, positive }: &Sign) -> Formula {
        let constant = Expr::number(quantity.terms().0);
        let left = self.algebra.formula(&(quantity - &constant));
        let right = self.algebra.formula(&-&constant);
        related(&left, [if *positive { ">" } else { "<" }; 2], &right)
    }
}

/// Merges the first two branches that can be, and says whether there were such.
fn merge_two<T: PartialEq>(branches: &mut Vec<Branch<T>>) -> bool {
    for (second, other) in branches.iter().enumerate() {
        for (first, one) in branches[..second].iter().enumerate() {
            let mut differing = one.signs.clone();
            differing.retain(|sign| !other.signs.contains(sign));
            if let [sign] = &differing[..]
                && one.result == other.result
                && one.signs.len() == other.signs.len()
                && other.signs.contains(&sign.opposite())
            {
                branches[first].signs.retain(|own| own != sign);
                branches.remove(second);
                return true;
            }
        }
    }
    false
}
