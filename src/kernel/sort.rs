//! How edges are sorted, and how sorted forest edges are handed on.

use std::cmp::Ordering;

use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::storage::Storage;
use crate::storage::sort::SortKey;

/// Receives forest edges in ascending order, a slice at a time.
pub(crate) type Emit<'a, R> = &'a mut (dyn FnMut(&[R]) -> Result<()> + Send);

impl<R: Record> SortKey for R {
    #[inline(always)]
    fn words(&self) -> [u64; 3] {
        let edge = self.edge();
        [edge.key(), edge.ends().0 as u64, edge.ends().1 as u64]
    }
}

/// Sorts `records` without extra memory, in pieces short enough to check for a cancellation between them.
pub(super) fn sort_in_place<T>(
    storage: &Storage,
    records: &mut [T],
    order: &impl Fn(&T, &T) -> Ordering,
) -> Result<()> {
    storage.monitor.check()?;
    if records.len() <= 1 << 21 {
        records.sort_unstable_by(order);
        return Ok(());
    }
    let (light, _, heavy) = records.select_nth_unstable_by(records.len() / 2, order);
    sort_in_place(storage, light, order)?;
    sort_in_place(storage, heavy, order)
}
