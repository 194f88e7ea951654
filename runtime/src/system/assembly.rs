//! Running a system's kernels to get its coefficients and right sides.

// A flat kernel writes many columns of one buffer at once.
#![allow(unsafe_code)]

use crate::engine::call::{Bound, Context, Flat, Gathered, Workspace};
use crate::engine::{Buffer, Machine};
use crate::grid::{Directory, Runs};
use crate::lanes::WIDTH;
use setka_plan::nodes::Index;
use setka_plan::{Output, Structure, System};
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

pub struct Assembly {
    /// The column of each output. A tridiagonal system has columns for all of its three blocks,
    /// each by rows, whether or not it uses them; then come the right sides.
    pub columns: Vec<usize>,
    pub width: usize,
    /// The slots of each equation's rows.
    pub covered: Vec<Runs>,
    flats: Vec<(Flat, Vec<usize>)>,
    /// The narrow pieces, each with the patch for every output and node.
    narrow: Vec<(Gathered, Vec<Vec<usize>>)>,
    /// In order of slots.
    patches: Vec<Patch>,
    directory: Directory,
}

impl Assembly {
    pub fn new(system: &System, machine: &Machine) -> Self {
        let (grid, size) = (&machine.grid, system.unknowns.len());
        let (mut columns, coefficients): (Vec<_>, _) = match system.structure {
            Structure::Tridiagonal(axis) => {
                let side = |at: Index| (at.seen_from(0, 0) + 1) as usize;
                (
                    system
                        .entries
                        .iter()
                        .map(|entry| {
                            (side(entry.at[axis]) * size + entry.equation) * size + entry.unknown
                        })
                        .collect(),
                    3 * size * size,
                )
            }
            _ => ((0..system.entries.len()).collect(), system.entries.len()),
        };
        let width = coefficients + size * (1 + usize::from(system.nonlinear));
        columns.extend(coefficients..width);
        let mut assembly = Self {
            columns,
            width,
            covered: vec![Runs::default(); size],
            flats: Vec::new(),
            narrow: Vec::new(),
            patches: Vec::new(),
            directory: Directory::default(),
        };
        let mut narrow = Vec::new();
        for piece in &system.pieces {
            let equations: Vec<_> = (0..size)
                .filter(|&equation| piece.outputs.contains(&Output::Right(equation)))
                .collect();
            let first = equations
                .iter()
                .all(|&equation| assembly.covered[equation].count() == 0);
            let runs = grid.runs(&grid.blocks(piece.call.nodes));
            for equation in equations {
                assembly.covered[equation] = assembly.covered[equation]
                    .ranges()
                    .iter()
                    .chain(runs.ranges())
                    .cloned()
                    .collect();
            }
            let columns = piece
                .outputs
                .iter()
                .map(|&output| assembly.columns[system.place(output)]);
            match Bound::new(&piece.call, first, &machine.plan, grid, &machine.store) {
                Bound::Flat(flat) => assembly.flats.push((flat, columns.collect())),
                Bound::Gathered(call) => {
                    assembly.patches.extend(columns.clone().flat_map(|column| {
                        call.slots.iter().map(move |&slot| Patch {
                            slot,
                            column,
                            value: 0.0,
                        })
                    }));
                    narrow.push((call, columns.collect::<Vec<_>>()));
                }
            }
        }
        // A sweep passes through slots that have no row: there it solves `x = 0`.
        for equation in 0..size {
            let slots: Vec<_> = grid
                .layout
                .swept()
                .without(&assembly.covered[equation])
                .slots()
                .collect();
            let entries = system
                .entries
                .iter()
                .enumerate()
                .filter(|(_, entry)| entry.equation == equation);
            let row = entries.map(|(output, entry)| {
                (
                    output,
                    f64::from((entry.unknown, entry.at) == (equation, Index::HERE)),
                )
            });
            for (output, value) in row.chain([(system.right(equation), 0.0)]) {
                let column = assembly.columns[output];
                assembly.patches.extend(slots.iter().map(|&slot| Patch {
                    slot,
                    column,
                    value,
                }));
            }
        }
        assembly
            .patches
            .sort_unstable_by_key(|patch| (patch.slot, patch.column));
        assembly.directory = Directory::new(assembly.patches.iter().map(|patch| patch.slot));
        for (call, columns) in narrow {
            let place = |slot: usize, column: usize| {
                assembly
                    .patches
                    .partition_point(|patch| (patch.slot, patch.column) < (slot, column))
            };
            let places = columns
                .iter()
                .map(|&column| call.slots.iter().map(|&slot| place(slot, column)).collect())
                .collect();
            assembly.narrow.push((call, places));
        }
        assembly
    }

    /// Computes the narrow pieces. It comes before [`Assembly::write`] at each step.
    pub fn prepare(&mut self, context: Context<'_>, workspace: &mut Workspace) {
        for (call, places) in &self.narrow {
            for nodes in call.chunks() {
                for (places, values) in places
                    .iter()
                    .zip(call.values(nodes.clone(), context, workspace).1)
                {
                    places[nodes.clone()]
                        .iter()
                        .zip(values)
                        .for_each(|(place, value)| self.patches[*place].value = *value);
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
        let (stride, values) = (target.stride, &mut *target.values);
        for patch in &self.patches[self
            .directory
            .within(&self.patches, |patch| patch.slot, &slots)]
        {
            values[patch.column * stride + patch.slot - slots.start] = patch.value;
        }
    }
}
