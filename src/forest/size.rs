//! How large a saved forest is, measured in constant space, and so how much memory it needs.

use super::edges::ForestEdge;
use crate::error::{Error, ErrorKind};
use crate::graph::Batch;
use crate::ids::compact::IdStatistics;
use crate::storage::{Storage, buffer_memory, largest_fitting};

/// The least memory in which a reader accepts rows of the full length.
const MIN_READER_BYTES: usize = 1 << 20;

/// The least memory for a reader, out of a budget of `total` bytes. Only the budgets of tests are too small for rows of
/// the full length.
pub(super) fn least_reader_bytes(total: usize) -> usize {
    MIN_READER_BYTES.min(total / 4)
}

/// The memory for the forest's reader, out of a budget of `total` bytes.
pub(super) fn reader_bytes(total: usize) -> usize {
    (total / 16).clamp(least_reader_bytes(total), 8 << 20)
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ForestSize {
    pub edges: u64,
    pub ids: IdStatistics,
    /// Known once the vertices are declared or numbered.
    pub vertices: Option<u64>,
    /// What the work on the forest takes for each vertex, beside the edges and the ids.
    pub bytes_per_vertex: u64,
}

impl ForestSize {
    pub(super) fn add(&mut self, batch: &Batch) {
        self.edges += if batch.lone { 0 } else { batch.rows.len() as u64 };
        self.ids.add(batch);
    }

    /// Replaces an error about one buffer's memory by [`memory_error`](Self::memory_error). Other errors pass through.
    pub(super) fn explain(&self, storage: &Storage, error: Error) -> Error {
        if error.kind() == ErrorKind::Memory { self.memory_error(storage) } else { error }
    }

    /// The error for a forest that does not fit. It names a budget that is sure to be enough.
    pub(super) fn memory_error(&self, storage: &Storage) -> Error {
        let vertices = self.vertices.unwrap_or(self.ids.max_distinct());
        // With few edges, the peak comes when arrays of 12 bytes a vertex have taken the place of the edges.
        let edge_bytes = size_of::<ForestEdge>() as u64 * self.edges.max(vertices * 3 / 4);
        // The last MiB is for the unused ends of the growable lists.
        let min_bytes = edge_bytes + self.ids.map_bytes(vertices) + self.bytes_per_vertex * vertices + (1 << 20);
        // The search counts from 15 MiB, so that it never suggests less than the smallest budget, 16 MiB.
        let is_too_small = |extra_mib: usize| {
            let total = buffer_memory((15 + extra_mib as u64) << 20, storage.threads);
            (total as u64) < min_bytes + reader_bytes(total) as u64
        };
        let enough = 16 + largest_fitting(1 << 42, is_too_small);
        let edges = self.edges;
        let message = format!("the forest's {edges} edges do not fit the budget, and need up to --memory {enough}M");
        Error::new(ErrorKind::Memory, message)
    }
}
