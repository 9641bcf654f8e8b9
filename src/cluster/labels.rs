//! From a partition to the cluster of each vertex, and the size of each cluster.

use super::centroids::centroids;
use super::options::Label;
use super::partition::Partition;
use super::tree::Tree;
use crate::error::Result;
use crate::graph::Word;
use crate::storage::{ForwardArray, List, ListWriter};

/// The label of a vertex that is in no cluster.
pub(super) const NOISE: u64 = u64::MAX;

/// One column of labels. A cluster's name is the number of one of its vertices, or else of a kept name.
pub(super) struct Labels {
    /// The name of each vertex's cluster, or [`NOISE`].
    pub of_vertices: List<u64>,
    /// The name and the size of each cluster, in the order of the vertices that stand for them, if these were asked for.
    pub sizes: Option<List<[u64; 2]>>,
    pub clusters: u64,
    pub noise: u64,
}

/// What is wanted of each column of labels.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub label: Label,
    pub sizes: bool,
    /// The memory with which the labels may be read from disk.
    pub stream_bytes: usize,
}

pub(super) fn label<W: Word>(tree: &Tree<W>, partition: &Partition, wanted: Wanted) -> Result<Labels> {
    let (storage, vertices) = (&tree.storage, tree.vertices());
    let central = (wanted.label == Label::Central).then(|| centroids(tree, partition)).transpose()?;
    let mut central = central.map(|list| list.into_reader(storage)).transpose()?;
    let mut labels = ListWriter::with_memory(storage, vertices, wanted.stream_bytes)?;
    let mut sizes = wanted.sizes.then(|| ListWriter::new(storage, vertices)).transpose()?;

    // The windows of the two arrays take up to two thirds of this, once the walk has given back its half.
    let free = storage.budget.free();
    // A vertex gets one more than its cluster's name, so that 0 means none.
    let mut names = ForwardArray::<W>::read_last(storage, vertices, free / 10)?;
    let mut size_at_name =
        wanted.sizes.then(|| ForwardArray::<W>::read_last(storage, vertices, free / 10)).transpose()?;
    partition.walk(
        tree,
        free / 2,
        |top| {
            let name = central.as_mut().map_or(Ok(top.smallest()), |centroids| centroids.take())?;
            size_at_name.as_mut().map_or(Ok(()), |sizes| sizes.put(name, W::new(top.size() as usize))).map(|()| name)
        },
        |_, node, name| {
            let mut leaves = node.children().into_iter().filter(|child| child.size() == 1);
            leaves.try_for_each(|leaf| names.put(leaf.smallest(), W::new(name as usize + 1)))
        },
    )?;

    let (mut clusters, mut noise) = (0, 0);
    for vertex in 0..vertices {
        let unnamed = if let Partition::Cut { .. } = partition { vertex } else { NOISE };
        let name = names.get(vertex)?.get().checked_sub(1).map_or(unnamed, |name| name as u64);
        labels.push(name)?;
        (clusters, noise) = (clusters + u64::from(name == vertex), noise + u64::from(name == NOISE));
        if let Some((sizes, size_at_name)) = sizes.as_mut().zip(size_at_name.as_mut()).filter(|_| name == vertex) {
            sizes.push([name, size_at_name.get(vertex)?.get().max(1) as u64])?;
        }
    }
    Ok(Labels { of_vertices: labels.finish()?, sizes: sizes.map(ListWriter::finish).transpose()?, clusters, noise })
}
