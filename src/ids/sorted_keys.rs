//! Keys in memory, in ascending order.

use super::key::key_at;
use crate::graph::prefetch;
use crate::storage::{Buffer, Growable};

/// How many keys ahead an entry is prefetched. It covers a DRAM access at the 10 ns or so that a key takes.
pub(super) const PREFETCHED_KEYS: usize = 12;

pub(crate) struct SortedKeys {
    pub entries: Growable<u8>,
    /// Where the entry of each rank starts.
    pub starts: Buffer<u64>,
    /// The length of the longest key.
    pub longest: usize,
}

impl SortedKeys {
    pub(crate) fn bytes(&self) -> usize {
        self.entries.charged() + size_of_val(&*self.starts)
    }

    /// Visits the keys of the ranks `rank(0)` to `rank(count - 1)`, fetching ahead.
    #[inline(always)]
    pub(super) fn visit<X>(
        &self,
        count: usize,
        rank: impl Fn(usize) -> usize,
        mut visit: impl FnMut(usize, &[u8]) -> Result<(), X>,
    ) -> Result<(), X> {
        let (entries, starts) = (&*self.entries, &*self.starts);
        (0..count).try_for_each(|i| {
            if i + 2 * PREFETCHED_KEYS < count {
                prefetch(&starts[rank(i + 2 * PREFETCHED_KEYS)]);
                prefetch(&entries[starts[rank(i + PREFETCHED_KEYS)] as usize]);
            }
            visit(i, key_at(&entries[starts[rank(i)] as usize..]))
        })
    }
}
