//! Writing one tape, or many at once, with the writes done in the background.

use std::marker::PhantomData;
use std::sync::Arc;

use bytemuck::Pod;
use crossbeam_channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;

use super::sizes::whole_pages;
use super::tape::{Layout, Segment};
use super::{Block, Buffer, Storage, Tape};
use crate::error::Result;

/// The largest extent, and so the most that a tape being consumed holds beyond its unread records.
const LARGEST_EXTENT: u64 = 256 << 20;

/// A block buffer coming back from a write, with that write's outcome.
type Spare = (Block, Result<()>);

/// Tapes being written side by side, each through one block in memory. Any thread may append to any of them.
#[derive(Debug)]
pub(crate) struct Buckets<T> {
    storage: Storage,
    layout: Layout,
    open: Vec<Mutex<Open>>,
    spare_count: usize,
    spares: (Sender<Spare>, Receiver<Spare>),
    records: PhantomData<fn(T)>,
}

#[derive(Debug)]
struct Open {
    block: Block,
    buffered: usize,
    segments: Vec<Segment>,
}

impl<T: Pod> Buckets<T> {
    /// Takes at most `memory` bytes from the budget, unless even the smallest blocks need more.
    pub(crate) fn new(storage: &Storage, count: usize, memory: usize) -> Result<Self> {
        Self::continuing(storage, (0..count).map(|_| Tape::default()).collect(), memory)
    }

    /// Like [`new`](Self::new), with a bucket that goes on from the end of each of `tapes`.
    pub(crate) fn continuing(storage: &Storage, tapes: Vec<Tape<T>>, memory: usize) -> Result<Self> {
        let (sizes, spare_count) = (storage.sizes(), Self::spare_count(tapes.len()));
        let share = (memory / (tapes.len() + spare_count)).clamp(sizes.least_block(), sizes.largest_block());
        let layout = Layout { block: whole_pages(share), record: size_of::<T>(), align: sizes.align };
        let mut blocks = storage.budget.blocks(spare_count + tapes.len(), layout.block, 0, "writing scratch data")?;
        let spares = unbounded();
        blocks.drain(..spare_count).for_each(|block| _ = spares.0.send((block, Ok(()))));
        let open = |(block, tape): (Block, Tape<T>)| Mutex::new(Open { block, buffered: 0, segments: tape.segments() });
        let open = blocks.into_iter().zip(tapes).map(open).collect();
        Ok(Self { storage: storage.clone(), layout, open, spare_count, spares, records: PhantomData })
    }

    /// Buckets that grow evenly fill up at about the same time, so more buckets need more writes in flight.
    fn spare_count(count: usize) -> usize {
        (count / 8).clamp(1, 16) + usize::from(count > 4)
    }

    /// Each bucket's tape so far, for a checkpoint. No thread may be appending. The buckets stay as they are: the
    /// records that wait in a block are written to an extent of their own.
    pub(crate) fn snapshot(&self) -> Result<Vec<Tape<T>>> {
        self.wait_for_writes()?;
        let snapshot = |open: &Mutex<Open>| {
            let Open { block, buffered, segments } = &mut *open.lock();
            let mut tape = Tape::from_segments(segments.clone());
            if *buffered > 0 {
                let extent = self.storage.scratch.allocate(self.layout.block.next_power_of_two() as u64)?;
                self.layout.write(&extent, 0, block, *buffered)?;
                let last =
                    Segment { extent: Some(Arc::new(extent)), records: 0..*buffered as u64, layout: self.layout };
                tape.append(Tape::from_segments(vec![last]));
            }
            Ok(tape)
        };
        self.open.iter().map(snapshot).collect()
    }

    /// The size of the blocks that the buckets write.
    pub(crate) fn block(&self) -> usize {
        self.layout.block
    }

    pub(crate) fn count(&self) -> usize {
        self.open.len()
    }

    pub(crate) fn append(&self, bucket: usize, mut records: &[T]) -> Result<()> {
        let open = &mut *self.open[bucket].lock();
        while !records.is_empty() {
            let room = self.layout.per_block() - open.buffered;
            let (now, later) = records.split_at(room.min(records.len()));
            open.block[open.buffered * size_of::<T>()..][..size_of_val(now)].copy_from_slice(bytemuck::cast_slice(now));
            open.buffered += now.len();
            if now.len() == room {
                self.write_block(open)?;
            }
            records = later;
        }
        Ok(())
    }

