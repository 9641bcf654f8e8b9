//! One buffer, allocated like a stack. Without an arena, each of a run's many small calls would map its own memory.

use bytemuck::Pod;

/// The 32-bit words that `len` values take.
pub(super) fn words<T>(len: u64) -> u64 {
    (len * size_of::<T>() as u64).div_ceil(size_of::<u32>() as u64)
}

/// The memory that is not yet allocated. It is not cleared, and holds whatever its last user left.
pub(super) struct Arena<'a>(pub &'a mut [u32]);

impl<'a> Arena<'a> {
    /// An arena over the same memory. All that is taken from the result is free again once the result is dropped.
    pub(super) fn reborrow(&mut self) -> Arena<'_> {
        Arena(self.0)
    }

    pub(super) fn take<T: Pod>(&mut self, len: usize) -> &'a mut [T] {
        let (taken, rest) = std::mem::take(&mut self.0).split_at_mut(words::<T>(len as u64) as usize);
        self.0 = rest;
        &mut bytemuck::cast_slice_mut(taken)[..len]
    }

    pub(super) fn filled<T: Pod>(&mut self, len: usize, value: T) -> &'a mut [T] {
        let values = self.take(len);
        values.fill(value);
        values
    }
}
