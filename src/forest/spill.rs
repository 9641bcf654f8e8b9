//! A saved forest that does not fit in memory, and waits in scratch space with its ids as they were read.

use super::edges::ForestEdge;
use super::hash_join::Partition;
use super::records::{TypedWeight, ends_in, for_each_record, put, put_ends, put_field, split, split_field};
use super::size::ForestSize;
use crate::error::Result;
use crate::graph::{Batch, Vertex, WeightKind};
use crate::storage::{Buckets, Storage};

/// The records that are handed to the tape together take about this many bytes.
const PENDING_BYTES: usize = 8 << 10;

/// The contents of a file that claims to hold a forest. Nothing has checked that claim.
pub(super) struct SpilledForest {
    /// In the file's order. A record has an edge's ends, as its key, and then a [`TypedWeight`].
    pub edges: Partition,
    /// The kind that holds all the weights.
    pub weights: WeightKind,
    /// A line for each distinct way in which files were read.
    pub descriptions: Vec<String>,
    pub size: ForestSize,
}

impl SpilledForest {
    /// The ends of the edge in a `record`, and the bits of its weight under the kind `weights`.
    #[inline(always)]
    pub(super) fn edge_in(record: &[u8], weights: WeightKind) -> ([Vertex<'_>; 2], u64) {
        (ends_in(split_field(record).0), Self::weight_in(record, weights))
    }

    #[inline(always)]
    pub(super) fn weight_in(record: &[u8], weights: WeightKind) -> u64 {
        let (weight, _) = split::<TypedWeight>(split_field(record).1);
        weight.kind().convert(weight.bits(), weights)
    }

    /// Hands each edge's record to `visit`, frees the records' space on the way, and advances the monitor.
    pub(super) fn drain(&mut self, storage: &Storage, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        const PROGRESS_STEP: u64 = 1 << 12;
        let mut done = 0;
        for_each_record(storage, std::mem::take(&mut self.edges.tape), |record| {
            done += 1;
            if done % PROGRESS_STEP == 0 {
                storage.monitor.advance(PROGRESS_STEP);
            }
            visit(record)
        })
    }
}

pub(super) struct SpillWriter {
    tape: Buckets<u8>,
    pending: Vec<u8>,
    records: u64,
}

impl SpillWriter {
    /// What a writer takes from the budget.
    pub(super) fn bytes(storage: &Storage) -> usize {
        (4 * storage.sizes().small_block()).min(2 * storage.sizes().largest_block())
    }

    pub(super) fn new(storage: &Storage) -> Result<Self> {
        Ok(Self { tape: Buckets::new(storage, 1, Self::bytes(storage))?, pending: Vec::new(), records: 0 })
    }

    #[inline(always)]
    fn push(&mut self, ends: [Vertex<'_>; 2], weight: TypedWeight) -> Result<()> {
        self.records += 1;
        put_field(&mut self.pending, |out| {
            put_ends(out, ends);
            put(out, weight);
        });
        if self.pending.len() >= PENDING_BYTES {
            self.tape.append(0, &self.pending)?;
            self.pending.clear();
        }
        Ok(())
    }

    /// Adds the edges of `batch`. Vertices without an edge are of no use to a join.
    pub(super) fn add_batch(&mut self, batch: &Batch) -> Result<()> {
        let edges = if batch.lone { &[] } else { &batch.rows[..] };
        edges.iter().try_for_each(|&[u, v, bits]| {
            self.push([batch.vertex(u), batch.vertex(v)], TypedWeight::new(batch.weights, bits))
        })
    }

    /// Adds `edges` that have the bits of `weights`, and whose ends stand for the ids that `id` gives.
    pub(super) fn add_numbered<'i>(
        &mut self,
        edges: &[ForestEdge],
        weights: WeightKind,
        id: impl Fn(u32) -> Vertex<'i>,
    ) -> Result<()> {
        edges.iter().try_for_each(|edge| self.push(edge.ends.map(&id), TypedWeight::new(weights, edge.weight)))
    }

    /// The edges that were added. No more may follow.
    pub(super) fn finish(&mut self) -> Result<Partition> {
        self.tape.append(0, &self.pending)?;
        Ok(Partition { tape: self.tape.take(0)?, records: self.records })
    }
}
