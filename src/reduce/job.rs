//! What every strategy works with, and the steps that they share.

use super::forest::Forest;
use super::giant::Aside;
pub(super) use super::resume::Stored;
use super::resume::{Origin, Outline};
use super::{Journal, order};
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::kernel::{Counters, Emit, Kernel};
use crate::storage::{ALIGN, Buffer, Filling, HUGE_PAGE, Scanner, Source, Staging, Storage};

/// One run of a chain of strategies.
pub(crate) struct Job<'a, E: Edge> {
    pub(super) storage: &'a Storage,
    pub(super) journal: &'a mut Journal,
    pub(super) kernel: Kernel,
    pub(super) seed: u64,
    pub(super) counters: Counters,
    pub(super) forest: Forest<'a, E>,
    pub(super) origin: Origin<'a, E>,
    pub(super) outline: Outline,
    /// What waits for a later stage, while the lightest edges are solved.
    pub(super) aside: Option<Aside<E>>,
    /// How many edges do.
    pub(super) set_aside: u64,
}

impl<'a, E: Edge> Job<'a, E> {
    /// The forest will go to `emit` in ascending order.
    pub(crate) fn new(
        storage: &'a Storage,
        journal: &'a mut Journal,
        (kernel, seed): (Kernel, u64),
        origin: Origin<'a, E>,
        emit: Emit<'a, E>,
    ) -> Self {
        let (forest, (counters, outline, aside, set_aside)) = (Forest::new(storage, emit), Default::default());
        Self { storage, journal, kernel, seed, counters, forest, origin, outline, aside, set_aside }
    }

    /// Ends a phase that leaves `edges` to look at.
    pub(super) fn end_phase(&mut self, edges: u64) {
        self.journal.end((self.origin.vertices)() - self.forest.len(), edges + self.set_aside);
    }

    /// Ends the phase that completes the forest of all edges but those set aside.
    pub(super) fn end_last_phase(&mut self) {
        self.end_phase(if self.set_aside == 0 { self.forest.len() } else { 0 });
    }

    /// Emits what is left of the forest, and returns what the kernel counted.
    pub(crate) fn finish(mut self) -> Result<Counters> {
        order::run(&mut self)?;
        Ok(self.counters)
    }
}

/// The memory that a pass reads through. A sixteenth of the budget holds four of the largest scratch blocks.
/// A twelfth is not too much for a huge page.
pub(super) fn scan_memory(storage: &Storage) -> usize {
    let total = storage.budget.total();
    let least = if total >= 12 * HUGE_PAGE { HUGE_PAGE } else { 0 };
    (total / 16).clamp(least, (storage.threads + 2) << 20)
}

pub(super) fn scanner<R>(storage: &Storage, source: &dyn Source<R>) -> Result<Scanner> {
    Scanner::new(storage, source.least_buffer(), scan_memory(storage))
}

/// The memory of all threads' [`Staging`] queues.
pub(super) fn staging_memory(storage: &Storage) -> usize {
    (storage.budget.total() / 32).min(storage.threads << 20)
}

/// The most buckets whose blocks fit in `memory`, and whose queues fit in the [`staging_memory`]. At least 2.
pub(super) fn most_buckets<R>(storage: &Storage, memory: usize) -> usize {
    storage.most_buckets(memory).min(staging_memory(storage) / storage.threads / size_of::<R>()).max(2)
}

/// Queues for `buckets`, one set a thread.
pub(super) fn staging_lanes<R: Record>(storage: &Storage, buckets: usize) -> Result<Vec<Staging<R>>> {
    (0..storage.threads).map(|_| Staging::new(storage, buckets, staging_memory(storage) / storage.threads)).collect()
}

/// Reads all of `source`, for the last time, into `slots`, and counts the records there. `sift` first moves those
/// of a piece that are wanted to its front, and counts them.
pub(super) fn load<R: Record>(
    storage: &Storage,
    scanner: &mut Scanner,
    source: &dyn Source<R>,
    slots: &mut [R],
    sift: impl Fn(&mut [R]) -> usize + Sync,
) -> Result<usize> {
    let filling = Filling::new(slots);
    scanner.scan(source, (0..source.len(), true), &mut vec![(); storage.threads], |(), _, piece| {
        let wanted = sift(piece);
        assert!(filling.append(&piece[..wanted]).is_empty(), "the caller has room for the whole source");
        Ok(())
    })?;
    Ok(filling.finish())
}

/// Records from all over a source, in ascending order.
pub(super) struct Sample<R> {
    buffer: Buffer<R>,
    pub len: usize,
}

impl<R: Record> Sample<R> {
    pub(super) fn records(&self) -> &[R] {
        &self.buffer[..self.len]
    }

    /// Keeps the records that `sift` moves to the front, and says what share of the sample they were.
    pub(super) fn sift(&mut self, sift: impl FnOnce(&mut [R]) -> usize) -> f64 {
        let before = self.len;
        self.len = sift(&mut self.buffer[..before]);
        self.len as f64 / before.max(1) as f64
    }
}

/// Samples enough of `source` to cut it into `parts`, but reads no more than about a hundredth of a large one.
/// Takes [`scan_memory`], and as much again while it reads.
pub(super) fn sample<R: Record>(
    storage: &Storage,
    source: &dyn Source<R>,
    parts: usize,
    seed: u64,
) -> Result<Sample<R>> {
    // Neighbours in a sorted input are alike, so what counts there is the number of places: eight a part.
    let affordable = source.len() * size_of::<R>() as u64 / 100 / source.least_buffer().max(ALIGN) as u64;
    let places = (8 * parts as u64).max(64).min(affordable).max(4);
    let room = (scan_memory(storage) / size_of::<R>()).clamp(16, 1024 * parts.max(16));
    let (mut buffer, mut len) = (storage.budget.buffer::<R>(room, "sampling")?, 0);
    let (slots, places) = (&mut *buffer, places.min(room as u64));
    scanner(storage, source)?.sample(source, places, seed, |records| {
        let records = &records[..records.len().min(room / places as usize)];
        slots[len..][..records.len()].copy_from_slice(records);
        len += records.len();
    })?;
    slots[..len].sort_unstable();
    Ok(Sample { buffer, len })
}

#[test]
fn the_queues_of_the_most_buckets_keep_to_their_memory() {
    use crate::graph::Edge24;
    for (memory, threads) in [(48 << 10, 2), (256 << 20, 64)] {
        let storage = &Storage::for_tests(memory, threads);
        let _lanes = staging_lanes::<<Edge24 as Record>::Link>(storage, most_buckets::<[u64; 5]>(storage, memory));
        assert!((1..=staging_memory(storage)).contains(&(memory - storage.budget.free())));
    }
}
