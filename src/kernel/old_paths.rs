//! Former names, for the callers that still use them.
// OLD-PATH: the whole file.

use super::{Emit, FilteredUnionFind, Filtering, SharedFilteredUnionFind};
use crate::error::Result;
use crate::graph::{Record, Word};
use crate::storage::sort::Stages;

pub(crate) type Joins<I> = FilteredUnionFind<I>;
pub(crate) type SharedJoins<'a, I> = SharedFilteredUnionFind<'a, I>;

impl<I: Word> Joins<I> {
    pub(crate) fn need(vertices: usize) -> usize {
        Self::min_bytes(vertices)
    }
}

impl<I: Word> SharedJoins<'_, I> {
    pub(crate) fn absorb<R: Record<Id = I>>(
        &self,
        filter: bool,
        emit: Emit<'_, R>,
        sort: impl FnOnce(Stages<'_, R>) -> Result<()>,
    ) -> Result<()> {
        self.kruskal_step(if filter { Filtering::On } else { Filtering::Off }, emit, sort)
    }

    pub(crate) fn sift<R: Record>(&self, edges: &mut [R]) -> usize {
        self.filter(edges)
    }

    pub(crate) fn prepare_to_sift(&self) {
        self.prepare_to_filter();
    }
}
