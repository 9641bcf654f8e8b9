//! Arrow IPC, which is also called Feather: the file format and the stream format.
//!
//! `polars-arrow-format` parses the metadata. The buffers are decoded here, because the Arrow crates load a whole record
//! batch, and one batch may be all of a file.

mod array;
mod buffer;
mod cursor;
mod dictionary;
mod entries;
mod fields;
mod framing;
mod in_order;
mod message;
mod region;
mod table;
#[cfg(test)]
mod tests;
mod views;

use self::framing::Footer;
pub(super) use self::in_order::has_arrow_ending;
use self::region::{Context, Region};
use self::table::Batches;
use super::columnar;
use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::bytes::{Codec, Peekable};
use crate::format::folder::FolderColumn;
use crate::format::options::{Format, ReadOptions};
use crate::format::part::PartExtent;
use crate::format::pipeline::{Dispatcher, SharedState};
use crate::storage::{InputFile, Storage};

const FEATHER_1: &[u8] = b"FEA1\0";
/// As many bytes as tell the formats apart.
const HEAD: usize = 16;

/// Whether a file that starts with `head` is to be read as Arrow.
pub(super) fn recognise(head: &[u8], options: &ReadOptions) -> bool {
    match options.format {
        Format::Auto | Format::Matrix => {
            options.record.is_none() && (table::is_file(head) || table::is_stream(head) || head.starts_with(FEATHER_1))
        }
        format => format == Format::Arrow && Codec::of(head).is_none(),
    }
}

/// The memory to set aside for reading `file`.
pub(super) fn memory(
    storage: &Storage,
    file: InputFile,
    folder_columns: &[FolderColumn],
    options: &ReadOptions,
) -> Result<usize> {
    let file = Region::of_file(storage, file);
    if !table::is_file(&file.head(HEAD)?) || matches!(options.part_extent(), PartExtent::Head) {
        return Ok(stream_memory(storage));
    }
    columnar::memory(&Batches::of_file(&file, None)?, storage, folder_columns, options)
}

/// The memory that [`read_stream`] takes.
pub(super) fn stream_memory(storage: &Storage) -> usize {
    in_order::share(storage)
}

pub(super) fn read(file: InputFile, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let SharedState { storage, options, .. } = *dispatcher.shared;
    let file = Region::of_file(storage, file);
    let head = file.head(HEAD)?;
    check_head(&head, &file.context.name)?;
    match (table::is_file(&head), options.part_extent()) {
        (true, PartExtent::Head) => {
            Err(columnar::report_head(Footer::read(&file)?.batches.iter().map(|batch| batch.body), options))
        }
        (false, PartExtent::Head) => Err(columnar::report_head([].into_iter(), options)),
        (true, _) => columnar::read(&Batches::of_file(&file, None)?, file.len, dispatcher),
        (false, _) => in_order::read_file(file, dispatcher),
    }
}

/// Reads a pipe, or a file that is compressed as a whole.
pub(super) fn read_stream(name: &str, mut pipe: Peekable<'_>, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let SharedState { storage, options, .. } = *dispatcher.shared;
    check_head(pipe.peek()?, name)?;
    if let PartExtent::Head = options.part_extent() {
        return Err(columnar::report_head([].into_iter(), options));
    }
    in_order::read_pipe(Context { storage: storage.clone(), name: name.into() }, pipe, dispatcher)
}

/// Fails unless `head` starts one of the two formats. Before Arrow 0.15, a stream started with the length of its schema.
fn check_head(head: &[u8], name: &str) -> Result<()> {
    if head.starts_with(FEATHER_1) {
        let remedy = "save it as version 2, as pyarrow.feather.write_feather does, or as Parquet";
        Err(Error::input(name, format_args!("this is version 1 of Feather, which is not read; {remedy}")))
    } else if table::is_file(head) || table::is_stream(head) || matches!(head, [_, _, _, 0, _, _, 0, 0, ..]) {
        Ok(())
    } else {
        Err(Error::input(name, "this is not Arrow data; leave out --format to have the format recognised"))
    }
}
