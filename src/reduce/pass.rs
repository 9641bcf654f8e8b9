//! The passes over stored edges that several strategies make: loading, sampling and distributing.

use crate::error::Result;
use crate::graph::Record;
use crate::storage::{ALIGN, After, BucketQueues, Buffer, Scanner, SharedAppender, Source, Storage};

pub(super) fn scanner<R>(storage: &Storage, source: &dyn Source<R>) -> Result<Scanner> {
    Scanner::new(storage, source.least_buffer(), storage.sizes().scan())
}

/// The most buckets whose blocks fit in `memory`, and whose queues fit their share of the budget. At least 2.
pub(super) fn most_buckets<R>(storage: &Storage, memory: usize) -> usize {
    let sizes = storage.sizes();
    sizes.most_buckets(memory).min(sizes.bucket_queues() / storage.threads / size_of::<R>()).max(2)
}

/// What is left for the blocks of buckets, out of `free_bytes`, in a pass that distributes edges.
pub(super) fn bucket_bytes(storage: &Storage, free_bytes: usize) -> usize {
    free_bytes.saturating_sub(storage.sizes().scan() + storage.sizes().bucket_queues())
}

/// Queues for so many `buckets`, one set for each thread.
pub(super) fn bucket_queues<R: Record>(storage: &Storage, buckets: usize) -> Result<Vec<BucketQueues<R>>> {
    let memory = storage.sizes().bucket_queues() / storage.threads;
    (0..storage.threads).map(|_| BucketQueues::new(storage, buckets, memory)).collect()
}

/// Reads all of `source`, for the last time, into `slots`, and counts the records there. `filter` first moves the
/// wanted records of each piece to the piece's front, and counts them.
pub(super) fn load<R: Record>(
    storage: &Storage,
    scanner: &mut Scanner,
    source: &dyn Source<R>,
    slots: &mut [R],
    filter: impl Fn(&mut [R]) -> usize + Sync,
) -> Result<usize> {
    let appender = SharedAppender::new(slots);
    scanner.scan(source, After::Discard, &mut vec![(); storage.threads], |(), piece| {
        let wanted = filter(piece);
        assert!(appender.append(&piece[..wanted]).is_empty(), "the caller has room for the whole source");
        Ok(())
    })?;
    Ok(appender.finish())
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

    /// Keeps the records that `filter` moves to the front, and says what share of the sample they were.
    pub(super) fn filter(&mut self, filter: impl FnOnce(&mut [R]) -> usize) -> f64 {
        let before = self.len;
        self.len = filter(&mut self.buffer[..before]);
        self.len as f64 / before.max(1) as f64
    }
}

/// Samples enough of `source` to cut it into `parts`, but reads no more than about a hundredth of a large source.
/// The sample takes the memory of a scan, and as much again while it is read.
pub(super) fn sample<R: Record>(
    storage: &Storage,
    source: &dyn Source<R>,
    parts: usize,
    seed: u64,
) -> Result<Sample<R>> {
    // Neighbours in a sorted input are alike, so what counts there is the number of places: eight a part.
    let affordable = source.len() * size_of::<R>() as u64 / 100 / source.least_buffer().max(ALIGN) as u64;
    let places = (8 * parts as u64).max(64).min(affordable).max(4);
    let capacity = (storage.sizes().scan() / size_of::<R>()).clamp(16, 1024 * parts.max(16));
    let (mut buffer, mut len) = (storage.budget.buffer::<R>(capacity, "sampling")?, 0);
    let (slots, places) = (&mut *buffer, places.min(capacity as u64));
    scanner(storage, source)?.sample(source, places, seed, |records| {
        let records = &records[..records.len().min(capacity / places as usize)];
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
        let _queues =
            bucket_queues::<<Edge24 as Record>::Contracted>(storage, most_buckets::<[u64; 5]>(storage, memory));
        assert!((1..=storage.sizes().bucket_queues()).contains(&(memory - storage.budget.free())));
    }
}
