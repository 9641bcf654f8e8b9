//! A sequence of fixed-width records in scratch space.
//!
//! A tape is a list of segments, each in an extent of its own. A segment is a row of blocks, all full but the
//! last. A block holds whole records, and ends in a CRC-32 of them and of its place in the file.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use parking_lot::RwLock;

use super::scratch::Extent;
use super::{Block, Pending, Source, Storage};
use crate::error::Result;

const CHECKSUM: usize = size_of::<u32>();

/// How records of one size are laid out in blocks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub block: usize,
    pub record: usize,
    pub align: usize,
}

impl Layout {
    pub(super) fn per_block(&self) -> usize {
        (self.block - CHECKSUM) / self.record
    }

    /// The bytes on disk of a block with so many records.
    fn stored(&self, records: usize) -> usize {
        (records * self.record + CHECKSUM).next_multiple_of(self.align)
    }

    /// The start of the checksum of the block at `place` in the file.
    fn hasher(place: u64) -> crc32fast::Hasher {
        crc32fast::Hasher::new_with_initial((place ^ place >> 32) as u32)
    }

    fn checksum(place: u64, payload: &[u8]) -> [u8; CHECKSUM] {
        let mut hasher = Self::hasher(place);
        hasher.update(payload);
        hasher.finalize().to_le_bytes()
    }

    /// Adds a checksum to the `records` at the start of `block`, and writes them as block number `index` of `extent`.
    pub(super) fn write(&self, extent: &Extent, index: u64, block: &mut [u8], records: usize) -> Result<()> {
        let (at, stored) = (index * self.block as u64, self.stored(records));
        let checksum = Self::checksum(extent.offset + at, &block[..records * self.record]);
        block[stored - CHECKSUM..stored].copy_from_slice(&checksum);
        extent.write(at, &block[..stored])
    }
}

#[derive(Clone, Debug)]
pub(super) struct Segment {
    /// `None` once discarded.
    pub extent: Option<Arc<Extent>>,
    /// The positions of the segment's records in the tape.
    pub records: Range<u64>,
    pub layout: Layout,
}

impl Segment {
    /// Reads the blocks that hold `wanted`, checks them, and closes the gaps between their records.
    /// Returns where in `buffer` the wanted records are.
    fn read(&self, wanted: Range<u64>, buffer: &mut [u8]) -> Result<Range<usize>> {
        let extent = self.extent.as_ref().expect("discarded records are not read again");
        let Layout { block, record, .. } = self.layout;
        let per_block = self.layout.per_block();
        let [start, end, len] =
            [wanted.start, wanted.end, self.records.end].map(|at| (at - self.records.start) as usize);
        let (first, last) = (start / per_block, (end - 1) / per_block);
        let records_in = |index: usize| per_block.min(len - index * per_block);
        extent.read(
            (first * block) as u64,
            &mut buffer[..(last - first) * block + self.layout.stored(records_in(last))],
        )?;
        for index in first..=last {
            let (from, records) = ((index - first) * block, records_in(index));
            let payload = from..from + records * record;
            let checksum = Layout::checksum(extent.offset + (index * block) as u64, &buffer[payload.clone()]);
            if buffer[from + self.layout.stored(records) - CHECKSUM..][..CHECKSUM] != checksum {
                return Err(extent.damaged());
            }
            if index > first {
                buffer.copy_within(payload, (index - first) * per_block * record);
            }
        }
        Ok((start - first * per_block) * record..(end - first * per_block) * record)
    }

    /// Hands the bytes of all records to `visit`, through a `buffer` that may be smaller than a block. A block's
    /// checksum is checked only after its last piece, so nothing may rely on the bytes until this has returned.
    pub(super) fn read_in_pieces(&self, buffer: &mut [u8], visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (extent, layout) = (self.extent.as_ref().expect("discarded records are not read again"), self.layout);
        let len = (self.records.end - self.records.start) as usize;
        for (index, first) in (0..len).step_by(layout.per_block()).enumerate() {
            let (at, records) = ((index * layout.block) as u64, layout.per_block().min(len - first));
            let (mut hasher, stored) = (Layout::hasher(extent.offset + at), layout.stored(records));
            for start in (0..stored).step_by(buffer.len()) {
                let count = buffer.len().min(stored - start);
                extent.read(at + start as u64, &mut buffer[..count])?;
                let payload = &buffer[..count.min((records * layout.record).saturating_sub(start))];
                hasher.update(payload);
                if start + count == stored && buffer[count - CHECKSUM..count] != hasher.clone().finalize().to_le_bytes()
                {
                    return Err(extent.damaged());
                }
                visit(payload)?;
            }
        }
        Ok(())
    }
}

/// Finished records in scratch space. Clones share the space, which is freed with the last of them.
#[derive(Debug)]
pub(crate) struct Tape<T> {
    segments: RwLock<Vec<Segment>>,
    records: PhantomData<fn() -> T>,
}

impl<T> Default for Tape<T> {
    fn default() -> Self {
        Self::from_segments(Vec::new())
    }
}

impl<T> Clone for Tape<T> {
    fn clone(&self) -> Self {
        Self::from_segments(self.segments())
    }
}

impl<T> Tape<T> {
    pub(super) fn from_segments(segments: Vec<Segment>) -> Self {
        Self { segments: RwLock::new(segments), records: PhantomData }
    }

    pub(super) fn segments(&self) -> Vec<Segment> {
        self.segments.read().clone()
    }

