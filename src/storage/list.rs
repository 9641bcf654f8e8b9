//! A sequence of records that stays in memory if there is room, and is a tape otherwise.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use super::{Appender, Buffer, Source, Storage, Tape, TapeReader, TapeWriter};
use crate::error::Result;

/// How many records in memory are handed over between two checks for cancellation.
const RECORDS_PER_CHECK: usize = 1 << 14;

/// Finished records. Clones share them, and their memory or scratch space is freed with the last clone or reader.
#[derive(Clone, Debug)]
pub(crate) enum List<T> {
    InMemory { records: Arc<Buffer<T>>, len: usize },
    OnDisk(Tape<T>),
}

impl<T: Pod> List<T> {
    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::InMemory { len, .. } => *len as u64,
            Self::OnDisk(tape) => tape.len(),
        }
    }

    /// Reads from the first record on. A tape takes as much memory as its writer did.
    pub(crate) fn reader(&self, storage: &Storage) -> Result<ListReader<T>> {
        self.clone().into_reader(storage)
    }

    /// Like [`reader`](Self::reader), for the last time, so that scratch space is freed on the way.
    pub(crate) fn into_reader(self, storage: &Storage) -> Result<ListReader<T>> {
        Ok(match self {
            Self::InMemory { records, len } => {
                ListReader::InMemory { storage: storage.clone(), records, ready: 0..0, len }
            }
            Self::OnDisk(tape) => ListReader::OnDisk(TapeReader::new(storage, tape, 0)?),
        })
    }

    /// Reads the first `len` records, from the last of them to the first.
    pub(crate) fn backwards(&self, storage: &Storage, len: u64) -> Result<BackwardReader<T>> {
        let block = if let Self::OnDisk(tape) = self { tape.least_buffer() } else { 0 };
        let block = storage.budget.buffer(block, "reading scratch data")?;
        Ok(BackwardReader { storage: storage.clone(), list: self.clone(), block, ready: 0..0, unread: len })
    }

    /// How many records come before the first for which `holds` fails. It must fail for all later ones too.
    pub(crate) fn partition_point(&self, storage: &Storage, holds: impl Fn(&T) -> bool) -> Result<u64> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low + (high - low) / 2;
            if holds(&self.backwards(storage, middle + 1)?.take()?) { low = middle + 1 } else { high = middle }
        }
        Ok(low)
    }

    pub(crate) fn into_tape(self, storage: &Storage) -> Result<Tape<T>> {
        match self {
            Self::OnDisk(tape) => Ok(tape),
            Self::InMemory { records, len } => {
                let tape = TapeWriter::new(storage, storage.sizes().stream())?;
                tape.append(&records[..len])?;
                tape.finish()
            }
        }
    }
}

/// A [`List`] being written by one thread.
pub(crate) enum ListWriter<T> {
    InMemory { storage: Storage, records: Buffer<T>, len: usize },
    OnDisk(Appender<T>),
}

impl<T: Pod> ListWriter<T> {
    /// The list is in memory if `expected` records fit the lists' share of the budget. It moves to disk if more come.
    pub(crate) fn new(storage: &Storage, expected: u64) -> Result<Self> {
        Self::with_memory(storage, expected, storage.sizes().stream())
    }

    /// Like [`new`](Self::new), where a tape may take only `memory` bytes to write or to read.
    pub(crate) fn with_memory(storage: &Storage, expected: u64, memory: usize) -> Result<Self> {
        let room = storage.budget.free().saturating_sub(storage.sizes().beside_lists());
        if expected.saturating_mul(size_of::<T>() as u64) > room as u64 {
            return Appender::with_block(storage, memory / 2).map(Self::OnDisk);
        }
        let records = storage.budget.buffer(expected as usize, "a list")?;
        Ok(Self::InMemory { storage: storage.clone(), records, len: 0 })
    }

    /// A list that is a tape, however short.
    pub(crate) fn on_disk(storage: &Storage) -> Result<Self> {
        Appender::with_block(storage, storage.sizes().stream() / 2).map(Self::OnDisk)
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, record: T) -> Result<()> {
        self.extend(&[record])
    }

