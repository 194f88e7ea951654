//! Eliminating intermediate stages: each becomes a series in the unknowns of the equation.

use super::ansatz::{Ansatz, Stage, main_row};
use super::series::{Expander, Origin, Series};
use super::sites::Site;
use crate::obstacle::{Obstacle, Outcome};
use crate::symbolic::{Algebra, EXACT, Monomial, Point, Poly, Scale};
use setka_compiler::Model;
use setka_compiler::expr::{Expr, Leaf, Smooth};
use setka_compiler::schedule::schedule;
use setka_plan::{Dimension, Layer};

/// A stage must come out to this precision to count as determined.
const TRIAL_PRECISION: i32 = 2;

/// Whether an unknown may be no more than a step in the computation of the others.
fn is_auxiliary(model: &Model, unknown: usize) -> bool {
    if !model.pdes.is_empty() {
        let is_own = |leaf: &Leaf| matches!(leaf, Leaf::Smooth(value) if value.of == Smooth::Solution(unknown));
        let mut leaves = model.pdes.iter().flat_map(|(pde, _)| pde.leaves());
        return !leaves.any(is_own);
    }
    // Without `pde` lines, a stage is an unknown whose past no row reads, or which only stores
    // the past of others.
    let values = |row: usize| {
        let leaves = model.rows[row].residual.leaves();
        leaves.into_iter().filter_map(Leaf::as_field)
    };
    let remembered = |of: usize| {
        (0..model.rows.len())
            .flat_map(values)
            .any(|value| value.unknown == of && value.layer != Layer::UPPER)
    };
    let stores = main_row(model, unknown).is_some_and(|row| {
        values(row).all(|value| (value.unknown == unknown) == (value.layer == Layer::UPPER))
    });
    (0..model.unknowns.len()).any(|other| other != unknown && remembered(other))
        && (stores || !remembered(unknown))
}

/// The unknowns to eliminate, in the order of solving.
pub fn find(algebra: &mut Algebra<'_>) -> Outcome<Vec<Stage>> {
    let model = algebra.steps.model;
    let components =
        schedule(model, &model.rows).map_err(|error| Obstacle::Beyond(error.message))?;
    let mut ansatz = Ansatz::plain(model);
    for &row in components.iter().flat_map(|component| &component.rows) {
        let unknown = model.rows[row].unknown;
        if main_row(model, unknown) == Some(row) && is_auxiliary(model, unknown) {
            ansatz.stages.push(Stage { unknown, row });
        }
    }
    while let Some(index) = first_undetermined(algebra, &ansatz)? {
        // A velocity is determined by the row of its displacement, and its own row is the equation.

        let others = (0..model.unknowns.len())
            .filter(|&other| !model.pdes.is_empty() && !is_auxiliary(model, other));
        let mut solved = false;
        for row in others.filter_map(|other| main_row(model, other)) {
            if !solved && ansatz.stages.iter().all(|stage| stage.row != row) {
                ansatz.stages[index].row = row;
                solved = first_undetermined(algebra, &ansatz)?.is_none_or(|first| first > index);
            }
        }
        if !solved {
            ansatz.stages.remove(index);
        }
    }
    Ok(ansatz.stages)
}

fn first_undetermined(algebra: &mut Algebra<'_>, ansatz: &Ansatz) -> Outcome<Option<usize>> {
    let steps = algebra.steps;
    let site = |stage: &Stage| Site::all(steps.model, &steps.model.rows[stage.row], false).pop();
    let Some(site) = ansatz.stages.first().and_then(site) else {
        return Ok(None);
    };
    let mut expander = Expander::new(algebra, ansatz, Point::new(0, site.ranges(steps)));
    let reached = expander.solve_stages(TRIAL_PRECISION + ansatz.stages.len() as i32 / 2)?;
    Ok(reached.iter().position(|&precision| precision < 1))
}

