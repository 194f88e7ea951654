//! Linear rows that are solved for the change from a known layer.

use super::linear::Linear;
use crate::engine::{ArrayId, Machine, Store};
use crate::lanes::{Job, Lanes, WIDTH};
use setka_plan::{Baseline, Layer, System};

/// The values that an equation's solution is a change from, unless it is found outright.
pub fn values<'a>(system: &System, equation: usize, store: &'a Store) -> Option<&'a [f64]> {
    Some(&store.arrays[array(system, equation, store)?])
}

/// Their index in the store.
pub fn array(system: &System, equation: usize, store: &Store) -> Option<ArrayId> {
    let Baseline { state, weight } = system.baselines[equation]?;
    (store.scalars[weight] != 0.0).then(|| store.index(state.on(Layer::CURRENT)))
}

/// Sets the upper layers to where an iteration starts: the current layer, which is no change.
pub fn guess(system: &System, store: &mut Store) {
    for (equation, &unknown) in system.unknowns.iter().enumerate() {
        if array(system, equation, store).is_some() {
            store.field_mut(unknown, Layer::UPPER).fill(0.0);
        } else {
            store.copy_layer(unknown, Layer::CURRENT, Layer::UPPER);
        }
    }
}

/// Turns the changes on the upper layers into values.
pub fn add(linear: &Linear, machine: &mut Machine) {
    let store = &mut machine.store;
    for (equation, &unknown) in linear.system.unknowns.iter().enumerate() {
        let Some(baseline) = array(&linear.system, equation, store) else {
            continue;
        };
        let upper = store.upper(unknown);
        let Some([upper, baseline]) = store.pair_mut([upper, baseline]) else {
            continue;
        };
        let addition = Addition {
            upper,
            baseline,
            runs: linear.assembly.covered[equation].ranges(),
        };
        machine.maybe_not_finite |= !machine.kernels.isa.run(addition);
    }
}

struct Addition<'a> {
    upper: &'a mut [f64],
    baseline: &'a [f64],
    runs: &'a [std::ops::Range<usize>],
}

impl Job for Addition<'_> {
    /// Whether every sum is finite.
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let mut noted = V::splat(0.0);
        let mut finite = true;
        for run in self.runs {
            let (vectors, rest) = self.upper[run.clone()].as_chunks_mut::<WIDTH>();
            let (known_vectors, known_rest) = self.baseline[run.clone()].as_chunks::<WIDTH>();
            for (vector, known) in vectors.iter_mut().zip(known_vectors) {
                let sum = V::from_array(vector) + V::from_array(known);
                noted = noted.note(sum);
                *vector = sum.to_array();
            }
            for (value, known) in rest.iter_mut().zip(known_rest) {
                *value += known;
                finite &= value.is_finite();
            }
        }
        finite && noted.noted_finite()
    }
}
