//! The centroid of each cluster's tree: the vertex whose removal leaves the smallest largest piece.
//!
//! The centroid is an end of the edge that divides the tree most evenly, on the larger side. The sides come from an
//! Euler tour (Tarjan and Vishkin, 1985): edge j gives the arcs 2j and 2j + 1, and between an arc and its reverse the
//! tour crosses each edge of the far side twice. All steps take O(sort(n)) I/O.

use super::partition::Partition;
use super::tree::Tree;
use crate::error::Result;
use crate::graph::{Record, Word};
use crate::storage::sort::SortingWriter;
use crate::storage::{ForwardArray, List, ListWriter, Storage};

/// The centroid of each cluster of two or more vertices, in the order in which [`Partition::walk`] meets the clusters.
pub(super) fn centroids<W: Word>(tree: &Tree<W>, partition: &Partition) -> Result<List<u64>> {
    let storage = &tree.storage;
    let Trees { edges, sizes } = trees_of_clusters(tree, partition)?;
    let offsets = splice_out::<W>(storage, tours::<W>(storage, &edges)?, 2 * edges.len())?;
    let mut sides = sides::<W>(storage, edges, offsets)?.into_reader(storage)?;
    let mut centroids = ListWriter::new(storage, sizes.len())?;
    sizes.into_reader(storage)?.for_each(|sizes| {
        sizes.iter().try_for_each(|&size| {
            // The smallest of the edges' larger sides, and the end on that side. Equal halves offer both ends.
            let mut best = (u64::MAX, u64::MAX);
            for _ in 1..size {
                let [_, side, inside, outside] = sides.take()?;
                let halves = [(side, inside), (size - side, outside)];
                best = halves.into_iter().filter(|(half, _)| 2 * half >= size).fold(best, Ord::min);
            }
            centroids.push(best.1)
        })
    })?;
    centroids.finish()
}

struct Trees {
    /// The number of an edge's cluster, and the edge's two ends.
    edges: List<[u64; 3]>,
    /// The size of each cluster.
    sizes: List<u64>,
}

fn trees_of_clusters<W: Word>(tree: &Tree<W>, partition: &Partition) -> Result<Trees> {
    let storage = &tree.storage;
    let (mut edges, mut sizes) =
        (ListWriter::new(storage, tree.merges())?, ListWriter::new(storage, tree.vertices() / 2)?);
    let (mut forest, mut unread, mut numbers) =
        (tree.forest.edges.backwards(storage, tree.merges())?, tree.merges(), 0..);
    partition.walk(
        tree,
        storage.budget.free() / 2,
        |top| sizes.push(top.size()).map(|()| numbers.next().expect("the range has no end")),
        |rank, _, cluster| {
            (rank + 1..std::mem::replace(&mut unread, rank)).try_for_each(|_| forest.take().map(drop))?;
            let (u, v) = forest.take()?.ends();
            edges.push([cluster, u as u64, v as u64])
        },
    )?;
    Ok(Trees { edges: edges.finish()?, sizes: sizes.finish()? })
}

/// An arc's neighbour in a tour, and the number of steps between the two.
type Link<W> = [W; 2];

fn link<W: Word>(arc: u64, steps: u64) -> Link<W> {
    [arc, steps].map(|number| W::new(number as usize))
}

/// The Euler tours: for each arc, the link to the arc before it and then the link to the arc after it.
fn tours<W: Word>(storage: &Storage, edges: &List<[u64; 3]>) -> Result<ForwardArray<Link<W>>> {
    let (mut by_tail, mut arcs) = (SortingWriter::new(storage, 2 * edges.len())?, 0..);
    edges.reader(storage)?.for_each(|edges| {
        let tails = edges.iter().flat_map(|&[_, u, v]| [u, v]);
        tails.zip(&mut arcs).try_for_each(|(tail, arc)| by_tail.push([tail, arc]))
    })?;
    let mut by_tail = by_tail.finish()?.into_reader(storage)?;
    let mut links = ForwardArray::new(storage, 4 * edges.len(), storage.budget.free() / 2)?;
    // A tour that arrives by the reverse of one of a vertex's arcs leaves by the vertex's next arc.
    let mut first = None;
    while let Some([tail, arc]) = by_tail.next()? {
        let first_arc = *first.get_or_insert(arc);
        let next = by_tail.peek()?.first().filter(|next| next[0] == tail).map(|next| next[1]);
        first = first.filter(|_| next.is_some());
        let (arriving, leaving) = (arc ^ 1, next.unwrap_or(first_arc));
        links.put(2 * arriving + 1, link(leaving, 1))?;
        links.put(2 * leaving, link(arriving, 1))?;
    }
    Ok(links)
}

/// Takes the arcs out of their tours in ascending order. Each but the last of a tour gives a record: the arc that was
/// before it then, itself, and the steps between. In the records arcs count down from the last, and they are sorted.
fn splice_out<W: Word>(storage: &Storage, mut links: ForwardArray<Link<W>>, arcs: u64) -> Result<List<[u64; 3]>> {
    let mut offsets = SortingWriter::new(storage, arcs)?;
    for arc in 0..arcs {
        let [before, steps_before] = links.get(2 * arc)?.map(|number| number.get() as u64);
        let [after, steps_after] = links.get(2 * arc + 1)?.map(|number| number.get() as u64);
        if before != arc {
            links.put(2 * before + 1, link(after, steps_before + steps_after))?;
            links.put(2 * after, link(before, steps_before + steps_after))?;
            offsets.push([arcs - 1 - before, arcs - 1 - arc, steps_before])?;
        }
    }
    drop(links);
    offsets.finish()
}

/// For each edge, sorted: its cluster, the vertices on one side of it, its end on that side, and its other end.
fn sides<W: Word>(storage: &Storage, edges: List<[u64; 3]>, offsets: List<[u64; 3]>) -> Result<List<[u64; 4]>> {
    let (mut offsets, count) = (offsets.into_reader(storage)?, edges.len());
    let mut edges = edges.backwards(storage, count)?;
    let mut sides = SortingWriter::new(storage, count)?;
    // The place of each arc in its tour, from the last arc to the first.
    let mut places = ForwardArray::<W>::new(storage, 2 * count, storage.budget.free() / 2)?;
    let mut place_of = |index: u64| {
        let place = places.get(index)?.get() as u64;
        while let Some(&[_, later, steps]) = offsets.peek()?.first().filter(|offset| offset[0] == index) {
            places.put(later, W::new((place + steps) as usize))?;
            offsets.next()?;
        }
        Ok(place)
    };
    for index in 0..count {
        let [cluster, u, v] = edges.take()?;
        let (from_v, from_u): (u64, u64) = (place_of(2 * index)?, place_of(2 * index + 1)?);
        let [inside, outside] = if from_u < from_v { [v, u] } else { [u, v] };
        sides.push([cluster, from_u.abs_diff(from_v).div_ceil(2), inside, outside])?;
    }
    drop(places);
    sides.finish()
}
