//! Following a row through its switches.

use super::order::Leading;
use super::series::Expander;
use super::sites::Site;
use super::truncation::Truncation;
use super::{Accuracy, BRANCH_WORK, Reading};
use crate::obstacle::{Obstacle, Outcome};
use crate::symbolic::Point;
use setka_compiler::expr::Expr;
use setka_compiler::print::Formula;

/// How many points are drawn to find a row's branches, and the most branches that are followed.
const POINTS: usize = 200;
const MAX_BRANCHES: usize = 32;

/// After this many points at which the row is undefined, no more are tried.
const MAX_FAILURES: usize = 24;

/// A result on one branch, with the signs that select the branch.
pub type Branch<T> = (Vec<(Expr, bool)>, T);

impl<'s> Accuracy<'s> {
    /// Does the work once on each branch of `if`, `sign`, `abs`, `min` and `max` that smooth
    /// functions can take. Points are drawn until none selects a new branch, so a combination of
    /// signs that cannot occur is never followed.
    pub(super) fn on_branches<T>(
        &mut self,
        site: &Site<'_>,
        reading: &Reading,
        work: impl Fn(&mut Expander<'_, 's>) -> Outcome<T>,
    ) -> Outcome<Vec<Branch<T>>> {
        let ranges = site.ranges(self.algebra.steps);
        let (mut branches, mut failures) = (Vec::<Branch<T>>::new(), 0);
        for point in (0..POINTS).map(|seed| Point::new(seed, ranges)) {
            // A sign that has no value there gives no reason to look further.
            let holds = |(quantity, positive): &(Expr, bool)| {
                let value = point.value(&self.algebra, quantity);
                value.is_nan() || (value > 0.0) == *positive
            };
            if failures == MAX_FAILURES || branches.iter().any(|(signs, _)| signs.iter().all(holds))
            {
                continue;
            }
            if branches.len() == MAX_BRANCHES {
                return Obstacle::beyond(format!("it has more than {MAX_BRANCHES} branches"));
            }
            let given = self.allowance.min(BRANCH_WORK);
            self.algebra.allowance = given;
            let mut expander = Expander::new(&mut self.algebra, reading, point);
            let result = work(&mut expander);
            self.premature |= expander.premature;
            let result = result.map(|result| (expander.signs, result));
            self.allowance -= given - self.algebra.allowance;
            match result {
                Ok(branch) => branches.push(branch),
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
}

/// The terms of all branches together.
pub fn worst(branches: &[Branch<Truncation>]) -> Leading {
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
