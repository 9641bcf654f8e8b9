//! Adjacency arrays. Each entry holds its edge's key, so a scan reads nothing else.
//!
//! Writing each entry straight to its vertex's list would miss the cache every time. So the entries are first
//! distributed to blocks of vertices, and each block is then sorted in place.

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;

use super::counting_sort::starts_from_sizes;
use super::proxy::{CHUNK, Graph, Proxy, Rank};
use crate::error::Result;
use crate::graph::prefetch;
use crate::storage::{Buffer, Monitor, in_parallel};

/// A block has up to 2^`BLOCK_BITS` vertices. At a degree of 32, a block's entries fit a 512 KiB cache.
const BLOCK_BITS: u32 = 10;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub to: u32,
    id: u32,
    pub key: u32,
}

impl Entry {
    #[inline(always)]
    pub(super) fn rank(&self) -> Rank {
        Rank::new(self.key, self.id)
    }
}

pub(super) struct Adjacency {
    starts: Buffer<u32>,
    entries: Buffer<Entry>,
}

impl Adjacency {
    pub(super) fn min_bytes(vertices: usize, edges: usize) -> usize {
        (vertices + 1 + vertices.div_ceil(1 << block_bits(vertices))) * size_of::<u32>()
            + 2 * edges * size_of::<Entry>()
    }

    pub(super) fn from_input(graph: &Graph<'_>) -> Result<Self> {
        Self::new(graph, graph.vertices, |visit| graph.scan(visit))
    }

    /// The adjacency arrays of the input edges that pass `keep`.
    pub(super) fn from_filtered_input(graph: &Graph<'_>, keep: impl Fn(&Proxy) -> bool) -> Result<Self> {
        Self::new(graph, graph.vertices, |visit| {
            let mut kept = [Proxy::zeroed(); CHUNK];
            graph.scan(&mut |chunk| {
                let len = chunk.iter().fold(0, |len, edge| {
                    kept[len] = *edge;
                    len + usize::from(keep(edge))
                });
                visit(&kept[..len]);
            })
        })
    }

    pub(super) fn from_edges(graph: &Graph<'_>, edges: &[Proxy], vertices: usize) -> Result<Self> {
        Self::new(graph, vertices, |visit| {
            edges.chunks(CHUNK).try_for_each(|chunk| {
                visit(chunk);
                graph.storage.monitor.check()
            })
        })
    }

    fn new(graph: &Graph<'_>, vertices: usize, scan: impl Fn(&mut dyn FnMut(&[Proxy])) -> Result<()>) -> Result<Self> {
        let bits = block_bits(vertices);
        let mut blocks = graph.buffer::<u32>(vertices.div_ceil(1 << bits))?;
        scan(&mut |chunk| count(chunk, &mut blocks, bits))?;
        let total = starts_from_sizes(&mut blocks);
        let mut starts = graph.buffer(vertices + 1)?;
        let mut entries = graph.whole_buffer(total as usize)?;
        scan(&mut |chunk| distribute(chunk, &mut blocks, &mut entries, bits))?;
        let mut rest = &mut *entries;
        let mut workers = vec![(); graph.storage.threads.min(blocks.len() / 16 + 1)];
        let ranges = [0].iter().chain(blocks.iter()).zip(blocks.iter());
        let work = Mutex::new(starts[..vertices].chunks_mut(1 << bits).zip(ranges).map(|(starts, (&start, &end))| {
            (starts, start, rest.split_off_mut(..(end - start) as usize).expect("the blocks share the entries"))
        }));
        let monitor = &graph.storage.monitor;
        in_parallel(&mut workers, |()| {
            while let Some((starts, start, entries)) = { work.lock().next() } {
                sort_block(monitor, entries, starts, bits)?;
                starts.iter_mut().for_each(|own| *own += start);
            }
            Ok(())
        })?;
        starts[vertices] = total;
        Ok(Self { starts, entries })
    }

    pub(super) fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(super) fn neighbours(&self, v: usize) -> &[Entry] {
        &self.entries[self.starts[v] as usize..self.starts[v + 1] as usize]
    }

    /// Prefetches the position of the entries of `v`.
    #[inline(always)]
    pub(super) fn prefetch_start(&self, v: usize) {
        prefetch(self.starts.as_ptr().wrapping_add(v));
    }

    /// Prefetches the first entries of `v`. The code does not branch on their number, and so waits for no load.
    #[inline(always)]
    pub(super) fn prefetch(&self, v: usize) {
        let [first, end] = [v, v + 1].map(|v| self.starts[v] as usize * size_of::<Entry>());
        for line in 0..8 {
            prefetch(self.entries.as_ptr().wrapping_byte_add(end.min(first + 64 * line)));
        }
    }
}

/// The bits of a vertex number that say where in its block the vertex lies. Until a block is sorted, each entry keeps
/// these bits of its own vertex in the low bits of `to`, so they must fit there.
fn block_bits(vertices: usize) -> u32 {
    BLOCK_BITS.min((vertices as u32).leading_zeros())
}

fn count(edges: &[Proxy], blocks: &mut [u32], bits: u32) {
    for edge in edges {
        blocks[edge.a as usize >> bits] += 1;
        blocks[edge.b as usize >> bits] += 1;
    }
}

/// Appends an entry to the block of each end of each edge. `blocks` holds each block's next free position.
fn distribute(edges: &[Proxy], blocks: &mut [u32], entries: &mut [Entry], bits: u32) {
    for &Proxy { id, key, a, b } in edges {
        for (from, to) in [(a, b), (b, a)] {
            let slot = &mut blocks[from as usize >> bits];
            prefetch(entries.as_ptr().wrapping_add(*slot as usize + 8));
            entries[*slot as usize] = Entry { to: to << bits | from & ((1 << bits) - 1), id, key };
            *slot += 1;
        }
    }
}

/// Groups a block's entries by vertex, and notes where each vertex's list starts. Every swap puts one entry in its
/// final position, and every round settles at least half of the remaining entries.
fn sort_block(monitor: &Monitor, entries: &mut [Entry], starts: &mut [u32], bits: u32) -> Result<()> {
    let mut ends = [0; 1 << BLOCK_BITS];
    let mut next = [0; 1 << BLOCK_BITS];
    let vertex = |entry: &Entry| (entry.to & ((1 << bits) - 1)) as usize % (1 << BLOCK_BITS);
    entries.iter().for_each(|entry| ends[vertex(entry)] += 1);
    let mut total = 0;
    for (v, start) in starts.iter_mut().enumerate() {
        (*start, next[v], total) = (total, total, total + ends[v]);
        ends[v] = total;
    }
    while next != ends {
        monitor.check()?;
        for v in 0..starts.len() {
            for i in next[v] as usize..ends[v] as usize {
                let entry = entries[i];
                let slot = &mut next[vertex(&entry)];
                entries[i] = entries[*slot as usize];
                entries[*slot as usize] = Entry { to: entry.to >> bits, ..entry };
                *slot += 1;
            }
        }
    }
    Ok(())
}
