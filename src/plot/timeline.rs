//! The extremes of every layer of a run, in memory that does not grow with its length.

use super::raster::{Extent, SIDE, join_lines};

/// What is known of some consecutive layers.
pub(super) trait Extremes {
    /// Takes in later layers.
    fn join(&mut self, later: &Self);
}

pub(super) struct Stretch<T> {
    /// The first and the last time.
    pub times: Extent,
    layers: u64,
    pub extremes: T,
}

/// Stretches of equal length. When there are too many, neighbours are joined in pairs.
pub(super) struct Timeline<T> {
    pub stretches: Vec<Stretch<T>>,
    length: u64,
}

impl<T: Extremes> Stretch<T> {
    fn join(&mut self, later: &Self) {
        self.times[1] = later.times[1];
        self.layers += later.layers;
        self.extremes.join(&later.extremes);
    }
}

impl<T: Extremes> Timeline<T> {
    pub fn new() -> Self {
        Self {
            stretches: Vec::new(),
            length: 1,
        }
    }

    pub fn push(&mut self, time: f64, extremes: T) {
        let next = Stretch {
            times: [time; 2],
            layers: 1,
            extremes,
        };
        if let Some(last) = self
            .stretches
            .last_mut()
            .filter(|last| last.layers < self.length)
        {
            return last.join(&next);
        }
        if self.stretches.len() == 2 * SIDE {
            let mut all = std::mem::take(&mut self.stretches).into_iter();
            while let Some((mut first, second)) = all.next().zip(all.next()) {
                first.join(&second);
                self.stretches.push(first);
            }
            self.length *= 2;
        }
        self.stretches.push(next);
    }
}

impl Extremes for Vec<Extent> {
    fn join(&mut self, later: &Self) {
        join_lines(self, later);
    }
}

/// The points of a curve that must be drawn, as pairs of time and value.
pub(super) struct Peaks {
    first: [f64; 2],
    last: [f64; 2],
    lowest: [f64; 2],
    highest: [f64; 2],
    /// The first value that is infinite or NaN.
    lost: Option<[f64; 2]>,
}

impl Peaks {
    pub fn new(point: [f64; 2]) -> Self {
        let lost = (!point[1].is_finite()).then_some(point);
        Self {
            first: point,
            last: point,
            lowest: point,
            highest: point,
            lost,
        }
    }
}

impl Extremes for Peaks {
    fn join(&mut self, later: &Self) {
        let beats = |[_, new]: [f64; 2], [_, old]: [f64; 2], sign: f64| {
            new.is_finite() && (!old.is_finite() || sign * new > sign * old)
        };
        if beats(later.lowest, self.lowest, -1.0) {
            self.lowest = later.lowest;
        }
        if beats(later.highest, self.highest, 1.0) {
            self.highest = later.highest;
        }
        self.last = later.last;
        self.lost = self.lost.or(later.lost);
    }
}

impl Timeline<Peaks> {
    pub fn points(&self) -> Vec<[f64; 2]> {
        let all = self.stretches.iter().map(|stretch| &stretch.extremes);
        let mut points: Vec<_> = all
            .flat_map(|peaks| {
                [peaks.first, peaks.lowest, peaks.highest, peaks.last]
                    .into_iter()
                    .chain(peaks.lost)
            })
            .collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.dedup_by_key(|[time, _]| *time);
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_its_peaks_its_ends_and_its_nan() {
        let mut timeline = Timeline::new();
        for step in 0..=500_000 {
            let value = match step {
                123_456 => 9.0,
                123_457 => f64::NAN,
                123_458 => -4.0,
                _ => 1.0,
            };
            timeline.push(f64::from(step), Peaks::new([f64::from(step), value]));
        }
        let points = timeline.points();
        assert!((SIDE..=2 * SIDE).contains(&timeline.stretches.len()));
        for point in [
            [0.0, 1.0],
            [123_456.0, 9.0],
            [123_458.0, -4.0],
            [500_000.0, 1.0],
        ] {
            assert!(points.contains(&point), "{point:?}");
        }
        assert!(
            points
                .iter()
                .any(|[time, value]| *time == 123_457.0 && value.is_nan())
        );
    }
}
