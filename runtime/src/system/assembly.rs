//! Running a system's kernels to get its coefficients and right sides.

// A flat kernel writes many columns of one buffer at once.
#![allow(unsafe_code)]

use crate::engine::call::{BoundCall, Context, FlatLoop, GatherLoop, Workspace};
use crate::engine::{Buffer, Machine};
use crate::grid::{Runs, SlotIndex};
use crate::lanes::WIDTH;
use setka_plan::nodes::Index;
use setka_plan::{Entry, Output, Structure, System};
use std::ops::Range;

/// One column of values for each of a system's outputs, over some slots.
pub struct Columns {
    values: Buffer,
    /// The distance from one column to the next.
    pub stride: usize,
}

impl Columns {
    pub fn new(columns: usize, slots: usize) -> Self {
        // An odd number of cache lines keeps the columns from crowding one cache set.
        let stride = (slots.div_ceil(WIDTH) | 1) * WIDTH;
        Self {
            values: Buffer::new(columns * stride, 3),
            stride,
        }
    }

    pub fn all(&self) -> &[f64] {
        &self.values
    }

    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.stride..][..self.stride]
    }

    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.values[column * self.stride..][..self.stride]
    }

    /// Two different columns at once.
    pub fn pair_mut(&mut self, first: usize, second: usize) -> [&mut [f64]; 2] {
        let ranges = [first, second].map(|column| column * self.stride..(column + 1) * self.stride);
        self.values
            .get_disjoint_mut(ranges)
            .expect("the columns differ")
    }
}

/// A value for one slot of one column, written over that of a flat loop.
struct Patch {
    slot: usize,
    column: usize,
    value: f64,
}

impl Patch {
    fn filling(
        column: usize,
        slots: impl Iterator<Item = usize>,
        value: f64,
    ) -> impl Iterator<Item = Self> {
        slots.map(move |slot| Self {
            slot,
            column,
            value,
        })
    }
}

/// The column of each of a system's outputs, and the number of columns.
fn output_columns(system: &System) -> (Vec<usize>, usize) {
    let size = system.unknowns.len();
    let (mut columns, coefficients): (Vec<_>, _) = match system.structure {
        Structure::Tridiagonal(axis) => {
            let column = |entry: &Entry| {
                // The lower, the diagonal or the upper block.
                let block = (entry.at[axis].seen_from(0, 0) + 1) as usize;
                (block * size + entry.equation) * size + entry.unknown
            };
            (system.entries.iter().map(column).collect(), 3 * size * size)
        }
        _ => ((0..system.entries.len()).collect(), system.entries.len()),
    };
    // The right sides follow, and for Newton's method the sizes of their terms.
    let width = coefficients + size * (1 + usize::from(system.nonlinear));
    columns.extend(coefficients..width);
    (columns, width)
}

/// A system's kernels, bound to the columns that they write.
pub struct Assembly {
    /// The column of each output. A tridiagonal system has columns for all of its three blocks,
    /// each by rows, whether or not it uses them; then come the right sides.
    pub columns: Vec<usize>,
    pub width: usize,
    /// The slots of each equation's rows.
    pub covered: Vec<Runs>,
    flats: Vec<(FlatLoop, Vec<usize>)>,
    /// The narrow pieces, each with the patch for every output and node.
    narrow: Vec<(GatherLoop, Vec<Vec<usize>>)>,
    /// In order of slots.
    patches: Vec<Patch>,
    slot_index: SlotIndex,
}

