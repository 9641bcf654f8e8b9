//! Parquet files. Only the chosen columns are read, a page at a time, and row groups are shared among threads.
//!
//! The `parquet` crate decodes footers and pages. Before a row group is read, its page headers give the memory that it
//! will take.

mod column;
mod errors;
mod footer;
mod pages;
mod records;
mod source;
#[cfg(test)]
mod tests;
mod types;

use self::footer::Footer;
pub(super) use self::footer::recognise;
pub(crate) use self::records::Rows;
pub(crate) use self::source::{Source, SourceColumn};
use super::columnar::{self, Table};
use super::summary::FileSummary;
use crate::error::Result;
use crate::format::folder::FolderColumn;
use crate::format::options::ReadOptions;
use crate::format::part::PartExtent;
use crate::format::pipeline::{Dispatcher, SharedState};
use crate::storage::{InputFile, Storage};

/// The memory to set aside for reading `file`.
pub(super) fn memory(
    storage: &Storage,
    file: InputFile,
    folder_columns: &[FolderColumn],
    options: &ReadOptions,
) -> Result<usize> {
    columnar::memory(&Footer::open(storage, file)?, storage, folder_columns, options)
}

pub(super) fn read(file: InputFile, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let SharedState { storage, options, .. } = *dispatcher.shared;
    let len = file.len().unwrap_or(0);
    let footer = Footer::open(storage, file)?;
    if matches!(options.part_extent(), PartExtent::Head) {
        return Err(columnar::report_head(footer.groups().map(|group| footer.group_bytes(group)), options));
    }
    columnar::read(&footer, len, dispatcher)
}
