//! Plain cuts without a dendrogram, if a union-find of the vertices fits in memory.
//!
//! The forest's edges are joined in their order, and the root of a set is its smallest vertex. So at each cut, one pass in
//! ascending order takes every vertex straight to its label.

use super::labels::{Labels, Wanted};
use crate::error::Result;
use crate::graph::{PREFETCH_DISTANCE, Record, Word, prefetch};
use crate::solve::numbered::NumberedForest;
use crate::storage::{ListWriter, Storage};

const WHAT: &str = "clustering";

/// Whether [`label_cuts`] has room for so many `vertices`, beside the lists that it reads and writes.
pub(super) fn fits<W: Word>(storage: &Storage, vertices: u64, wanted: Wanted) -> bool {
    let bytes = vertices.saturating_mul(size_of::<W>() as u64 * (1 + u64::from(wanted.sizes)));
    bytes <= storage.budget.free().saturating_sub(4 * storage.sizes().stream()) as u64
}

/// The labels after each of the numbers of `merges`, by the smallest vertices.
pub(super) fn label_cuts<W: Word>(
    storage: &Storage,
    forest: &NumberedForest,
    merges: &[u64],
    wanted: Wanted,
) -> Result<Vec<Labels>> {
    let vertices = forest.vertices as usize;
    let mut parents = storage.budget.buffer::<W>(vertices, WHAT)?;
    let mut sizes = storage.budget.buffer::<W>(if wanted.sizes { vertices } else { 0 }, WHAT)?;
    let (parents, sizes) = (&mut *parents, &mut *sizes);
    parents.iter_mut().enumerate().for_each(|(vertex, parent)| *parent = W::new(vertex));

    let mut lowest_first: Vec<_> = (0..merges.len()).collect();
    lowest_first.sort_by_key(|&cut| merges[cut]);
    let (mut edges, mut joined, mut columns) = (forest.edges.reader(storage)?, 0, Vec::new());
    for cut in lowest_first {
        while joined < merges[cut] {
            let ready = edges.peek()?;
            let ready = &ready[..ready.len().min((merges[cut] - joined) as usize)];
            for (i, edge) in ready.iter().enumerate() {
                if let Some((u, v)) = ready.get(i + PREFETCH_DISTANCE).map(Record::ends) {
                    prefetch(&parents[u]);
                    prefetch(&parents[v]);
                }
                let (u, v) = (root(parents, edge.ends().0), root(parents, edge.ends().1));
                parents[u.max(v)] = W::new(u.min(v));
            }
            let count = ready.len();
            edges.consume(count);
            joined += count as u64;
        }
        let mut labels = ListWriter::with_memory(storage, forest.vertices, wanted.stream_bytes)?;
        for vertex in 0..vertices {
            parents[vertex] = parents[parents[vertex].get()];
            labels.push(parents[vertex].get() as u64)?;
        }
        let clusters = forest.vertices - joined;
        let sizes = wanted.sizes.then(|| {
            sizes.fill(W::new(0));
            parents.iter().for_each(|root| sizes[root.get()] = W::new(sizes[root.get()].get() + 1));
            let mut list = ListWriter::new(storage, clusters)?;
            let mut named = (0..).zip(&*sizes).filter(|(_, size)| size.get() > 0);
            named.try_for_each(|(name, size)| list.push([name, size.get() as u64]))?;
            list.finish()
        });
        columns.push((cut, Labels { of_vertices: labels.finish()?, sizes: sizes.transpose()?, clusters, noise: 0 }));
    }
    columns.sort_by_key(|(cut, _)| *cut);
    Ok(columns.into_iter().map(|(_, labels)| labels).collect())
}

/// Path halving alone keeps a search at O(log n) amortised.
#[inline(always)]
fn root<W: Word>(parents: &mut [W], mut vertex: usize) -> usize {
    while parents[vertex].get() != vertex {
        parents[vertex] = parents[parents[vertex].get()];
        vertex = parents[vertex].get();
    }
    vertex
}
