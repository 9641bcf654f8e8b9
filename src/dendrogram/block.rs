//! A union-find over one block of consecutive vertices, which passes on what concerns the vertices outside.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::node::{Cluster, Node};
use crate::error::Result;
use crate::graph::{Edge24, Record, Word, prefetch};
use crate::storage::sort::SortKey;
use crate::storage::{Buffer, Storage};

/// How many events ahead the cells of an event are prefetched. An event takes about a tenth of a DRAM access.
const PREFETCHED_EVENTS: usize = 12;

/// What an end of an edge stands for, at the rank of that edge: a whole cluster, or else the cluster of some vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct End<W>(Cluster<W>);

impl<W: Word> End<W> {
    #[inline(always)]
    fn at_vertex(vertex: u64) -> Self {
        Self(Cluster::new(vertex, 0, 0))
    }

    /// The vertex, unless the whole cluster is known.
    #[inline(always)]
    fn vertex(self) -> Option<u64> {
        (self.0.size() == 0).then_some(self.0.smallest())
    }
}

/// The edge of some rank, which joins the cluster of `vertex` with `other`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct Event<W> {
    rank: W,
    vertex: W,
    other: End<W>,
}

impl<W: Word> Event<W> {
    #[inline(always)]
    pub(super) fn of_edge(rank: u64, edge: &Edge24) -> Self {
        let (u, v) = edge.ends();
        Self { rank: W::new(rank as usize), vertex: W::new(u), other: End::at_vertex(v as u64) }
    }

    #[inline(always)]
    pub(super) fn rank(self) -> u64 {
        self.rank.get() as u64
    }

    /// The vertices whose clusters are not yet known. If there is only one, it comes twice.
    #[inline(always)]
    pub(super) fn vertices(self) -> [u64; 2] {
        let vertex = self.vertex.get() as u64;
        [vertex, self.other.vertex().unwrap_or(vertex)]
    }
}

impl<W: Word> SortKey for Event<W> {
    #[inline(always)]
    fn words(&self) -> [u64; 3] {
        [self.rank(), 0, 0]
    }
}
crate::storage::sort::ordered_by_words!(Event<W: Word>);

/// What becomes of an event in a block.
pub(super) enum Outcome<W> {
    Merged(Node<W>),
    /// A cluster reaches outside the block, so a later block must deal with this event in place of the first.
    PassedOn(Event<W>),
    ClosesCycle,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Cell<W> {
    parent: W,
    /// In a root: the set's cluster or, once an edge has left the block, a vertex outside that is in the same cluster.
    end: End<W>,
}

pub(super) struct Block<W> {
    cells: Buffer<Cell<W>>,
    vertices: Range<u64>,
}

impl<W: Word> Block<W> {
    pub(super) const VERTEX_BYTES: usize = size_of::<Cell<W>>();

    pub(super) fn new(storage: &Storage, capacity: usize) -> Result<Self> {
        Ok(Self { cells: storage.budget.buffer(capacity, "building the dendrogram")?, vertices: 0..0 })
    }

    /// Starts on `vertices`, each in a cluster of its own.
    pub(super) fn start(&mut self, vertices: Range<u64>) {
        for (index, (cell, vertex)) in self.cells.iter_mut().zip(vertices.clone()).enumerate() {
            *cell = Cell { parent: W::new(index), end: End(Cluster::new(vertex, 1, 0)) };
        }
        self.vertices = vertices;
    }

    /// Applies `events`, which ascend by rank, and hands `visit` the rank and the outcome of each.
    #[inline(always)]
    pub(super) fn apply(
        &mut self,
        events: &[Event<W>],
        mut visit: impl FnMut(u64, Outcome<W>) -> Result<()>,
    ) -> Result<()> {
        let Range { start, end } = self.vertices;
        let cells = &mut self.cells[..(end - start) as usize];
        let index = |vertex: u64| vertex.wrapping_sub(start) as usize;
        for (i, &event) in events.iter().enumerate() {
            if let Some(ahead) = events.get(i + PREFETCHED_EVENTS) {
                ahead.vertices().iter().filter_map(|&vertex| cells.get(index(vertex))).for_each(|cell| prefetch(cell));
            }
            let mut resolve = |end: End<W>| match end.vertex().map(index).filter(|&at| at < cells.len()) {
                Some(at) => find(cells, at),
                None => Found { root: None, end },
            };
            let ends = [resolve(End::at_vertex(event.vertex.get() as u64)), resolve(event.other)];
            visit(event.rank(), join(cells, event.rank, ends))?;
        }
        Ok(())
    }

    /// The clusters that no edge has taken out of the block. After the last event they are whole components.
    pub(super) fn roots(&self) -> impl Iterator<Item = Cluster<W>> {
        let cells = self.cells.iter().take((self.vertices.end - self.vertices.start) as usize).enumerate();
        cells.filter(|(at, cell)| cell.parent.get() == *at && cell.end.vertex().is_none()).map(|(_, cell)| cell.end.0)
    }
}

/// An end of an event, with its set if it has one in the block.
#[derive(Clone, Copy)]
struct Found<W: Word> {
    root: Option<usize>,
    end: End<W>,
}

#[inline(always)]
fn find<W: Word>(cells: &mut [Cell<W>], mut at: usize) -> Found<W> {
    while cells[at].parent.get() != at {
        cells[at].parent = cells[cells[at].parent.get()].parent;
        at = cells[at].parent.get();
    }
    Found { root: Some(at), end: cells[at].end }
}

#[inline(always)]
fn join<W: Word>(cells: &mut [Cell<W>], rank: W, [a, b]: [Found<W>; 2]) -> Outcome<W> {
    // Disjoint clusters share no vertex, so equal vertices mean one cluster.
    if a.end.0.smallest() == b.end.0.smallest() {
        return Outcome::ClosesCycle;
    }
    // A vertex outside counts as a cluster of size 0, so it is the smaller end.
    let (small, large) = if a.end.0.size() <= b.end.0.size() { (a, b) } else { (b, a) };
    if let Some(outside) = small.end.vertex() {
        if let Some(root) = large.root.filter(|_| large.end.vertex().is_none()) {
            cells[root].end = small.end;
        }
        return Outcome::PassedOn(Event { rank, vertex: W::new(outside as usize), other: large.end });
    }
    let node = Node::new(a.end.0, b.end.0);
    let root = large.root.or(small.root).expect("an event comes to the block of one of its vertices");
    cells[root].end = End(Cluster::new(node.smallest(), node.size(), rank.get() as u64));
    if let Some(child) = small.root {
        cells[child].parent = W::new(root);
    }
    Outcome::Merged(node)
}
