//! Which value each assembled coefficient multiplies, for passes over a matrix as it lies in its columns.

use super::assembly::Assembly;
use crate::engine::Machine;
use crate::grid::Grid;
use setka_plan::code::Op;
use setka_plan::nodes::{AXES, Block, Index};
use setka_plan::{SetId, System};
use std::ops::Range;
use std::sync::Arc;

/// One coefficient of an equation, on the rows of one piece.
pub struct Coefficient {
    pub equation: usize,
    /// The unknown that it multiplies, as an index into the system's unknowns.
    pub unknown: usize,
    /// The assembled column that holds it.
    pub column: usize,
    stretches: Arc<[Stretch]>,
}

/// Rows in consecutive slots, which read values in consecutive slots.
struct Stretch {
    rows: Range<usize>,
    first_read: usize,
}

impl Coefficient {
    /// Ranges of slots of its rows, each with the slots of the values that they read.
    pub fn ranges(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.stretches.iter().map(|stretch| {
            let read = stretch.first_read..stretch.first_read + stretch.rows.len();
            (stretch.rows.clone(), read)
        })
    }

    /// The slot of each of its rows, with that of the value that it reads.
    pub fn slots(&self) -> impl Iterator<Item = (usize, usize)> {
        self.ranges().flat_map(|(rows, read)| rows.zip(read))
    }
}

/// Every coefficient that is not zero by its very formula.
pub fn links(system: &System, assembly: &Assembly, machine: &Machine) -> Vec<Coefficient> {
    let mut links = Vec::new();
    let mut reads = vec![0; machine.grid.layout.len];
    for piece in &system.pieces {
        let code = &machine.plan.kernels[piece.call.kernel].code;
        let mut known = std::collections::BTreeMap::new();
        for (&output, &value) in piece.outputs.iter().zip(&code.outputs) {
            let output = system.place(output);
            let Some(entry) = system.entries.get(output) else {
                continue;
            };
            if code.ops[value] == Op::Constant(0.0) {
                continue;
            }
            let stretches = known.entry(entry.at).or_insert_with(|| {
                stretches(piece.call.nodes, &entry.at, &machine.grid, &mut reads)
            });
            links.push(Coefficient {
                equation: entry.equation,
                unknown: entry.unknown,
                column: assembly.columns[output],
                stretches: stretches.clone(),
            });
        }
    }
    links
}

/// `reads` is working space, with a place for each slot.
fn stretches(nodes: SetId, at: &[Index; AXES], grid: &Grid, reads: &mut [usize]) -> Arc<[Stretch]> {
    let blocks = grid.blocks(nodes);
    let rows = grid.runs(&blocks);
    if *at == Index::HERE {
        let stretch = |rows: &Range<usize>| Stretch {
            rows: rows.clone(),
            first_read: rows.start,
        };
        return rows.ranges().iter().map(stretch).collect();
    }
    for node in blocks.into_iter().flat_map(Block::nodes) {
        reads[grid.layout.slot(node)] = grid.slot_seen(node, at);
    }
    let mut stretches: Vec<Stretch> = Vec::new();
    for slot in rows.slots() {
        match stretches.last_mut() {
            Some(last)
                if last.rows.end == slot && last.first_read + last.rows.len() == reads[slot] =>
            {
                last.rows.end += 1;
            }
            _ => stretches.push(Stretch {
                rows: slot..slot + 1,
                first_read: reads[slot],
            }),
        }
    }
    stretches.into()
}
