//! What is known of a set of ids without storing them: enough to choose their map, and to bound its size.

use super::dictionary::ABSENT;
use crate::graph::{Batch, IdKind};

/// A bit set serves while its span is at most this many times the ids read. It then takes at most 2 bytes an id.
const MAX_SPAN_RATIO: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct IdStatistics {
    pub kind: IdKind,
    /// How many ids were read, repeats included.
    count: u64,
    /// The length of those ids that came as names.
    name_bytes: u64,
    /// Whether some ids came in `lone` batches. The caller keeps no number for those, so only a dictionary has them.
    has_lone_ids: bool,
    /// The extremes mean something only while all ids are natural numbers.
    smallest: Option<u64>,
    largest: u64,
}

impl IdStatistics {
    pub(crate) fn add(&mut self, batch: &Batch) {
        self.kind = self.kind.join(batch.ids);
        self.count += batch.rows.len() as u64 * if batch.lone { 1 } else { 2 };
        self.name_bytes += batch.names_len() as u64;
        self.has_lone_ids |= batch.lone;
        for &[u, v, _] in &batch.rows {
            self.smallest = Some(self.smallest.unwrap_or(u).min(u).min(v));
            self.largest = self.largest.max(u).max(v);
        }
    }

    pub(crate) fn smallest(&self) -> u64 {
        self.smallest.unwrap_or(0)
    }

    /// How many numbers lie from the smallest id to the largest.
    pub(crate) fn span(&self) -> u64 {
        self.smallest.map_or(0, |smallest| (self.largest - smallest).saturating_add(1))
    }

    /// Whether the ids cannot serve as their own provisional numbers.
    pub(super) fn need_dictionary(&self) -> bool {
        self.kind != IdKind::Natural || self.largest >= u64::from(ABSENT - 1) || self.has_lone_ids
    }

    /// Whether a bit set can number the ids.
    pub(super) fn are_dense(&self) -> bool {
        !self.need_dictionary() && self.span() <= MAX_SPAN_RATIO * self.count
    }

    /// An upper bound on the number of distinct ids.
    pub(crate) fn max_distinct(&self) -> u64 {
        if self.kind == IdKind::Natural { self.count.min(self.span()) } else { self.count }
    }

    /// An upper bound on the size of the map for `distinct` ids, without a hash table.
    pub(crate) fn map_bytes(&self, distinct: u64) -> u64 {
        match self.kind {
            _ if self.are_dense() => self.span() / 4,
            // Most ids came as numbers, and a number that has to become a name takes up to 20 bytes of text.
            IdKind::Name if self.name_bytes < self.count => 28 * distinct,
            _ => 8 * distinct + self.name_bytes,
        }
    }
}
