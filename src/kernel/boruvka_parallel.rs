//! Borůvka's algorithm in shared memory, after Bader and Cong (2004): find-min, connect and compact each run on
//! every thread.
//!
//! Threads take blocks of edges or vertices as they become free. For find-min, each thread has a table of its own if
//! memory allows; otherwise all share one table through an atomic minimum. Compact shrinks each block in place, and
//! does the next find-min while the block is in cache. The paper sorts to find parallel edges. This kernel instead
//! waits until a table of all pairs of vertices is small.
//!
//! O((m + n) log n) work; 19 bytes an edge and 20 a vertex.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytemuck::Zeroable;
use parking_lot::Mutex;

use super::counters::{Counters, count};
use super::minor::prefetch_ends;
use super::proxy::{Algorithm, CHUNK, Graph, NONE, Proxy, Rank};
use crate::error::Result;
use crate::graph::{PREFETCH_DISTANCE, Word};
use crate::storage::in_parallel;
use crate::storage::sort::retain;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// How many edges or vertices a thread takes at a time. So many edges fill an eighth of a 1 MiB cache.
const BLOCK: usize = 8 * CHUNK;
/// The table of pairs is used once there are this many edges for each pair, so that most edges drop out.
const EDGES_PER_PAIR: usize = 16;
/// The most blocks of edges that a thread takes at once: two huge pages. Threads that first touch the same page
/// together would each clear that page.
const MAX_BLOCKS_PER_TASK: usize = 32;

/// The number of cells for find-min. On a dense graph there are enough for a table a thread, which avoids contention
/// for cache lines.
fn cells(vertices: usize, edges: usize) -> usize {
    vertices + edges / 4
}

fn min_bytes(vertices: usize, edges: usize) -> usize {
    edges * size_of::<Proxy>()
        + (edges / EDGES_PER_PAIR + cells(vertices, edges)) * size_of::<u64>()
        + (edges.div_ceil(BLOCK) + 3 * vertices) * size_of::<u32>()
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut edges = graph.buffer(graph.edges)?;
    let mut lens = graph.buffer(graph.edges.div_ceil(BLOCK))?;
    let mut lightest = graph.buffer(cells(graph.vertices, graph.edges))?;
    let mut pairs = graph.buffer(graph.edges / EDGES_PER_PAIR)?;
    let mut tables = graph.buffer(3 * graph.vertices)?;
    let [parents, labels, current] = [0, 1, 2].map({
        let tables = u32::share(&mut tables);
        move |table| &tables[table * graph.vertices..][..graph.vertices]
    });
    let shared = SharedTables { graph, lightest: u64::share(&mut lightest), parents, labels, current };
    let pairs = u64::share(&mut pairs);

    shared.for_ranges(graph.vertices, &|range| range.for_each(|v| current[v].store(v as u32, Relaxed)))?;
    let mut vertices = graph.vertices;
    let mut phases = 0;
    let mut left = shared.find_min(vertices, &mut edges, &mut lens, &|start, block, _| graph.read(start, block))?;
    while left > 0 {
        let groups = shared.hook(vertices)?;
        shared.label(vertices)?;
        (vertices, phases) = (groups, phases + 1);
        let cells = vertices * (vertices - 1) / 2;
        let pairs = (cells <= left / EDGES_PER_PAIR).then(|| &pairs[..cells]);
        shared.clear(pairs.unwrap_or_default())?;
        left = shared
            .find_min(vertices, &mut edges, &mut lens, &|_, block, len| shared.compact(&mut block[..len], pairs))?;
    }
    count(counters, "phases", phases);
    Ok(())
}

/// The tables that the threads share. Threads are joined between the steps, which orders their accesses.
struct SharedTables<'a> {
    graph: &'a Graph<'a>,
    /// The rank of each vertex's lightest edge, followed by space for the tables of further threads.
    lightest: &'a [AtomicU64],
    /// The trees that the lightest edges form. A root is its own parent.
    parents: &'a [AtomicU32],
    /// Each vertex's number in the next phase.
    labels: &'a [AtomicU32],
    /// For each vertex of the input, its number in the current phase.
    current: &'a [AtomicU32],
}

