//! Parquet files. Only the chosen columns are read, a page at a time, and row groups are shared among threads.
//!
//! The `parquet` crate decodes footers and pages. Before a row group is read, its page headers give the memory that it
//! will take, and its thread waits until the budget has that much.

mod column;
mod errors;
mod footer;
mod pages;
#[cfg(test)]
mod tests;
mod values;

use std::ops::Range;

use parking_lot::{Condvar, Mutex};

use self::column::ColumnCursor;
use self::footer::Footer;
use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::bytes::memory;
use crate::format::options::{Format, ReadOptions, check_id};
use crate::format::parse::BatchBuilder;
use crate::format::part::{self, PartExtent};
use crate::format::pipeline::{Dispatcher, SharedState, for_each_piece};
use crate::format::position::WithinFile;
use crate::graph::{IdKind, Weight, WeightKind};
use crate::storage::{InputFile, Reservation, Storage};

/// The number of rows that are decoded in one step. Their three columns stay in the first-level cache.
const STEP: usize = 1024;
/// The size at which a batch is delivered.
const BATCH: usize = 64 << 10;
/// The memory of a thread apart from pages: its batch, the values of a step, and the state of the codecs.
const WORKER_BYTES: usize = 2 * BATCH + (256 << 10);

/// Whether a file that starts with `head` is to be read as Parquet.
pub(super) fn recognise(head: &[u8], options: &ReadOptions) -> bool {
    match options.format {
        // A page header or the footer follows, and both start with a 32-bit field.
        Format::Auto => {
            options.record.is_none()
                && matches!(head, [b'P', b'A', b'R', b'1', 0x15, ..] | [b'P', b'A', b'R', b'E', _, _, 0, 0, ..])
        }
        format => format == Format::Parquet,
    }
}

/// The memory to set aside for reading `file`.
pub(super) fn memory(
    storage: &Storage,
    file: InputFile,
    _: &[crate::format::folder::FolderColumn],
    options: &ReadOptions,
) -> Result<usize> {
    let footer = Footer::open(storage, file, options)?;
    let groups = wanted_groups(&footer, options);
    let Some(largest) = groups.clone().max_by_key(|&group| footer.uncompressed_bytes(group)) else {
        return Ok(footer.memory);
    };
    let need = WORKER_BYTES + footer.page_memory(largest)?;
    // Other row groups may have somewhat larger pages or dictionaries.
    let slack = if groups.len() > 1 { need / 4 } else { 0 };
    let all_threads = need.saturating_mul(storage.threads.min(groups.len())).min(shared_memory(storage));
    Ok(footer.memory + slack + all_threads.max(need))
}

/// The most memory that several threads may take together.
fn shared_memory(storage: &Storage) -> usize {
    storage.budget.total() / 4
}

fn wanted_groups(footer: &Footer, options: &ReadOptions) -> Range<usize> {
    match (options.part_extent(), footer.groups()) {
        (PartExtent::RowGroups { groups, .. }, all) => groups.start.min(all)..groups.end.min(all),
        (_, all) => 0..all,
    }
}

pub(super) fn read(file: InputFile, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let SharedState { storage, options, .. } = *dispatcher.shared;
    let len = file.len().unwrap_or(0);
    let footer = Footer::open(storage, file, options)?;
    let groups = wanted_groups(&footer, options);
    if matches!(options.part_extent(), PartExtent::Head) {
        options.report_finding(|found| found.row_groups = groups.map(|group| footer.stored_bytes(group)).collect());
        return Err(part::head_is_read());
    }
    let mut next = match dispatcher.tracker.position.within.take() {
        Some(WithinFile::RowGroup(group)) => group,
        _ => groups.start,
    };
    let stored = |groups: Range<usize>| groups.map(|group| footer.stored_bytes(group)).sum::<u64>();
    let len = if let PartExtent::RowGroups { bytes, .. } = *options.part_extent() { bytes } else { len };
    storage.monitor.advance(len.saturating_sub(stored(next..groups.end)));
    while next < groups.end {
        dispatcher.tracker.save_if_due(|| Some(WithinFile::RowGroup(next)))?;
        next = read_until_save(&footer, next..groups.end, dispatcher)?;
    }
    let weighted = (footer.rows(groups) > 0).then_some(footer.columns.len() > 2);
    Ok(FileSummary { description: footer.description(), vertices: None, weighted })
}

/// Reads row groups until a checkpoint is due, and returns the first row group that was not read.
fn read_until_save(footer: &Footer, groups: Range<usize>, dispatcher: &Dispatcher<'_>) -> Result<usize> {
    let shared @ SharedState { storage, options, .. } = dispatcher.shared;
    shared.wait_until_idle()?;
    let workers = if shared.ordered { 1 } else { storage.threads.min(groups.len()) };
    let mut builders: Vec<_> = (0..workers).map(|worker| shared.builder(worker, BATCH)).collect();
    let gate = MemoryGate::default();
    let read = |group: usize, out: &mut BatchBuilder<'_>| {
        storage.monitor.advance(footer.stored_bytes(group));
        let what = format!("{}: reading the pages of row group {}", footer.name(), group + 1);
        let _memory = gate.enter(storage, WORKER_BYTES + footer.page_memory(group)?, &what)?;
        read_group(footer, group, options, out)
    };
    let next = for_each_piece(&mut builders, groups, || dispatcher.tracker.is_save_due(), read)?;
    builders.iter_mut().try_for_each(|out| out.end().map(drop))?;
    Ok(next)
}

