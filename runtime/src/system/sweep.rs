//! One long block tridiagonal system, swept in eight segments at once (the SPIKE method).
//!
//! A plain sweep waits for one division after another. Here each vector lane takes a segment, and
//! eliminates it in terms of `z`, the last node of the segment before:
//!
//! ```text
//! x_i + upper_i x_{i+1} + spike_i z = right_i
//! ```
//!
//! The segments' last nodes then form a small tridiagonal system, the reduced one, and the rest follow
//! by substitution. Rows are assembled a strip at a time, just before they are eliminated, so the
//! matrix never leaves the cache.

#![allow(clippy::needless_range_loop)]

use super::assembly::{Assembly, Columns};
use super::block::{
    BlockRow, Eliminated, MOST_GROWTH, diagonal, grown_by, minus_applied, minus_product, product,
};
use super::memory::{BlockRows, Vector, load, load_matrix, store, store_matrix};
use crate::engine::call::{Context, Workspace, pieces};
use crate::engine::{Buffer, Machine, threads};
use crate::grid::Stripes;
use crate::lanes::{Job, Lanes, WIDTH};
use smallvec::SmallVec;
use std::ops::Range;

/// The pivots of the reduced system are near 1/rows for a stiff problem, and near the rounding
/// error of a segment's sweep for a singular one.
const LEAST_REDUCED_PIVOT: f64 = 1e-8;

pub struct Sweep {
    size: usize,
    groups: Vec<Group>,
    /// The reduced system after elimination, one block row for each segment.
    reduced: Vec<Vector>,
}

struct Group {
    slots: Range<usize>,
    /// For each row: `upper`, `spike`, `right`.
    factors: Buffer,
    /// The first node as `x_0 = ±offset + left z ± own z'`, where z' is the segment's last node and
    /// the sign is that of its row: `own`, `left`, `offset`, laid out as a row of factors.
    first: Vec<Vector>,
    /// The last nodes of the segments before, and of the segments themselves.
    ends: Vec<Vector>,
    strip: Columns,
    workspace: Workspace,
}

/// Where a sweep gets its rows.
#[derive(Clone, Copy)]
pub enum RowSupply<'a> {
    Assembled(&'a Assembly),
    Stored(&'a Columns),
}

const fn factor_vectors(size: usize) -> usize {
    2 * size * size + size
}

/// Rows in a strip: as many as leave the fields and factors room in the first-level cache.
const fn strip_rows(size: usize) -> usize {
    if size == 1 { 64 } else { 16 }
}

impl Sweep {
    pub fn bytes(size: usize, machine: &Machine) -> u64 {
        (factor_vectors(size) * machine.grid.layout.len * size_of::<f64>()) as u64
    }

    pub fn new(size: usize, width: usize, stripes: Stripes, machine: &Machine) -> Self {
        let group = |group| Group {
            slots: machine.grid.layout.group(group),
            factors: Buffer::new(stripes.rows * factor_vectors(size) * WIDTH, 5),
            first: vec![[0.0; WIDTH]; factor_vectors(size)],
            ends: vec![[0.0; WIDTH]; 2 * size],
            strip: Columns::new(width, strip_rows(size) * WIDTH),
            workspace: machine.kernels.workspace(&machine.plan),
        };
        let reduced = vec![[0.0; WIDTH]; stripes.groups * WIDTH * (size * size + size)];
        Self {
            size,
            groups: (0..stripes.groups).map(group).collect(),
            reduced,
        }
    }

    /// Eliminates the system. Returns false if that was unsafe.
    pub fn eliminate(&mut self, supply: RowSupply<'_>, context: Context<'_>, shared: bool) -> bool {
        let isa = context.kernels.isa;
        super::for_block_size!(self.size, B => {
            threads::all(&mut self.groups, shared, |_, group| isa.run(Forward::<B> { group, supply, context }))
                && isa.run(ReducedSystem::<B> { groups: &mut self.groups, reduced: &mut self.reduced })
        })
    }

    /// Writes the solution, plus the baseline of each unknown that is given one. Returns false if
    /// that is not finite.
    pub fn substitute(
        &self,
        solution: &mut [&mut [f64]],
        baselines: &[Option<&[f64]>],
        isa: crate::lanes::Isa,
        shared: bool,
    ) -> bool {
        // Each group of segments takes its own part of every array, for a thread to write.
        let mut rest: SmallVec<[&mut [f64]; 4]> =
            solution.iter_mut().map(|values| &mut **values).collect();
        let mut done = 0;
        let mut parts: SmallVec<[_; 64]> = SmallVec::new();
        for group in &self.groups {
            let part = rest.iter_mut().map(|values| {
                let (own, after) = std::mem::take(values).split_at_mut(group.slots.end - done);
                *values = after;
                own[group.slots.start - done..].as_chunks_mut().0
            });
            parts.push((
                group.slots.clone(),
                &*group.factors,
                &group.ends[..],
                part.collect::<SmallVec<[&mut [Vector]; 4]>>(),
            ));
            done = group.slots.end;
        }
        super::for_block_size!(self.size, B => {
            threads::all(&mut parts, shared, |_, (slots, factors, ends, solution)| {
                let baselines = std::array::from_fn(|unknown| {
                    Some(baselines.get(unknown).copied()??[slots.clone()].as_chunks().0)
                });
                isa.run(Backward::<B> { factors: factors.as_chunks().0, ends, baselines, solution })
            })
        })
    }
}

struct Forward<'a, const B: usize> {
    group: &'a mut Group,
    supply: RowSupply<'a>,
    context: Context<'a>,
}

