//! Edges between numbered vertices.

use bytemuck::{Pod, Zeroable};
use rayon::slice::ParallelSliceMut;

use super::comparer::WeightComparer;
use crate::error::Result;
use crate::graph::Batch;
use crate::ids::compact::{CompactIdMap, GROWTH_STEP, LOOKUP_GROUP, ProvisionalNumbers};
use crate::storage::{Budget, Growable};

/// How many edges of the input have their ends looked up together.
pub(super) const EDGE_GROUP: usize = LOOKUP_GROUP / 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ForestEdge {
    /// The weight's bits at first, and its key after [`ForestEdges::encode_weights`].
    pub weight: u64,
    pub ends: [u32; 2],
}

/// A list of [`ForestEdge`]s. It stores two words an edge, so that it can shrink to the weights alone in place.
pub(super) struct ForestEdges(Growable<u64>);

impl ForestEdges {
    pub(super) fn new(budget: &Budget) -> Result<Self> {
        Growable::new(budget, GROWTH_STEP, 0, "the forest").map(Self)
    }

    /// What the list has taken from the budget.
    pub(super) fn bytes(&self) -> usize {
        self.0.charged()
    }

    pub(super) fn as_slice(&self) -> &[ForestEdge] {
        bytemuck::cast_slice(&self.0)
    }

    pub(super) fn as_mut_slice(&mut self) -> &mut [ForestEdge] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    /// Adds `more` edges for the caller to overwrite, and returns them.
    pub(super) fn grow(&mut self, more: usize) -> Result<&mut [ForestEdge]> {
        self.0.grow(2 * more).map(bytemuck::cast_slice_mut)
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.0.truncate(2 * len);
    }

    /// Replaces the bits of each weight by its key.
    pub(super) fn encode_weights(&mut self, comparer: WeightComparer) {
        self.as_mut_slice().iter_mut().for_each(|edge| edge.weight = comparer.code.key(edge.weight));
    }

    /// Encodes the weights, and sorts the edges from the best to the worst.
    pub(super) fn encode_and_sort(&mut self, comparer: WeightComparer) {
        self.encode_weights(comparer);
        self.as_mut_slice().par_sort_unstable();
    }

    /// Keeps the weights, and frees the memory of the ends.
    pub(super) fn into_weights(mut self) -> Growable<u64> {
        let words = &mut *self.0;
        let len = words.len() / 2;
        (0..len).for_each(|i| words[i] = words[2 * i]);
        self.0.truncate(len);
        self.0
    }
}

impl ProvisionalNumbers for ForestEdges {
    fn numbers_mut(&mut self) -> impl Iterator<Item = &mut u32> {
        self.as_mut_slice().iter_mut().flat_map(|edge| &mut edge.ends)
    }
}

#[inline(always)]
pub(super) fn smaller_first([u, v]: [u32; 2]) -> [u32; 2] {
    [u.min(v), u.max(v)]
}

/// Sets `ends` to the vertex numbers of `rows`, which are at most [`EDGE_GROUP`] rows of `batch`. An id that is not in
/// the forest gets the number `ABSENT`.
#[inline]
pub(super) fn find_ends(ids: &CompactIdMap, batch: &Batch, rows: &[[u64; 3]], ends: &mut [[u32; 2]]) {
    let words = &mut [[0; 2]; EDGE_GROUP][..rows.len()];
    words.iter_mut().zip(rows).for_each(|(words, &[u, v, _])| *words = [u, v]);
    ids.find_all(batch, words.as_flattened(), ends.as_flattened_mut());
}
