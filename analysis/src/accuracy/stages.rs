//! Eliminating intermediate stages: each becomes a series in the unknowns of the equation.

use super::series::{Expander, Origin, Series};
use super::sites::{Site, prepared};
use super::{Reading, main_row};
use crate::obstacle::{Obstacle, Outcome};
use crate::symbolic::{Algebra, EXACT, Point, Poly, Scale};
use setka_compiler::Model;
use setka_compiler::expr::{Expr, Leaf, Smooth};
use setka_compiler::schedule::schedule;
use setka_plan::Layer;
use std::array;

/// A stage must come out to this precision to count as determined.
const TRIAL_PRECISION: i32 = 2;

/// Whether an unknown may be no more than a step in the computation of the others.
fn is_auxiliary(model: &Model, unknown: usize) -> bool {
    if !model.pdes.is_empty() {
        let is_own = |leaf: &Leaf| matches!(leaf, Leaf::Smooth(value) if value.of == Smooth::Solution(unknown));
        return !model
            .pdes
            .iter()
            .any(|(pde, _)| pde.leaves().into_iter().any(is_own));
    }
    let values = |row: usize| {
        model.rows[row]
            .residual
            .leaves()
            .into_iter()
            .filter_map(Leaf::as_field)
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

/// The unknowns to eliminate, each with the row that determines it, in the order of solving.
pub fn find(algebra: &mut Algebra<'_>) -> Outcome<Vec<(usize, usize)>> {
    let model = algebra.steps.model;
    let components =
        schedule(model, &model.rows).map_err(|error| Obstacle::Beyond(error.message))?;
    let own_rows = components
        .iter()
        .flat_map(|component| &component.rows)
        .map(|&row| (model.rows[row].unknown, row));
    let mut reading = Reading::plain(model);
    reading.stages = own_rows
        .filter(|&(unknown, row)| {
            main_row(model, unknown) == Some(row) && is_auxiliary(model, unknown)
        })
        .collect();
    while let Some(index) = first_undetermined(algebra, &reading)? {
        // A velocity is determined by the row of its displacement, and its own row is the equation.
        let (unknown, _) = reading.stages[index];
        let others = (0..model.unknowns.len())
            .filter(|&other| !model.pdes.is_empty() && !is_auxiliary(model, other));
        let mut solved = false;
        for row in others.filter_map(|other| main_row(model, other)) {
            if !solved && reading.stages.iter().all(|(_, taken)| *taken != row) {
                reading.stages[index] = (unknown, row);
                solved = first_undetermined(algebra, &reading)?.is_none_or(|first| first > index);
            }
        }
        if !solved {
            reading.stages.remove(index);
        }
    }
    Ok(reading.stages)
}

fn first_undetermined(algebra: &mut Algebra<'_>, reading: &Reading) -> Outcome<Option<usize>> {
    let steps = algebra.steps;
    let Some(site) = reading
        .stages
        .first()
        .and_then(|&(_, row)| Site::all(steps.model, &steps.model.rows[row], false).pop())
    else {
        return Ok(None);
    };
    let mut expander = Expander::new(algebra, reading, Point::new(0, site.ranges(steps)));
    let reached = expander.solve_stages(TRIAL_PRECISION + reading.stages.len() as i32 / 2)?;
    Ok(reached.iter().position(|&precision| precision < 1))
}

impl Expander<'_, '_> {
    /// Finds the stages' series, up to `precision` where they allow it, and says how far each got.
    ///
    /// This is Newton's method on series: an explicit stage takes one round, and an implicit one
    /// gains a degree with each.
    pub fn solve_stages(&mut self, precision: i32) -> Outcome<Vec<i32>> {
        let (steps, reading) = (self.algebra.steps, self.reading);
        let mut reached = vec![0; reading.stages.len()];
        let mut slopes = vec![None; reading.stages.len()];
        for &(unknown, _) in &reading.stages {
            let remainder = self.remainder(unknown, 0);
            self.stages.insert(unknown, remainder);
        }
        let residuals: Vec<_> = reading
            .stages
            .iter()
            .map(|&(_, row)| prepared(steps, reading, &steps.model.rows[row].residual))
            .collect();
        let mut gained = true;
        while std::mem::take(&mut gained) {
            for (index, &(unknown, _)) in reading.stages.iter().enumerate() {
                if reached[index] >= precision {
                    continue;
                }
                let better = match self.improved(
                    unknown,
                    &residuals[index],
                    &mut slopes[index],
                    precision,
                ) {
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
        self.algebra
            .jet(self.algebra.function(Smooth::Solution(unknown)))
            .scaled(Scale::of(0).pow(degree))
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
        let origin = Origin {
            halves: array::from_fn(|axis| half.get(axis).is_some_and(|half| *half).into()),
            ..Origin::default()
        };
        let series = self.expand(
            residual,
            origin,
            precision + slope.as_ref().map_or(0, Poly::valuation),
        )?;
        if slope.is_none() {
            let own = Expr::leaf(Leaf::Smooth(
                self.algebra.function(Smooth::Solution(unknown)),
            ));
            let coefficient = series
                .poly
                .by_power(self.algebra.atom(&own))
                .remove(&1)
                .unwrap_or_default();
            let leading = coefficient.below(coefficient.valuation() + 1);
            if self
                .algebra
                .jets(&leading)
                .iter()
                .any(|jet| self.is_remainder(jet))
                || self.point.vanishes(self.algebra, &leading)?
            {
                return Ok(None);
            }
            if leading.by_scale().len() > 1 {
                return Err(Obstacle::MixedSteps);
            }
            *slope = Some(leading);
        }
        let Some((scale, coefficient)) = slope
            .as_ref()
            .and_then(|slope| slope.by_scale().pop_first())
        else {
            return Ok(None);
        };
        let inverse = Series::exact(self.algebra.power(&coefficient, -1)?.scaled(scale.pow(-1)));
        let correction = self.times(&series, &inverse, EXACT)?;
        let mut next = Series::cut(
            &(self.stages[&unknown].clone() - &correction.poly),
            correction.precision.min(precision),
        );
        // Where the slope is a sum, its inverse cancels it only in value.
        let parts = next.poly.grouped(|monomial| {
            (
                (
                    monomial.scale,
                    self.algebra
                        .jets_of(monomial)
                        .any(|jet| self.is_remainder(&jet)),
                ),
                monomial.clone(),
            )
        });
        for ((_, open), part) in parts {
            if open && self.point.vanishes(self.algebra, &part)? {
                next.poly = next.poly - &part;
            }
        }
        Ok(Some(self.settled(&next)))
    }
}
