//! An array of any length that is read in order, and written anywhere ahead of the reading.
//!
//! That serves for time-forward processing (Chiang and others, 1995), and for putting records in the order of their
//! places without a sort. One window of the array is in memory. A value for a later window waits in a [`RangeQueue`].

use bytemuck::{Pod, Zeroable};

use super::{Buffer, RangeQueue, Storage, TapeReader};
use crate::error::Result;

const WHAT: &str = "a window of an array";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Entry<T> {
    index: u64,
    value: T,
}

/// All values start as zeros. Of two values for one index, the later counts.
pub(crate) struct ForwardArray<T> {
    storage: Storage,
    /// The values from `start` on. Empty until a window is loaded, unless the whole array fits.
    window: Buffer<T>,
    start: u64,
    /// A window holds 2 to the power of this many values.
    window_bits: u32,
    /// `None` if the whole array is in memory.
    later: Option<RangeQueue<Entry<T>>>,
}

impl<T: Pod> ForwardArray<T> {
    /// An array of `len` values that takes at most `memory` bytes.
    pub(crate) fn new(storage: &Storage, len: u64, memory: usize) -> Result<Self> {
        let usable = memory.saturating_sub(storage.sizes().stream());
        let window_bits = Self::window_bits(usable / 3 * 2);
        Self::with_shares(storage, len, memory, window_bits, usable.saturating_sub(size_of::<T>() << window_bits))
    }

    /// An array that is written whole before it is read. It takes at most `memory` bytes, and from the first read on a
    /// [window](super::sizes::Sizes::late_window) and a stream's memory more.
    pub(crate) fn read_last(storage: &Storage, len: u64, memory: usize) -> Result<Self> {
        Self::with_shares(storage, len, memory, Self::window_bits(storage.sizes().late_window()), memory)
    }

    fn window_bits(bytes: usize) -> u32 {
        (bytes / size_of::<T>()).max(1).ilog2()
    }

    fn with_shares(storage: &Storage, len: u64, memory: usize, window_bits: u32, queue_bytes: usize) -> Result<Self> {
        let fits = len.saturating_mul(size_of::<T>() as u64) <= memory as u64;
        let windows = len.div_ceil(1 << window_bits) as usize;
        Ok(Self {
            storage: storage.clone(),
            window: storage.budget.buffer(if fits { len as usize } else { 0 }, WHAT)?,
            start: 0,
            window_bits,
            later: (!fits).then(|| RangeQueue::new(storage, windows, queue_bytes)).transpose()?,
        })
    }

    /// Sets the value at `index`, which must not lie before the last index that was read.
    #[inline(always)]
    pub(crate) fn put(&mut self, index: u64, value: T) -> Result<()> {
        if let Some(slot) = self.window.get_mut((index - self.start) as usize) {
            *slot = value;
            return Ok(());
        }
        let later = self.later.as_mut().expect("the index is within the array");
        later.push((index >> self.window_bits) as usize, Entry { index, value })
    }

    /// The value at `index`, which must not lie before the last index that was read.
    #[inline(always)]
    pub(crate) fn get(&mut self, index: u64) -> Result<T> {
        loop {
            match self.window.get((index - self.start) as usize) {
                Some(&value) => return Ok(value),
                None => self.load_next_window()?,
            }
        }
    }

    /// Hands the first `len` values to `visit`, a window at a time. None may have been read.
    pub(crate) fn for_each_window(mut self, len: u64, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        let mut done = 0;
        while done < len {
            self.get(done)?;
            let values = &self.window[..self.window.len().min((len - done) as usize)];
            visit(values)?;
            done += values.len() as u64;
        }
        Ok(())
    }

    #[cold]
    fn load_next_window(&mut self) -> Result<()> {
        self.storage.monitor.check()?;
        let bits = self.window_bits;
        self.start += self.window.len() as u64;
        if self.window.is_empty() {
            self.window = self.storage.budget.buffer(1 << bits, WHAT)?;
        } else {
            self.window.fill(T::zeroed());
        }
        let later = self.later.as_mut().expect("the index is within the array");
        let entries = later.take((self.start >> bits) as usize, |entry| (entry.index >> bits) as usize)?;
        let (window, start) = (&mut *self.window, self.start);
        TapeReader::new(&self.storage, entries, 0)?.for_each(|entries| {
            entries.iter().for_each(|entry| window[(entry.index - start) as usize] = entry.value);
            Ok(())
        })
    }
}
