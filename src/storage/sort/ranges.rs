//! A parallel sample sort that streams its result, and so needs no second copy of the data.
//!
//! Each cache-sized chunk of the data is grouped, in place, by the same sampled splitters. Then the threads take
//! key ranges in ascending order: gather a range from all chunks, filter it, radix sort what is left, and wait their
//! turn to pass it on. Filtering can use all that earlier ranges have taught, which is what filter-Kruskal needs.
//! O(n) expected time; working space of about an eighth of the data at most.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::key::drop_repeats;
use super::ordered_stages::{OrderedStages, Rest, Stages};
use super::{SortKey, Splitters, radix, retain};
use crate::error::Result;
use crate::random::Rng;
use crate::storage::{Buffer, Reservation, Storage, in_parallel};

/// Records that a thread sorts at once, unless that makes too many ranges. Twice this fits a 1 MiB cache.
const CACHED: usize = 48 << 10;
/// More ranges than this make the pieces that are gathered too short.
const MOST_RANGES: usize = 1024;
/// Samples a range. With 32, and ranges planned at 60% of a buffer, about one range in a thousand overflows.
const OVERSAMPLING: usize = 32;

/// The working space for sorting up to a set number of records, any number of times.
#[derive(Debug)]
pub(crate) struct RangeSorter<T> {
    storage: Storage,
    workers: Vec<Worker<T>>,
    /// For each chunk, where each range ends in it.
    ends: Buffer<u32>,
    _sample: Reservation,
}

#[derive(Debug)]
struct Worker<T> {
    records: Buffer<T>,
    spare: Buffer<T>,
}

/// The sizes that follow from a number of records.
struct Shape {
    workers: usize,
    /// Records in a chunk, and in each of a worker's buffers.
    chunk_len: usize,
    ranges: usize,
    chunks: usize,
}

impl Shape {
    fn new(threads: usize, len: usize) -> Self {
        let workers = threads.min(len / 1024 + 1).min(32);
        let chunk_len = (len / (16 * workers)).clamp(32, CACHED).max(len / (MOST_RANGES * 3 / 5));
        Self { workers, chunk_len, ranges: Self::ranges(len, chunk_len), chunks: len.div_ceil(chunk_len) }
    }

    fn ranges(len: usize, chunk_len: usize) -> usize {
        len.div_ceil(chunk_len * 3 / 5).clamp(1, MOST_RANGES)
    }

    /// The splitters and their table.
    fn splitter_bytes<T>(&self) -> usize {
        self.ranges * (size_of::<T>() + 128)
    }
}

impl<T: SortKey> RangeSorter<T> {
    /// The bytes that [`new`](Self::new) takes from the budget.
    pub(crate) fn min_bytes(storage: &Storage, len: usize) -> usize {
        let shape = Shape::new(storage.threads, len);
        2 * shape.workers * shape.chunk_len * size_of::<T>()
            + shape.chunks * shape.ranges * size_of::<u32>()
            + shape.splitter_bytes::<T>()
    }

    /// How many records fit in `memory` bytes together with the space to sort them.
    pub(crate) fn capacity(storage: &Storage, memory: usize) -> usize {
        crate::storage::largest_fitting(memory / size_of::<T>(), |len| {
            len * size_of::<T>() + Self::min_bytes(storage, len) <= memory
        })
    }

    pub(crate) fn new(storage: &Storage, len: usize) -> Result<Self> {
        let (shape, budget) = (Shape::new(storage.threads, len), &storage.budget);
        let worker = |_| {
            Ok(Worker {
                records: budget.buffer(shape.chunk_len, "sorting")?,
                spare: budget.buffer(shape.chunk_len, "sorting")?,
            })
        };
        Ok(Self {
            storage: storage.clone(),
            workers: (0..shape.workers).map(worker).collect::<Result<_>>()?,
            ends: budget.buffer(shape.chunks * shape.ranges, "sorting")?,
            _sample: budget.reserve(shape.splitter_bytes::<T>(), "sorting")?,
        })
    }

    /// Hands the distinct records of `data` to `emit` in ascending order. Leaves `data` shuffled.
    pub(crate) fn sort(&mut self, data: &mut [T], emit: &mut (dyn FnMut(&[T]) -> Result<()> + Send)) -> Result<()> {
        let mut last = None;
        self.run(
            data,
            Stages { filter: &|records| records.len(), select: &mut |records| drop_repeats(records, &mut last), emit },
        )
    }

    /// Passes `data` through `stages` in ascending order. Some repeats may be dropped. Leaves `data` shuffled.
    pub(crate) fn run(&mut self, data: &mut [T], stages: Stages<'_, T>) -> Result<()> {
        self.run_chunks(data.chunks_mut(self.chunk()).collect(), stages)
    }

    /// The records in a chunk.
    pub(crate) fn chunk(&self) -> usize {
        self.workers[0].records.len()
    }

