//! How many buckets a sweep has, and how the memory is shared between them and the bucket being swept.

use std::ops::Range;

use super::buckets::LabelBuckets;
use super::in_memory::LoadedBucket;
use crate::error::Result;
use crate::graph::Record;
use crate::reduce::pass::bucket_bytes;
use crate::reduce::state::SavedBucket;
use crate::storage::Storage;
use crate::storage::checkpoint::Loader;
use crate::storage::sort::Splitters;

/// How full buckets are planned to be. Uneven degrees need the rest.
pub(super) const FILL: f64 = 0.85;

pub(super) struct Layout {
    /// The number of buckets with which each would fit in memory.
    pub wanted: usize,
    /// The number of buckets that can be written at once.
    pub most_open: usize,
    pub block_memory: usize,
}

impl Layout {
    pub(super) fn new<L: Record<Contracted = L>>(
        storage: &Storage,
        free_bytes: usize,
        edges: f64,
        labels: Range<usize>,
    ) -> Self {
        // The size of a block is the product of the two shares, so it is largest when the shares are equal.
        let half = bucket_bytes(storage, free_bytes) / 2;
        let capacity = LoadedBucket::<L>::capacity(half).clamp(1, edges as usize + 1);
        // With b labels left, those from a up hold the share 1 - (a/b)² of the edges.
        let step = -(1.0 - (FILL * capacity as f64 / edges).min(0.99)).ln() / 2.0;
        let wanted = ((labels.end as f64 / labels.start as f64).ln() / step).ceil().max(1.0) as usize;
        let most = storage.sizes().most_buckets(half).min(Splitters::<u64>::MOST_RANGES);
        Self {
            wanted,
            most_open: (wanted + wanted / 16 + 3).min(most).max(LabelBuckets::<L>::FEWEST),
            block_memory: half,
        }
    }

    /// The number of buckets to start with. If there cannot be as many as wanted, half are kept for splitting others.
    pub(super) fn first_buckets(&self) -> usize {
        if self.wanted < self.most_open { self.wanted } else { self.most_open / 2 }
    }
}

/// The `saved` buckets, which will hold about so many `edges`, laid out for the memory that is free now.
pub(super) fn load_buckets<L: Record<Contracted = L>>(
    from: Loader<'_>,
    saved: &[SavedBucket],
    edges: u64,
) -> Result<LabelBuckets<L>> {
    let (bottom, top) = saved.first().zip(saved.last()).ok_or_else(|| from.inconsistent())?;
    let layout =
        Layout::new::<L>(from.storage, from.storage.budget.free(), edges as f64, bottom.labels.end..top.labels.end);
    let mut buckets = LabelBuckets::new(from.storage, layout.most_open.max(saved.len()), layout.block_memory)?;
    buckets.load(from, saved).map(|()| buckets)
}
