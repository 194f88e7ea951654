//! A kernel bound to the arrays and nodes that it reads.

// This is where kernels get their pointers. A valid plan vouches for the arrays and scalars, and
// every range is checked against the arrays here.
#![allow(unsafe_code)]

use super::vm::{Program, Registers};
use super::{ArrayId, Buffer, Store, View};
use crate::grid::{Grid, Runs, SlotIndex};
use crate::lanes::{Isa, KernelFn, WIDTH};
use setka_plan::nodes::{AXES, Block};
use setka_plan::{Call, KernelId, Plan, ValidPlan};
use std::ops::Range;

/// Nodes that are gathered, or reduced, at a time.
pub const CHUNK: usize = 512;

/// A plan's kernels, each compiled or else interpreted.
pub struct Kernels {
    pub isa: Isa,
    pub compiled: Vec<Option<KernelFn>>,
    programs: Vec<Program>,
}

/// What one thread needs to call kernels.
pub struct Workspace {
    inputs: Vec<*const f64>,
    outputs: Vec<*mut f64>,
    /// A chunk for each input and output.
    scratch: Buffer,
    registers: Registers,
}

// SAFETY: the pointers are set anew by each call, and mean nothing between calls.
unsafe impl Send for Workspace {}

impl Kernels {
    pub fn new(plan: &Plan, isa: Isa) -> Self {
        Self {
            isa,
            compiled: vec![None; plan.kernels.len()],
            programs: plan.kernels.iter().map(Program::new).collect(),
        }
    }

    pub fn workspace(&self, plan: &Plan) -> Workspace {
        let arrays = plan
            .kernels
            .iter()
            .map(|kernel| kernel.inputs.len() + kernel.outputs.len())
            .max()
            .unwrap_or(0);
        Workspace {
            inputs: Vec::with_capacity(arrays),
            outputs: Vec::with_capacity(arrays),
            scratch: Buffer::new(arrays * (CHUNK + WIDTH), 11),
            registers: Registers::new(&self.programs),
        }
    }
}

/// What a kernel call reads.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub store: &'a Store,
    pub kernels: &'a Kernels,
    /// The step that it belongs to, unless that is the store's own.
    pub view: Option<&'a View>,
}

impl<'a> Context<'a> {
    pub fn new(store: &'a Store, kernels: &'a Kernels) -> Self {
        Self {
            store,
            kernels,
            view: None,
        }
    }

    pub fn array(&self, index: ArrayId) -> &'a Buffer {
        self.store.array(index, self.view)
    }

    fn scalars(&self) -> &'a [f64] {
        self.view.map_or(&self.store.scalars, |view| &view.scalars)
    }
}

/// A kernel with the arrays that it reads.
struct Invocation {
    kernel: KernelId,
    arrays: Vec<ArrayId>,
    outputs: usize,
}

impl Invocation {
    /// # Safety
    /// The workspace's pointers must be valid for `nodes` values, rounded up to whole vectors, and
    /// nothing else may use what the outputs point at.
    unsafe fn run(&self, nodes: usize, context: Context<'_>, workspace: &mut Workspace) -> bool {
        let Workspace {
            inputs,
            outputs,
            registers,
            ..
        } = workspace;
        assert!(inputs.len() == self.arrays.len() && outputs.len() == self.outputs);
        let vectors = nodes.div_ceil(WIDTH);
        let scalars = context.scalars();
        let kernels = context.kernels;
        // SAFETY: promised by the caller; compiled kernels were promised to be this plan's.
        unsafe {
            match kernels.compiled[self.kernel] {
                Some(kernel) => {
                    kernel(vectors, scalars.as_ptr(), inputs.as_ptr(), outputs.as_ptr())
                }
                None => kernels.isa.run(
                    kernels.programs[self.kernel].job(vectors, scalars, inputs, outputs, registers),
                ),
            }
        }
    }
}

/// A call as one flat loop, which also computes meaningless values in the gaps of its region.
pub struct FlatLoop {
    invocation: Invocation,
    displacements: Vec<isize>,
    /// The slots that it may be run on.
    pub span: Range<usize>,
    /// Those of them that are not in its region.
    pub gaps: Runs,
}

