//! Kruskal's algorithm (1956): radix sort the edges, and keep each that joins two sets of a union-find.
//!
//! O(m α(n)) time after the sort; a word a vertex beside the edges. Prefer `filter_kruskal` unless m is near n.

use super::sort::Emit;
use super::{FilteredUnionFind, Filtering};
use crate::error::Result;
use crate::graph::Record;
use crate::storage::Storage;
use crate::storage::sort::RangeSorter;

/// The free bytes that this kernel, or `filter_kruskal`, needs beside the edges.
pub(super) fn min_bytes<R: Record>(storage: &Storage, vertices: usize, edges: usize) -> usize {
    FilteredUnionFind::<R::Id>::min_bytes(vertices).saturating_add(RangeSorter::<R>::min_bytes(storage, edges))
}

pub(super) fn run<R: Record>(storage: &Storage, edges: &mut [R], vertices: usize, emit: Emit<'_, R>) -> Result<()> {
    let mut sorter = RangeSorter::new(storage, edges.len())?;
    FilteredUnionFind::new(storage, vertices)?
        .share()
        .kruskal_step(Filtering::Off, emit, |stages| sorter.run(edges, stages))
}
