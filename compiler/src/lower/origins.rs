//! Which known layer each unknown is a small change of.

use crate::arithmetic::constants::{arbitrary, at_rest};
use crate::expr::{Expr, Leaf};
use crate::model::{Geometry, Model, Row};
use setka_plan::{Dimension, Layer};

/// For each unknown, the one whose current layer it is a small change of, if there is one: itself
/// where rows read its old layers, and for an intermediate stage the unknown that it is a stage of.
pub struct Origins(Vec<Option<usize>>);

impl Origins {
    pub fn new(model: &Model, rows: &[Row]) -> Self {
        let mut origins = Self(vec![None; model.unknowns.len()]);
        for row in rows {
            for value in row.residual.fields() {
                if matches!(value.layer, Layer::Near(..=0)) {
                    origins.0[value.unknown] = Some(value.unknown);
                }
            }
        }
        let widest = |unknown: usize| {
            let own = rows.iter().filter(|row| row.unknown == unknown);
            own.max_by_key(|row| row.region.width())
        };
        let mut stages: Vec<_> = (0..model.unknowns.len())
            .filter(|&unknown| origins.0[unknown].is_none())
            .filter_map(|unknown| Some((unknown, at_rest(&widest(unknown)?.residual))))
            .collect();
        // A stage may be made from an earlier one, whose origin must be found first.
        loop {
            let waiting = stages.len();
            stages.retain(|(stage, residual)| {
                origins.0[*stage] = origins.of_stage(model, *stage, residual);
                origins.0[*stage].is_none()
            });
            if stages.len() == waiting {
                return origins;
            }
        }
    }

    pub fn of(&self, unknown: usize) -> Option<usize> {
        self.0[unknown]
    }

    /// The origin that a stage's row at rest makes it equal to as the time step vanishes.
    fn of_stage(&self, model: &Model, stage: usize, residual: &Expr) -> Option<usize> {
        const VANISHING: f64 = 1e-30;
        let time_step = model.domain.step(Dimension::Time);
        let read = residual.local_fields();
        read.filter_map(|value| self.of(value.unknown))
            .find(|&origin| {
                let miss = |share: f64| {
                    residual.evaluate(&mut |part| match part.as_leaf() {
                        Some(Leaf::Field(value)) if value.unknown == stage => {
                            share * arbitrary(origin)
                        }
                        Some(Leaf::Field(value)) => {
                            arbitrary(self.of(value.unknown).unwrap_or(usize::MAX))
                        }
                        _ if Some(part) == time_step.as_ref() => VANISHING,
                        _ => arbitrary(part),
                    })
                };
                model.unknowns[origin].half == model.unknowns[stage].half
                    && miss(1.0).abs() < 1e-9 * miss(2.0).abs()
            })
    }
}