impl<const B: usize> Job for Forward<'_, B> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let Group {
            slots,
            factors,
            first,
            strip,
            workspace,
            ..
        } = self.group;
        let mut factors = factors
            .as_chunks_mut::<WIDTH>()
            .0
            .chunks_exact_mut(factor_vectors(B));
        let mut row = Eliminated::<V, B>::start();
        let mut growth = V::splat(0.0);
        // `spike` and `own` change sign at every row. Signs cost operations, so they are left out
        // here: the stored spike of row i, and `own`, are the true ones times (-1)^i.
        let mut spike = diagonal::<V, B>(1.0);
        let mut own = diagonal::<V, B>(1.0);
        let mut left = diagonal::<V, B>(0.0);
        let mut offset = [V::splat(0.0); B];
        for part in pieces(slots.clone(), strip_rows(B) * WIDTH) {
            let count = part.len() / WIDTH;
            let rows = match self.supply {
                RowSupply::Stored(columns) => {
                    BlockRows::<B>::new(&columns.all()[part.start..], columns.stride, count)
                }
                RowSupply::Assembled(assembly) => {
                    assembly.write(part.clone(), strip, self.context, workspace);
                    BlockRows::new(strip.all(), strip.stride, count)
                }
            };
            let last = (slots.end - part.start) / WIDTH - 1;
            for (index, factors) in (0..count).zip(factors.by_ref()) {
                let given = rows.load::<V>(index);
                let inverse = row.advance(&given, &mut growth);
                spike = product(&inverse, &product(&given.lower, &spike));
                store_matrix(&row.upper, factors);
                store_matrix(&spike, &mut factors[B * B..]);
                store(&row.right, &mut factors[2 * B * B..]);
                // The segment's first node is carried along in terms of z and of the next node.
                if index != last {
                    left = minus_product(left, &own, &spike);
                    offset = minus_applied(negated(offset), &own, &row.right);
                    own = product(&own, &row.upper);
                }
            }
            growth = grown_by(grown_by(growth, &spike), &own);
        }
        store_matrix(&own, first);
        store_matrix(&left, &mut first[B * B..]);
        store(&offset, &mut first[2 * B * B..]);
        growth.all_below(MOST_GROWTH)
    }
}

#[inline(always)]
fn negated<V: Lanes, const B: usize>(mut values: [V; B]) -> [V; B] {
    for i in 0..B {
        values[i] = -values[i];
    }
    values
}

/// One lane of a row of factors, in every lane.
#[inline(always)]
fn lane_of<V: Lanes, const B: usize>(
    vectors: &[Vector],
    lane: usize,
    signs: [f64; 3],
) -> BlockRow<V, B> {
    let mut row = BlockRow {
        lower: diagonal(0.0),
        diagonal: diagonal(1.0),
        upper: diagonal(0.0),
        right: [V::splat(0.0); B],
    };
    for i in 0..B {
        for j in 0..B {
            row.upper[i][j] = V::splat(signs[0] * vectors[i * B + j][lane]);
            row.lower[i][j] = V::splat(signs[1] * vectors[(B + i) * B + j][lane]);
        }
        row.right[i] = V::splat(signs[2] * vectors[2 * B * B + i][lane]);
    }
    row
}