/// A call that collects its inputs node by node.
pub struct GatherLoop {
    invocation: Invocation,
    /// The slots of its nodes, rising.
    pub slots: Vec<usize>,
    slot_index: SlotIndex,
    /// For each input, the slot that each node reads.
    reads: Vec<Vec<usize>>,
}

pub enum BoundCall {
    Flat(FlatLoop),
    Gathered(GatherLoop),
}

impl BoundCall {
    /// The arrays that it reads.
    pub fn arrays(&self) -> &[ArrayId] {
        match self {
            Self::Flat(FlatLoop { invocation, .. })
            | Self::Gathered(GatherLoop { invocation, .. }) => &invocation.arrays,
        }
    }

    /// How many slots away from its own a node reads at most, if it reads anything.
    pub fn reach(&self) -> Option<usize> {
        match self {
            Self::Flat(flat) => flat.displacements.iter().map(|by| by.unsigned_abs()).max(),
            Self::Gathered(GatherLoop { slots, reads, .. }) => {
                let pairs = reads.iter().flat_map(|reads| reads.iter().zip(slots));
                pairs.map(|(read, slot)| read.abs_diff(*slot)).max()
            }
        }
    }

    /// `may_write_gaps` allows a flat loop, where that is the cheaper way.
    pub fn new(
        call: &Call,
        may_write_gaps: bool,
        plan: &ValidPlan,
        grid: &Grid,
        store: &Store,
    ) -> Self {
        let layout = &grid.layout;
        let kernel = &plan.kernels[call.kernel];
        let arrays = call
            .inputs
            .iter()
            .map(|input| store.index(input.array))
            .collect();
        let invocation = Invocation {
            kernel: call.kernel,
            arrays,
            outputs: kernel.code.outputs.len(),
        };
        let blocks = grid.blocks(call.nodes);
        let runs = grid.runs(&blocks);
        let span = runs.span();
        // A flat loop needs every input at a fixed distance, within the halo.
        let displacement = |input: &setka_plan::Access| {
            let offsets = [
                input.at[0].near()?,
                input.at[1].near()?,
                input.at[2].near()?,
            ];
            (0..AXES)
                .all(|axis| offsets[axis].abs() <= layout.reach[axis])
                .then(|| layout.displacement(offsets))
        };
        let displacements: Option<Vec<_>> = call.inputs.iter().map(displacement).collect();
        // It is the faster while its nodes fill a third of the slots that it passes.
        if let Some(displacements) =
            displacements.filter(|_| may_write_gaps && 3 * runs.count() > span.len())
        {
            let fits = |by: &isize| {
                span.start
                    .checked_add_signed(*by)
                    .is_some_and(|start| start + span.len() <= layout.len)
            };
            assert!(displacements.iter().chain(&[0]).all(fits));
            return Self::Flat(FlatLoop {
                invocation,
                displacements,
                gaps: Runs::from(span.clone()).without(&runs),
                span,
            });
        }
        let mut nodes: Vec<_> = blocks.into_iter().flat_map(Block::nodes).collect();
        nodes.sort_by_cached_key(|node| layout.slot(*node));
        let slots: Vec<_> = nodes.iter().map(|node| layout.slot(*node)).collect();
        let reads = |input: &setka_plan::Access| {
            let seen = nodes.iter().map(|node| grid.slot_seen(*node, &input.at));
            seen.collect()
        };
        Self::Gathered(GatherLoop {
            invocation,
            slot_index: SlotIndex::new(slots.iter().copied()),
            slots,
            reads: call.inputs.iter().map(reads).collect(),
        })
    }
}

impl FlatLoop {
    fn point_at_inputs(
        &self,
        slots: &Range<usize>,
        context: Context<'_>,
        workspace: &mut Workspace,
    ) {
        assert!(
            self.span.start <= slots.start
                && slots.end <= self.span.end
                && slots.len().is_multiple_of(WIDTH)
        );
        workspace.inputs.clear();
        for (array, by) in self.invocation.arrays.iter().zip(&self.displacements) {
            let start = context.array(*array).pointer().wrapping_add(slots.start);
            workspace.inputs.push(start.wrapping_offset(*by));
        }
        workspace.outputs.clear();
    }