    /// Swaps the bucket's block for a spare, and writes the block in the background.
    fn write_block(&self, open: &mut Open) -> Result<()> {
        let (layout, records) = (self.layout, open.buffered);
        let (per_block, block_bytes) = (layout.per_block() as u64, layout.block as u64);
        let end = open.segments.last().map_or(0, |segment| segment.records.end);
        let has_room = |segment: &Segment| {
            let (len, capacity) =
                (end - segment.records.start, segment.extent.as_ref().map_or(0, |extent| extent.capacity));
            segment.layout.block == layout.block
                && len % per_block == 0
                && (len / per_block + 1) * block_bytes <= capacity
        };
        if !open.segments.last().is_some_and(has_room) {
            // Extents grow with the tape, so that their list stays short and the unused part of the last is small.
            let capacity = (end * layout.record as u64 / 4).clamp(8 * block_bytes, LARGEST_EXTENT);
            let extent = self.storage.scratch.allocate(1 << capacity.ilog2())?;
            open.segments.push(Segment { extent: Some(Arc::new(extent)), records: end..end, layout });
        }
        let spare = self.take_spare()?;
        let mut block = std::mem::replace(&mut open.block, spare);
        let segment = open.segments.last_mut().expect("one was just added");
        let (extent, index) = (segment.extent.clone().expect("it is new"), (end - segment.records.start) / per_block);
        segment.records.end += records as u64;
        open.buffered = 0;
        let spares = self.spares.0.clone();
        self.storage.background.run(move || {
            let outcome = layout.write(&extent, index, &mut block, records);
            drop(extent);
            let _ = spares.send((block, outcome));
        });
        Ok(())
    }

    fn take_spare(&self) -> Result<Block> {
        let (block, outcome) = self.spares.1.recv().expect("a sender is kept beside the receiver");
        if let Err(error) = outcome {
            // The block goes back, or other threads could wait for it for ever. Its data is lost, so they fail too.
            let _ = self.spares.0.send((block, Err(error.clone())));
            return Err(error);
        }
        Ok(block)
    }

    fn wait_for_writes(&self) -> Result<()> {
        let spares: Vec<Spare> = self.spares.1.iter().take(self.spare_count).collect();
        let outcome = spares.iter().try_for_each(|(_, outcome)| outcome.clone());
        spares.into_iter().for_each(|spare| _ = self.spares.0.send(spare));
        outcome
    }

    fn flush(&self, bucket: usize) -> Result<()> {
        let open = &mut *self.open[bucket].lock();
        if open.buffered > 0 { self.write_block(open) } else { Ok(()) }
    }

    /// Ends one bucket's tape, and starts it on a new one.
    pub(crate) fn take(&mut self, bucket: usize) -> Result<Tape<T>> {
        self.flush(bucket)?;
        self.wait_for_writes()?;
        Ok(Tape::from_segments(std::mem::take(&mut self.open[bucket].get_mut().segments)))
    }

    /// Ends all buckets.
    pub(crate) fn finish(mut self) -> Result<Vec<Tape<T>>> {
        (0..self.count()).try_for_each(|bucket| self.flush(bucket))?;
        (0..self.count()).map(|bucket| self.take(bucket)).collect()
    }
}

impl<T> Drop for Buckets<T> {
    fn drop(&mut self) {
        self.spares.1.iter().take(self.spare_count).for_each(drop);
    }
}

/// One tape being written. Any thread may append.
#[derive(Debug)]
pub(crate) struct TapeWriter<T>(Buckets<T>);

impl<T: Pod> TapeWriter<T> {
    /// Takes at most `memory` bytes from the budget, for two blocks. Readers will need room for such blocks too.
    pub(crate) fn new(storage: &Storage, memory: usize) -> Result<Self> {
        Buckets::new(storage, 1, memory).map(Self)
    }

    /// Takes a lock, so pass many records at a time.
    pub(crate) fn append(&self, records: &[T]) -> Result<()> {
        self.0.append(0, records)
    }

