//! Sets of memory slots.

use crate::lanes::WIDTH;
use std::ops::Range;

/// Slots as rising ranges that neither touch nor overlap.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Runs(Vec<Range<usize>>);

impl Runs {
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.0
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    pub fn slots(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.iter().cloned().flatten()
    }

    /// The whole vectors from its first slot to its last.
    pub fn span(&self) -> Range<usize> {
        let ends = self.0.first().zip(self.0.last());
        ends.map_or(0..0, |(first, last)| {
            first.start / WIDTH * WIDTH..last.end.next_multiple_of(WIDTH)
        })
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut rest = Vec::new();
        let mut holes = other.0.iter().peekable();
        for Range { mut start, end } in self.0.iter().cloned() {
            while let Some(hole) = holes.peek().filter(|hole| hole.start < end) {
                rest.push(start..hole.start);
                start = start.max(hole.end);
                if hole.end > end {
                    break;
                }
                holes.next();
            }
            rest.push(start..end);
        }
        rest.into_iter().collect()
    }
}

impl From<Range<usize>> for Runs {
    fn from(range: Range<usize>) -> Self {
        std::iter::once(range).collect()
    }
}

impl FromIterator<Range<usize>> for Runs {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(ranges: I) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            match runs.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => runs.push(range),
            }
        }
        runs.sort_by_key(|run| run.start);
        runs.dedup_by(|next, run| {
            let joined = next.start <= run.end;
            run.end = if joined {
                run.end.max(next.end)
            } else {
                run.end
            };
            joined
        });
        Self(runs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_merge_and_subtract() {
        let runs: Runs = [10..20, 0..3, 3..5, 15..25].into_iter().collect();
        assert_eq!(runs.ranges(), [0..5, 10..25]);
        assert_eq!(
            runs.without(&[1..2, 4..12, 24..30].into_iter().collect())
                .ranges(),
            [0..1, 2..4, 12..24]
        );
        assert_eq!(runs.span(), 0..32);
    }
}
