//! Proxies: 16-byte substitutes for edges of any record type, so that a kernel is compiled once and moves few bytes.
//!
//! A proxy holds the edge's ends, the index of its record, and a 32-bit key that never falls as the records rise. Only
//! when two keys are equal are the records compared, and then the indices. So the order is strict even among copies of
//! an edge.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use super::counters::Counters;
use super::quantiser::KeyQuantiser;
use crate::error::Result;
use crate::graph::{Record, Word, prefetch};
use crate::storage::sort::retain;
use crate::storage::{Buffer, Storage};

/// The most vertices or edges that most kernels take. Twice this number, plus a few markers, still fits 32 bits.
const DEFAULT_MAX_SIZE: usize = (1 << 31) - 2;
/// No vertex, node or label.
pub(super) const NONE: u32 = u32::MAX;
/// The number of proxies that are made at a time. They take 16 KiB, and so fit the first-level cache.
pub(super) const CHUNK: usize = 1024;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Proxy {
    /// The index of the edge's record.
    pub id: u32,
    /// An edge with a smaller key is lighter. A key is neither 0 nor `u32::MAX`.
    pub key: u32,
    pub a: u32,
    pub b: u32,
}

impl Proxy {
    #[inline(always)]
    pub(super) fn rank(&self) -> Rank {
        Rank::new(self.key, self.id)
    }

    #[inline(always)]
    pub(super) fn ends(&self) -> [usize; 2] {
        [self.a as usize, self.b as usize]
    }

    /// The same edge between the vertices `a` and `b`, the smaller first.
    #[inline(always)]
    pub(super) fn with_ends(self, a: u32, b: u32) -> Self {
        Self { a: a.min(b), b: a.max(b), ..self }
    }

    /// The end that is not `v`.
    #[inline(always)]
    pub(super) fn other(&self, v: usize) -> usize {
        (self.a ^ self.b) as usize ^ v
    }
}

/// An edge's position in the strict order: its key and its record's index in one word. Compare ranks with
/// [`Graph::less`]. The alignment is 4, so that a rank packs beside 32-bit fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct Rank(pub u64);

impl Rank {
    /// Heavier than every edge.
    pub(super) const INFINITE: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn new(key: u32, id: u32) -> Self {
        Self(u64::from(key) << 32 | u64::from(id))
    }

    #[inline(always)]
    pub(super) fn key(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub(super) fn id(self) -> u32 {
        self.0 as u32
    }
}

/// The two operations that depend on the record type.
trait Records: Sync {
    fn fill_in(&self, proxies: &mut [Proxy]);
    fn precedes(&self, first: u32, second: u32) -> bool;
}

struct TypedRecords<'a, R> {
    records: &'a [R],
    quantiser: KeyQuantiser,
}

impl<R: Record> Records for TypedRecords<'_, R> {
    fn fill_in(&self, proxies: &mut [Proxy]) {
        for proxy in proxies {
            let record = &self.records[proxy.id as usize];
            // Nearly all calls read the records in order, a chunk at a time, with other work between the calls.
            prefetch(std::ptr::from_ref(record).wrapping_add(CHUNK / 4));
            let (a, b) = record.ends();
            let edge = record.edge();
            *proxy = Proxy { id: proxy.id, key: self.quantiser.key(&edge), a: a as u32, b: b as u32 };
        }
    }

    fn precedes(&self, first: u32, second: u32) -> bool {
        (&self.records[first as usize], first) < (&self.records[second as usize], second)
    }
}

/// A kernel's input, and its output: a *mark* on each edge that the kernel has put in the forest.
pub(super) struct Graph<'a> {
    pub storage: &'a Storage,
    pub vertices: usize,
    pub edges: usize,
    pub seed: u64,
    records: &'a dyn Records,
    marks: &'a [AtomicU32],
}

