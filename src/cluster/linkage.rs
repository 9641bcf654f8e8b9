//! The dendrogram as the linkage matrix of `scipy.cluster.hierarchy`.

use super::tree::Tree;
use crate::dendrogram::{Cluster, Heights, Merge};
use crate::error::Result;
use crate::graph::Word;

/// Hands `visit` each of the n − 1 rows. The last rows join separate components, in the order of their smallest ids.
pub(super) fn for_each_row<W: Word>(
    tree: &Tree<W>,
    heights: Heights,
    mut visit: impl FnMut(Merge) -> Result<()>,
) -> Result<()> {
    let number = |cluster: Cluster<W>| cluster.rank().map_or(cluster.smallest(), |rank| tree.vertices() + rank);
    let mut join = |[a, b]: [u64; 2], height, size| visit(Merge { first: a.min(b), second: a.max(b), height, size });
    tree.bottom_up(|_, node, edge| {
        join(node.children().map(number), heights.of(tree.forest.weight(edge)), node.size())
    })?;

    let mut roots = tree.dendrogram.sorted_roots(&tree.storage)?.into_reader(&tree.storage)?;
    let Some(first) = roots.next()? else { return Ok(()) };
    let (mut joined, mut size, mut next) = (number(first), first.size(), tree.vertices() + tree.merges());
    while let Some(root) = roots.next()? {
        size += root.size();
        join([joined, number(root)], f64::INFINITY, size)?;
        (joined, next) = (next, next + 1);
    }
    Ok(())
}
