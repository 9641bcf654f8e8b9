//! An array that is written in any order, and then loaded one window at a time for access in any order.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::graph::Word;
use crate::storage::{Buffer, RangeQueue, Storage, Tape, TapeReader};

/// Reads the tape of one window or partition. Its blocks may be small, so several are read at a time: each request
/// costs two switches between threads.
pub(super) fn read_ahead<T: Pod>(storage: &Storage, tape: Tape<T>) -> Result<TapeReader<T>> {
    TapeReader::new(storage, tape, 2 * storage.sizes().stream())
}

/// How an array is cut into windows of a power of two of values.
#[derive(Clone, Copy)]
pub(super) struct Windows {
    bits: u32,
    pub count: usize,
}

impl Windows {
    /// Windows of at most `bytes` for `len` values of the type `T`.
    pub(super) fn new<T>(len: u64, bytes: usize) -> Self {
        let bits = (bytes / size_of::<T>()).max(1).ilog2().min(len.next_power_of_two().ilog2());
        Self { bits, count: len.div_ceil(1 << bits) as usize }
    }

    /// The shortest windows for `len` values of which there are at most `count`.
    pub(super) fn at_most(count: usize, len: u64) -> Self {
        let bits = len.div_ceil(count as u64).next_power_of_two().ilog2();
        Self { bits, count: len.div_ceil(1 << bits) as usize }
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        1 << self.bits
    }

    /// The window that holds `index`.
    #[inline(always)]
    pub(super) fn of(self, index: u64) -> usize {
        (index >> self.bits) as usize
    }

    /// Where `index` is in its window.
    #[inline(always)]
    pub(super) fn offset(self, index: u64) -> usize {
        index as usize & (self.len() - 1)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Entry<W, T> {
    index: W,
    value: T,
}

/// `W` is the type of an index.
pub(super) struct WindowedArray<W, T> {
    windows: Windows,
    entries: RangeQueue<Entry<W, T>>,
}

impl<W: Word, T: Pod> WindowedArray<W, T> {
    /// Takes at most `memory` bytes, beside the window that is loaded.
    pub(super) fn new(storage: &Storage, windows: Windows, memory: usize) -> Result<Self> {
        Ok(Self { windows, entries: RangeQueue::new(storage, windows.count, memory)? })
    }

    #[inline(always)]
    pub(super) fn put(&mut self, index: u64, value: T) -> Result<()> {
        self.entries.push(self.windows.of(index), Entry { index: W::new(index as usize), value })
    }

    /// The values of `window`, with `unset` where none was put. Every window must be loaded, in ascending order.
    pub(super) fn load(&mut self, storage: &Storage, window: usize, unset: T) -> Result<Buffer<T>> {
        let windows = self.windows;
        let index = |entry: &Entry<W, T>| { entry.index }.get() as u64;
        let entries = self.entries.take(window, |entry| windows.of(index(entry)))?;
        let mut buffer = storage.budget.buffer(windows.len(), "a window of the leaf order")?;
        let values = &mut *buffer;
        values.fill(unset);
        read_ahead(storage, entries)?.for_each(|entries| {
            entries.iter().for_each(|entry| values[windows.offset(index(entry))] = entry.value);
            Ok(())
        })?;
        Ok(buffer)
    }
}
