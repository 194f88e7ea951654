//! Unknowns that stand between layers, as the two fields of Yee's scheme do.
//!
//! The notation does not say so, but the rows show it: each reads the other unknown on one layer
//! only, and is centred if that layer is half a step from its own.

use super::{Accuracy, Reading};
use crate::Role;
use crate::steps::TIME;
use setka_compiler::Initial;
use setka_compiler::expr::Expr;
use std::collections::{BTreeMap, BTreeSet};

impl Accuracy<'_> {
    /// Adopts the lags that raise the order in time, if the file's data allow for them.
    pub(super) fn find_lags(&mut self) {
        let steps = self.algebra.steps;
        let model = steps.model;
        let Some(step) = steps.step(TIME) else {
            return;
        };
        let is_shifted = |unknown: usize| {
            let initial = match &model.unknowns[unknown].initial {
                Some((Initial::Formula(formula), _)) => Some(formula),
                _ => None,
            };
            let mut formulas = model.unknowns[unknown]
                .exact
                .iter()
                .map(|(exact, _)| exact)
                .chain(initial);
            formulas.any(|formula: &Expr| steps.plain(formula).any(|part| *part == step))
                || model.start_rows.iter().any(|row| row.unknown == unknown)
        };
        let mut anchors: Vec<_> = self
            .equation_sites()
            .iter()
            .map(|site| site.row.unknown)
            .collect();
        anchors.sort_by_key(|&unknown| is_shifted(unknown));
        let mut candidates: Vec<Vec<i64>> = Vec::new();
        for lags in anchors
            .into_iter()
            .filter_map(|anchor| self.centring_lags(anchor))
        {
            if lags.iter().any(|&lag| lag != 0) && !candidates.contains(&lags) {
                candidates.push(lags);
            }
        }
        // Errors are measured against `exact`, so an unshifted one settles the matter.
        let allowed = |lags: &[i64]| {
            (0..lags.len()).all(|unknown| {
                lags[unknown] == 0 || is_shifted(unknown) || model.unknowns[unknown].exact.is_none()
            })
        };
        if candidates.is_empty() || !self.thorough && model.start_rows.is_empty() {
            return;
        }
        let thorough = std::mem::replace(&mut self.thorough, true);
        let plain = self.time_order(&self.reading.clone());
        for lags in candidates {
            let reading = Reading {
                lags,
                ..self.reading.clone()
            };
            if plain.is_some() && self.time_order(&reading) > plain {
                match allowed(&reading.lags) {
                    true => self.reading = reading,
                    false => self.unused_lags = Some(reading.lags),
                }
                break;
            }
        }
        self.thorough = thorough;
    }

    /// The lags, in half steps, that centre every row in time when `anchor` has none.
    fn centring_lags(&self, anchor: usize) -> Option<Vec<i64>> {
        let sites = self.equation_sites();
        let mut lags = BTreeMap::from([(anchor, 0)]);
        for site in sites.iter().cycle().take(sites.len() * sites.len()) {
            let mut layers: BTreeMap<usize, BTreeSet<i64>> = BTreeMap::new();
            for (value, layer) in site
                .reads()
                .filter(|(value, _)| !self.reading.is_stage(value.unknown))
            {
                layers.entry(value.unknown).or_default().insert(layer);
            }
            let middle = |layers: &BTreeSet<i64>| Some(layers.first()? + layers.last()?);
            let Some(centre) = layers
                .iter()
                .find_map(|(unknown, layers)| Some(lags.get(unknown)? + middle(layers)?))
            else {
                continue;
            };
            for (unknown, layers) in &layers {
                let lag = centre - middle(layers)?;
                if *lags.entry(*unknown).or_insert(lag) != lag {
                    return None;
                }
            }
        }
        Some(
            (0..self.reading.lags.len())
                .map(|unknown| lags.get(&unknown).copied().unwrap_or(0))
                .collect(),
        )
    }

    /// The lowest order in time among the equations, if they are all consistent.
    fn time_order(&mut self, reading: &Reading) -> Option<i32> {
        let mut order = i32::MAX;
        for site in self.equation_sites() {
            for (_, found) in self.truncations(&site, reading).ok()? {
                order = order.min(
                    Some(&found)
                        .filter(|found| found.role != Role::Inconsistent)?
                        .leading()
                        .power(TIME)
                        .unwrap_or(i32::MAX),
                );
            }
        }
        Some(order)
    }
}
