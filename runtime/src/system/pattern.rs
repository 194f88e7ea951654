//! A system as a general matrix: which row each value is, and where each coefficient goes.

use super::assembly::{Assembly, Columns};
use crate::engine::Machine;
use setka_plan::code::Op;
use setka_plan::nodes::{AXES, Block, Triple};
use setka_plan::{Structure, System};
use sprs::{CsMat, TriMat};

const NO_ROW: u32 = u32::MAX;

/// A coefficient.
pub struct Nonzero {
    pub row: u32,
    pub column: u32,
    /// Its place among all the assembled columns.
    pub source: usize,
}

pub struct Pattern {
    /// The equation and the slot of each row. At a node, the equations come together.
    pub rows: Vec<(usize, usize)>,
    pub nonzeros: Vec<Nonzero>,
}

impl Pattern {
    /// An upper bound on its memory.
    pub fn bytes(system: &System, machine: &Machine) -> u64 {
        (machine.grid.layout.len
            * (system.entries.len() * size_of::<Nonzero>() + system.unknowns.len() * 36))
            as u64
    }

    /// With `narrow`, nodes come in the order that gives the narrowest band; else in their own.
    pub fn new(
        system: &System,
        assembly: &Assembly,
        stride: usize,
        narrow: bool,
        machine: &Machine,
    ) -> Self {
        let grid = &machine.grid;
        let size = system.unknowns.len();
        // Mark the values that have a row, and then number them in the chosen order of nodes.
        let mut numbers = vec![NO_ROW; grid.layout.len * size];
        for (equation, covered) in assembly.covered.iter().enumerate() {
            covered
                .slots()
                .for_each(|slot| numbers[slot * size + equation] = 0);
        }
        let axis = match system.structure {
            Structure::Tridiagonal(axis) | Structure::Banded(axis) if narrow => Some(axis),
            _ => None,
        };
        let mut rows = Vec::new();
        for slot in ordered(machine, axis).map(|node| grid.layout.slot(node)) {
            for (equation, number) in numbers[slot * size..][..size]
                .iter_mut()
                .enumerate()
                .filter(|(_, number)| **number != NO_ROW)
            {
                *number = rows.len() as u32;
                rows.push((equation, slot));
            }
        }
        // A coefficient whose formula is zero takes no place in the matrix.
        let mut nonzeros = Vec::new();
        for piece in &system.pieces {
            let code = &machine.plan.kernels[piece.call.kernel].code;
            let used = piece
                .outputs
                .iter()
                .zip(&code.outputs)
                .filter(|(_, value)| code.ops[**value] != Op::Constant(0.0));
            let entries: Vec<_> = used
                .filter_map(|(output, _)| {
                    let place = system.place(*output);
                    Some((system.entries.get(place)?, assembly.columns[place]))
                })
                .collect();
            for node in grid.nodes(piece.call.nodes) {
                let slot = grid.layout.slot(node);
                nonzeros.extend(entries.iter().map(|(entry, column)| Nonzero {
                    row: numbers[slot * size + entry.equation],
                    column: numbers[grid.slot_seen(node, &entry.at) * size + entry.unknown],
                    source: column * stride + slot,
                }));
            }
        }
        Self { rows, nonzeros }
    }

    /// The matrix, by rows.
    pub fn matrix(&self, columns: &Columns) -> CsMat<f64> {
        let mut triplets =
            TriMat::with_capacity((self.rows.len(), self.rows.len()), self.nonzeros.len());
        for nonzero in self.nonzeros.iter() {
            triplets.add_triplet(
                nonzero.row as usize,
                nonzero.column as usize,
                columns.all()[nonzero.source],
            );
        }
        triplets.to_csr()
    }
}

/// The nodes with `axis` changing fastest. A periodic axis is folded, as 0, M−1, 1, M−2, …, which
/// turns a cyclic band into an ordinary one twice as wide.
fn ordered(machine: &Machine, axis: Option<usize>) -> impl Iterator<Item = Triple> + use<> {
    let mut shape = machine.grid.layout.shape;
    let fastest = axis.unwrap_or(0);
    let folded = axis.is_some_and(|axis| axis < AXES && machine.plan.domain.wraps(axis));
    shape.swap(0, fastest);
    Block::of_shape(shape).nodes().map(move |mut node| {
        if folded {
            node[0] = if node[0] % 2 == 0 {
                node[0] / 2
            } else {
                shape[0] - 1 - node[0] / 2
            };
        }
        node.swap(0, fastest);
        node
    })
}
