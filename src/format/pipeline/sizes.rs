//! How the reader's memory is divided among chunks and workers.

use crate::format::bytes::MIN_READ_BYTES;
use crate::format::parse::fast::MIN_ROW_LIMIT;
use crate::storage::ALIGN;

/// The longest row, as in Python's csv module. It applies from 1 MiB of memory up, which every real run has.
const ROW_LIMIT: usize = 128 << 10;
/// Direct reads get no faster beyond this size.
const LARGEST_CHUNK: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// The length of the longest row that is allowed, and of the sample that a format is told from.
    pub row_limit: usize,
    /// Reads into a chunk's buffer start at multiples of this, as direct I/O needs.
    pub align: usize,
    /// The size of a chunk's buffer, and of a full batch.
    pub chunk: usize,
    pub workers: usize,
    /// The memory of one worker: a batch with space for both rows and names, and copies of a row for unquoting.
    pub per_worker: usize,
}

impl Sizes {
    pub(super) fn new(memory: usize, threads: usize) -> Self {
        let row_limit = if memory >= 8 * ROW_LIMIT { ROW_LIMIT } else { (memory / 16).max(MIN_ROW_LIMIT) };
        let align = if row_limit >= 2 * ALIGN { ALIGN } else { 1 };
        let smallest_chunk = (row_limit + align + 2 * MIN_READ_BYTES).next_multiple_of(align);
        // Each worker has one chunk and `per_worker` bytes. The reading thread has two more chunks.
        let affordable = memory.saturating_sub(2 * smallest_chunk) / (3 * smallest_chunk + 2 * row_limit);
        let workers = affordable.clamp(1, threads.max(1));
        let share = memory.saturating_sub(2 * row_limit * workers) / (3 * workers + 2);
        let chunk = (share.min(LARGEST_CHUNK) / align * align).max(smallest_chunk);
        Self { row_limit, align, chunk, workers, per_worker: 2 * chunk + 2 * row_limit }
    }
}