/// Lets several row groups be read at once, for as long as their pages fit in memory together.
#[derive(Default)]
struct MemoryGate {
    taken: Mutex<usize>,
    freed: Condvar,
}

/// The memory of one row group. Dropping the permit lets waiting threads try again.
struct Permit<'a> {
    gate: &'a MemoryGate,
    bytes: usize,
    reservation: Option<Reservation>,
}

impl MemoryGate {
    fn enter(&self, storage: &Storage, need: usize, what: &str) -> Result<Permit<'_>> {
        let mut taken = self.taken.lock();
        while *taken > 0 && (*taken + need > shared_memory(storage) || need > storage.budget.free()) {
            self.freed.wait(&mut taken);
        }
        let reservation = memory::reserve(storage, need, what)?;
        *taken += need;
        Ok(Permit { gate: self, bytes: need, reservation: Some(reservation) })
    }
}

impl Drop for Permit<'_> {
    fn drop(&mut self) {
        self.reservation = None;
        *self.gate.taken.lock() -= self.bytes;
        self.gate.freed.notify_all();
    }
}

fn read_group(footer: &Footer, group: usize, options: &ReadOptions, out: &mut BatchBuilder<'_>) -> Result<()> {
    let mut cursors = (0..footer.columns.len()).map(|role| footer.cursor(group, role)).collect::<Result<Vec<_>>>()?;
    let mut row = footer.first_row(group);
    let mut left = footer.rows(group..group + 1);
    while left > 0 {
        let mut count = left.min(STEP as u64) as usize;
        for cursor in &mut cursors {
            count = count.min(cursor.ready()?);
        }
        if count == 0 {
            return Err(errors::damaged(footer.name(), "a column has fewer rows than its row group"));
        }
        cursors.iter_mut().try_for_each(|cursor| cursor.decode(count))?;
        if !add_plain_step(&cursors, options, out)? {
            (0..count).try_for_each(|at| add_row(footer, &cursors, row + at as u64, at, options, out))?;
        }
        row += count as u64;
        left -= count as u64;
    }
    for cursor in &mut cursors {
        if cursor.ready()? > 0 {
            return Err(errors::damaged(footer.name(), "a column has more rows than its row group"));
        }
    }
    Ok(())
}

/// The fast path: copies a step whose ids are natural numbers and whose weights are of the batch's kind. Returns false,
/// and adds nothing, for any other step.
fn add_plain_step(cursors: &[ColumnCursor], options: &ReadOptions, out: &mut BatchBuilder<'_>) -> Result<bool> {
    let (Some((WeightKind::Natural, sources)), Some((WeightKind::Natural, targets))) =
        (cursors[0].plain(), cursors[1].plain())
    else {
        return Ok(false);
    };
    let Some((kind, weights)) = cursors.get(2).map_or(Some((WeightKind::Natural, &[1; STEP][..])), ColumnCursor::plain)
    else {
        return Ok(false);
    };
    let fits = out.batch.rows.is_empty() || out.batch.weights == kind;
    let beyond = |count: u64| sources.iter().chain(targets).any(|&id| id >= count);
    if !fits || out.batch.ids == IdKind::Name || options.vertex_count.is_some_and(beyond) {
        return Ok(false);
    }
    let mut rows = sources.iter().zip(targets).zip(weights).map(|((&u, &v), &weight)| [u, v, weight]);
    while rows.len() > 0 {
        let free = out.free_rows()?;
        if out.batch.rows.is_empty() {
            out.batch.weights = kind;
        }
        out.batch.rows.extend(rows.by_ref().take(free));
    }
    Ok(true)
}

/// Adds the row at index `at` of the step. `row` is that row's index in the file, for messages.
fn add_row(
    footer: &Footer,
    cursors: &[ColumnCursor],
    row: u64,
    at: usize,
    options: &ReadOptions,
    out: &mut BatchBuilder<'_>,
) -> Result<()> {
    let failed = |role: usize, error: String| {
        Error::input(format_args!("{}, row {}, column {}", footer.name(), row + 1, footer.columns[role].label), error)
    };
    let end = |role: usize| {
        let id = cursors[role].cell(at).id(footer.columns[role].kind);
        id.and_then(|id| check_id(id, options.vertex_count).map(|()| id)).map_err(|error| failed(role, error))
    };
    let (source, target) = (end(0)?, end(1)?);
    let weight = match cursors.get(2) {
        Some(cursor) => cursor.cell(at).weight(footer.columns[2].kind).map_err(|error| failed(2, error))?,
        None => Some(Weight::Integer(1)),
    };
    match weight {
        Some(weight) => out.add_edge(source, target, weight),
        None if options.skip_nan => out.skip_edge(source, target),
        None => Err(failed(2, "the weight is null or NaN; --skip-nan drops such edges".to_owned())),
    }
}
