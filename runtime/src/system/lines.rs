//! Rows coupled along one axis of several: independent lines, swept eight at once.

#![allow(clippy::needless_range_loop)]

use super::assembly::Columns;
use super::block::{Eliminated, MOST_GROWTH, less_applied};
use super::memory::{Rows, Vector, load, load_matrix, store, store_matrix};
use crate::engine::{Machine, threads};
use crate::lanes::{Isa, Job, Lanes, WIDTH};
use setka_plan::nodes::Block;
use smallvec::SmallVec;

/// Bundles that are moved together where they lie side by side, so that memory is read in runs.
const BATCH: usize = 4;

pub struct Lines {
    size: usize,
    /// The slots from one node of a line to the next.
    stride: usize,
    length: usize,
    bundles: Vec<Bundle>,
    /// How many bundles a worker takes at a time.
    batch: usize,
    workers: Vec<Worker>,
}

/// Eight lines. The last bundle may repeat one.
struct Bundle {
    starts: [usize; WIDTH],
    adjacent: bool,
}

struct Worker {
    /// One for each bundle of a batch.
    rows: Vec<Columns>,
    factors: Vec<Vector>,
    /// By bundle, node and unknown.
    solutions: Vec<Vector>,
}

impl Lines {
    pub fn new(size: usize, axis: usize, machine: &Machine) -> Self {
        let layout = &machine.grid.layout;
        let mut face = Block::of_shape(layout.shape);
        face.0[axis] = [0, 0];
        let starts: Vec<_> = face.nodes().map(|node| layout.slot(node)).collect();
        let bundle = |lines: &[usize]| {
            let starts = std::array::from_fn(|lane| lines[lane.min(lines.len() - 1)]);
            Bundle {
                starts,
                adjacent: starts.windows(2).all(|pair| pair[0] + 1 == pair[1]),
            }
        };
        let bundles: Vec<_> = starts.chunks(WIDTH).map(bundle).collect();
        let (length, batch) = (
            layout.shape[axis] as usize,
            if axis == 0 {
                1
            } else {
                BATCH.min(bundles.len())
            },
        );
        let worker = |_| Worker {
            rows: (0..batch)
                .map(|_| Columns::new(3 * size * size + size, length * WIDTH))
                .collect(),
            factors: vec![[0.0; WIDTH]; length * (size * size + size)],
            solutions: vec![[0.0; WIDTH]; batch * length * size],
        };
        let workers = machine
            .workspaces
            .iter()
            .take(bundles.len())
            .map(worker)
            .collect();
        Self {
            stride: layout.strides[axis] as usize,
            size,
            length,
            bundles,
            batch,
            workers,
        }
    }

    /// Returns false if a sweep was unsafe, or its solution is not finite.
    pub fn solve(&mut self, columns: &Columns, solution: &mut [&mut [f64]], isa: Isa) -> bool {
        let Self {
            size,
            stride,
            length,
            batch,
            ..
        } = *self;
        let shared = self.workers.len() > 1;
        for round in self.bundles.chunks(batch * self.workers.len()) {
            let share = |worker: usize| round.chunks(batch).nth(worker).unwrap_or_default();
            let safe = threads::all(
                &mut self.workers,
                shared,
                |index,
                 Worker {
                     rows,
                     factors,
                     solutions,
                 }| {
                    let bundles = share(index);
                    for column in 0..3 * size * size + size {
                        let mut targets: SmallVec<[_; BATCH]> = rows
                            .iter_mut()
                            .map(|rows| rows.column_mut(column).as_chunks_mut().0)
                            .collect();
                        let values = columns.column(column);
                        for node in 0..length {
                            bundles
                                .iter()
                                .zip(&mut targets)
                                .for_each(|(bundle, target)| {
                                    target[node] = bundle.get(&values[node * stride..])
                                });
                        }
                    }
                    let mut each = rows
                        .iter()
                        .zip(solutions.chunks_exact_mut(length * size))
                        .take(bundles.len());
                    each.all(|(rows, solution)| super::for_block_size!(size, B => isa.run(Thomas::<B> { rows, factors, solution })))
                },
            );
            if !safe {
                return false;
            }
            for (index, worker) in self.workers.iter().enumerate() {
                let bundles = share(index);
                for (unknown, target) in solution.iter_mut().enumerate() {
                    for node in 0..length {
                        for (place, bundle) in bundles.iter().enumerate() {
                            bundle.set(
                                &mut target[node * stride..],
                                &worker.solutions[(place * length + node) * size + unknown],
                            );
                        }
                    }
                }
            }
        }
        true
    }
}

impl Bundle {
    #[inline(always)]
    fn get(&self, values: &[f64]) -> Vector {
        let mut vector = [0.0; WIDTH];
        if self.adjacent {
            vector.copy_from_slice(&values[self.starts[0]..][..WIDTH]);
        } else {
            vector
                .iter_mut()
                .zip(&self.starts)
                .for_each(|(value, start)| *value = values[*start]);
        }
        vector
    }

    #[inline(always)]
    fn set(&self, values: &mut [f64], vector: &Vector) {
        if self.adjacent {
            values[self.starts[0]..][..WIDTH].copy_from_slice(vector);
        } else {
            vector
                .iter()
                .zip(&self.starts)
                .for_each(|(value, start)| values[*start] = *value);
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
