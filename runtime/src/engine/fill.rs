//! Explicit rows and tables: a kernel's outputs stored in arrays.

// Threads fill disjoint parts of the same arrays.
#![allow(unsafe_code)]

use super::call::{Bound, Context, Flat, Workspace};
use super::{Machine, threads};
use crate::lanes::WIDTH;
use std::ops::Range;

/// The fewest slots that threads fill faster than one does.
const FEWEST_SHARED: usize = 60_000;

pub struct Fill {
    pub call: Bound,
    outputs: Vec<usize>,
}

impl Fill {
    pub fn new(
        call: &setka_common::plan::Call,
        outputs: &[setka_common::plan::Array],
        first: bool,
        machine: &Machine,
    ) -> Self {
        let apart = call
            .inputs
            .iter()
            .all(|input| !outputs.contains(&input.array));
        let call = Bound::new(
            call,
            first && apart,
            &machine.plan,
            &machine.space,
            &machine.store,
        );
        Self {
            call,
            outputs: outputs
                .iter()
                .map(|array| machine.store.index(*array))
                .collect(),
        }
    }

    /// Returns false if a value may not be finite.
    pub fn run(&self, machine: &mut Machine) -> bool {
        let Machine {
            store,
            kernels,
            workspaces,
            ..
        } = machine;
        match &self.call {
            Bound::Flat(flat) => {
                let context = Context { store, kernels };
                let parts = if flat.span.len() < FEWEST_SHARED {
                    1
                } else {
                    workspaces.len()
                };
                let share = flat.span.len().div_ceil(parts).next_multiple_of(WIDTH);
                threads::all(&mut workspaces[..parts], parts > 1, |part, workspace| {
                    let start = flat.span.end.min(flat.span.start + part * share);
                    // SAFETY: the parts are disjoint, and the machine is borrowed exclusively.
                    unsafe {
                        self.flat(
                            flat,
                            start..flat.span.end.min(start + share),
                            context,
                            workspace,
                        )
                    }
                })
            }
            Bound::Gathered(gathered) => gathered.chunks().fold(true, |all, nodes| {
                let (finite, values) = gathered.values(
                    nodes.clone(),
                    Context { store, kernels },
                    &mut workspaces[0],
                );
                for (output, values) in self.outputs.iter().zip(values) {
                    let array = &mut *store.arrays[*output];
                    gathered.slots[nodes.clone()]
                        .iter()
                        .zip(values)
                        .for_each(|(slot, value)| array[*slot] = *value);
                }
                all && finite
            }),
        }
    }

    /// # Safety
    /// Nothing else may use these slots of the outputs meanwhile.
    unsafe fn flat(
        &self,
        flat: &Flat,
        slots: Range<usize>,
        context: Context<'_>,
        workspace: &mut Workspace,
    ) -> bool {
        let start = slots.start;
        let outputs = self
            .outputs
            .iter()
            .map(|array| context.store.arrays[*array].pointer().wrapping_add(start));
        // SAFETY: the span lies within every array, and `new` made sure that no output is an input.
        unsafe { flat.run(slots, outputs, context, workspace) }
    }
}
