//! A forest as a filter for later edges: an edge that is heavier than every edge on the path between its ends is useless.

use crate::error::Result;
use crate::graph::{PREFETCH_DISTANCE, Record, Word, prefetch};
use crate::storage::sort::retain;
use crate::storage::{Buffer, Storage};

/// The level of a vertex outside the largest tree.
const APART: u8 = u8::MAX;
const WHAT: &str = "the forest's filter";

/// For each vertex, a root of its tree, and a *level*: which of `bounds` is at least as heavy as any edge on the way.
pub(super) struct PathMaximumFilter<R: Record> {
    /// The root and the level.
    cells: Buffer<[R::Id; 2]>,
    /// For the largest tree the level alone, which is likelier to be in cache.
    levels: Buffer<u8>,
    /// Evenly spaced edges of the forest, up to its last.
    bounds: Vec<R>,
}

impl<R: Record> PathMaximumFilter<R> {
    pub(super) fn min_bytes(vertices: usize) -> usize {
        vertices.saturating_mul(size_of::<[R::Id; 2]>() + 1)
    }

    /// Replays the sorted `forest` in a union-find by size with no compression, noting when each root was linked.
    /// A vertex joined its final root's set when the last link above it was made.
    pub(super) fn new(storage: &Storage, forest: &[R], vertices: usize) -> Result<Self> {
        let vertices = if forest.is_empty() { 0 } else { vertices };
        let (mut buffer, mut levels) = (storage.budget.buffer(vertices, WHAT)?, storage.budget.buffer(vertices, WHAT)?);
        let (cells, id): (&mut [[R::Id; 2]], _) = (&mut buffer, R::Id::new);
        // While a vertex is a root, its second word holds its set's size.
        cells.iter_mut().enumerate().for_each(|(v, cell)| *cell = [id(v), id(1)]);
        let top = |cells: &[[R::Id; 2]], mut v: usize| {
            let mut linked = 0;
            while cells[v][0].get() != v {
                (v, linked) = (cells[v][0].get(), cells[v][1].get());
            }
            (v, linked)
        };
        // Fetches the cell so many `steps` above `v`, given that those below it have been fetched.
        let fetch = |cells: &[[R::Id; 2]], v: usize, steps: usize| {
            prefetch(&cells[(0..steps).fold(v, |v, _| cells[v][0].get())]);
        };
        let (step, mut largest) = (forest.len().div_ceil(APART.into()).max(1), (0, 0));
        for (index, edge) in forest.iter().enumerate() {
            if index + PREFETCH_DISTANCE < forest.len() {
                for (steps, ahead) in
                    [PREFETCH_DISTANCE, PREFETCH_DISTANCE / 2, PREFETCH_DISTANCE / 4].into_iter().enumerate()
                {
                    let (a, b) = forest[index + ahead].ends();
                    fetch(cells, a, steps);
                    fetch(cells, b, steps);
                }
            }
            let (a, b) = (top(cells, edge.ends().0).0, top(cells, edge.ends().1).0);
            let (root, child) = if cells[a][1] < cells[b][1] { (b, a) } else { (a, b) };
            cells[root][1] = id(cells[root][1].get() + cells[child][1].get());
            cells[child] = [id(root), id(index / step)];
            largest = largest.max((cells[root][1].get(), root));
        }
        storage.monitor.check()?;
        for (v, level) in levels.iter_mut().enumerate() {
            if v + PREFETCH_DISTANCE < vertices {
                fetch(cells, v + PREFETCH_DISTANCE, 1);
                fetch(cells, v + PREFETCH_DISTANCE / 2, 2);
            }
            let (root, linked) = top(cells, v);
            cells[v] = [id(root), id(linked)];
            *level = if root == largest.1 { linked as u8 } else { APART };
        }
        let bounds = forest.chunks(step).map(|edges| edges[edges.len() - 1]).collect();
        Ok(Self { cells: buffer, levels, bounds })
    }

    /// Moves the edges that the forest does not visibly rule out to the front, and counts them.
    pub(super) fn filter(&self, edges: &mut [R]) -> usize {
        let Some(last) = self.bounds.len().checked_sub(1) else { return retain(edges, |edge| !edge.is_loop()) };
        let (levels, cells) = (&*self.levels, &*self.cells);
        let level = |edge: &R| levels[edge.ends().0].max(levels[edge.ends().1]);
        let mut apart = 0;
        let len = retain_ahead(edges, levels, |edge| {
            let level = level(edge);
            apart += usize::from(level == APART);
            (level == APART) | (*edge < self.bounds[usize::from(level).min(last)])
        });
        // The cells would only tell more of a few edges.
        if apart <= len / 4 {
            return len;
        }
        retain_ahead(&mut edges[..len], cells, |edge| {
            let ([root_a, a], [root_b, b]) = (cells[edge.ends().0], cells[edge.ends().1]);
            (root_a != root_b) | (*edge < self.bounds[a.max(b).get()])
        })
    }
}

/// Like [`retain`], with the entries of `table` for each edge's ends prefetched.
#[inline(always)]
fn retain_ahead<R: Record, T>(edges: &mut [R], table: &[T], mut keep: impl FnMut(&R) -> bool) -> usize {
    let mut kept = 0;
    for i in 0..edges.len() {
        if let Some((a, b)) = edges.get(i + PREFETCH_DISTANCE).map(R::ends) {
            prefetch(table.as_ptr().wrapping_add(a));
            prefetch(table.as_ptr().wrapping_add(b));
        }
        let edge = edges[i];
        edges[kept] = edge;
        kept += usize::from(keep(&edge));
    }
    kept
}
