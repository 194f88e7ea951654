//! Finding the items of a sorted list that lie in a range of slots, without searching.

use std::ops::Range;

/// The slots that one entry stands for.
const BUCKET: usize = 64;

/// For each bucket of slots, how many items come before it.
#[derive(Default)]
pub struct SlotIndex(Vec<u32>);

impl SlotIndex {
    /// For items with these slots, which must not fall.
    pub fn new(slots: impl Iterator<Item = usize>) -> Self {
        let mut starts = Vec::new();
        let mut count = 0;
        for slot in slots {
            starts.resize(slot / BUCKET + 1, count);
            count += 1;
        }
        starts.push(count);
        Self(starts)
    }

    /// Which of those items lie in the slots.
    #[inline]
    pub fn within<T>(
        &self,
        items: &[T],
        slot: impl Fn(&T) -> usize,
        slots: &Range<usize>,
    ) -> Range<usize> {
        let before = |bound: usize| {
            let start = self
                .0
                .get(bound / BUCKET)
                .map_or(items.len(), |start| *start as usize);
            start
                + items[start..]
                    .iter()
                    .take_while(|item| slot(item) < bound)
                    .count()
        };
        let first = before(slots.start);
        first..before(slots.end).max(first)
    }
}
