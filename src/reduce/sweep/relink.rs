//! Relinking the edges of one vertex, without its parallel edges.

use crate::graph::Record;

/// Edges of one vertex that are checked against each other for parallel edges. A vertex with more edges has them
/// checked in groups, which affects only speed. This many stay in the first-level cache.
pub(super) const GROUP: usize = 512;

/// The edge that `record` stands for, between `a` and `b`, with the higher as its first end.
#[inline(always)]
pub(super) fn higher_first<R: Record>(record: &R, a: usize, b: usize) -> R::Contracted {
    record.with_ends(a.max(b), a.min(b))
}

/// Moves the edges of a vertex to the neighbour that it merges into, and keeps the lightest of parallel ones.
#[derive(Debug)]
pub(super) struct Relinker<L> {
    /// The edges so far, each as (far end, new near end).
    group: Vec<L>,
    /// By a hash of the far end, where in `group` an edge to it may be. Stale entries fail the comparison.
    seen: Box<[u16; 4 * GROUP]>,
    /// The number of parallel edges dropped.
    pub dropped: u64,
}

impl<L: Record<Contracted = L>> Relinker<L> {
    pub(super) fn new() -> Self {
        Self { group: Vec::with_capacity(GROUP), seen: Box::new([0; 4 * GROUP]), dropped: 0 }
    }

    /// Takes an edge of the vertex that merges into `target`. True if [`drain`](Self::drain) must come next.
    #[inline(always)]
    pub(super) fn push(&mut self, edge: &L, target: usize) -> bool {
        let far = edge.ends().1;
        if far != target {
            // The labels are random, so their low bits are a good hash.
            let seen = &mut self.seen[far % (4 * GROUP)];
            match self.group.get_mut(usize::from(*seen)) {
                Some(parallel) if parallel.ends().0 == far => {
                    *parallel = edge.with_ends(far, target).min(*parallel);
                    self.dropped += 1;
                }
                _ => {
                    *seen = self.group.len() as u16;
                    self.group.push(edge.with_ends(far, target));
                }
            }
        }
        self.group.len() == GROUP
    }

    /// The relinked edges, each with its higher end first.
    #[inline(always)]
    pub(super) fn drain(&mut self) -> impl Iterator<Item = L> {
        self.group.drain(..).map(|edge| higher_first(&edge, edge.ends().0, edge.ends().1))
    }
}
