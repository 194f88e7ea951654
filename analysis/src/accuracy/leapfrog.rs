//! Unknowns that stand between layers, as the two fields of Yee's scheme do.
//!
//! The notation does not say so, but the rows show it: each reads the other unknown on one layer
//! only, and is centred if that layer is half a step from its own.

use super::Accuracy;
use super::ansatz::Ansatz;
use crate::Role;
use setka_compiler::Initial;
use setka_compiler::expr::Expr;
use setka_plan::Dimension;
use std::collections::{BTreeMap, BTreeSet};

impl Accuracy<'_> {
    /// Adopts the lags that raise the order in time, if the file's data allow for them.
    pub(super) fn find_lags(&mut self) {
        let steps = self.algebra.steps;
        let model = steps.model;
        let Some(step) = steps.step(Dimension::Time) else {
            return;
        };
        // The file allows for a lag if it gives an unknown's first values with τ in them.
        let is_shifted = |unknown: usize| {
            let own = &model.unknowns[unknown];
            let initial = match &own.initial {
                Some((Initial::Formula(formula), _)) => Some(formula),
                _ => None,
            };
            let mut formulas = own.exact.iter().map(|(exact, _)| exact).chain(initial);
            formulas.any(|formula: &Expr| steps.plain(formula).any(|part| *part == step))
                || model.start_rows.iter().any(|row| row.unknown == unknown)
        };
        let mut anchors = self.equation_sites();
        anchors.sort_by_key(|site| is_shifted(site.row.unknown));
        let mut candidates: Vec<Vec<i64>> = Vec::new();
        for anchor in anchors {
            if let Some(lags) = self.centring_lags(anchor.row.unknown)
                && lags.iter().any(|&lag| lag != 0)
                && !candidates.contains(&lags)
            {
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
        let plain = self.time_order(&self.ansatz.clone());
        for lags in candidates {
            let mut ansatz = self.ansatz.clone();
            ansatz.lags = lags;
            if plain.is_some() && self.time_order(&ansatz) > plain {
                if allowed(&ansatz.lags) {
                    self.ansatz = ansatz;
                } else {
                    self.unused_lags = Some(ansatz.lags);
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
        // A row passes the lag of one unknown on to the others in it, so the rows go round many times.
        for site in sites.iter().cycle().take(sites.len() * sites.len()) {
            let mut layers: BTreeMap<usize, BTreeSet<i64>> = BTreeMap::new();
            for (value, layer) in site.reads() {
                layers.entry(value.unknown).or_default().insert(layer);
            }
            layers.retain(|&unknown, _| !self.ansatz.is_stage(unknown));
            let middle = |layers: &BTreeSet<i64>| Some(layers.first()? + layers.last()?);
            let centre = |(unknown, layers)| Some(lags.get(unknown)? + middle(layers)?);
            let Some(centre) = layers.iter().find_map(centre) else {
                continue;
            };
            for (unknown, layers) in &layers {
                let lag = centre - middle(layers)?;
                if *lags.entry(*unknown).or_insert(lag) != lag {
                    return None;
                }
            }
        }
        let lag = |unknown| lags.get(&unknown).copied().unwrap_or(0);
        Some((0..self.ansatz.lags.len()).map(lag).collect())
    }

    /// The lowest order in time among the equations, if they are all consistent.
    fn time_order(&mut self, ansatz: &Ansatz) -> Option<i32> {
        let mut order = i32::MAX;
        for site in self.equation_sites() {
            for found in self.finding_with(&site, ansatz).ok()?.truncations() {
                if found.role == Role::Inconsistent {
                    return None;
                }
                order = order.min(found.leading().power(Dimension::Time).unwrap_or(i32::MAX));
            }
        }
        Some(order)
    }
}
