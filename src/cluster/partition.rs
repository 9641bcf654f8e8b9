//! A division of the vertices into clusters, each of which is a node of the dendrogram or a single vertex.

use super::tree::Tree;
use crate::dendrogram::{Node, TopDown, Visit};
use crate::error::Result;
use crate::graph::Word;
use crate::storage::List;

pub(super) enum Partition {
    /// The clusters after so many merges. A vertex that has not merged is a cluster of its own.
    Cut { merges: u64 },
    /// A byte for each node, which is 1 if the node is a cluster unless it lies in one. Any other vertex is noise.
    Chosen(List<u8>),
}

impl Partition {
    /// Visits the nodes within clusters from the top down, in `memory` bytes. `name` is called with the highest node of
    /// each cluster, and gives a number below the count of vertices. `visit` gets each node's rank, the node, and that
    /// number.
    #[inline(always)]
    pub(super) fn walk<W: Word>(
        &self,
        tree: &Tree<W>,
        memory: usize,
        mut name: impl FnMut(Node<W>) -> Result<u64>,
        mut visit: impl FnMut(u64, Node<W>, u64) -> Result<()>,
    ) -> Result<()> {
        let (len, mut chosen) = match self {
            Self::Cut { merges } => (*merges, None),
            Self::Chosen(flags) => (flags.len(), Some(flags.backwards(&tree.storage, flags.len())?)),
        };
        // A node is handed one more than its cluster's number, so that 0 means no cluster.
        let mut pass = TopDown::<W, W>::new(&tree.storage, &tree.dendrogram, len, memory)?;
        while let Some(Visit { rank, node, value }) = pass.next()? {
            let is_chosen = chosen.as_mut().map_or(Ok(1), |flags| flags.take())? == 1;
            let number = match value.get().checked_sub(1) {
                Some(number) => number as u64,
                None if is_chosen => name(node)?,
                None => continue,
            };
            for child in node.children().into_iter().filter_map(|child| child.rank()) {
                pass.hand(child, W::new(number as usize + 1))?;
            }
            visit(rank, node, number)?;
        }
        Ok(())
    }
}
