//! The records of a dendrogram. `W` is the type of a vertex number.

use bytemuck::{Pod, Zeroable};

use crate::graph::Word;
use crate::storage::sort::SortKey;

/// A leaf or a node of the dendrogram, as its parent knows it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct Cluster<W> {
    smallest: W,
    size: W,
    /// The rank of the node. It means nothing in a leaf.
    rank: W,
}

impl<W: Word> Cluster<W> {
    #[inline(always)]
    pub(super) fn new(smallest: u64, size: u64, rank: u64) -> Self {
        Self { smallest: W::new(smallest as usize), size: W::new(size as usize), rank: W::new(rank as usize) }
    }

    /// The smallest vertex. A leaf is that vertex.
    #[inline(always)]
    pub(crate) fn smallest(self) -> u64 {
        self.smallest.get() as u64
    }

    /// The number of vertices.
    #[inline(always)]
    pub(crate) fn size(self) -> u64 {
        self.size.get() as u64
    }

    /// The rank of the node, or `None` for a leaf.
    #[inline(always)]
    pub(crate) fn rank(self) -> Option<u64> {
        (self.size() > 1).then_some(self.rank.get() as u64)
    }
}

/// Disjoint clusters sort by their smallest vertices.
impl<W: Word> SortKey for Cluster<W> {
    #[inline(always)]
    fn words(&self) -> [u64; 3] {
        [self.smallest(), 0, 0]
    }
}
crate::storage::sort::ordered_by_words!(Cluster<W: Word>);

/// A merge of two clusters.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(crate) struct Node<W> {
    /// The cluster with the smaller vertex comes first.
    children: [Cluster<W>; 2],
}

impl<W: Word> Node<W> {
    #[inline(always)]
    pub(super) fn new(a: Cluster<W>, b: Cluster<W>) -> Self {
        Self { children: if a.smallest() < b.smallest() { [a, b] } else { [b, a] } }
    }

    /// The two clusters, the one with the smaller vertex first.
    #[inline(always)]
    pub(crate) fn children(self) -> [Cluster<W>; 2] {
        self.children
    }

    #[inline(always)]
    pub(crate) fn smallest(self) -> u64 {
        self.children[0].smallest()
    }

    #[inline(always)]
    pub(crate) fn size(self) -> u64 {
        self.children[0].size() + self.children[1].size()
    }
}
