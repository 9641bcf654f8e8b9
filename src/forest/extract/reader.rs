//! The one read of the input, in order and with each edge's row.

use parking_lot::Mutex;

use crate::error::Result;
use crate::format::{Delivery, Input, ReadOptions, ReadSummary, read_edges};
use crate::graph::Batch;
use crate::storage::Storage;

pub(super) struct RowReader<'i, 's> {
    pub input: Input<'i>,
    pub storage: &'s Storage,
    decoder_bytes: usize,
}

impl<'i, 's> RowReader<'i, 's> {
    pub(super) fn new(input: Input<'i>, storage: &'s Storage) -> Self {
        Self { decoder_bytes: input.decoding_memory_in_advance(storage), input, storage }
    }

    /// All that a read takes from the budget if its parsers get `memory` bytes.
    pub(super) fn bytes(&self, memory: usize) -> usize {
        memory + memory / 2 + self.decoder_bytes
    }

    /// Hands the batches of edges to `visit`.
    pub(super) fn read(self, memory: usize, visit: impl FnMut(&Batch) -> Result<()> + Send) -> Result<ReadSummary> {
        let Self { input, storage, .. } = self;
        // Batches also hold the text of their rows, which the parsers do not charge to the budget.
        let _row_texts = storage.budget.reserve(memory / 2, "reading")?;
        storage.begin_phase("extract", "bytes", input.total_bytes());
        let options = ReadOptions { keep_rows: true, ..input.options().clone() };
        let visit = Mutex::new(visit);
        read_edges(input.with_options(options), storage, Delivery { memory, ordered: true }, &|_, batch| {
            if batch.lone { Ok(()) } else { visit.lock()(batch) }
        })
    }
}
