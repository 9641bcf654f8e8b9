//! A forest with its dendrogram, from which every output is derived.

use crate::dendrogram::{Cut, Dendrogram, Heights, Node, merges_for_count};
use crate::error::Result;
use crate::graph::{Edge, Edge24, Word};
use crate::ids::IdMap;
use crate::solve::numbered::NumberedForest;
use crate::storage::Storage;

/// `W` holds twice the number of vertices.
pub(super) struct Tree<W> {
    pub storage: Storage,
    pub forest: NumberedForest,
    /// Its node of each rank belongs to the forest's edge of that rank.
    pub dendrogram: Dendrogram<W>,
}

impl<W: Word> Tree<W> {
    pub(super) fn build(storage: &Storage, forest: NumberedForest) -> Result<Self> {
        let dendrogram = Dendrogram::build(storage, forest.vertices, &forest.edges)?.expect("a forest has no cycle");
        Ok(Self { storage: storage.clone(), forest, dendrogram })
    }

    /// Frees all but the ids.
    pub(super) fn into_ids(self) -> IdMap {
        self.forest.ids
    }

    pub(super) fn vertices(&self) -> u64 {
        self.forest.vertices
    }

    /// The number of nodes, which is that of the forest's edges.
    pub(super) fn merges(&self) -> u64 {
        self.forest.edges.len()
    }

    /// Hands `visit` the rank, the node and the edge of each merge, from the first to the last.
    #[inline(always)]
    pub(super) fn bottom_up(&self, mut visit: impl FnMut(u64, Node<W>, &Edge24) -> Result<()>) -> Result<()> {
        let (mut nodes, mut ranks) = (self.dendrogram.nodes.reader(&self.storage)?, 0..);
        self.forest.edges.reader(&self.storage)?.for_each(|edges| {
            edges.iter().zip(&mut ranks).try_for_each(|(edge, rank)| visit(rank, nodes.take()?, edge))
        })
    }
}

pub(super) fn heights(storage: &Storage, forest: &NumberedForest) -> Result<Heights> {
    let (mut edges, mut best_finite) = (forest.edges.reader(storage)?, None);
    while best_finite.is_none()
        && let Some(edge) = edges.next()?
    {
        best_finite = Some(forest.weight(&edge)).filter(|weight| weight.to_f64().is_finite());
    }
    Ok(Heights::new(best_finite, forest.code.is_maximum()))
}

/// How many merges take place at `cut`.
pub(super) fn merges_below(storage: &Storage, forest: &NumberedForest, cut: Cut) -> Result<u64> {
    let (vertices, merges) = (forest.vertices, forest.edges.len());
    match cut {
        Cut::Components => Ok(merges),
        Cut::Clusters(wanted) => Ok(merges_for_count(wanted, vertices, vertices - merges, &storage.monitor)),
        Cut::Threshold(threshold) => {
            let last_key = forest.code.last_key_within(threshold);
            forest.edges.partition_point(storage, |edge| Some(edge.key()) <= last_key)
        }
    }
}
