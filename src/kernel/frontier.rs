//! The step that all forms of Prim's algorithm share: add a vertex to the tree, and offer its edges to a queue.

use super::adjacency::Adjacency;
use super::counters::{Counters, count};
use super::heap::Queue;
use super::proxy::Graph;
use crate::error::Result;
use crate::storage::Buffer;

const UNSEEN: u32 = u32::MAX;
const IN_TREE: u32 = 0;

/// The neighbours of a growing tree, each with its lightest edge to the tree.
pub(super) struct Frontier<Q> {
    pub queue: Q,
    /// For each vertex, the largest key that could improve on the vertex's edge. One lookup in this small table rejects
    /// nearly all edges: the ones that are too heavy, and the ones that lead into the tree.
    bounds: Buffer<u32>,
    decrease_keys: usize,
}

/// The bytes that a [`Frontier`] takes beside its queue.
pub(super) fn min_bytes(vertices: usize) -> usize {
    vertices * size_of::<u32>()
}

impl<Q: Queue> Frontier<Q> {
    pub(super) fn new(graph: &Graph<'_>, queue: Q, vertices: usize) -> Result<Self> {
        let mut bounds = graph.buffer(vertices)?;
        bounds.fill(UNSEEN);
        Ok(Self { queue, bounds, decrease_keys: 0 })
    }

    /// Adds `v` to the tree. Calls `on_insert` with each vertex that enters the queue.
    #[inline(always)]
    pub(super) fn add_to_tree(&mut self, adjacency: &Adjacency, v: usize, mut on_insert: impl FnMut(u32)) {
        let bounds = &mut *self.bounds;
        bounds[v] = IN_TREE;
        for entries in adjacency.neighbours(v).chunks(64) {
            // Collect the candidates as bits first. With no branch between them, the lookups overlap.
            let passes = entries.iter().map(|entry| u64::from(entry.key <= bounds[entry.to as usize]));
            let mut candidates = passes.rev().fold(0, |candidates, passes| candidates << 1 | passes);
            let mut to_prefetch = candidates;
            while to_prefetch != 0 {
                let to = entries[to_prefetch.trailing_zeros() as usize].to as usize;
                self.queue.prefetch(to);
                adjacency.prefetch_start(to);
                to_prefetch &= to_prefetch - 1;
            }
            while candidates != 0 {
                let entry = entries[candidates.trailing_zeros() as usize];
                let to = entry.to as usize;
                if bounds[to] == UNSEEN {
                    self.queue.insert(to, entry.rank());
                    on_insert(entry.to);
                } else {
                    self.decrease_keys += usize::from(self.queue.decrease(to, entry.rank()));
                }
                (bounds[to], candidates) = (bounds[to].min(entry.key), candidates & (candidates - 1));
            }
        }
    }

    /// Makes `v` unseen again, for the next tree.
    pub(super) fn reset(&mut self, v: usize) {
        self.bounds[v] = UNSEEN;
    }

    /// Grows a tree over each component, and marks its edges.
    pub(super) fn mark_forest(&mut self, graph: &Graph<'_>, adjacency: &Adjacency) -> Result<()> {
        for root in 0..adjacency.vertices() {
            graph.check_cancelled_at(root)?;
            if self.is_in_tree(root) {
                continue;
            }
            self.add_to_tree(adjacency, root, |_| ());
            self.grow(graph, adjacency)?;
        }
        Ok(())
    }

    /// Moves vertices from the queue to the tree until the queue is empty, and marks their edges.
    pub(super) fn grow(&mut self, graph: &Graph<'_>, adjacency: &Adjacency) -> Result<()> {
        loop {
            graph.storage.monitor.check()?;
            // The popped vertex's list loads while the queue is reordered, and the next vertex's list while the popped
            // vertex's is scanned.
            self.queue.least().inspect(|&v| adjacency.prefetch(v));
            let Some((v, rank)) = self.queue.pop() else { return Ok(()) };
            self.queue.least().inspect(|&next| adjacency.prefetch(next));
            for later in self.queue.likely_next() {
                self.queue.prefetch(later);
                adjacency.prefetch_start(later);
            }
            graph.mark(rank.id());
            self.add_to_tree(adjacency, v, |_| ());
        }
    }

    pub(super) fn is_in_tree(&self, v: usize) -> bool {
        self.bounds[v] == IN_TREE
    }

    pub(super) fn report(&self, counters: &mut Counters) {
        count(counters, "decrease_keys", self.decrease_keys);
    }
}