    /// Like [`run`](Self::run), for data that has been cut into chunks, of which only some records are left.
    pub(crate) fn run_chunks(&mut self, mut data: Vec<&mut [T]>, stages: Stages<'_, T>) -> Result<()> {
        data.retain(|chunk| !chunk.is_empty());
        if data.is_empty() {
            return Ok(());
        }
        let (chunk_len, monitor) = (self.chunk(), &self.storage.monitor);
        let splitters = self.workers[0].choose_splitters(&data, chunk_len);
        let ranges = splitters.ranges();
        let workers = self.workers.len().min(ranges);

        let chunks = Mutex::new(data.iter_mut().zip(self.ends.chunks_mut(ranges)));
        in_parallel(&mut self.workers[..workers], |worker| {
            while let Some((chunk, ends)) = { chunks.lock().next() } {
                monitor.check()?;
                worker.group(chunk, &splitters, ends);
            }
            Ok(())
        })?;

        let (data, ends, next) = (&*data, &*self.ends, AtomicUsize::new(0));
        let ordered = OrderedStages::new(stages.select, stages.emit);
        in_parallel(&mut self.workers[..workers], |worker| {
            ordered.serve(|| {
                while let range = next.fetch_add(1, Ordering::Relaxed)
                    && range < ranges
                {
                    let pieces = data.iter().zip(ends.chunks(ranges)).map(|(chunk, ends)| {
                        &chunk[range.checked_sub(1).map_or(0, |before| ends[before]) as usize..ends[range] as usize]
                    });
                    let mut above = None;
                    loop {
                        monitor.check()?;
                        let (len, limit) = worker.gather(pieces.clone(), above, stages.filter);
                        let rest = if limit.is_some() { Rest::ToCome } else { Rest::None };
                        if !ordered.pass_on(range, &mut worker.records[..len], rest)? {
                            return Ok(());
                        }
                        above = limit;
                        if limit.is_none() {
                            break;
                        }
                    }
                }
                Ok(())
            })
        })
    }
}

impl<T: SortKey> Worker<T> {
    fn choose_splitters(&mut self, data: &[&mut [T]], chunk_len: usize) -> Splitters<T> {
        let mut starts = vec![0];
        data.iter().for_each(|chunk| starts.push(starts[starts.len() - 1] + chunk.len()));
        let total = starts[data.len()];
        let ranges = Shape::ranges(total, chunk_len);
        let len = (ranges * OVERSAMPLING).min(self.records.len());
        let (sample, mut random) = (&mut self.records[..len], Rng::with_seed(total as u64));
        sample.fill_with(|| {
            let at = random.usize(..total);
            let chunk = starts.partition_point(|&start| start <= at) - 1;
            data[chunk][at - starts[chunk]]
        });
        radix::sort(sample, &mut self.spare);
        Splitters::from_sample(sample, ranges)
    }

    /// Reorders `chunk` by range, and notes where each range ends.
    fn group(&mut self, chunk: &mut [T], splitters: &Splitters<T>, ends: &mut [u32]) {
        let copy = &mut self.records[..chunk.len()];
        let ranges = &mut bytemuck::cast_slice_mut::<T, u16>(&mut self.spare)[..chunk.len()];
        ends.fill(0);
        for ((record, copy), range) in chunk.iter().zip(copy.iter_mut()).zip(ranges.iter_mut()) {
            let found = splitters.locate(record).0;
            (*copy, *range) = (*record, found as u16);
            ends[found] += 1;
        }
        radix::counts_to_starts(ends);
        for (record, &range) in copy.iter().zip(ranges.iter()) {
            let slot = &mut ends[usize::from(range)];
            chunk[*slot as usize] = *record;
            *slot += 1;
        }
    }

    /// Collects and sorts the records of `pieces` that lie above `above` and pass `filter`, and counts them. If they
    /// do not fit, it keeps the least, and also returns the limit above which the others lie.
    fn gather<'d>(
        &mut self,
        pieces: impl Iterator<Item = &'d [T]>,
        above: Option<T>,
        filter: &(dyn Fn(&mut [T]) -> usize + Sync),
    ) -> (usize, Option<T>) {
        let (records, spare) = (&mut *self.records, &mut *self.spare);
        let (mut filtered, mut len, mut limit) = (0, 0, None::<T>);
        let half = records.len() / 2;
        let filter = |fresh: &mut [T], limit: Option<T>| {
            let within =
                |record: &T| above.is_none_or(|above| *record > above) && limit.is_none_or(|limit| *record <= limit);
            let len = if above.is_none() && limit.is_none() { fresh.len() } else { retain(fresh, within) };
            filter(&mut fresh[..len])
        };
        for mut piece in pieces {
            while !piece.is_empty() {
                if len == records.len() {
                    len = filtered + filter(&mut records[filtered..], limit);
                    if len > half + half / 2 {
                        radix::sort(&mut records[..len], spare);
                        len = drop_repeats(&mut records[..len], &mut None);
                        if len > half {
                            (len, limit) = (half, Some(records[half - 1]));
                        }
                    }
                    filtered = len;
                }
                let (now, later) = piece.split_at(piece.len().min(records.len() - len));
                records[len..][..now.len()].copy_from_slice(now);
                (len, piece) = (len + now.len(), later);
            }
        }
        len = filtered + filter(&mut records[filtered..len], limit);
        radix::sort(&mut records[..len], spare);
        (len, limit)
    }
}