impl Assembly {
    pub fn new(system: &System, machine: &Machine) -> Self {
        let grid = &machine.grid;
        let equations = system.unknowns.len();
        let (columns, width) = output_columns(system);
        let mut covered = vec![Runs::default(); equations];
        let mut flats = Vec::new();
        let mut narrow = Vec::new();
        let mut patches = Vec::new();
        for piece in &system.pieces {
            let runs = grid.runs(&grid.blocks(piece.call.nodes));
            // A flat loop also writes the gaps between its nodes, so it must be its equations' first.
            let mut is_first = true;
            for (equation, covered) in covered.iter_mut().enumerate() {
                if piece.outputs.contains(&Output::Right(equation)) {
                    is_first &= covered.count() == 0;
                    *covered = covered
                        .ranges()
                        .iter()
                        .chain(runs.ranges())
                        .cloned()
                        .collect();
                }
            }
            let column_of = |&output: &Output| columns[system.place(output)];
            let written: Vec<_> = piece.outputs.iter().map(column_of).collect();
            match BoundCall::new(&piece.call, is_first, &machine.plan, grid, &machine.store) {
                BoundCall::Flat(flat) => flats.push((flat, written)),
                BoundCall::Gathered(call) => {
                    for &column in &written {
                        patches.extend(Patch::filling(column, call.slots.iter().copied(), 0.0));
                    }
                    narrow.push((call, written));
                }
            }
        }
        // A sweep passes through slots that have no row: there it solves `x = 0`.
        for (equation, covered) in covered.iter().enumerate() {
            let rowless = grid.layout.swept().without(covered);
            for (entry, &column) in system.entries.iter().zip(&columns) {
                if entry.equation == equation {
                    let is_diagonal = entry.unknown == equation && entry.at == Index::HERE;
                    patches.extend(Patch::filling(column, rowless.slots(), is_diagonal.into()));
                }
            }
            patches.extend(Patch::filling(
                columns[system.right(equation)],
                rowless.slots(),
                0.0,
            ));
        }
        // Sorted, the patches of a strip of rows are found together.
        patches.sort_unstable_by_key(|patch| (patch.slot, patch.column));
        let with_patches = |(call, written): (GatherLoop, Vec<usize>)| {
            let of_column = |&column: &usize| {
                let find = |&slot: &usize| {
                    patches.partition_point(|patch| (patch.slot, patch.column) < (slot, column))
                };
                call.slots.iter().map(find).collect()
            };
            let places = written.iter().map(of_column).collect();
            (call, places)
        };
        Self {
            narrow: narrow.into_iter().map(with_patches).collect(),
            slot_index: SlotIndex::new(patches.iter().map(|patch| patch.slot)),
            columns,
            width,
            covered,
            flats,
            patches,
        }
    }

    /// Computes the narrow pieces. It comes before [`Assembly::write`] at each step.
    pub fn prepare(&mut self, context: Context<'_>, workspace: &mut Workspace) {
        for (call, places) in &self.narrow {
            for nodes in call.chunks() {
                for (places, values) in places
                    .iter()
                    .zip(call.values(nodes.clone(), context, workspace).1)
                {
                    for (place, value) in places[nodes.clone()].iter().zip(values) {
                        self.patches[*place].value = *value;
                    }
                }
            }
        }
    }

    /// Writes the rows of whole vectors of slots at the start of `target`.
    pub fn write(
        &self,
        slots: Range<usize>,
        target: &mut Columns,
        context: Context<'_>,
        workspace: &mut Workspace,
    ) {
        assert!(slots.len() <= target.stride && self.width * target.stride <= target.values.len());
        for (flat, columns) in &self.flats {
            let part = slots.start.max(flat.span.start)..slots.end.min(flat.span.end);
            if !part.is_empty() {
                let start = target
                    .values
                    .pointer()
                    .wrapping_add(part.start - slots.start);
                // SAFETY: the columns are distinct parts of `target`, which is ours and was checked above.
                unsafe {
                    flat.run(
                        part,
                        columns
                            .iter()
                            .map(|column| start.wrapping_add(column * target.stride)),
                        context,
                        workspace,
                    )
                };
            }
        }
        let stride = target.stride;
        let values = &mut *target.values;
        for patch in
            &self.patches[self
                .slot_index
                .within(&self.patches, |patch| patch.slot, &slots)]
        {
            values[patch.column * stride + patch.slot - slots.start] = patch.value;
        }
    }
}