/// Prepares a block of edges for find-min. Takes the index of the block's first edge, the block, and the number of
/// edges in it. Leaves the edges to keep at the front, and returns their number.
type Prepare<'a> = &'a (dyn Fn(usize, &mut [Proxy], usize) -> usize + Sync);

/// Calls `lower` with each edge's rank on the cells of both its ends.
#[inline(always)]
fn offer(edges: &[Proxy], table: &[AtomicU64], lower: impl Fn(&AtomicU64, Rank)) {
    for (i, edge) in edges.iter().enumerate() {
        prefetch_ends(edges.get(i + PREFETCH_DISTANCE), table);
        edge.ends().into_iter().for_each(|v| lower(&table[v], edge.rank()));
    }
}

impl SharedTables<'_> {
    /// Divides `items` among the threads. `work` gets its thread's number and an item.
    fn for_each<I: ExactSizeIterator + Send>(&self, items: I, work: impl Fn(usize, I::Item) + Sync) -> Result<()> {
        let storage = self.graph.storage;
        let mut workers = Vec::from_iter(0..storage.threads.min(items.len()));
        let items = Mutex::new(items);
        in_parallel(&mut workers, |&mut worker| {
            while let Some(item) = { items.lock().next() } {
                storage.monitor.check()?;
                work(worker, item);
            }
            Ok(())
        })
    }

    fn for_ranges(&self, len: usize, work: &(dyn Fn(Range<usize>) + Sync)) -> Result<()> {
        self.for_each((0..len).step_by(BLOCK), |_, start| work(start..len.min(start + BLOCK)))
    }

    fn clear(&self, cells: &[AtomicU64]) -> Result<()> {
        self.for_ranges(cells.len(), &|range| {
            cells[range].iter().for_each(|cell| cell.store(Rank::INFINITE.0, Relaxed))
        })
    }

    /// Lowers `cell` to `rank`, if that is lower. No other thread may use the cell.
    #[inline(always)]
    fn lower_private(&self, cell: &AtomicU64, rank: Rank) {
        let held = Rank(cell.load(Relaxed));
        cell.store(select_unpredictable(self.graph.less(rank, held), rank, held).0, Relaxed);
    }

    /// Lowers `cell` to `rank` atomically, and returns whether the cell was higher.
    #[inline(always)]
    fn lower(&self, cell: &AtomicU64, rank: Rank) -> bool {
        cell.fetch_update(Relaxed, Relaxed, |held| self.graph.less(rank, Rank(held)).then_some(rank.0)).is_ok()
    }

    /// Finds each vertex's lightest edge, and returns the number of edges left. `lens` holds the length of each block.
    fn find_min(&self, vertices: usize, edges: &mut [Proxy], lens: &mut [u32], prepare: Prepare<'_>) -> Result<usize> {
        let workers = self.graph.storage.threads.min(lens.len());
        let has_own_table = workers * vertices <= self.lightest.len();
        let per_task = (lens.len() / (8 * workers + 1)).clamp(1, MAX_BLOCKS_PER_TASK);
        let tables = if has_own_table { workers } else { 1 };
        self.clear(&self.lightest[..tables * vertices])?;
        self.for_each(
            edges.chunks_mut(per_task * BLOCK).zip(lens.chunks_mut(per_task)).enumerate(),
            |worker, (i, (edges, lens))| {
                let table = &self.lightest[worker % tables * vertices..][..vertices];
                for ((block, len), index) in edges.chunks_mut(BLOCK).zip(lens).zip(i * per_task..) {
                    *len = prepare(index * BLOCK, block, *len as usize) as u32;
                    if has_own_table {
                        offer(&block[..*len as usize], table, |cell, rank| self.lower_private(cell, rank));
                    } else {
                        offer(&block[..*len as usize], table, |cell, rank| _ = self.lower(cell, rank));
                    }
                }
            },
        )?;
        self.for_ranges(vertices, &|range| {
            for table in 1..tables {
                for v in range.clone() {
                    self.lower_private(&self.lightest[v], Rank(self.lightest[table * vertices + v].load(Relaxed)));
                }
            }
        })?;
        Ok(lens.iter().map(|&len| len as usize).sum())
    }

    /// The connect step: makes the other end of each vertex's lightest edge its parent, and marks the edge. Of two
    /// vertices that chose each other, the smaller becomes a root. Labels the roots, and returns their number.
    fn hook(&self, vertices: usize) -> Result<usize> {
        let roots = AtomicUsize::new(0);
        let lightest = |v: usize| Rank(self.lightest[v].load(Relaxed));
        self.for_ranges(vertices, &|range| {
            let mut chunk = [Proxy::zeroed(); CHUNK];
            let mut choosers = [0; CHUNK];
            for start in range.clone().step_by(CHUNK) {
                let mut len = 0;
                for v in start..range.end.min(start + CHUNK) {
                    self.parents[v].store(v as u32, Relaxed);
                    self.labels[v].store(NONE, Relaxed);
                    (chunk[len].id, choosers[len]) = (lightest(v).id(), v);
                    len += usize::from(lightest(v) != Rank::INFINITE);
                }
                self.graph.fill_in(&mut chunk[..len]);
                for edge in &mut chunk[..len] {
                    [edge.a, edge.b] = edge.ends().map(|v| self.current[v].load(Relaxed));
                }
                let mut new_roots = 0;
                for (i, edge) in chunk[..len].iter().enumerate() {
                    let v = choosers[i];
                    let other = edge.other(choosers[i]);
                    if v < other && lightest(other) == edge.rank() {
                        choosers[new_roots] = v;
                        new_roots += 1;
                    } else {
                        self.parents[v].store(other as u32, Relaxed);
                        self.graph.mark_shared(edge.id);
                    }
                }
                for (&root, label) in choosers[..new_roots].iter().zip(roots.fetch_add(new_roots, Relaxed)..) {
                    self.labels[root].store(label as u32, Relaxed);
                }
            }
        })?;
        Ok(roots.into_inner())
    }

    /// Gives each vertex the label of its root, compressing the path there.
    fn label(&self, vertices: usize) -> Result<()> {
        let parent = |v: usize| self.parents[v].load(Relaxed) as usize;
        self.for_ranges(vertices, &|range| {
            for v in range {
                let mut root = parent(v);
                while parent(root) != root {
                    root = parent(root);
                }
                // Threads may race to shorten a path, but all write the same root.
                let mut below = v;
                while let above = parent(below)
                    && above != root
                {
                    self.parents[below].store(root as u32, Relaxed);
                    below = above;
                }
                self.labels[v].store(self.labels[root].load(Relaxed), Relaxed);
            }
        })?;
        self.for_ranges(self.current.len(), &|range| {
            for vertex in &self.current[range] {
                let label = self.labels.get(vertex.load(Relaxed) as usize);
                vertex.store(label.map_or(NONE, |label| label.load(Relaxed)), Relaxed);
            }
        })
    }

    /// Relabels the edges of `block`, and drops the loops. With `pairs`, also drops each edge that is known to have a
    /// lighter parallel edge. Returns the number of edges left.
    fn compact(&self, block: &mut [Proxy], pairs: Option<&[AtomicU64]>) -> usize {
        let mut len = 0;
        for i in 0..block.len() {
            prefetch_ends(block.get(i + PREFETCH_DISTANCE), self.labels);
            let [a, b] = block[i].ends().map(|v| self.labels[v].load(Relaxed));
            block[len] = Proxy { a, b, ..block[i] };
            len += usize::from(a != b);
        }
        let Some(pairs) = pairs else { return len };
        retain(&mut block[..len], |edge| {
            let low = edge.a.min(edge.b) as usize;
            let high = edge.a.max(edge.b) as usize;
            self.lower(&pairs[high * (high - 1) / 2 + low], edge.rank())
        })
    }
}