    #[inline(always)]
    pub(crate) fn extend(&mut self, more: &[T]) -> Result<()> {
        match self {
            Self::OnDisk(tape) => tape.extend(more),
            Self::InMemory { records, len, .. } => {
                let Some(slots) = records.get_mut(*len..*len + more.len()) else { return self.spill(more) };
                slots.copy_from_slice(more);
                *len += more.len();
                Ok(())
            }
        }
    }

    #[cold]
    fn spill(&mut self, more: &[T]) -> Result<()> {
        let Self::InMemory { storage, records, len } = self else { unreachable!("only memory fills up") };
        let mut tape = Self::on_disk(storage)?;
        tape.extend(&records[..*len])?;
        *self = tape;
        self.extend(more)
    }

    pub(crate) fn finish(self) -> Result<List<T>> {
        match self {
            Self::InMemory { records, len, .. } => Ok(List::InMemory { records: Arc::new(records), len }),
            Self::OnDisk(tape) => tape.finish().map(List::OnDisk),
        }
    }
}

/// Reads a [`List`] in order.
pub(crate) enum ListReader<T> {
    InMemory { storage: Storage, records: Arc<Buffer<T>>, ready: Range<usize>, len: usize },
    OnDisk(TapeReader<T>),
}

impl<T: Pod> ListReader<T> {
    /// The next records, without consuming them. Empty only at the end.
    #[inline(always)]
    pub(crate) fn peek(&mut self) -> Result<&[T]> {
        match self {
            Self::OnDisk(tape) => tape.peek(),
            Self::InMemory { storage, records, ready, len } => {
                if ready.start == ready.end {
                    storage.monitor.check()?;
                    ready.end = (ready.end + RECORDS_PER_CHECK).min(*len);
                }
                Ok(&records[ready.clone()])
            }
        }
    }

    /// Passes over `count` of the records that [`peek`](Self::peek) showed.
    #[inline(always)]
    pub(crate) fn consume(&mut self, count: usize) {
        match self {
            Self::OnDisk(tape) => tape.consume(count),
            Self::InMemory { ready, .. } => ready.start += count,
        }
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> Result<Option<T>> {
        let record = self.peek()?.first().copied();
        self.consume(record.is_some().into());
        Ok(record)
    }

    /// The next record, where the caller knows that there is one.
    #[inline(always)]
    pub(crate) fn take(&mut self) -> Result<T> {
        Ok(self.next()?.expect("the list has a further record"))
    }

    /// The next record, if it is `wanted`.
    #[inline(always)]
    pub(crate) fn next_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let record = self.peek()?.first().copied().filter(wanted);
        self.consume(record.is_some().into());
        Ok(record)
    }

    /// Hands all remaining records to `visit`, some thousands at a time.
    pub(crate) fn for_each(mut self, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        while let records @ [_, ..] = self.peek()? {
            let count = records.len();
            visit(records)?;
            self.consume(count);
        }
        Ok(())
    }
}

/// Reads a [`List`] from its end to its start.
pub(crate) struct BackwardReader<T> {
    storage: Storage,
    list: List<T>,
    block: Buffer<u8>,
    /// The records that can be taken without a read: their places in the list's memory, or else in `block`.
    ready: Range<usize>,
    /// The number of records before the ready ones.
    unread: u64,
}

impl<T: Pod> BackwardReader<T> {
    #[inline(always)]
    pub(crate) fn next(&mut self) -> Result<Option<T>> {
        if self.ready.is_empty() && self.unread > 0 {
            self.refill()?;
        }
        Ok(self.ready.next_back().map(|at| match &self.list {
            List::InMemory { records, .. } => records[at],
            List::OnDisk(_) => bytemuck::pod_read_unaligned(&self.block[at * size_of::<T>()..][..size_of::<T>()]),
        }))
    }

    /// The next record, where the caller knows that there is one.
    #[inline(always)]
    pub(crate) fn take(&mut self) -> Result<T> {
        Ok(self.next()?.expect("the list has a further record"))
    }

    fn refill(&mut self) -> Result<()> {
        self.storage.monitor.check()?;
        let end = self.unread;
        match &self.list {
            List::InMemory { .. } => {
                self.unread = end.saturating_sub(RECORDS_PER_CHECK as u64);
                self.ready = self.unread as usize..end as usize;
            }
            List::OnDisk(tape) => {
                self.unread = tape.start_of_block(end - 1);
                self.ready = 0..tape.read(self.unread..end, &mut self.block)?.len();
            }
        }
        Ok(())
    }
}
