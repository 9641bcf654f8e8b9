//! Reading record batches one after another, on one thread: those of the stream format, and all that come from a pipe.
//!
//! What a pipe will bring is not known when the run is planned. So the reader takes a fixed share of the budget before
//! the first edge, and keeps it to the end.

use std::io::{self, Read};
use std::path::Path;

use super::framing::{Bytes, Stream};
use super::region::{Access, Context, Region, RegionWriter};
use super::table::{self, Batches};
use crate::error::Result;
use crate::format::bytes::{ByteStream, Peekable, memory};
use crate::format::input::is_regular_file;
use crate::format::pipeline::{Dispatcher, SharedState};
use crate::format::position::WithinFile;
use crate::format::read::columnar::{self, Allowance, BATCH, Matrix, Table};
use crate::format::read::detect::has_ending;
use crate::format::read::summary::FileSummary;
use crate::storage::{Budget, Storage};

/// The reader's share of the budget. A large budget has room for large dictionaries.
pub(super) fn share(storage: &Storage) -> usize {
    least_share(storage).max(storage.budget.total() / 6)
}

/// As much as a plan sets aside for a pipe that follows other input.
fn least_share(storage: &Storage) -> usize {
    (storage.budget.total() / 8 * 3).min(9 << 20)
}

/// Whether the name of a compressed file shows that it holds Arrow data. A plan does not look inside such a file.
pub(crate) fn has_arrow_ending(name: &str) -> bool {
    has_ending(name, &["arrow", "arrows", "feather", "ipc"])
}

/// Reads a `file` in the stream format.
pub(super) fn read_file(file: Region, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let share = share(&file.context.storage) - RegionWriter::MEMORY;
    let _memory = memory::reserve(&file.context.storage, share, "reading Arrow data")?;
    let mut stream = Stream::new(file.context.clone(), Bytes::File(file));
    stream.reports_progress = true;
    let table = Batches::of_stream(&mut stream, Budget::new(share / 3))?;
    read(table, Some(&mut stream), share - share / 3, dispatcher)
}

pub(super) fn read_pipe(
    context: Context,
    mut pipe: Peekable<'_>,
    dispatcher: &mut Dispatcher<'_>,
) -> Result<FileSummary> {
    let (storage, is_file) = (&context.storage, is_regular_file(Path::new(&*context.name)));
    let is_first = dispatcher.tracker.position.files.done == 0 && dispatcher.shared.options.vertices.is_none();
    let share = match is_file {
        true if has_arrow_ending(&context.name) => share(storage),
        // The plan has set nothing aside, so all that can goes through scratch space.
        true => 2 * RegionWriter::MEMORY,
        false if is_first => share(storage),
        false => least_share(storage),
    } - RegionWriter::MEMORY;
    let _memory = memory::reserve(&context.storage, share, "reading Arrow data")?;
    let (batches, dictionaries) = (Budget::new(share / 4), Budget::new(share / 4));
    let (is_file, mut pipe) = (table::is_file(pipe.peek()?), Pipe(pipe));
    if is_file {
        // Only the footer tells where the messages are.
        let mut copy = RegionWriter::new(&context, &batches, Access::InOrder);
        copy.copy(&mut pipe, u64::MAX)?;
        return read(Batches::of_file(&copy.finish()?, Some(dictionaries))?, None, share / 2, dispatcher);
    }
    let mut stream = Stream::new(context, Bytes::Pipe { pipe: &mut pipe, batches, dictionaries: dictionaries.clone() });
    read(Batches::of_stream(&mut stream, dictionaries)?, Some(&mut stream), share / 2, dispatcher)
}

struct Pipe<'a>(Peekable<'a>);

impl Read for Pipe<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(io::Error::other)
    }
}

/// Reads the batches of `table`, and then the rest of any `stream`. The caller has `reserved` some bytes for cursors.
fn read(
    mut table: Batches,
    mut stream: Option<&mut Stream<'_>>,
    reserved: usize,
    dispatcher: &mut Dispatcher<'_>,
) -> Result<FileSummary> {
    let shared @ SharedState { storage, .. } = dispatcher.shared;
    let first = match dispatcher.tracker.position.within.take() {
        Some(WithinFile::RowGroup(group)) => group,
        _ => 0,
    };
    let mut allowance = Allowance { most: reserved, reserved };
    if let Some(matrix) = Matrix::find(&table, allowance, shared)? {
        return matrix.read(&table, allowance, shared);
    }
    let selection = columnar::select(&table, allowance, dispatcher)?;
    shared.wait_until_idle()?;
    let (mut out, mut reservations) = (shared.builder(0, BATCH), Vec::new());
    while let Some(selection) = &selection {
        let columns = table.schema().stored(selection.stored_columns());
        for group in table.groups().filter(|&group| group >= first && !table.rows(group).is_empty()) {
            if dispatcher.tracker.is_save_due() {
                std::mem::replace(&mut out, shared.builder(0, BATCH)).end()?;
                dispatcher.tracker.save_if_due(|| Some(WithinFile::RowGroup(group)))?;
            }
            let planned = allowance.plan(&table.cursor_memory(group, &columns)?);
            if planned.total > allowance.reserved {
                let what = format!("{}: reading record batch {}", table.name(), group + 1);
                reservations.push(allowance.reserve(storage, &planned, &what)?);
                allowance.reserved = planned.total;
            }
            columnar::read_group(&table, group, selection, planned.spare, &mut out)?;
        }
        table.drop_batches();
        if !stream.as_mut().map_or(Ok(false), |stream| table.add_from(stream))? {
            table.schema().check_index(selection, table.rows, table.name())?;
            break;
        }
    }
    out.end()?;
    if stream.is_some_and(|stream| !stream.has_end_mark) {
        shared
            .warn_here("end mark", format!("{}: the Arrow stream has no end mark, so it may be cut off", table.name()));
    }
    Ok(columnar::summary::<Batches>(selection.as_ref()))
}
