//! Explicit rows and tables: a kernel's outputs stored in arrays.

// Threads fill disjoint parts of the same arrays.
#![allow(unsafe_code)]

use super::call::{BoundCall, CHUNK, Context, Workspace, pieces};
use super::{ArrayId, Machine, threads};
use crate::lanes::WIDTH;
use setka_plan::{Array, Call};
use std::ops::Range;

/// The fewest slots that threads fill faster than one does.
const FEWEST_SHARED: usize = 60_000;

pub struct Map {
    pub call: BoundCall,
    outputs: Vec<ArrayId>,
}

impl Map {
    pub fn new(call: &Call, outputs: &[Array], fresh: bool, machine: &Machine) -> Self {
        let apart = call
            .inputs
            .iter()
            .all(|input| !outputs.contains(&input.array));
        let call = BoundCall::new(
            call,
            fresh && apart,
            &machine.plan,
            &machine.grid,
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

    /// The arrays that it reads or writes.
    pub fn arrays(&self) -> impl Iterator<Item = ArrayId> {
        self.call.arrays().iter().chain(&self.outputs).copied()
    }

    /// Returns false if a value may not be finite.
    pub fn run(&self, machine: &mut Machine) -> bool {
        let context = Context::new(&machine.store, &machine.kernels);
        let len = machine.grid.layout.len;
        let parts = match &self.call {
            BoundCall::Flat(flat) if flat.span.len() >= FEWEST_SHARED => machine.workspaces.len(),
            // SAFETY: the machine is borrowed exclusively.
            _ => return unsafe { self.run_on(0..len, context, &mut machine.workspaces[0]) },
        };
        let share = len.div_ceil(parts).next_multiple_of(WIDTH);
        threads::all(&mut machine.workspaces, parts > 1, |part, workspace| {
            // SAFETY: the parts are disjoint, and a flat loop reads none of its outputs.
            unsafe { self.run_on(part * share..(part + 1) * share, context, workspace) }
        })
    }

    /// Runs on those of its nodes that lie in whole vectors of slots.
    ///
    /// # Safety
    /// No other thread may write what those nodes read, or use those slots of the outputs.
    pub unsafe fn run_on(
        &self,
        slots: Range<usize>,
        context: Context<'_>,
        workspace: &mut Workspace,
    ) -> bool {
        match &self.call {
            BoundCall::Flat(flat) => {
                let slots = slots.start.max(flat.span.start)..slots.end.min(flat.span.end);
                let start = slots.start;
                let outputs = self
                    .outputs
                    .iter()
                    .map(|array| context.array(*array).pointer().wrapping_add(start));
                // SAFETY: the span lies within every array, and `new` made sure that no output is an input.
                slots.is_empty() || unsafe { flat.run(slots, outputs, context, workspace) }
            }
            BoundCall::Gathered(gathered) => {
                pieces(gathered.within(&slots), CHUNK).fold(true, |all, nodes| {
                    let (finite, values) = gathered.values(nodes.clone(), context, workspace);
                    for (output, values) in self.outputs.iter().zip(values) {
                        let array = context.array(*output);
                        // SAFETY: promised by the caller.
                        for (slot, value) in gathered.slots[nodes.clone()].iter().zip(values) {
                            unsafe { array.set(*slot, *value) };
                        }
                    }
                    all && finite
                })
            }
        }
    }
}