impl Expander<'_, '_> {
    /// Finds the stages' series, up to `precision` where they allow it, and says how far each got.
    ///
    /// This is Newton's method on series: an explicit stage takes one round, and an implicit one
    /// gains a degree with each.
    pub fn solve_stages(&mut self, precision: i32) -> Outcome<Vec<i32>> {
        let steps = self.algebra.steps;
        let ansatz = self.ansatz;
        let mut reached = vec![0; ansatz.stages.len()];
        let mut slopes = vec![None; ansatz.stages.len()];
        let mut residuals = Vec::new();
        for &Stage { unknown, row } in &ansatz.stages {
            let remainder = self.remainder(unknown, 0);
            self.stages.insert(unknown, remainder);
            residuals.push(ansatz.prepared(steps, &steps.model.rows[row].residual));
        }
        let mut gained = true;
        while std::mem::take(&mut gained) {
            for (index, &Stage { unknown, .. }) in ansatz.stages.iter().enumerate() {
                if reached[index] >= precision {
                    continue;
                }
                let slope = &mut slopes[index];
                let better = match self.improved(unknown, &residuals[index], slope, precision) {
                    Err(Obstacle::Imprecise) => None,
                    other => other?,
                };
                if let Some(better) = better.filter(|better| better.precision > reached[index]) {
                    reached[index] = better.precision;
                    let stage = self.remainder(unknown, better.precision) + &better.poly;
                    self.stages.insert(unknown, stage);
                    gained = true;
                }
            }
        }
        Ok(reached)
    }

    fn remainder(&mut self, unknown: usize, degree: i32) -> Poly {
        let scale = Scale::of(Dimension::Space(0)).pow(degree);
        self.algebra.solution(unknown).scaled(scale)
    }

    /// One step of Newton's method. `slope` keeps the leading coefficient of the stage in its row.
    fn improved(
        &mut self,
        unknown: usize,
        residual: &Expr,
        slope: &mut Option<Poly>,
        precision: i32,
    ) -> Outcome<Option<Series>> {
        let half = self.algebra.steps.model.unknowns[unknown].half;
        let mut origin = Origin::default();
        origin.halves[..half.len()].copy_from_slice(&half.map(i64::from));
        let lost = slope.as_ref().map_or(0, Poly::valuation);
        let series = self.expand(residual, origin, precision + lost)?;
        if slope.is_none() {
            let own = self.algebra.function(Smooth::Solution(unknown));
            let own = self.algebra.atom(&Expr::leaf(Leaf::Smooth(own)));
            let coefficient = series.poly.by_power(own).remove(&1).unwrap_or_default();
            let leading = coefficient.below(coefficient.valuation() + 1);
            // The slope is not known yet if it depends on another stage that has not been found.
            let is_open = leading.terms().any(|(each, _)| self.has_remainder(each));
            if is_open || self.point.vanishes(self.algebra, &leading)? {
                return Ok(None);
            }
            if leading.by_scale().len() > 1 {
                return Err(Obstacle::MixedSteps);
            }
            *slope = Some(leading);
        }
        let Some((scale, coefficient)) = slope.iter().flat_map(Poly::by_scale).next() else {
            return Ok(None);
        };
        let inverse = Series::exact(self.algebra.power(&coefficient, -1)?.scaled(scale.pow(-1)));
        let correction = self.times(&series, &inverse, EXACT)?;
        let next = self.stages[&unknown].clone() - &correction.poly;
        let mut next = Series::cut(&next, correction.precision.min(precision));
        // Where the slope is a sum, its inverse cancels the remainder only in value.
        let remainders = next.poly.filter(|monomial| self.has_remainder(monomial));
        let by_scale = |monomial: &Monomial| (monomial.scale, monomial.clone());
        for part in remainders.grouped(by_scale).into_values() {
            if self.point.vanishes(self.algebra, &part)? {
                next.poly = next.poly - &part;
            }
        }
        Ok(Some(self.settled(&next)))
    }
}
