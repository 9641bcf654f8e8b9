//! Reading a file's groups of rows on several threads. A thread waits until the budget has the memory for its group.

use std::cmp::Reverse;
use std::ops::Range;

use parking_lot::{Condvar, Mutex};

use super::matrix::Matrix;
use super::rows::read_group;
use super::sample::{Needed, select};
use super::table::{Allowance, BATCH, Table};
use crate::error::{Error, Result};
use crate::format::bytes::memory;
use crate::format::folder::FolderColumn;
use crate::format::options::ReadOptions;
use crate::format::parse::BatchBuilder;
use crate::format::part::{self, PartExtent};
use crate::format::pipeline::{Dispatcher, SharedState, for_each_piece};
use crate::format::position::WithinFile;
use crate::format::read::summary::FileSummary;
use crate::format::read::table::Selection;
use crate::storage::{Reservation, Storage};

/// The memory to set aside for reading `table`. No rows are read to find that out.
pub(crate) fn memory<T: Table>(
    table: &T,
    storage: &Storage,
    folder_columns: &[FolderColumn],
    options: &ReadOptions,
) -> Result<usize> {
    let (schema, groups) = (table.schema(), wanted_groups(table, options));
    let needed = Needed::of(schema, folder_columns, options);
    let columns = schema.stored(needed.settled.as_ref().map_or(needed.columns.clone(), Selection::stored_columns));
    let with_rows = groups.clone().filter(|&group| !table.rows(group).is_empty());
    let Some(largest) = with_rows.max_by_key(|&group| table.decoded_bytes(group, &columns)) else {
        return Ok(table.own_memory());
    };
    let mut cursors = table.cursor_memory(largest, &columns)?;
    if needed.settled.is_none() && !options.may_join_columns() {
        // Any of the columns may be chosen, so the largest stand in for the chosen ones.
        cursors.sort_unstable_by_key(|cursor| Reverse(cursor.held.saturating_add(cursor.optional)));
        let loading = cursors.iter().map(|cursor| cursor.loading).max().unwrap_or(0);
        cursors.truncate(3 + options.conditions.len());
        cursors.iter_mut().for_each(|cursor| cursor.loading = loading);
    }
    let need = Allowance::of(storage).plan(&cursors).total;
    // Other groups may have somewhat larger pages or dictionaries.
    let slack = if groups.len() > 1 { need / 4 } else { 0 };
    let all_threads = need.saturating_mul(storage.threads.min(groups.len())).min(shared_memory(storage));
    // The first rows may be in another file, which is then open too.
    let sample = if needed.columns.is_empty() { 0 } else { needed.memory() + table.own_memory() };
    Ok((table.own_memory() + sample + slack).saturating_add(all_threads.max(need)))
}

/// The most memory that several threads may take together.
fn shared_memory(storage: &Storage) -> usize {
    storage.budget.total() / 4
}

fn wanted_groups(table: &impl Table, options: &ReadOptions) -> Range<usize> {
    match (options.part_extent(), table.groups().end) {
        (PartExtent::RowGroups { groups, .. }, all) => groups.start.min(all)..groups.end.min(all),
        (_, all) => 0..all,
    }
}

/// Ends a read of [`PartExtent::Head`], with the stored `sizes` of the file's groups as its finding.
pub(crate) fn report_head(sizes: impl Iterator<Item = u64>, options: &ReadOptions) -> Error {
    options.report_finding(|found| found.row_groups = sizes.collect());
    part::head_is_read()
}

/// Reads `table`, whose file has `len` bytes.
pub(crate) fn read<T: Table>(table: &T, len: u64, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let SharedState { storage, options, .. } = *dispatcher.shared;
    let groups = wanted_groups(table, options);
    let len = if let PartExtent::RowGroups { bytes, .. } = *options.part_extent() { bytes } else { len };
    let mut next = match dispatcher.tracker.position.within.take() {
        Some(WithinFile::RowGroup(group)) => group,
        _ => groups.start,
    };
    if let Some(matrix) = Matrix::find(table, Allowance::of(storage), dispatcher.shared)? {
        return matrix.read(table, Allowance::of(storage), dispatcher.shared).inspect(|_| storage.monitor.advance(len));
    }
    let Some(selection) = select(table, Allowance::of(storage), dispatcher)? else {
        storage.monitor.advance(len);
        return Ok(summary::<T>(None));
    };
    table.schema().check_index(&selection, table.rows(table.groups().end - 1).end, table.name())?;
    let columns = table.schema().stored(selection.stored_columns());
    let left = (next..groups.end).map(|group| table.stored_bytes(group, &columns));
    storage.monitor.advance(left.fold(len, u64::saturating_sub));
    while next < groups.end {
        dispatcher.tracker.save_if_due(|| Some(WithinFile::RowGroup(next)))?;
        next = read_until_save(table, &selection, next..groups.end, dispatcher)?;
    }
    Ok(summary::<T>(Some(&selection)))
}

/// How a table was read. One without rows has no `selection`.
pub(crate) fn summary<T: Table>(selection: Option<&Selection>) -> FileSummary {
    let description = format!("{}; {}", T::FORMAT, selection.map_or("no rows".to_owned(), Selection::describe));
    FileSummary { description, weighted: selection.map(|selection| selection.weight.is_some()), ..Default::default() }
}

/// Reads groups until a checkpoint is due, and returns the first group that was not read.
fn read_until_save<T: Table>(
    table: &T,
    selection: &Selection,
    groups: Range<usize>,
    dispatcher: &Dispatcher<'_>,
) -> Result<usize> {
    let shared @ SharedState { storage, .. } = dispatcher.shared;
    shared.wait_until_idle()?;
    let workers = if shared.ordered { 1 } else { storage.threads.min(groups.len()) };
    let mut builders: Vec<_> = (0..workers).map(|worker| shared.builder(worker, BATCH)).collect();
    let file = dispatcher.tracker.position.files.done as u64;
    builders.iter_mut().for_each(|out| out.placed_file = shared.options.keep_rows.then_some(file));
    let (gate, columns) = (MemoryGate::default(), table.schema().stored(selection.stored_columns()));
    let read = |group: usize, out: &mut BatchBuilder<'_>| {
        storage.monitor.advance(table.stored_bytes(group, &columns));
        if table.rows(group).is_empty() {
            return Ok(());
        }
        let what = format!("{}: reading {} {}", table.name(), T::GROUP, group + 1);
        let planned = Allowance::of(storage).plan(&table.cursor_memory(group, &columns)?);
        let _memory = gate.enter(storage, planned.total, &what)?;
        read_group(table, group, selection, planned.spare, out)
    };
    let next = for_each_piece(&mut builders, groups, || dispatcher.tracker.is_save_due(), read)?;
    builders.iter_mut().try_for_each(|out| out.end().map(drop))?;
    Ok(next)
}

/// Lets several groups be read at once, for as long as they fit in memory together.
#[derive(Default)]
struct MemoryGate {
    taken: Mutex<usize>,
    freed: Condvar,
}

/// The memory of one group. Dropping the permit lets waiting threads try again.
struct Permit<'a> {
    gate: &'a MemoryGate,
    bytes: usize,
    reservation: Option<Reservation>,
}

impl MemoryGate {
    fn enter(&self, storage: &Storage, need: usize, what: &str) -> Result<Permit<'_>> {
        let mut taken = self.taken.lock();
        while *taken > 0 && (taken.saturating_add(need) > shared_memory(storage) || need > storage.budget.free()) {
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