    /// Runs on whole vectors of its span. Returns false if an output may not be finite.
    ///
    /// # Safety
    /// Each output must be valid for `slots.len()` values that nothing else reads or writes meanwhile.
    pub unsafe fn run(
        &self,
        slots: Range<usize>,
        outputs: impl Iterator<Item = *mut f64>,
        context: Context<'_>,
        workspace: &mut Workspace,
    ) -> bool {
        self.point_at_inputs(&slots, context, workspace);
        workspace.outputs.extend(outputs);
        // SAFETY: `BoundCall::new` checked the inputs over the span, and the caller promises the outputs.
        unsafe { self.invocation.run(slots.len(), context, workspace) }
    }

    /// The values of its one output on at most a chunk of its span.
    pub fn values<'w>(
        &self,
        slots: Range<usize>,
        context: Context<'_>,
        workspace: &'w mut Workspace,
    ) -> &'w mut [f64] {
        let output = workspace.scratch[..slots.len()].as_mut_ptr();
        // SAFETY: the scratch is this workspace's own, and long enough as just sliced.
        unsafe { self.run(slots.clone(), std::iter::once(output), context, workspace) };
        &mut workspace.scratch[..slots.len()]
    }
}

impl GatherLoop {
    /// Runs on at most a chunk of its nodes. Returns whether all is surely finite, and each output.
    pub fn values<'w>(
        &self,
        nodes: Range<usize>,
        context: Context<'_>,
        workspace: &'w mut Workspace,
    ) -> (bool, impl Iterator<Item = &'w mut [f64]> + use<'w>) {
        let inputs = self.reads.len();
        let count = nodes.len();
        let padded = count.next_multiple_of(WIDTH);
        let scratch = &mut workspace.scratch[..(inputs + self.invocation.outputs) * padded];
        for (input, (array, reads)) in self.invocation.arrays.iter().zip(&self.reads).enumerate() {
            let gathered = &mut scratch[input * padded..][..padded];
            let values = context.array(*array);
            let reads = &reads[nodes.clone()];
            // SAFETY: whoever writes an array from another thread promises to keep off what is read.
            let read = |slot: usize| unsafe { values.get(slot) };
            // Spare lanes repeat a node, so that they raise no false alarm.
            gathered[padded - WIDTH..][..WIDTH].fill(read(reads[0]));
            for (value, slot) in gathered.iter_mut().zip(reads) {
                *value = read(*slot);
            }
        }
        let start = scratch.as_mut_ptr();
        let mut pointers =
            (0..inputs + self.invocation.outputs).map(|array| start.wrapping_add(array * padded));
        workspace.inputs.clear();
        workspace
            .inputs
            .extend(pointers.by_ref().take(inputs).map(<*mut f64>::cast_const));
        workspace.outputs.clear();
        workspace.outputs.extend(pointers);
        // SAFETY: all the pointers are distinct parts of the scratch, as just sliced.
        let finite = unsafe { self.invocation.run(count, context, workspace) };
        let mut rest = &mut workspace.scratch[inputs * padded..];
        (
            finite,
            (0..self.invocation.outputs)
                .filter_map(move |_| Some(&mut rest.split_off_mut(..padded)?[..count])),
        )
    }

    /// The numbers of its nodes that lie in some slots.
    pub fn within(&self, slots: &Range<usize>) -> Range<usize> {
        self.slot_index.within(&self.slots, |slot| *slot, slots)
    }

    /// Its nodes by number, a chunk at a time.
    pub fn chunks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        pieces(0..self.slots.len(), CHUNK)
    }
}

/// A range cut into pieces of at most `size`.
pub fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    // `step_by` would divide, and this is on the path of every step.
    let Range { mut start, end } = range;
    std::iter::from_fn(move || {
        let piece = start..end.min(start + size);
        start = piece.end;
        (!piece.is_empty()).then_some(piece)
    })
}
