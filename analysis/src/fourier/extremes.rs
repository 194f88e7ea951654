//! Where on the grid, and when, some functions are least and greatest.

use setka_plan::nodes::{AXES, Block, Triple};
use std::array;

/// Multiples of these fall evenly between whole numbers, in step with no period and not with each other.
const GOLDEN: f64 = 0.618_033_988_749_894_9;
const SILVER: f64 = std::f64::consts::SQRT_2;
const ALONG_AXES: [f64; AXES] = [
    0.819_172_513_396_164_4,
    0.671_043_606_703_789_2,
    0.549_700_477_901_970_3,
];

/// The most times at which one node is looked at.
const MAX_SWEEPS: usize = 2048;

/// How often the stride is halved in closing in on an extreme.
const HALVINGS: i32 = 28;

/// A node and a time.
#[derive(Clone, Copy, PartialEq)]
pub struct Sample {
    pub node: Triple,
    pub time: f64,
}

/// The largest value so far, and where it was met.
type Record = Option<(f64, Sample)>;

/// The nodes of a box over a span of time, which may be one instant.
#[derive(Clone, Copy)]
pub struct Region {
    pub block: Block<i64>,
    pub times: [f64; 2],
}

impl Region {
    /// The first time for number 0, and then times that fill the span ever more densely.
    pub fn time(&self, number: usize) -> f64 {
        self.time_at(number as f64 * GOLDEN)
    }

    fn time_at(&self, turns: f64) -> f64 {
        self.times[0] + (self.times[1] - self.times[0]) * turns.fract()
    }

    pub fn lasts(&self) -> bool {
        self.times[1] > self.times[0]
    }

    /// The nodes in their order if all are wanted, and otherwise scattered.
    fn node(&self, number: usize, all: bool) -> Triple {
        let mut rest = number as i64;
        array::from_fn(|axis| {
            let [first, last] = self.block.0[axis];
            let length = last - first + 1;
            if all {
                let own = rest % length;
                rest /= length;
                first + own
            } else {
                first + ((number as f64 * ALONG_AXES[axis]).fract() * length as f64) as i64
            }
        })
    }

    /// The samples a share of the region away, along time and, if asked, along each axis.
    fn around(&self, centre: Sample, share: f64, in_space: bool) -> Vec<Sample> {
        let [first, last] = self.times;
        let mut samples = Vec::new();
        for by in [-share, share] {
            let time = (centre.time + by * (last - first)).max(first).min(last);
            samples.push(Sample { time, ..centre });
            for axis in (0..AXES).filter(|_| in_space) {
                let [first, last] = self.block.0[axis];
                let mut node = centre.node;
                node[axis] = (node[axis] + (by * (last - first) as f64) as i64).clamp(first, last);
                samples.push(Sample { node, ..centre });
            }
        }
        samples.retain(|sample| *sample != centre);
        samples
    }

    /// The samples at which each of the finite `values` is least and greatest, and whether every
    /// node was looked at. They are computed at most twice `affordable` times.
    pub fn extremes(
        &self,
        affordable: usize,
        values: &mut dyn FnMut(Sample, &mut Vec<f64>),
    ) -> (Vec<Sample>, bool) {
        let count = self.block.count();
        let all = count <= affordable;
        let sweeps = if self.lasts() { MAX_SWEEPS } else { 1 };
        // For each function, the records of its negative and of itself.
        let mut records: Vec<[Record; 2]> = Vec::new();
        let mut found = Vec::new();
        let mut visit = |sample: Sample, records: &mut Vec<[Record; 2]>| {
            values(sample, &mut found);
            records.resize(found.len(), [None; 2]);
            for (pair, &value) in records.iter_mut().zip(&found) {
                for (record, value) in pair.iter_mut().zip([-value, value]) {
                    if value.is_finite() && record.is_none_or(|(best, _)| value > best) {
                        *record = Some((value, sample));
                    }
                }
            }
        };
        for number in 0..affordable.min(count.saturating_mul(sweeps)) {
            let sweep = number / count;
            let place = number % count;
            let time = self.time_at(sweep as f64 * GOLDEN + place as f64 * SILVER);
            let node = self.node(place, all);
            visit(Sample { node, time }, &mut records);
        }
        // The samples so far only come near an extreme, so a pattern search closes in on each.
        let mut left = affordable;
        for index in (0..2 * records.len()).filter(|_| self.lasts() || !all) {
            for halving in 1..=HALVINGS {
                let Some((_, best)) = records[index / 2][index % 2] else {
                    break;
                };
                let near = self.around(best, 0.5_f64.powi(halving), !all);
                for sample in near.into_iter().take(left) {
                    left -= 1;
                    visit(sample, &mut records);
                }
            }
        }
        let samples = records.into_iter().flatten().flatten();
        (samples.map(|(_, sample)| sample).collect(), all)
    }
}
