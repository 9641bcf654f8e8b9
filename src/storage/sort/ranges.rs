//! A parallel sample sort that streams its result, and so needs no second copy of the data.
//!
//! Each cache-sized chunk of the data is grouped, in place, by the same sampled splitters. Then the threads take
//! key ranges in ascending order: gather a range from all chunks, sift it, radix sort what is left, and wait their
//! turn to pass it on. Sifting can use all that earlier ranges have taught, which is what filter-Kruskal needs.
//! O(n) expected time; working space of about an eighth of the data at most.

use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;

use super::turns::{Queue, Stages};
use super::{SortKey, Splitters, drop_repeats, radix, retain};
use crate::error::Result;
use crate::storage::{Buffer, Reservation, Storage, in_parallel};

/// Records that a thread sorts at once, unless that makes too many ranges. Twice this fits a 1 MiB cache.
const CACHED: usize = 48 << 10;
/// More ranges than this make the pieces that are gathered too short.
const MOST_RANGES: usize = 1024;
/// Samples a range. With 32, and ranges planned at 60% of the room, about one range in a thousand overflows.
const OVERSAMPLING: usize = 32;

/// The working space for sorting up to a set number of records, any number of times.
#[derive(Debug)]
pub(crate) struct RangeSorter<T> {
    storage: Storage,
    lanes: Vec<Lane<T>>,
    /// For each chunk, where each range ends in it.
    ends: Buffer<u32>,
    _sample: Reservation,
}

#[derive(Debug)]
struct Lane<T> {
    records: Buffer<T>,
    spare: Buffer<T>,
}

/// The sizes that follow from a number of records.
struct Sizes {
    lanes: usize,
    /// Records in a chunk, and in each of a lane's buffers.
    room: usize,
    ranges: usize,
    chunks: usize,
}

impl Sizes {
    fn new(threads: usize, len: usize) -> Self {
        let lanes = threads.min(len / 1024 + 1).min(32);
        let room = (len / (16 * lanes)).clamp(32, CACHED).max(len / (MOST_RANGES * 3 / 5));
        Self { lanes, room, ranges: Self::ranges(len, room), chunks: len.div_ceil(room) }
    }

    fn ranges(len: usize, room: usize) -> usize {
        len.div_ceil(room * 3 / 5).clamp(1, MOST_RANGES)
    }

    /// The splitters and their table.
    fn splitter_bytes<T>(&self) -> usize {
        self.ranges * (size_of::<T>() + 128)
    }
}

impl<T: SortKey> RangeSorter<T> {
    /// The bytes that [`new`](Self::new) takes from the budget.
    pub(crate) fn need(storage: &Storage, len: usize) -> usize {
        let sizes = Sizes::new(storage.threads, len);
        2 * sizes.lanes * sizes.room * size_of::<T>()
            + sizes.chunks * sizes.ranges * size_of::<u32>()
            + sizes.splitter_bytes::<T>()
    }

    /// How many records fit in `memory` bytes together with the space to sort them.
    pub(crate) fn capacity(storage: &Storage, memory: usize) -> usize {
        crate::storage::largest_fitting(memory / size_of::<T>(), |len| {
            len * size_of::<T>() + Self::need(storage, len) <= memory
        })
    }

    pub(crate) fn new(storage: &Storage, len: usize) -> Result<Self> {
        let (sizes, budget) = (Sizes::new(storage.threads, len), &storage.budget);
        let lane = |_| {
            Ok(Lane { records: budget.buffer(sizes.room, "sorting")?, spare: budget.buffer(sizes.room, "sorting")? })
        };
        Ok(Self {
            storage: storage.clone(),
            lanes: (0..sizes.lanes).map(lane).collect::<Result<_>>()?,
            ends: budget.buffer(sizes.chunks * sizes.ranges, "sorting")?,
            _sample: budget.reserve(sizes.splitter_bytes::<T>(), "sorting")?,
        })
    }

    /// Hands the distinct records of `data` to `emit` in ascending order. Leaves `data` shuffled.
    pub(crate) fn sort(&mut self, data: &mut [T], emit: &mut (dyn FnMut(&[T]) -> Result<()> + Send)) -> Result<()> {
        let mut last = None;
        self.run(
            data,
            Stages { sift: &|records| records.len(), select: &mut |records| drop_repeats(records, &mut last), emit },
        )
    }

