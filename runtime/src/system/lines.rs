//! Rows coupled along one axis of several: independent lines, swept eight at once.

#![allow(clippy::needless_range_loop)]

use super::assembly::Columns;
use super::block::{Eliminated, MOST_GROWTH, minus_applied};
use super::memory::{BlockRows, Vector, load, load_matrix, store, store_matrix};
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
        let length = layout.shape[axis] as usize;
        let batch = if axis == 0 {
            1
        } else {
            BATCH.min(bundles.len())
        };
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
            let safe = threads::all(&mut self.workers, shared, |index, worker| {
                worker.gather(share(index), columns, size, stride);
                worker.sweep(share(index).len(), size, isa)
            });
            if !safe {
                return false;
            }
            // The lines of different workers interleave in memory, so one thread writes them all.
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

impl Worker {
    /// Copies the rows of some bundles, so that each line lies along one vector lane.
    fn gather(&mut self, bundles: &[Bundle], columns: &Columns, size: usize, stride: usize) {
        let length = self.factors.len() / (size * size + size);
        for column in 0..3 * size * size + size {
            let rows = self.rows.iter_mut();
            let mut targets: SmallVec<[_; BATCH]> = rows
                .map(|rows| rows.column_mut(column).as_chunks_mut().0)
                .collect();
            let values = columns.column(column);
            for node in 0..length {
                for (bundle, target) in bundles.iter().zip(&mut targets) {
                    target[node] = bundle.get(&values[node * stride..]);
                }
            }
        }
    }

    /// Solves so many of the gathered bundles, and says whether that was safe.
    fn sweep(&mut self, bundles: usize, size: usize, isa: Isa) -> bool {
        let Self {
            rows,
            factors,
            solutions,
        } = self;
        let values_in_bundle = solutions.len() / rows.len();
        let solutions = solutions.chunks_exact_mut(values_in_bundle);
        rows.iter().zip(solutions).take(bundles).all(|(rows, solution)| {
            super::for_block_size!(size, B => isa.run(Thomas::<B> { rows, factors, solution }))
        })
    }
}

impl Bundle {
    #[inline(always)]
    fn get(&self, values: &[f64]) -> Vector {
        let mut vector = [0.0; WIDTH];
        if self.adjacent {
            vector.copy_from_slice(&values[self.starts[0]..][..WIDTH]);
        } else {
            for (value, start) in vector.iter_mut().zip(&self.starts) {
                *value = values[*start];
            }
        }
        vector
    }

    #[inline(always)]
    fn set(&self, values: &mut [f64], vector: &Vector) {
        if self.adjacent {
            values[self.starts[0]..][..WIDTH].copy_from_slice(vector);
        } else {
            for (value, start) in vector.iter().zip(&self.starts) {
                values[*start] = *value;
            }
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
        let rows = BlockRows::<B>::new(self.rows.all(), self.rows.stride, self.solution.len() / B);
        let mut row = Eliminated::<V, B>::start();
        let mut growth = V::splat(0.0);
        // Forward elimination, then back substitution.
        for (index, factors) in self.factors.chunks_exact_mut(B * B + B).enumerate() {
            row.advance(&rows.load(index), &mut growth);
            store_matrix(&row.upper, factors);
            store(&row.right, &mut factors[B * B..]);
        }
        let mut node = [V::splat(0.0); B];
        let mut noted = V::splat(0.0);
        for (factors, solution) in self
            .factors
            .chunks_exact(B * B + B)
            .zip(self.solution.chunks_exact_mut(B))
            .rev()
        {
            node = minus_applied(load(&factors[B * B..]), &load_matrix(factors), &node);
            store(&node, solution);
            for i in 0..B {
                noted = noted.note(node[i]);
            }
        }
        growth.all_below(MOST_GROWTH) && noted.noted_finite()
    }
}
