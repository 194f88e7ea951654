//! Rows coupled along one axis of several: independent lines, swept eight at once.

#![allow(clippy::needless_range_loop)]

use super::assembly::Columns;
use super::block::{Eliminated, MOST_GROWTH, less_applied};
use super::memory::{Rows, Vector, load, load_matrix, store, store_matrix};
use crate::engine::{Machine, threads};
use crate::lanes::{Isa, Job, Lanes, WIDTH};
use setka_common::nodes::Block;

/// Bundles that a thread solves before their solutions are put in place.
const BATCH: usize = 8;

pub struct Lines {
    size: usize,
    /// The slots from one node of a line to the next.
    stride: usize,
    length: usize,
    /// The first slot of each line in each bundle. The last bundle may repeat a line.
    bundles: Vec<[usize; WIDTH]>,
    workers: Vec<Worker>,
}

struct Worker {
    rows: Columns,
    factors: Vec<Vector>,
    /// By bundle, node and unknown.
    solutions: Vec<Vector>,
}

impl Lines {
    pub fn new(size: usize, axis: usize, machine: &Machine) -> Self {
        let layout = &machine.space.layout;
        let mut face = Block::of_shape(layout.shape);
        face.0[axis] = [0, 0];
        let starts: Vec<_> = face.nodes().map(|node| layout.slot(node)).collect();
        let length = layout.shape[axis] as usize;
        let worker = |_| Worker {
            rows: Columns::new(3 * size * size + size, length * WIDTH),
            factors: vec![[0.0; WIDTH]; length * (size * size + size)],
            solutions: vec![[0.0; WIDTH]; BATCH * length * size],
        };
        Self {
            bundles: starts
                .chunks(WIDTH)
                .map(|lines| std::array::from_fn(|lane| lines[lane.min(lines.len() - 1)]))
                .collect(),
            workers: machine.workspaces.iter().map(worker).collect(),
            stride: layout.strides[axis] as usize,
            size,
            length,
        }
    }

    /// Returns false if a sweep was unsafe, or its solution is not finite.
    pub fn solve(&mut self, columns: &Columns, solution: &mut [&mut [f64]], isa: Isa) -> bool {
        let Self {
            size,
            stride,
            length,
            ..
        } = *self;
        let shared = self.workers.len() > 1;
        for round in self.bundles.chunks(BATCH * self.workers.len()) {
            let batch = |worker: usize| round.chunks(BATCH).nth(worker).unwrap_or_default();
            let safe = threads::all(
                &mut self.workers,
                shared,
                |index,
                 Worker {
                     rows,
                     factors,
                     solutions,
                 }| {
                    batch(index).iter().zip(solutions.chunks_exact_mut(length * size)).all(|(starts, solution)| {
                    for column in 0..3 * size * size + size {
                        gather(columns.column(column), starts, stride, &mut rows.column_mut(column).as_chunks_mut().0[..length]);
                    }
                    super::for_block_size!(size, B => isa.run(Thomas::<B> { rows, factors, solution }))
                })
                },
            );
            if !safe {
                return false;
            }
            for (index, worker) in self.workers.iter().enumerate() {
                for (starts, values) in batch(index)
                    .iter()
                    .zip(worker.solutions.chunks_exact(length * size))
                {
                    for (unknown, target) in solution.iter_mut().enumerate() {
                        scatter(
                            values[unknown..].iter().step_by(size),
                            starts,
                            stride,
                            target,
                        );
                    }
                }
            }
        }
        true
    }
}

fn adjacent(starts: &[usize; WIDTH]) -> bool {
    starts.windows(2).all(|pair| pair[0] + 1 == pair[1])
}

fn gather(values: &[f64], starts: &[usize; WIDTH], stride: usize, vectors: &mut [Vector]) {
    let nodes = vectors.iter_mut().enumerate();
    if adjacent(starts) {
        nodes.for_each(|(node, vector)| {
            vector.copy_from_slice(&values[starts[0] + node * stride..][..WIDTH])
        });
    } else {
        nodes
            .for_each(|(node, vector)| *vector = starts.map(|start| values[start + node * stride]));
    }
}

fn scatter<'a>(
    vectors: impl Iterator<Item = &'a Vector>,
    starts: &[usize; WIDTH],
    stride: usize,
    values: &mut [f64],
) {
    if adjacent(starts) {
        vectors.enumerate().for_each(|(node, vector)| {
            values[starts[0] + node * stride..][..WIDTH].copy_from_slice(vector)
        });
    } else {
        for (node, vector) in vectors.enumerate() {
            starts
                .iter()
                .zip(vector)
                .for_each(|(start, value)| values[start + node * stride] = *value);
        }
    }
}

struct Thomas<'a, const B: usize> {
    rows: &'a Columns,
    factors: &'a mut [Vector],
    solution: &'a mut [Vector],
}

impl<const B: usize> Job for Thomas<'_, B> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Lanes>(self) -> bool {
        let rows = Rows::<B>::new(self.rows.all(), self.rows.stride, self.solution.len() / B);
        let (mut row, mut guard) = (Eliminated::<V, B>::start(), V::splat(0.0));
        for (index, factors) in self.factors.chunks_exact_mut(B * B + B).enumerate() {
            row.advance(&rows.load(index), &mut guard);
            store_matrix(&row.upper, factors);
            store(&row.right, &mut factors[B * B..]);
        }
        let (mut node, mut noted) = ([V::splat(0.0); B], V::splat(0.0));
        for (factors, solution) in self
            .factors
            .chunks_exact(B * B + B)
            .zip(self.solution.chunks_exact_mut(B))
            .rev()
        {
            node = less_applied(load(&factors[B * B..]), &load_matrix(factors), &node);
            store(&node, solution);
            for i in 0..B {
                noted = noted.note(node[i]);
            }
        }
        guard.all_below(MOST_GROWTH) && noted.noted_finite()
    }
}
