//! A row's series, and the terms of it that stay as the steps shrink.

use super::ansatz::main_row;
use super::series::{Expander, MAX_RETRIES, Series};
use super::sites::Site;
use crate::obstacle::{Obstacle, Outcome};
use crate::symbolic::{Poly, Scale};
use setka_compiler::expr::FieldValue;
use setka_plan::nodes::{Block, Index};
use std::array;
use std::collections::BTreeMap;

/// The most degrees searched for the terms that make a row's limit.
const MAX_LIMIT_DEGREE: i32 = 9;

/// The terms of a row that stay as the steps shrink, and the scale that the row has them in.
#[derive(Clone)]
pub struct Limit {
    pub scale: Scale,
    pub poly: Poly,
}

impl Expander<'_, '_> {
    /// A row's series, right up to degree `precision`, with the stages eliminated.
    fn row(&mut self, site: &Site<'_>, precision: i32) -> Outcome<Series> {
        let steps = self.algebra.steps;
        let residual = self.ansatz.prepared(steps, &site.row.residual);
        let origin = site.origin(steps.model, self.ansatz);
        let mut values = site.row.residual.fields();
        if !values.any(|value| self.ansatz.is_stage(value.unknown)) {
            return self.expand(&residual, origin, precision);
        }
        for (value, _) in site.reads() {
            self.require_inner_stage(site, value)?;
        }
        // The stages are found to a higher precision for as long as the row falls short of its own.
        let mut of_stages = (precision - 1).max(1);
        for _ in 0..MAX_RETRIES {
            self.solve_stages(of_stages)?;
            let series = self.expand(&residual, origin, precision);
            of_stages += match series.map(|series| self.settled(&series)) {
                Ok(series) if series.precision >= precision => return Ok(series),
                Ok(series) => precision - series.precision,
                Err(Obstacle::Imprecise) => 2,
                Err(obstacle) => return Err(obstacle),
            };
        }
        Err(Obstacle::Imprecise)
    }

    /// The same, divided by the scale of its limit.
    pub fn relative_row(
        &mut self,
        site: &Site<'_>,
        limit: &Limit,
        precision: i32,
    ) -> Outcome<Series> {
        let series = self.row(site, limit.scale.degree + precision)?;
        Ok(series.scaled(limit.scale.pow(-1)))
    }

    /// A stage's series is that of its widest row, so other rows may read it only where that row holds.
    fn require_inner_stage(&self, site: &Site<'_>, value: FieldValue) -> Outcome<()> {
        let model = self.algebra.steps.model;
        let stage = value.unknown;
        if !self.ansatz.is_stage(stage) {
            return Ok(());
        }
        let read = Block(array::from_fn(|axis| {
            match (site.node[axis], value.at[axis]) {
                (Some(node), Index::Near(offset)) => [node.plus(offset); 2],
                _ => site.block.0[axis],
            }
        }));
        // Another inner row counts only if it covers more than a few of the nodes that are read.
        let is_read = |other: Site<'_>| match other.block.meet(&read) {
            Some(both) if other.is_interior() => both.0.iter().any(|[a, b]| a.parts != b.parts),
            Some(_) => other.face() == site.face(),
            None => false,
        };
        let main = main_row(model, stage);
        let others = model.rows.iter().enumerate();
        let others = others.filter(|(index, row)| row.unknown == stage && main != Some(*index));
        let mut others = others.flat_map(|(_, row)| Site::all(model, row, false));
        let is_replaced = site.start && model.start_rows.iter().any(|row| row.unknown == stage);
        if is_replaced || others.any(is_read) {
            let name = &model.unknowns[stage].name.text;
            return Obstacle::beyond(format!(
                "it reads the intermediate `{name}` where that has a row of another kind"
            ));
        }
        Ok(())
    }

    /// The lowest terms of a row that `choose` takes. It sees those of one degree at a time.
    pub fn lowest(
        &mut self,
        site: &Site<'_>,
        mut choose: impl FnMut(&mut Self, Vec<Limit>) -> Outcome<Option<Limit>>,
    ) -> Outcome<Option<Limit>> {
        let mut seen = i32::MIN;
        while seen < MAX_LIMIT_DEGREE {
            let series = self.row(site, seen.max(0) + 1)?;
            let mut degrees: BTreeMap<i32, Vec<Limit>> = BTreeMap::new();
            for (scale, poly) in series.poly.by_scale() {
                if scale.degree >= seen && !self.point.vanishes(self.algebra, &poly)? {
                    let candidates = degrees.entry(scale.degree).or_default();
                    candidates.push(Limit { scale, poly });
                }
            }
            for candidates in degrees.into_values() {
                if let Some(limit) = choose(self, candidates)? {
                    return Ok(Some(limit));
                }
            }
            seen = series.precision;
        }
        Ok(None)
    }
}
