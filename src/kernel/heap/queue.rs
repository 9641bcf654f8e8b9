//! What Prim's algorithm asks of a priority queue.

use crate::kernel::proxy::Rank;

pub(in crate::kernel) trait Queue {
    /// Adds `v`, which is not in the queue.
    fn insert(&mut self, v: usize, rank: Rank);
    /// Lowers the rank of `v`, which is in the queue, to `rank`. Returns false if `rank` is not lower.
    fn decrease(&mut self, v: usize, rank: Rank) -> bool;
    /// Removes the vertex of least rank.
    fn pop(&mut self) -> Option<(usize, Rank)>;
    /// The vertex that would be popped now, if that is known without work.
    fn least(&self) -> Option<usize> {
        None
    }
    /// Vertices that may be popped soon after the least: a hint for prefetching.
    fn likely_next(&self) -> impl Iterator<Item = usize> {
        std::iter::empty()
    }
    /// Prefetches the queue's entry for `v`.
    fn prefetch(&self, v: usize);
}
