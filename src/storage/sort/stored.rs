//! Sorting key ranges that lie apart on disk, each small enough for one thread.
//!
//! One thread reads ahead, and the others sort a range each. Unlike a [`RangeSorter`](super::RangeSorter), it never
//! regroups records in memory, and no thread waits for all the others.

use std::sync::Arc;

use crossbeam_channel::unbounded;

use super::ordered_stages::{OrderedStages, Rest, Stages};
use super::{SortKey, radix};
use crate::error::{Error, Result};
use crate::storage::{ALIGN, Buffer, Source, Storage, in_parallel};

/// Ranges that are read before a thread is free for them.
const READ_AHEAD: usize = 2;
/// More threads than this only wait for their turn.
const MOST_WORKERS: usize = 16;

/// Gives the next range, if there is one. It must [fit](StoredSorter::fits).
pub(crate) type Ranges<'a, T> = &'a mut (dyn FnMut() -> Option<Arc<dyn Source<T>>> + Send);

/// The number and size of the buffers for sorting such ranges.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StoredSorter {
    workers: usize,
    /// The bytes of each buffer.
    pub bytes: usize,
}

impl StoredSorter {
    /// A sorter that takes `memory` bytes while it runs.
    pub(crate) fn new(storage: &Storage, memory: usize) -> Self {
        let workers = storage.threads.min(MOST_WORKERS);
        Self { workers, bytes: (memory / (2 * workers + READ_AHEAD)).min(1 << 30) }
    }

    pub(crate) fn fits<T>(&self, range: &dyn Source<T>) -> bool {
        (range.len() as usize).saturating_mul(size_of::<T>()) < self.bytes.saturating_sub(range.least_buffer() + ALIGN)
    }

    /// Passes `ranges`, which ascend, through `stages`. Each is read for the last time.
    pub(crate) fn run<T: SortKey>(
        &self,
        storage: &Storage,
        ranges: Ranges<'_, T>,
        stages: Stages<'_, T>,
    ) -> Result<()> {
        let ((give_back, empty), (hand_over, full)) = (unbounded(), unbounded());
        for _ in 0..self.workers + READ_AHEAD {
            let _ = give_back.send(storage.budget.buffer::<u8>(self.bytes, "sorting")?);
        }
        // Each worker has a sender, so that the reader stops once all have ended.
        let worker = |_| Ok((storage.budget.buffer(self.bytes / size_of::<T>(), "sorting")?, Some(give_back.clone())));
        let mut workers: Vec<(Buffer<T>, _)> = (0..self.workers).map(worker).collect::<Result<_>>()?;
        drop(give_back);
        let read = move || {
            for (index, mut buffer) in empty.into_iter().enumerate() {
                let Some(range) = ranges() else { break };
                let len = load(&*range, &mut buffer)?;
                let _ = hand_over.send((index, buffer, len));
            }
            Ok(())
        };
        let ordered = OrderedStages::new(stages.select, stages.emit);
        std::thread::scope(|scope| {
            let reader = std::thread::Builder::new().spawn_scoped(scope, read);
            let reader = reader.map_err(|cause| Error::io("start a thread", cause))?;
            let sorted = in_parallel(&mut workers, |(spare, give_back)| {
                let give_back = give_back.take().expect("a worker runs once");
                ordered.serve(|| {
                    for (index, mut buffer, len) in &full {
                        let records: &mut [T] = bytemuck::cast_slice_mut(&mut buffer[..len]);
                        let len = (stages.filter)(records);
                        radix::sort(&mut records[..len], spare);
                        if !ordered.pass_on(index, &mut records[..len], Rest::None)? {
                            break;
                        }
                        let _ = give_back.send(buffer);
                    }
                    Ok(())
                })
            });
            drop(workers);
            sorted.and(reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}

/// Reads all of `range` to the start of `buffer`, and counts its bytes.
fn load<T: SortKey>(range: &dyn Source<T>, buffer: &mut [u8]) -> Result<usize> {
    let (mut position, mut filled, origin) = (0, 0usize, buffer.as_ptr().addr());
    while position < range.len() {
        let room = &mut buffer[filled.next_multiple_of(ALIGN)..];
        let end = range.reach(position, room.len());
        let records = range.read(position..end, room)?;
        let (start, len) = (records.as_ptr().addr() - origin, size_of_val(records));
        if start != filled {
            buffer.copy_within(start..start + len, filled);
        }
        (position, filled) = (end, filled + len);
    }
    Ok(filled)
}
