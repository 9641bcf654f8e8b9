//! A merge of the dendrogram, in the terms that the page's scans need.

use crate::dendrogram::{Cluster, Node};
use crate::graph::{Weight, Word};

/// A node of the dendrogram, and the number of vertices below it. Nodes are numbered as in a linkage matrix: the
/// vertices first, and then the merges.
#[derive(Clone, Copy)]
pub(super) struct Subtree {
    pub node: u64,
    pub size: u64,
}

impl Subtree {
    pub(super) fn new<W: Word>(cluster: Cluster<W>, vertices: u64) -> Self {
        Self { node: cluster.rank().map_or(cluster.smallest(), |rank| vertices + rank), size: cluster.size() }
    }
}

pub(super) struct SizedMerge {
    /// The node that the merge makes.
    pub node: u64,
    pub weight: Weight,
    pub larger: Subtree,
    pub smaller: Subtree,
}

impl SizedMerge {
    /// The merge of rank `rank`. Of two sides with the same size, the first counts as the larger.
    pub(super) fn new<W: Word>(node: Node<W>, rank: u64, weight: Weight, vertices: u64) -> Self {
        let [first, second] = node.children().map(|child| Subtree::new(child, vertices));
        let (larger, smaller) = if first.size >= second.size { (first, second) } else { (second, first) };
        Self { node: vertices + rank, weight, larger, smaller }
    }

    pub(super) fn size(&self) -> u64 {
        self.larger.size + self.smaller.size
    }
}