    /// Like [`new`](Self::new), going on from the end of `tape`.
    pub(crate) fn continuing(storage: &Storage, tape: Tape<T>, memory: usize) -> Result<Self> {
        Buckets::continuing(storage, vec![tape], memory).map(Self)
    }

    /// The tape so far, for a checkpoint.
    pub(crate) fn snapshot(&self) -> Result<Tape<T>> {
        Ok(self.0.snapshot()?.remove(0))
    }

    pub(crate) fn finish(mut self) -> Result<Tape<T>> {
        self.0.take(0)
    }
}

/// A tape writer for one thread, which takes single records without a lock apiece.
pub(crate) struct Appender<T> {
    writer: TapeWriter<T>,
    waiting: Vec<T>,
}

impl<T: Pod> Appender<T> {
    pub(crate) fn new(storage: &Storage) -> Result<Self> {
        Self::with_block(storage, storage.sizes().key_block())
    }

    pub(crate) fn with_block(storage: &Storage, block: usize) -> Result<Self> {
        Ok(Self { writer: TapeWriter::new(storage, 2 * block)?, waiting: Vec::with_capacity(4096 / size_of::<T>()) })
    }

    #[inline(always)]
    pub(crate) fn extend(&mut self, records: &[T]) -> Result<()> {
        if self.waiting.len() + records.len() > self.waiting.capacity() {
            self.writer.append(&self.waiting)?;
            self.waiting.clear();
            return self.writer.append(records);
        }
        self.waiting.extend_from_slice(records);
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Tape<T>> {
        self.writer.append(&self.waiting)?;
        self.writer.finish()
    }
}

/// A thread's own short queue for each bucket, so that single records can be distributed without a lock apiece.
#[derive(Debug)]
pub(crate) struct BucketQueues<T> {
    slots: Buffer<T>,
    filled: Vec<u32>,
    depth: usize,
}

impl<T: Pod> BucketQueues<T> {
    /// Beyond this many records a queue, the locks cost nothing and the queues only crowd the cache.
    const DEEPEST: usize = 128;

    /// Takes at most `memory` bytes from the budget, or one record a bucket if that is more.
    pub(crate) fn new(storage: &Storage, buckets: usize, memory: usize) -> Result<Self> {
        let depth = (memory / (buckets * size_of::<T>())).clamp(1, Self::DEEPEST);
        Ok(Self {
            slots: storage.budget.buffer(buckets * depth, "sorting into buckets")?,
            filled: vec![0; buckets],
            depth,
        })
    }

    /// Adds each record to the bucket that comes with it.
    #[inline]
    pub(crate) fn distribute(
        &mut self,
        buckets: &Buckets<T>,
        records: impl IntoIterator<Item = (usize, T)>,
    ) -> Result<()> {
        let (slots, filled, depth) = (&mut *self.slots, &mut *self.filled, self.depth);
        for (bucket, record) in records {
            Self::queue(buckets, bucket, &mut slots[bucket * depth..][..depth], &mut filled[bucket], record)?;
        }
        Ok(())
    }

    /// Adds one record to `bucket`.
    #[inline(always)]
    pub(crate) fn push(&mut self, buckets: &Buckets<T>, bucket: usize, record: T) -> Result<()> {
        let slots = &mut self.slots[bucket * self.depth..][..self.depth];
        Self::queue(buckets, bucket, slots, &mut self.filled[bucket], record)
    }

    #[inline(always)]
    fn queue(buckets: &Buckets<T>, bucket: usize, slots: &mut [T], filled: &mut u32, record: T) -> Result<()> {
        slots[*filled as usize] = record;
        *filled += 1;
        if *filled as usize == slots.len() {
            *filled = 0;
            buckets.append(bucket, slots)?;
        }
        Ok(())
    }

    /// Passes on what waits for `bucket`.
    pub(crate) fn flush(&mut self, buckets: &Buckets<T>, bucket: usize) -> Result<()> {
        let filled = std::mem::take(&mut self.filled[bucket]) as usize;
        buckets.append(bucket, &self.slots[bucket * self.depth..][..filled])
    }

    pub(crate) fn flush_all(&mut self, buckets: &Buckets<T>) -> Result<()> {
        (0..self.filled.len()).try_for_each(|bucket| self.flush(buckets, bucket))
    }
}