/// A kernel that works on proxies.
#[derive(Clone, Copy)]
pub(super) struct Algorithm {
    /// The free bytes that `run` needs, given the numbers of vertices and edges.
    pub min_bytes: fn(usize, usize) -> usize,
    /// Marks the forest.
    pub run: fn(&Graph<'_>, &mut Counters) -> Result<()>,
    /// The most vertices, and the most edges, that the kernel can number.
    pub max_size: usize,
}

impl Algorithm {
    pub(super) const fn new(
        min_bytes: fn(usize, usize) -> usize,
        run: fn(&Graph<'_>, &mut Counters) -> Result<()>,
    ) -> Self {
        Self { min_bytes, run, max_size: DEFAULT_MAX_SIZE }
    }

    /// The bytes that [`run`](Self::run) needs beside the edges, or `usize::MAX` if the graph is too large to number.
    pub(super) fn min_bytes(self, vertices: usize, edges: usize) -> usize {
        if vertices.max(edges) > self.max_size {
            return usize::MAX;
        }
        (self.min_bytes)(vertices, edges) + edges.div_ceil(32) * size_of::<u32>()
    }

    /// Moves the forest to the front of `edges`, and returns its length.
    pub(super) fn run<R: Record>(
        self,
        storage: &Storage,
        edges: &mut [R],
        vertices: usize,
        seed: u64,
        counters: &mut Counters,
    ) -> Result<usize> {
        assert!(vertices.max(edges.len()) <= self.max_size, "the caller has checked min_bytes");
        let marks = with_graph(storage, edges, vertices, seed, &mut |graph| (self.run)(graph, counters))?;
        let mut len = 0;
        for (word, mut bits) in marks.iter().copied().enumerate() {
            while bits != 0 {
                edges[len] = edges[32 * word + bits.trailing_zeros() as usize];
                (len, bits) = (len + 1, bits & (bits - 1));
            }
        }
        Ok(len)
    }
}

/// Calls `work` with `edges` as a [`Graph`], and returns the marks that `work` leaves, a bit an edge.
pub(super) fn with_graph<R: Record>(
    storage: &Storage,
    edges: &[R],
    vertices: usize,
    seed: u64,
    work: &mut dyn FnMut(&Graph<'_>) -> Result<()>,
) -> Result<Buffer<u32>> {
    let mut marks = storage.budget.buffer(edges.len().div_ceil(32), "the forest")?;
    let records = &TypedRecords { records: edges, quantiser: KeyQuantiser::new(edges) };
    work(&Graph { storage, vertices, edges: edges.len(), seed, records, marks: u32::share(&mut marks) })?;
    Ok(marks)
}

impl Graph<'_> {
    /// Whether the edge `first` comes before `second`.
    #[inline(always)]
    pub(super) fn less(&self, first: Rank, second: Rank) -> bool {
        if first.key() == second.key() { self.break_tie(first, second) } else { first.0 < second.0 }
    }

    #[cold]
    fn break_tie(&self, first: Rank, second: Rank) -> bool {
        first != second && self.records.precedes(first.id(), second.id())
    }

    /// Fills in the key and the ends of each proxy from the record that its `id` names.
    pub(super) fn fill_in(&self, proxies: &mut [Proxy]) {
        self.records.fill_in(proxies);
    }

    /// Fills `proxies` with the edges from index `start` on. Moves the edges that are not loops to the front, and
    /// returns their number.
    pub(super) fn read(&self, start: usize, proxies: &mut [Proxy]) -> usize {
        proxies.iter_mut().zip(start as u32..).for_each(|(proxy, id)| proxy.id = id);
        self.fill_in(proxies);
        let clean = proxies.iter().take_while(|edge| edge.a != edge.b).count();
        clean + retain(&mut proxies[clean..], |edge| edge.a != edge.b)
    }

    /// Calls `visit` on all edges but the loops, a chunk at a time.
    pub(super) fn scan(&self, visit: &mut dyn FnMut(&[Proxy])) -> Result<()> {
        let mut chunk = [Proxy::zeroed(); CHUNK];
        for start in (0..self.edges).step_by(CHUNK) {
            self.storage.monitor.check()?;
            let len = self.read(start, &mut chunk[..CHUNK.min(self.edges - start)]);
            visit(&chunk[..len]);
        }
        Ok(())
    }

    /// Puts an edge in the forest. Only one thread may call this at a time, as the update is not atomic: an atomic
    /// update would hold up the cache misses that follow it.
    #[inline(always)]
    pub(super) fn mark(&self, id: u32) {
        let word = &self.marks[id as usize / 32];
        word.store(word.load(Relaxed) | 1 << (id % 32), Relaxed);
    }

    /// Like [`mark`](Self::mark), for several threads at once.
    #[inline(always)]
    pub(super) fn mark_shared(&self, id: u32) {
        self.marks[id as usize / 32].fetch_or(1 << (id % 32), Relaxed);
    }

    /// Takes an edge out of the forest. Only one thread may call this at a time.
    #[inline(always)]
    pub(super) fn unmark(&self, id: u32) {
        let word = &self.marks[id as usize / 32];
        word.store(word.load(Relaxed) & !(1 << (id % 32)), Relaxed);
    }

    pub(super) fn unmark_all(&self) {
        self.marks.iter().for_each(|word| word.store(0, Relaxed));
    }

    #[inline(always)]
    pub(super) fn is_marked(&self, id: u32) -> bool {
        self.marks[id as usize / 32].load(Relaxed) >> (id % 32) & 1 == 1
    }

    /// Checks for a cancellation at some steps of a loop.
    #[inline(always)]
    pub(super) fn check_cancelled_at(&self, step: usize) -> Result<()> {
        // 2^16 steps are about a millisecond's work.
        if step.is_multiple_of(1 << 16) { self.storage.monitor.check() } else { Ok(()) }
    }

    /// A buffer that the kernel will fill completely, so all threads fault in its pages beforehand.
    pub(super) fn whole_buffer<T: Pod>(&self, len: usize) -> Result<Buffer<T>> {
        self.storage.whole_buffer(len, "the kernel")
    }

    pub(super) fn buffer<T: Pod>(&self, len: usize) -> Result<Buffer<T>> {
        self.storage.budget.buffer(len, "the kernel")
    }
}
