//! Finding the rows of the input that are edges of the forest.

use rayon::slice::ParallelSliceMut;

use crate::error::{Error, Result, quoted};
use crate::forest::comparer::WeightComparer;
use crate::forest::edges::{EDGE_GROUP, ForestEdge, ForestEdges, find_ends, smaller_first};
use crate::graph::{Batch, Weight, prefetch};
use crate::ids::compact::{ABSENT, CompactIdMap};
use crate::storage::{Budget, Buffer};

/// The forest's edges, indexed by their smaller end, and which of them have been matched with a row.
pub(super) struct RowMatcher<'a> {
    /// Sorted by their ends, with keys for weights.
    edges: &'a [ForestEdge],
    /// The edges whose smaller end is `v` are at `starts[v]..starts[v + 1]`.
    starts: Buffer<u32>,
    /// 1 for each edge that has a row.
    matched: Buffer<u8>,
    comparer: WeightComparer,
}

impl<'a> RowMatcher<'a> {
    /// What a matcher takes from the budget.
    pub(super) fn bytes(vertices: usize, edges: usize) -> usize {
        size_of::<u32>() * (vertices + 1) + edges
    }

    pub(super) fn new(
        budget: &Budget,
        edges: &'a mut ForestEdges,
        vertices: usize,
        comparer: WeightComparer,
    ) -> Result<Self> {
        edges.encode_weights(comparer);
        let edges = edges.as_mut_slice();
        edges.par_sort_unstable_by_key(|edge| (edge.ends, edge.weight));
        let mut starts = budget.buffer::<u32>(vertices + 1, "indexing the forest")?;
        edges.iter().for_each(|edge| starts[edge.ends[0] as usize + 1] += 1);
        (0..vertices).for_each(|v| starts[v + 1] += starts[v]);
        Ok(Self { starts, matched: budget.buffer(edges.len(), "indexing the forest")?, edges, comparer })
    }

    /// Calls `on_match` with the index of each row of `batch` that is the first to match an edge.
    pub(super) fn match_rows(
        &mut self,
        ids: &CompactIdMap,
        batch: &Batch,
        mut on_match: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let (edges, comparer) = (self.edges, self.comparer);
        let (starts, matched) = (&*self.starts, &mut *self.matched);
        let mut ends = [[0; 2]; EDGE_GROUP];
        for (rows, first_row) in batch.rows.chunks(EDGE_GROUP).zip((0..).step_by(EDGE_GROUP)) {
            let ends = &mut ends[..rows.len()];
            find_ends(ids, batch, rows, ends);
            ends.iter_mut().for_each(|ends| *ends = smaller_first(*ends));
            // `ABSENT` is the largest number, so the second end tells whether both ends are in the forest.
            let known = || ends.iter().enumerate().filter(|(_, ends)| ends[1] != ABSENT);
            known().for_each(|(_, ends)| prefetch(&starts[ends[0] as usize]));
            known().for_each(|(_, ends)| prefetch(edges.as_ptr().wrapping_add(starts[ends[0] as usize] as usize)));
            for (i, ends) in known() {
                let [start, end] = [0, 1].map(|next| starts[ends[0] as usize + next] as usize);
                let start = start + edges[start..end].partition_point(|edge| edge.ends[1] < ends[1]);
                let has_weight = |key| comparer.may_equal(batch.weights, rows[i][2], key);
                let mut parallel = (start..end).take_while(|&edge| edges[edge].ends == *ends);
                if let Some(edge) = parallel.find(|&edge| matched[edge] == 0 && has_weight(edges[edge].weight)) {
                    matched[edge] = 1;
                    on_match(first_row + i)?;
                }
            }
        }
        Ok(())
    }

    /// Fails if an edge has no row.
    pub(super) fn check_all_matched(&self, ids: &CompactIdMap) -> Result<()> {
        let mut missing = self.edges.iter().zip(&*self.matched).filter(|(_, matched)| **matched == 0);
        let Some((edge, _)) = missing.next() else { return Ok(()) };
        let ends = edge.ends.map(|end| ids.id(end).to_string());
        Err(no_row(&ends, self.comparer.weight(edge.weight), missing.count() as u64))
    }
}

/// The error for an edge of the forest that has no row, and for so many `others`.
pub(super) fn no_row(ends: &[String; 2], weight: Weight, others: u64) -> Error {
    let [source, target] = ends.each_ref().map(|end| quoted(end.as_bytes()));
    let others = if others == 0 { String::new() } else { format!(", nor for {others} more") };
    Error::input(
        "the forest",
        format_args!(
            "the input has no row for its edge ({source}, {target}, weight {weight}){others}; give the input and the columns that it was solved from"
        ),
    )
}