    /// Passes `data` through `stages` in ascending order. Some repeats may be dropped. Leaves `data` shuffled.
    pub(crate) fn run(&mut self, data: &mut [T], stages: Stages<'_, T>) -> Result<()> {
        self.run_chunks(data.chunks_mut(self.chunk()).collect(), stages)
    }

    /// The records in a chunk.
    pub(crate) fn chunk(&self) -> usize {
        self.lanes[0].records.len()
    }

    /// Like [`run`](Self::run), for data that has been cut into chunks, of which only some records are left.
    pub(crate) fn run_chunks(&mut self, mut data: Vec<&mut [T]>, stages: Stages<'_, T>) -> Result<()> {
        data.retain(|chunk| !chunk.is_empty());
        if data.is_empty() {
            return Ok(());
        }
        let (room, monitor) = (self.chunk(), &self.storage.monitor);
        let splitters = self.lanes[0].choose_splitters(&data, room);
        let ranges = splitters.ranges();
        let lanes = self.lanes.len().min(ranges);

        let chunks = Mutex::new(data.iter_mut().zip(self.ends.chunks_mut(ranges)));
        in_parallel(&mut self.lanes[..lanes], |lane| {
            while let Some((chunk, ends)) = { chunks.lock().next() } {
                monitor.check()?;
                lane.group(chunk, &splitters, ends);
            }
            Ok(())
        })?;

        let (data, ends, next) = (&*data, &*self.ends, AtomicUsize::new(0));
        let queue = Queue::new(stages.select, stages.emit);
        in_parallel(&mut self.lanes[..lanes], |lane| {
            queue.serve(|| {
                while let range = next.fetch_add(1, Ordering::Relaxed)
                    && range < ranges
                {
                    let pieces = data.iter().zip(ends.chunks(ranges)).map(|(chunk, ends)| {
                        &chunk[range.checked_sub(1).map_or(0, |before| ends[before]) as usize..ends[range] as usize]
                    });
                    let mut above = None;
                    loop {
                        monitor.check()?;
                        let (len, limit) = lane.gather(pieces.clone(), above, stages.sift);
                        if !queue.pass_on(range, &mut lane.records[..len], limit.is_none())? {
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

impl<T: SortKey> Lane<T> {
    fn choose_splitters(&mut self, data: &[&mut [T]], room: usize) -> Splitters<T> {
        let mut starts = vec![0];
        data.iter().for_each(|chunk| starts.push(starts[starts.len() - 1] + chunk.len()));
        let total = starts[data.len()];
        let ranges = Sizes::ranges(total, room);
        let len = (ranges * OVERSAMPLING).min(self.records.len());
        let (sample, mut random) = (&mut self.records[..len], fastrand::Rng::with_seed(total as u64));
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

    /// Collects and sorts the records of `pieces` that lie above `above` and pass `sift`, and counts them. If they
    /// do not fit, it keeps the least, and also returns the limit above which the others lie.
    fn gather<'d>(
        &mut self,
        pieces: impl Iterator<Item = &'d [T]>,
        above: Option<T>,
        sift: &(dyn Fn(&mut [T]) -> usize + Sync),
    ) -> (usize, Option<T>) {
        let (records, spare) = (&mut *self.records, &mut *self.spare);
        let (mut sifted, mut len, mut limit) = (0, 0, None::<T>);
        let half = records.len() / 2;
        let sift = |fresh: &mut [T], limit: Option<T>| {
            let within =
                |record: &T| above.is_none_or(|above| *record > above) && limit.is_none_or(|limit| *record <= limit);
            let len = if above.is_none() && limit.is_none() { fresh.len() } else { retain(fresh, within) };
            sift(&mut fresh[..len])
        };
        for mut piece in pieces {
            while !piece.is_empty() {
                if len == records.len() {
                    len = sifted + sift(&mut records[sifted..], limit);
                    if len > half + half / 2 {
                        radix::sort(&mut records[..len], spare);
                        len = drop_repeats(&mut records[..len], &mut None);
                        if len > half {
                            (len, limit) = (half, Some(records[half - 1]));
                        }
                    }
                    sifted = len;
                }
                let (now, later) = piece.split_at(piece.len().min(records.len() - len));
                records[len..][..now.len()].copy_from_slice(now);
                (len, piece) = (len + now.len(), later);
            }
        }
        len = sifted + sift(&mut records[sifted..len], limit);
        radix::sort(&mut records[..len], spare);
        (len, limit)
    }
}
