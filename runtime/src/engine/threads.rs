//! Sharing work among the run's threads.

use crate::lanes::FlushSubnormals;
use rayon::prelude::*;

/// Does the work on every item, and says whether it gave true for all.
pub fn all<T: Send>(
    items: &mut [T],
    shared: bool,
    work: impl Fn(usize, &mut T) -> bool + Sync,
) -> bool {
    if !shared {
        return items
            .iter_mut()
            .enumerate()
            .fold(true, |all, (index, item)| work(index, item) & all);
    }
    let each = |(index, item)| {
        let _flush = FlushSubnormals::new();
        work(index, item)
    };
    items
        .par_iter_mut()
        .enumerate()
        .map(each)
        .reduce(|| true, |a, b| a & b)
}
