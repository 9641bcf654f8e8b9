//! Excel workbooks.

use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::bytes::Peekable;
use crate::format::options::Format;
use crate::format::options::ReadOptions;
use crate::format::pipeline::Dispatcher;
use crate::storage::{InputFile, Storage};

/// Whether a file that starts with `head` is to be read as a workbook.
pub(super) fn recognise(_head: &[u8], options: &ReadOptions) -> bool {
    options.format == Format::Xlsx
}

/// The memory to set aside for reading `file`.
pub(super) fn memory(_: &Storage, _file: InputFile, _: &ReadOptions) -> Result<usize> {
    Ok(0)
}

/// Calls `read_csv` with a name for messages, and the chosen sheet as comma-separated UTF-8.
pub(super) fn read(
    file: InputFile,
    _: &mut Dispatcher<'_>,
    _read_csv: impl FnOnce(&str, Peekable<'_>, &mut Dispatcher<'_>) -> Result<FileSummary>,
) -> Result<FileSummary> {
    Err(Error::input(file.name(), "this format is not read; export its edges as CSV, one edge a row"))
}
