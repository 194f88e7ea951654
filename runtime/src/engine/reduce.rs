//! Sums and extremes over the grid. The order of adding depends on the grid alone.

use super::Machine;
use super::call::{Bound, CHUNK, Context, pieces};
use crate::lanes::{Job, Lanes, WIDTH};
use setka_common::code::Binary;
use setka_common::plan::Reduction;

/// Independent partial results, so that one addition need not wait for the last.
const WAYS: usize = 4;

pub fn reduce(reduction: Reduction, call: &Bound, machine: &mut Machine) -> f64 {
    let (context, workspace) = (
        Context {
            store: &machine.store,
            kernels: &machine.kernels,
        },
        &mut machine.workspaces[0],
    );
    let (neutral, function) = match reduction {
        Reduction::Sum => (0.0, Binary::Add),
        Reduction::Min => (f64::INFINITY, Binary::Min),
        Reduction::Max => (f64::NEG_INFINITY, Binary::Max),
    };
    let mut lanes = [neutral; WIDTH];
    let mut take = |values: &[f64]| {
        lanes = context.kernels.isa.run(Fold {
            reduction,
            neutral,
            lanes,
            values,
        })
    };
    match call {
        Bound::Gathered(gathered) => {
            for nodes in gathered.chunks() {
                gathered
                    .values(nodes, context, workspace)
                    .1
                    .for_each(|values| take(values));
            }
        }
        Bound::Flat(flat) => {
            let mut gaps = flat.gaps.ranges();
            for slots in pieces(flat.span.clone(), CHUNK) {
                let values = flat.values(slots.clone(), context, workspace);
                for gap in gaps.iter().take_while(|gap| gap.start < slots.end) {
                    values[gap.start.max(slots.start) - slots.start
                        ..gap.end.min(slots.end) - slots.start]
                        .fill(neutral);
                }
                gaps = &gaps[gaps.partition_point(|gap| gap.end <= slots.end)..];
                take(values);
            }
        }
    }
    lanes
        .into_iter()
        .fold(neutral, |all, lane| function.apply(all, lane))
}

struct Fold<'a> {
    reduction: Reduction,
    neutral: f64,
    lanes: [f64; WIDTH],
    values: &'a [f64],
}

impl Job for Fold<'_> {
    type Output = [f64; WIDTH];

    #[inline(always)]
    fn run<V: Lanes>(self) -> [f64; WIDTH] {
        let (vectors, rest) = self.values.as_chunks::<WIDTH>();
        let (rounds, odd) = vectors.as_chunks::<WAYS>();
        let mut last = [self.neutral; WIDTH];
        last[..rest.len()].copy_from_slice(rest);
        let mut ways = [V::splat(self.neutral); WAYS];
        macro_rules! fold {
            ($method:ident) => {{
                for round in rounds {
                    for way in 0..WAYS {
                        ways[way] = ways[way].$method(V::from_array(&round[way]));
                    }
                }
                let mut all = V::from_array(&last);
                for vector in odd {
                    all = all.$method(V::from_array(vector));
                }
                for way in ways {
                    all = all.$method(way);
                }
                all.$method(V::from_array(&self.lanes)).to_array()
            }};
        }
        match self.reduction {
            Reduction::Sum => fold!(add),
            Reduction::Min => fold!(min),
            Reduction::Max => fold!(max),
        }
    }
}
