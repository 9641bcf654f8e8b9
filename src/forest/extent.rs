//! How large a saved forest is, measured in constant space, and so the memory that it needs.

use super::dictionary::ABSENT;
use super::saved::Branch;
use crate::error::{Error, ErrorKind};
use crate::graph::{Batch, IdKind};
use crate::storage::{Storage, buffer_memory, largest_fitting};

/// The least memory in which readers take rows of full length.
pub(super) const LEAST_READING: usize = 1 << 20;
/// Ids are ranked by a bitmap while there are at most this many places for each end: 4 bytes an edge.
const DENSE: u64 = 8;

/// What the forest's reader takes of a budget of `total` bytes.
pub(super) fn reading_memory(total: usize) -> usize {
    (total / 16).clamp(LEAST_READING, 8 << 20)
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent {
    pub edges: u64,
    /// Ids read, repeats included, and the text of those that came as names.
    mentions: u64,
    name_bytes: u64,
    kind: IdKind,
    /// Some vertices came without an edge, which takes a dictionary.
    lone: bool,
    /// The least and greatest id, while all are natural numbers.
    range: Option<(u64, u64)>,
    /// Known once they are numbered.
    pub vertices: Option<u64>,
    vertex_bytes: u64,
}

impl Extent {
    /// For work that takes `vertex_bytes` a vertex beside the forest itself.
    pub(super) fn new(vertex_bytes: u64) -> Self {
        Self { vertex_bytes, ..Self::default() }
    }

    pub(super) fn add(&mut self, batch: &Batch) {
        let rows = batch.rows.len() as u64;
        self.edges += if batch.lone { 0 } else { rows };
        self.mentions += if batch.lone { rows } else { 2 * rows };
        self.lone |= batch.lone;
        self.name_bytes += (batch.bytes() - size_of_val(batch.rows.as_slice())) as u64;
        self.kind = self.kind.join(batch.ids);
        let widen = |(low, high): (u64, u64), &[u, v, _]: &[u64; 3]| (low.min(u).min(v), high.max(u).max(v));
        self.range = Some(batch.rows.iter().fold(self.range.unwrap_or((u64::MAX, 0)), widen));
    }

    /// The least id, and how many numbers lie from it to the greatest.
    pub(super) fn span(&self) -> (u64, u64) {
        self.range.map_or((0, 0), |(low, high)| (low, (high - low).saturating_add(1)))
    }

    pub(super) fn is_small(&self) -> bool {
        self.kind == IdKind::Natural && self.range.is_none_or(|(_, high)| high < u64::from(ABSENT - 1))
    }

    pub(super) fn is_dense(&self) -> bool {
        self.is_small() && !self.lone && self.span().1 <= DENSE * self.mentions
    }

    /// Puts the whole need in the place of a single buffer's.
    pub(super) fn explain(&self, storage: &Storage, error: Error) -> Error {
        if error.kind() == ErrorKind::Memory { self.shortage(storage) } else { error }
    }

    /// The error that names a budget which is sure to be enough.
    pub(super) fn shortage(&self, storage: &Storage) -> Error {
        let (_, span) = self.span();
        let most = if self.kind == IdKind::Natural { self.mentions.min(span) } else { self.mentions };
        let vertices = self.vertices.unwrap_or(most);
        let ids = match self.kind {
            _ if self.is_dense() => span / 4,
            // A number that has to become a name takes up to 20 bytes.
            IdKind::Name if self.name_bytes < self.mentions => 28 * vertices,
            _ => 8 * vertices + self.name_bytes,
        };
        let need = size_of::<Branch>() as u64 * self.edges.max(vertices * 3 / 4) + ids + self.vertex_bytes * vertices;
        let too_small = |mib: usize| {
            let total = buffer_memory((mib as u64 + 15) << 20, storage.threads);
            // Three lists may each end in a step that is almost empty.
            (total as u64) < need + reading_memory(total) as u64 + (1 << 20)
        };
        let (edges, enough) = (self.edges, 16 + largest_fitting(1 << 42, too_small));
        let message = format!("the forest's {edges} edges do not fit the budget, and need up to --memory {enough}M");
        Error::new(ErrorKind::Memory, message)
    }
}
