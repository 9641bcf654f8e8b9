//! The parsing of one file, and the chunks that it is divided into.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use super::shared::{SharedState, Step};
use crate::format::parse::{BatchReceiver, Parser};
use crate::format::position::{Charset, Location};
use crate::storage::Block;

/// A file that is being parsed. The reading thread and each of the file's chunks hold a reference to the job.
pub(super) struct Job {
    pub parser: Box<dyn Parser>,
    pub file: String,
    /// The edges of the finished chunks, including dropped ones.
    pub rows: AtomicU64,
    /// The number of the file's last chunk, once that chunk is sent.
    pub last_chunk: OnceLock<u64>,
}

impl Job {
    /// Drops one reference. The thread that drops the last reference runs the file's final check.
    pub(super) fn release(self: Arc<Self>, shared: &SharedState<'_>) {
        let Some(job) = Arc::into_inner(self) else { return };
        let Some(&last) = job.last_chunk.get() else { return };
        match job.parser.finish(&job.file, job.rows.into_inner()) {
            Ok(None) => {}
            Ok(Some(warning)) => shared.warn(last, "count", warning),
            Err(error) => shared.fail(last, Step::FinalCheck, error),
        }
    }
}

/// A chunk on its way to a worker.
pub(super) struct Task {
    pub number: u64,
    pub job: Arc<Job>,
    pub buffer: Block,
    /// The part of `buffer` that holds the chunk.
    pub range: Range<usize>,
    pub start: Location,
    pub charset: Charset,
}
