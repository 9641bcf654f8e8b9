//! HDBSCAN's choice of clusters by their stability, or excess of mass (Campello, Moulavi and Sander, 2013).
//!
//! With λ = 1 / weight, a node is *large* if it has at least the least cluster size. A node with two large children is
//! a split, and each child starts a cluster. The stability of a cluster is the sum, over its large nodes, of the node's
//! size times the range of λ in which the node exists. From the bottom up, a cluster is kept if its stability is at least
//! the sum that was kept below it. Components hang from one root at λ = 0, and that root is never kept.

use bytemuck::{Pod, Zeroable};

use super::partition::Partition;
use super::tree::Tree;
use crate::dendrogram::Cluster;
use crate::error::Result;
use crate::graph::{Edge24, Word};
use crate::storage::{ForwardArray, ListWriter};

/// How a large node hangs from its parent. All zeros is the top of a component.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Parent<W> {
    lambda: f64,
    /// Twice the parent's rank, and 1 more for its second child. A parent's rank is never 0.
    slot: W,
    is_split: u8,
}

/// What a large node hands to its parent.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Mass {
    /// The stability so far of the cluster that goes on in the parent.
    stability: f64,
    /// The sum of the stabilities of the clusters that are kept below that cluster.
    kept_below: f64,
}

/// The clusters of at least `min_cluster_size` vertices, which is 2 or more. No weight may be negative.
pub(super) fn select<W: Word>(tree: &Tree<W>, min_cluster_size: u64) -> Result<Partition> {
    let (storage, merges) = (&tree.storage, tree.merges());
    let is_large = |cluster: &Cluster<W>| cluster.size() >= min_cluster_size;
    let lambda_of = |edge: &Edge24| 1.0 / tree.forest.weight(edge).to_f64();
    let mut large_components = 0;
    tree.dendrogram.roots.reader(storage)?.for_each(|roots| {
        large_components += roots.iter().filter(|root| is_large(root)).count();
        Ok(())
    })?;
    let mut chosen = ListWriter::new(storage, merges)?;

    // The window of the parents takes up to a third of this.
    let free = storage.budget.free();
    let mut parents = ForwardArray::read_last(storage, merges, free / 6)?;
    tree.bottom_up(|rank, node, edge| {
        let (lambda, is_split) = (lambda_of(edge), node.children().iter().all(is_large).into());
        for (child, slot) in node.children().into_iter().zip(2 * rank as usize..).filter(|(child, _)| is_large(child)) {
            let child = child.rank().expect("a large cluster is no leaf");
            parents.put(child, Parent { lambda, slot: W::new(slot), is_split })?;
        }
        Ok(())
    })?;

    let mut masses = ForwardArray::<Mass>::new(storage, 2 * merges, free / 3)?;
    tree.bottom_up(|rank, node, edge| {
        if node.size() < min_cluster_size {
            return chosen.push(0);
        }
        let (parent, lambda): (Parent<W>, _) = (parents.get(rank)?, lambda_of(edge));
        let (first, second) = (masses.get(2 * rank)?, masses.get(2 * rank + 1)?);
        // Weights of 0 give an infinite λ, and two such must not give NaN.
        let range = if lambda == { parent.lambda } { 0.0 } else { lambda - parent.lambda };
        let stability = first.stability + second.stability + node.size() as f64 * range;
        let kept_below = first.kept_below + second.kept_below;
        let slot = Some(parent.slot.get() as u64).filter(|&slot| slot > 0);
        let starts_cluster = if slot.is_some() { parent.is_split == 1 } else { large_components > 1 };
        let mass = match starts_cluster {
            true => Mass { stability: 0.0, kept_below: stability.max(kept_below) },
            false => Mass { stability, kept_below },
        };
        slot.map_or(Ok(()), |slot| masses.put(slot, mass))?;
        chosen.push((starts_cluster && stability >= kept_below).into())
    })?;
    chosen.finish().map(Partition::Chosen)
}
