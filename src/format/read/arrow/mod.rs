//! Arrow IPC.

use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::bytes::Peekable;
use crate::format::folder::FolderColumn;
use crate::format::options::Format;
use crate::format::options::ReadOptions;
use crate::format::pipeline::Dispatcher;
use crate::storage::{InputFile, Storage};

/// Whether a file that starts with `head` is to be read as Arrow.
pub(super) fn recognise(_head: &[u8], options: &ReadOptions) -> bool {
    options.format == Format::Arrow
}

/// The memory to set aside for reading `file`.
pub(super) fn memory(_: &Storage, _file: InputFile, _: &[FolderColumn], _: &ReadOptions) -> Result<usize> {
    Ok(0)
}

pub(super) fn read(file: InputFile, _: &mut Dispatcher<'_>) -> Result<FileSummary> {
    Err(Error::input(file.name(), "this format is not read; export its edges as CSV, one edge a row"))
}

/// The memory that [`read_stream`] takes.
pub(super) fn stream_memory(storage: &Storage) -> usize {
    (storage.budget.total() / 8 * 3).min(9 << 20)
}

/// Reads a pipe, or a file that is compressed as a whole.
pub(super) fn read_stream(name: &str, _: Peekable<'_>, _: &mut Dispatcher<'_>) -> Result<FileSummary> {
    Err(Error::input(name, "this format is not read; export its edges as CSV, one edge a row"))
}
