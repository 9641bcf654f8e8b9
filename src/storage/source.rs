//! Stored records that a pass can read.

use std::ops::Range;

use crate::error::Result;

/// Records at positions `0..len`, which any thread can read, any number of times.
pub(crate) trait Source<T>: Send + Sync {
    fn len(&self) -> u64;

    /// The size of the smallest buffer that any read can use.
    fn least_buffer(&self) -> usize;

    /// The furthest end of one read from position `from` into a buffer of `bytes`: above `from`, and at most `len`.
    fn reach(&self, from: u64, bytes: usize) -> u64;

    /// Exactly the records at `wanted`, a non-empty range within reach of the page-aligned `buffer`.
    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [T]>;

    /// The records before `position` will not be read again, so their space may be freed.
    fn discard_before(&self, _position: u64) {}

    /// Notes that a pass has read all the records in `range`.
    fn scanned(&self, _range: Range<u64>) -> Result<()> {
        Ok(())
    }

    /// Whether the records lie in the caller's memory, so that reading them twice costs less than copying them.
    fn is_in_memory(&self) -> bool {
        false
    }
}