    pub(crate) fn len(&self) -> u64 {
        self.segments.read().last().map_or(0, |segment| segment.records.end)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Puts the records of `other` after this tape's, without copying any.
    pub(crate) fn append(&mut self, other: Self) {
        let shift = self.len();
        let shifted = |segment: Segment| Segment {
            records: segment.records.start + shift..segment.records.end + shift,
            ..segment
        };
        self.segments.get_mut().extend(other.segments.into_inner().into_iter().map(shifted));
    }

    /// The position of the first record in the block that holds `position`.
    pub(super) fn start_of_block(&self, position: u64) -> u64 {
        let Segment { records, layout, .. } = self.segment_at(position);
        position - (position - records.start) % layout.per_block() as u64
    }

    fn segment_at(&self, position: u64) -> Segment {
        let segments = self.segments.read();
        segments[segments.partition_point(|segment| segment.records.end <= position)].clone()
    }
}

impl<T: Pod> Source<T> for Tape<T> {
    fn len(&self) -> u64 {
        Tape::len(self)
    }

    fn least_buffer(&self) -> usize {
        self.segments.read().iter().map(|segment| segment.layout.block).max().unwrap_or(0)
    }

    fn reach(&self, from: u64, bytes: usize) -> u64 {
        let Segment { records, layout, .. } = self.segment_at(from);
        let per_block = layout.per_block() as u64;
        let blocks = (from - records.start) / per_block + (bytes / layout.block) as u64;
        records.end.min(records.start + blocks * per_block)
    }

    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [T]> {
        let bytes = self.segment_at(wanted.start).read(wanted, buffer)?;
        Ok(bytemuck::cast_slice_mut(&mut buffer[bytes]))
    }

    fn discard_before(&self, position: u64) {
        let mut segments = self.segments.write();
        let passed = segments.partition_point(|segment| segment.records.end <= position);
        let freed: Vec<_> = segments[..passed].iter_mut().rev().map_while(|segment| segment.extent.take()).collect();
        // Freeing space is a system call, so it waits until the lock is released.
        drop(segments);
        drop(freed);
    }
}

/// A buffer coming back from a read, and where in it the records are.
type Filled = (Block, Result<Range<usize>>);

/// Reads a tape in order, one buffer ahead, and frees its space on the way. To keep the tape, pass a clone.
#[derive(Debug)]
pub(crate) struct TapeReader<T> {
    storage: Storage,
    tape: Tape<T>,
    /// The position after the records read or being read.
    requested: u64,
    /// The position at which the read under way starts.
    arriving: u64,
    current: Block,
    /// The bytes of `current` not yet consumed.
    unread: Range<usize>,
    ahead: Option<Pending<Filled>>,
}

impl<T: Pod> TapeReader<T> {
    /// Takes `memory` bytes from the budget, or two of the tape's blocks if that is more.
    pub(crate) fn new(storage: &Storage, tape: Tape<T>, memory: usize) -> Result<Self> {
        Self::starting_at(storage, tape, 0, memory)
    }

    /// Like [`new`](Self::new), from `position` on.
    pub(crate) fn starting_at(storage: &Storage, tape: Tape<T>, position: u64, memory: usize) -> Result<Self> {
        let block = tape.least_buffer().max(1);
        let bytes = (memory / 2 / block).max(1) * block;
        let blocks = storage.budget.blocks(2, bytes, memory, "reading scratch data")?;
        let [current, ahead] = blocks.try_into().expect("there are two");
        let mut reader = Self {
            storage: storage.clone(),
            tape,
            requested: position,
            arriving: position,
            current,
            unread: 0..0,
            ahead: None,
        };
        reader.request(ahead);
        Ok(reader)
    }

    fn request(&mut self, mut buffer: Block) {
        self.tape.discard_before(std::mem::replace(&mut self.arriving, self.requested));
        if self.requested < self.tape.len() {
            let wanted = self.requested..self.tape.reach(self.requested, buffer.len());
            let segment = self.tape.segment_at(wanted.start);
            self.requested = wanted.end;
            self.ahead = Some(self.storage.background.start(move || {
                let bytes = segment.read(wanted, &mut buffer);
                (buffer, bytes)
            }));
        }
    }

    /// The next records, without consuming them. Empty only at the end.
    #[inline]
    pub(crate) fn peek(&mut self) -> Result<&[T]> {
        if self.unread.is_empty() {
            self.refill()?;
        }
        Ok(bytemuck::cast_slice(&self.current[self.unread.clone()]))
    }

    fn refill(&mut self) -> Result<()> {
        if let Some(ahead) = self.ahead.take() {
            let (buffer, bytes) = ahead.wait();
            self.unread = bytes?;
            let spent = std::mem::replace(&mut self.current, buffer);
            self.request(spent);
        }
        Ok(())
    }

    /// Passes over `count` of the records that [`peek`](Self::peek) showed.
    #[inline]
    pub(crate) fn consume(&mut self, count: usize) {
        self.unread.start += count * size_of::<T>();
    }

    #[inline]
    pub(crate) fn next(&mut self) -> Result<Option<T>> {
        let record = self.peek()?.first().copied();
        self.consume(record.is_some().into());
        Ok(record)
    }

    /// The position of the next record.
    pub(crate) fn position(&self) -> u64 {
        self.arriving - (self.unread.len() / size_of::<T>()) as u64
    }

    /// A tape that ends in the last record consumed and all after it. It may start with earlier ones.
    pub(crate) fn rest(&self) -> Tape<T> {
        let mut rest = Tape::default();
        for segment in self.tape.segments().into_iter().filter(|segment| segment.extent.is_some()) {
            let records = 0..segment.records.end - segment.records.start;
            rest.append(Tape::from_segments(vec![Segment { records, ..segment }]));
        }
        rest
    }

    /// Hands all remaining records to `visit`, a buffer at a time.
    pub(crate) fn for_each(mut self, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        while let records @ [_, ..] = self.peek()? {
            let count = records.len();
            visit(records)?;
            self.consume(count);
        }
        Ok(())
    }
}
