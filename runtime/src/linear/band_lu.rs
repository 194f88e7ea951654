//! The storage of a band matrix, and its LU factorisation with partial pivoting.

use super::Breakdown;
use super::rows::{Regularity, RowAccess, equilibrate};
use super::singularity::{Factorisation, Inverse};
use crate::lanes::{Isa, Job, Lanes, WIDTH};

pub struct Band {
    size: usize,
    lower: usize,
    /// The entries in a row, from column `row - lower` on. Those outside the matrix are zero.
    width: usize,
    values: Vec<f64>,
}

pub struct Factors {
    lower: usize,
    width: usize,
    /// The powers of two that multiply the rows before elimination.
    scales: Vec<f64>,
    /// For each step, how far below the diagonal its pivot row was.
    swaps: Vec<u32>,
    /// The diagonals above the main one that U fills.
    reach: usize,
    /// For each step, its `lower` multipliers.
    multipliers: Vec<f64>,
    /// For each row of U, `width` numbers: the inverse of the pivot, then the rest over the pivot.
    upper: Vec<f64>,
    /// The `lower + 1` rows under elimination, each from the current column on, padded with zeros.
    window: Vec<f64>,
}

/// The length of a row of the window: whole vectors, and one more for loads shifted by a column.
fn window_stride(width: usize) -> usize {
    width.next_multiple_of(WIDTH) + WIDTH
}

/// Evaluates an expression with a count that is a constant if it is small, so that loops unroll.
macro_rules! unrolled {
    ($count:ident = $value:expr => $body:expr) => {
        unrolled!($count = $value => $body; 1 2 3 4 5 6 7 8 9)
    };
    ($count:ident = $value:expr => $body:expr; $($constant:literal)*) => {
        match $value {
            $($constant => { let $count = $constant; $body })*
            $count => $body,
        }
    };
}

/// The rows with their zeros outside the matrix, so that all have one length.
struct Padded<'a> {
    band: &'a Band,
    width: usize,
}

impl Band {
    pub fn new(size: usize, lower: usize, upper: usize) -> Self {
        let lower = lower.min(size);
        let upper = upper.min(size);
        let width = lower + upper + 1;
        // The last row is read in whole vectors too.
        Self {
            size,
            lower,
            width,
            values: vec![0.0; size * width + WIDTH],
        }
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let place = (column + self.lower).wrapping_sub(row);
        assert!(
            row < self.size && column < self.size && place < self.width,
            "an entry is outside the band"
        );
        self.values[row * self.width + place] += value;
    }

    pub fn equilibrate(&self, scales: &mut [f64]) -> Result<Regularity, Breakdown> {
        unrolled!(width = self.width => equilibrate(&Padded { band: self, width }, scales))
    }
}

impl RowAccess for Padded<'_> {
    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let first = row.wrapping_sub(self.band.lower);
        let values = self.band.values[row * self.width..][..self.width]
            .iter()
            .enumerate();
        values.map(move |(place, &value)| (first.wrapping_add(place), value))
    }
}

impl RowAccess for Band {
    #[inline]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let columns = row.saturating_sub(self.lower)..self.size.min(row + self.width - self.lower);
        let values = &self.values[row * self.width + columns.start + self.lower - row..];
        columns.zip(values.iter().copied())
    }
}

#[inline(always)]
fn load<V: Lanes>(values: &[f64], start: usize) -> V {
    V::from_array(
        values[start..start + WIDTH]
            .try_into()
            .expect("the slice has one vector"),
    )
}

#[inline(always)]
fn store<V: Lanes>(values: &mut [f64], start: usize, vector: V) {
    values[start..start + WIDTH].copy_from_slice(&vector.to_array());
}

struct Elimination<'a> {
    band: &'a Band,
    factors: &'a mut Factors,
}

impl Job for Elimination<'_> {
    type Output = Result<(), Breakdown>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Self::Output {
        match self.band.width.div_ceil(WIDTH) {
            1 => self.eliminate::<V>(1),
            2 => self.eliminate::<V>(2),
            3 => self.eliminate::<V>(3),
            4 => self.eliminate::<V>(4),
            vectors => self.eliminate::<V>(vectors),
        }
    }
}

