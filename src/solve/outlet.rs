//! Where the forest leaves a run.

use super::ingest::Labels;
use crate::error::Result;
use crate::format::write::{Contents, Destination, Writer};
use crate::graph::{Batch, Edge, WeightSum};
use crate::storage::Storage;

/// Bytes of edges translated to the user's terms at a time: few enough to stay in cache until they are written.
const TRANSLATED: usize = 32 << 10;

/// The memory of the output's buffers, which are held while the graph is solved.
pub(crate) fn output_memory(storage: &Storage) -> usize {
    (storage.budget.total() / 32).min(4 << 20)
}

pub(super) fn contents(labels: &Labels) -> Contents {
    Contents { ids: labels.id_kind(), weights: labels.weight_kind() }
}

/// The output, and the tally of what has gone to it.
pub(super) struct Outlet<'a> {
    pub writer: Writer<'a>,
    pub edges: u64,
    pub weight: WeightSum,
    translated: Batch,
}

impl<'a> Outlet<'a> {
    pub(super) fn new(storage: &Storage, destination: Destination<'a>, labels: &Labels) -> Result<Self> {
        let writer = destination.start(storage, contents(labels), output_memory(storage))?;
        Ok(Self { writer, edges: 0, weight: WeightSum::new(labels.weight_kind()), translated: Batch::default() })
    }

    pub(super) fn write(&mut self, batch: &Batch) -> Result<()> {
        self.edges += batch.rows.len() as u64;
        batch.rows.iter().for_each(|&[_, _, weight]| self.weight.add(weight));
        self.writer.write(batch)
    }

    /// Writes `forest` through `labels` that are resident.
    pub(super) fn translate<E: Edge>(&mut self, labels: &Labels, forest: &[E]) -> Result<()> {
        let mut batch = std::mem::take(&mut self.translated);
        for edges in forest.chunks(TRANSLATED.div_ceil(labels.most_edge_bytes())) {
            labels.translate(edges, &mut batch);
            self.write(&batch)?;
        }
        self.translated = batch;
        Ok(())
    }
}