/// Solves for the segments' last nodes. It is small, so every lane does the same.
struct ReducedSystem<'a, const B: usize> {
    groups: &'a mut [Group],
    reduced: &'a mut [Vector],
}

impl<const B: usize> Job for ReducedSystem<'_, B> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let Self { groups, reduced } = self;
        let segments = groups.len() * WIDTH;
        let last = groups[0].slots.len() / WIDTH - 1;
        let sign = if last.is_multiple_of(2) { 1.0 } else { -1.0 };
        let mut reduced_row = Eliminated::<V, B>::start();
        let mut growth = V::splat(0.0);
        let mut inverses = V::splat(0.0);
        for (segment, stored) in reduced.chunks_exact_mut(B * B + B).enumerate() {
            let factors =
                &groups[segment / WIDTH].factors.as_chunks().0[last * factor_vectors(B)..];
            let mut row = lane_of::<V, B>(factors, segment % WIDTH, [1.0, sign, 1.0]);
            if let Some(next) = groups.get((segment + 1) / WIDTH) {
                // The next segment's first node is `right - lower z + upper z'`.
                let first = lane_of::<V, B>(&next.first, (segment + 1) % WIDTH, [sign, -1.0, sign]);
                row.diagonal = minus_product(row.diagonal, &row.upper, &first.lower);
                row.right = minus_applied(row.right, &row.upper, &first.right);
                row.upper = product(&row.upper, &first.upper);
            }
            // Cancellation is judged against the 1 that the diagonal began as, not by `advance`.
            inverses = grown_by(inverses, &reduced_row.advance(&row, &mut V::splat(0.0)));
            growth = grown_by(growth, &reduced_row.upper);
            store_matrix(&reduced_row.upper, stored);
            store(&reduced_row.right, &mut stored[B * B..]);
        }
        // Back substitution gives each segment its own last node, and that of the one before.
        let mut end = [V::splat(0.0); B];
        for (segment, stored) in reduced.chunks_exact(B * B + B).enumerate().rev() {
            end = minus_applied(load(&stored[B * B..]), &load_matrix(stored), &end);
            for i in 0..B {
                let value = end[i].to_array()[0];
                groups[segment / WIDTH].ends[B + i][segment % WIDTH] = value;
                if segment + 1 < segments {
                    groups[(segment + 1) / WIDTH].ends[i][(segment + 1) % WIDTH] = value;
                }
            }
        }
        growth.all_below(MOST_GROWTH) && inverses.all_below(1.0 / LEAST_REDUCED_PIVOT)
    }
}

struct Backward<'a, 'b, const B: usize> {
    factors: &'a [Vector],
    ends: &'a [Vector],
    baselines: [Option<&'a [Vector]>; B],
    solution: &'a mut [&'b mut [Vector]],
}

impl<const B: usize> Job for Backward<'_, '_, B> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let last = self.factors.len() / factor_vectors(B) - 1;
        let mut before = load::<V, B>(self.ends);
        let mut node = load::<V, B>(&self.ends[B..]);
        if !last.is_multiple_of(2) {
            before = negated(before);
        }
        let mut noted = V::splat(0.0);
        for (index, factors) in self
            .factors
            .chunks_exact(factor_vectors(B))
            .enumerate()
            .rev()
        {
            if index != last {
                before = negated(before);
                let known = minus_applied(
                    load(&factors[2 * B * B..]),
                    &load_matrix(&factors[B * B..]),
                    &before,
                );
                node = minus_applied(known, &load_matrix(factors), &node);
            }
            for i in 0..B {
                let value = match self.baselines[i] {
                    Some(baseline) => node[i] + V::from_array(&baseline[index]),
                    None => node[i],
                };
                self.solution[i][index] = value.to_array();
                noted = noted.note(value);
            }
        }
        noted.noted_finite()
    }
}
