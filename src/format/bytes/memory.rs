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
    // A larger budget may also start more threads, one for each 4 MiB at most.
    let too_small = |extra: usize| decoding_limit(buffer_memory((15 + extra as u64) << 20, (15 + extra) / 4)) < bytes;
    let least = 16 + largest_fitting(1 << 30, too_small);
    let bytes = Bytes(bytes as u64);
    Err(Error::new(ErrorKind::Memory, format_args!("{purpose} takes {bytes}, which needs --memory {least}M or more")))
}
