//! Sums and extremes over the grid. The order of adding depends on the grid alone.

use super::call::{BoundCall, CHUNK, Context, pieces};
use super::{ArrayId, Machine};
use crate::grid::Runs;
use crate::lanes::{Job, Lanes, WIDTH};
use setka_plan::code::{Op, Unary};
use setka_plan::nodes::Index;
use setka_plan::{Call, Reduction};

/// Independent partial results, so that one addition need not wait for the last.
const WAYS: usize = 4;

pub struct Reduce {
    reduction: Reduction,
    terms: Terms,
}

enum Terms {
    Computed(BoundCall),
    /// An array's own values on some slots, or their sizes: most norms and stop conditions.
    Stored {
        array: ArrayId,
        slots: Runs,
        sizes: bool,
    },
}

impl Reduce {
    pub fn new(reduction: Reduction, call: &Call, machine: &Machine) -> Self {
        let Machine {
            plan, grid, store, ..
        } = machine;
        let code = &plan.kernels[call.kernel].code;
        let terms = match (&code.ops[..], &call.inputs[..]) {
            ([Op::Input(_)] | [Op::Input(_), Op::Unary(Unary::Abs, _)], [input])
                if input.at == Index::HERE =>
            {
                Terms::Stored {
                    array: store.index(input.array),
                    slots: grid.runs(&grid.blocks(call.nodes)),
                    sizes: code.ops.len() > 1,
                }
            }
            _ => Terms::Computed(BoundCall::new(call, true, plan, grid, store)),
        };
        Self { reduction, terms }
    }

    pub fn run(&self, machine: &mut Machine) -> f64 {
        let context = Context::new(&machine.store, &machine.kernels);
        let workspace = &mut machine.workspaces[0];
        let reduction = self.reduction;
        let neutral = match reduction {
            Reduction::Sum => 0.0,
            Reduction::Min => f64::INFINITY,
            Reduction::Max => f64::NEG_INFINITY,
        };
        let fold = |lanes, vectors: &[[f64; WIDTH]], sizes| {
            context.kernels.isa.run(Fold {
                reduction,
                neutral,
                lanes,
                vectors,
                sizes,
            })
        };
        let mut lanes = [neutral; WIDTH];
        // Values that fill no vector wait here, to be folded with the rest at the end.
        let mut odd = [neutral; WIDTH * WIDTH];
        let mut waiting = 0;
        let mut take = |values: &[f64], sizes: bool| {
            let (vectors, rest) = values.as_chunks();
            if waiting + rest.len() > odd.len() {
                lanes = fold(lanes, odd.as_chunks().0, false);
                odd.fill(neutral);
                waiting = 0;
            }
            for value in rest {
                odd[waiting] = if sizes { value.abs() } else { *value };
                waiting += 1;
            }
            if !vectors.is_empty() {
                lanes = fold(lanes, vectors, sizes);
            }
        };
        match &self.terms {
            Terms::Stored {
                array,
                slots,
                sizes,
            } => {
                for run in slots.ranges() {
                    take(&context.array(*array)[run.clone()], *sizes);
                }
            }
            Terms::Computed(BoundCall::Gathered(gathered)) => {
                for nodes in gathered.chunks() {
                    let (_, outputs) = gathered.values(nodes, context, workspace);
                    outputs.for_each(|values| take(values, false));
                }
            }
            Terms::Computed(BoundCall::Flat(flat)) => {
                let mut gaps = flat.gaps.ranges();
                for slots in pieces(flat.span.clone(), CHUNK) {
                    let values = flat.values(slots.clone(), context, workspace);
                    for gap in gaps.iter().take_while(|gap| gap.start < slots.end) {
                        values[gap.start.max(slots.start) - slots.start
                            ..gap.end.min(slots.end) - slots.start]
                            .fill(neutral);
                    }
                    gaps = &gaps[gaps.partition_point(|gap| gap.end <= slots.end)..];
                    take(values, false);
                }
            }
        }
        fold(lanes, odd.as_chunks().0, false)
            .into_iter()
            .fold(neutral, |all, lane| match reduction {
                Reduction::Sum => all + lane,
                Reduction::Min if lane < all => lane,
                Reduction::Max if lane > all => lane,
                _ if lane.is_nan() => lane,
                _ => all,
            })
    }
}

struct Fold<'a> {
    reduction: Reduction,
    neutral: f64,
    lanes: [f64; WIDTH],
    vectors: &'a [[f64; WIDTH]],
    sizes: bool,
}

impl Job for Fold<'_> {
    type Output = [f64; WIDTH];

    #[inline(always)]
    fn run<V: Lanes>(self) -> [f64; WIDTH] {
        let (rounds, rest) = self.vectors.as_chunks::<WAYS>();
        let mut ways = [V::splat(self.neutral); WAYS];
        macro_rules! fold {
            ($method:ident) => {
                if self.sizes { fold!($method, .abs()) } else { fold!($method,) }
            };
            ($method:ident, $($size:tt)*) => {{
                for round in rounds {
                    for way in 0..WAYS {
                        ways[way] = ways[way].$method(V::from_array(&round[way])$($size)*);
                    }
                }
                let mut all = V::from_array(&self.lanes);
                for vector in rest {
                    all = all.$method(V::from_array(vector)$($size)*);
                }
                for way in ways {
                    all = all.$method(way);
                }
                all.to_array()
            }};
        }
        match self.reduction {
            Reduction::Sum => fold!(add),
            Reduction::Min => fold!(min),
            Reduction::Max => fold!(max),
        }
    }
}
