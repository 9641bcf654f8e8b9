//! Jsonl.

use super::summary::FileSummary;
use crate::error::Result;
use crate::format::pipeline::Chunker;

/// Whether the text whose start is in `chunker` has this format.
pub(super) fn recognise(_chunker: &Chunker<'_, '_>) -> bool {
    false
}

pub(super) fn read(chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    Err(chunker.error("this format is not read; export its edges as CSV, one edge a row"))
}