impl Elimination<'_> {
    /// Each step moves the window one row down and one column right, so a row of any band is a few
    /// whole vectors, and the fill from pivoting needs no room of its own.
    #[inline(always)]
    fn eliminate<V: Lanes>(self, vectors: usize) -> Result<(), Breakdown> {
        let Band {
            size, lower, width, ..
        } = *self.band;
        let values = &self.band.values[..];
        let Factors {
            scales,
            swaps,
            multipliers,
            upper,
            window,
            reach,
            ..
        } = self.factors;
        let scales = &scales[..];
        let swaps = &mut swaps[..];
        let multipliers = &mut multipliers[..];
        let upper = &mut upper[..];
        let stride = window_stride(vectors * WIDTH);
        window.fill(0.0);
        let aligned = window.as_ptr().addr().wrapping_neg() / size_of::<f64>() % WIDTH;
        let (pivot_row, window) = window[aligned..].split_at_mut(stride);
        // The window starts with the rows that are cut short by the matrix's corner.
        for row in 0..lower {
            for (column, value) in self.band.row(row) {
                window[row * stride + column] = value * scales[row];
            }
        }
        let last = (vectors - 1) * WIDTH;
        let inside = V::from_array(&std::array::from_fn(|lane| f64::from(last + lane < width)));
        let mut farthest = 0;
        for step in 0..size {
            let entering = step + lower;
            let below = lower.min(size - 1 - step);
            // A new row enters at the bottom, without the next row's entries that its last vector holds.
            if entering < size {
                let scale = V::splat(scales[entering]);
                for at in (0..vectors).map(|vector| vector * WIDTH) {
                    let scale = if at == last { scale * inside } else { scale };
                    store(
                        window,
                        lower * stride + at,
                        load::<V>(values, entering * width + at) * scale,
                    );
                }
            }

            // Partial pivoting: the largest entry of the column.
            let mut swap = 0;
            let mut pivot = window[0];
            for row in 1..below + 1 {
                if window[row * stride].abs() > pivot.abs() {
                    (swap, pivot) = (row, window[row * stride]);
                }
            }
            let inverse = 1.0 / pivot;
            if !inverse.is_normal() {
                return Err(Breakdown::Singular);
            }
            swaps[step] = swap as u32;
            farthest = farthest.max(swap);
            // The pivot row leaves for U, and the top row takes its place.
            for at in (0..vectors).map(|vector| vector * WIDTH) {
                let entries = load::<V>(window, swap * stride + at);
                store(upper, step * width + at, entries * V::splat(inverse));
                store(pivot_row, at, load::<V>(window, swap * stride + at + 1));
                if swap > 0 {
                    let displaced = load::<V>(window, at);
                    store(window, swap * stride + at, displaced);
                }
            }
            upper[step * width] = inverse;

            // Eliminating a row also moves it up and to the left.
            for (row, multiplier) in multipliers[step * lower..][..below].iter_mut().enumerate() {
                let (target, source) = window[row * stride..][..2 * stride].split_at_mut(stride);
                *multiplier = source[0] * inverse;
                let factor = V::splat(*multiplier);
                let operands = source[1..]
                    .as_chunks()
                    .0
                    .iter()
                    .zip(pivot_row.as_chunks().0);
                for (target, (entries, pivots)) in target.as_chunks_mut().0.iter_mut().zip(operands)
                {
                    *target = (V::from_array(entries) - factor * V::from_array(pivots)).to_array();
                }
            }
        }
        *reach = width - 1 - lower + farthest;
        Ok(())
    }
}

impl Factors {
    pub fn new(band: &Band) -> Self {
        let Band {
            size, lower, width, ..
        } = *band;
        Self {
            lower,
            width,
            scales: vec![0.0; size],
            swaps: vec![0; size],
            reach: 0,
            multipliers: vec![0.0; size * lower],
            upper: vec![0.0; size * width + WIDTH],
            window: vec![0.0; (lower + 2) * window_stride(width) + WIDTH],
        }
    }

    /// Whether any rows were exchanged.
    pub fn pivoted(&self) -> bool {
        self.reach + self.lower >= self.width
    }

    /// One step of the elimination, on the `count` entries after `x[step]`.
    #[inline(always)]
    fn forward(&self, x: &mut [f64], step: usize, count: usize) {
        let x = &mut x[step..][..count + 1];
        if self.swaps[step] > 0 {
            x.swap(0, self.swaps[step] as usize);
        }
        let known = x[0];
        for (x, multiplier) in x[1..]
            .iter_mut()
            .zip(&self.multipliers[step * self.lower..][..count])
        {
            *x -= multiplier * known;
        }
    }

    /// Finds `x[row]` from the `count` entries after it, of which `next` is the first.
    #[inline(always)]
    fn backward(&self, x: &mut [f64], row: usize, count: usize, next: f64) -> f64 {
        let x = &mut x[row..][..count + 1];
        let upper = &self.upper[row * self.width..][..count + 1];
        // The newest unknown comes last, so that the rest of the sum need not wait for it.
        let mut sum = x[0] * upper[0];
        for place in (2..count + 1).rev() {
            sum -= upper[place] * x[place];
        }
        if count > 0 {
            sum -= upper[1] * next;
        }
        x[0] = sum;
        sum
    }

    fn scale(&self, x: &mut [f64]) {
        x.iter_mut()
            .zip(&self.scales)
            .for_each(|(x, scale)| *x *= scale);
    }
}

impl Inverse for &Factors {
    fn solve(&mut self, x: &mut [f64]) {
        let size = x.len();
        self.scale(x);
        let full = size.saturating_sub(self.lower);
        unrolled!(count = self.lower => for step in 0..full {
            self.forward(x, step, count);
        });
        for step in full..size {
            self.forward(x, step, size - 1 - step);
        }
        let full = size.saturating_sub(self.reach);
        let mut next = 0.0;
        for row in (full..size).rev() {
            next = self.backward(x, row, size - 1 - row, next);
        }
        unrolled!(count = self.reach => for row in (0..full).rev() {
            next = self.backward(x, row, count, next);
        });
    }
}

impl Inverse for Factors {
    fn solve(&mut self, x: &mut [f64]) {
        (&*self).solve(x);
    }
}

impl Factorisation<Band> for Factors {
    fn factor(&mut self, band: &Band, scales: &[f64]) -> Result<(), Breakdown> {
        self.scales.copy_from_slice(scales);
        Isa::best().run(Elimination {
            band,
            factors: self,
        })
    }

    fn solve_transposed(&mut self, x: &mut [f64]) {
        for row in 0..x.len() {
            let upper = &self.upper[row * self.width..][..self.reach + 1];
            let known = x[row];
            for (x, entry) in x[row + 1..].iter_mut().zip(&upper[1..]) {
                *x -= entry * known;
            }
            x[row] = known * upper[0];
        }
        for step in (0..x.len()).rev() {
            let multipliers = &self.multipliers[step * self.lower..][..self.lower];
            x[step] -= x[step + 1..]
                .iter()
                .zip(multipliers)
                .map(|(x, m)| x * m)
                .sum::<f64>();
            x.swap(step, step + self.swaps[step] as usize);
        }
        self.scale(x);
    }
}
