//! The memory that decompression and Parquet pages take from the budget, on top of the reader's own share.

use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::storage::{Reservation, Storage, buffer_memory, largest_fitting};

/// The most that decoding may take of a budget of `total` bytes. With more, ingest could not work at `--memory 16M`.
pub(crate) fn decoding_limit(total: usize) -> usize {
    total / 8 * 5
}

/// Reserves `bytes` for `purpose`. If they exceed the limit, the error says which `--memory` would be enough.
pub(crate) fn reserve(storage: &Storage, bytes: usize, purpose: &str) -> Result<Reservation> {
    if bytes <= decoding_limit(storage.budget.total()) {
        return storage.budget.reserve(bytes, purpose);
    }
    let least = least_memory(|total| decoding_limit(total) >= bytes);
    let bytes = Bytes(bytes as u64);
    Err(Error::new(ErrorKind::Memory, format_args!("{purpose} takes {bytes}, which needs --memory {least}M or more")))
}

/// The least `--memory`, in MiB, that gives a budget whose total `is_enough`.
pub(crate) fn least_memory(is_enough: impl Fn(usize) -> bool) -> usize {
    // A larger budget may also start more threads, one for each 4 MiB at most.
    16 + largest_fitting(1 << 30, |extra| !is_enough(buffer_memory((15 + extra as u64) << 20, (15 + extra) / 4)))
}
