//! The graph that a forest is checked against.

use crate::error::Result;
use crate::forest::size::least_reader_bytes;
use crate::format::{Delivery, Input, ReadSummary, read_edges};
use crate::graph::Batch;
use crate::storage::Storage;

pub(super) struct Graph<'a> {
    pub input: Input<'a>,
    decoder_bytes: usize,
}

impl<'a> Graph<'a> {
    pub(super) fn new(input: Input<'a>, storage: &Storage) -> Self {
        Self { decoder_bytes: input.decoding_memory_in_advance(storage), input }
    }

    /// The least that must be free in the budget for a read.
    pub(super) fn least_bytes(&self, storage: &Storage) -> usize {
        least_reader_bytes(storage.budget.total()) + self.decoder_bytes
    }

    /// Hands the batches of edges to `visit`, on several threads and in any order.
    pub(super) fn read(self, storage: &Storage, visit: impl Fn(&Batch) -> Result<()> + Sync) -> Result<ReadSummary> {
        let (least, most) = (least_reader_bytes(storage.budget.total()), storage.threads.max(2) << 21);
        let memory = storage.budget.free().saturating_sub(self.decoder_bytes).clamp(least, most);
        storage.begin_phase("check", "bytes", self.input.total_bytes());
        read_edges(self.input, storage, Delivery { memory, ordered: false }, &|_, batch| {
            if batch.lone { Ok(()) } else { visit(batch) }
        })
    }
}
