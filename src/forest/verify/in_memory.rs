//! Checking a forest that fits in memory, while the graph is read.

use super::fault::{Checked, Fault, FaultKind, Witness};
use super::graph::Graph;
use super::leaf_order::LeafOrder;
use super::scan::{Scan, VERTICES_PER_WORD};
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::edges::ForestEdge;
use crate::forest::load::SavedForest;
use crate::format::ReadSummary;
use crate::graph::{WeightSum, Word};
use crate::storage::Storage;

/// The most that [`check`] needs beyond what `forest` has taken, if reading the graph needs `reader_bytes`.
pub(super) fn further_bytes(forest: &SavedForest, reader_bytes: usize) -> usize {
    let (vertices, edges) = (forest.ids.len(), forest.edges.as_slice().len());
    let flags = size_of::<u32>() * vertices.div_ceil(VERTICES_PER_WORD);
    let while_reading = LeafOrder::query_bytes(vertices) + flags + forest.ids.least_lookup_bytes() + reader_bytes;
    LeafOrder::peak_bytes(vertices, edges).max(while_reading.saturating_sub(size_of::<ForestEdge>() * edges))
}

pub(super) fn check(
    graph: Graph<'_>,
    comparer: WeightComparer,
    forest: SavedForest,
    storage: &Storage,
) -> Result<Checked> {
    let (SavedForest { mut ids, mut edges, weights, .. }, budget) = (forest, &storage.budget);
    storage.begin_phase("arrange", "vertices", None);
    edges.encode_and_sort(comparer);
    let mut sum = WeightSum::new(weights);
    edges.as_slice().iter().for_each(|edge| sum.add(comparer.code.bits(edge.weight)));
    let total_weight = sum.total();
    let leaf_order = match LeafOrder::new(storage, edges, ids.len())? {
        Ok(leaf_order) => leaf_order,
        Err(cycle_edge) => {
            let edge = Witness::in_forest(&ids, comparer, cycle_edge);
            let fault = Fault { kind: FaultKind::Cycle, edge, worse_edge: None, direction: comparer.direction };
            return Ok(Checked { fault: Some(fault), summary: ReadSummary::default(), total_weight });
        }
    };
    let mut flags = budget.buffer::<u32>(ids.len().div_ceil(VERTICES_PER_WORD), "ticking off the forest's edges")?;
    // The hash table, the range maxima and the reader are all faster with more memory. The first two each take at most
    // half of the spare bytes, and the reader gets the rest.
    let half_of_spare = || budget.free().saturating_sub(graph.least_bytes(storage)) / 2;
    ids.prepare_lookups(half_of_spare())?;
    let paths = leaf_order.into_path_maxima(budget, half_of_spare())?;
    let scan = Scan::new(&ids, &paths, comparer, u32::share(&mut flags));
    let summary = graph.read(storage, |batch| {
        scan.check_batch(batch);
        Ok(())
    })?;
    Ok(Checked { fault: scan.finish(), summary, total_weight })
}
