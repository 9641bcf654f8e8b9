//! Reading a whole input: first any list of vertices, and then the edges, wherever they are.

use std::path::Path;

use super::edges::VERTEX_LIST;
use super::summary::ReadSummary;
use super::{files, in_memory};
use crate::error::{Error, ErrorKind, Result};
use crate::format::input::{Input, Origin};
use crate::format::options::{IdType, ReadOptions};
use crate::format::pipeline::{Checkpoints, Delivery, PositionTracker, SharedState, Sink};
use crate::format::position::{ReadPosition, RowCounts, RowNotes};
use crate::graph::IdKind;
use crate::storage::{Monitor, Storage};

/// Reads all of `input`, and gives its batches to `sink`. Progress advances by bytes for files, and otherwise by edges.
pub(crate) fn read_edges(
    input: Input<'_>,
    storage: &Storage,
    delivery: Delivery,
    sink: &Sink<'_>,
) -> Result<ReadSummary> {
    read_edges_from(input, ReadPosition::default(), storage, delivery, None, sink)
}

/// Like [`read_edges`], but delivers only the edges after `start`, and saves later positions to `checkpoints`.
/// The summary covers the whole input. The read that saved `start` may have had other memory and threads.
pub(crate) fn read_edges_from(
    input: Input<'_>,
    start: ReadPosition,
    storage: &Storage,
    delivery: Delivery,
    checkpoints: Option<Checkpoints<'_>>,
    sink: &Sink<'_>,
) -> Result<ReadSummary> {
    input.options.check()?;
    let (list_descriptions, list_notes) = read_vertex_list(&input, storage, delivery, sink)?;
    let Input { origin, options, heads } = input;
    let shared = SharedState::new(storage, &options, delivery, sink);
    shared.add_notes(list_notes);
    let mut summary = match origin {
        Origin::Files(paths) => {
            let tracker = PositionTracker::new(&shared, start, checkpoints);
            files::read(&paths, heads.into_inner(), &shared, tracker)?
        }
        Origin::Edges(edges) => in_memory::read_iterator(edges, &shared)?,
        Origin::Columns(columns) => in_memory::read_batches(Box::new([Ok(*columns)].into_iter()), &shared)?,
        Origin::Batches(batches) => in_memory::read_batches(batches, &shared)?,
    };
    shared.warnings().iter().for_each(|warning| storage.monitor.warn(warning));
    judge_rows(&shared)?;
    let counts = shared.counts();
    (summary.edges, summary.skipped, summary.filtered) = (counts.edges, counts.skipped, counts.filtered);
    summary.declared = options.vertex_count.map(|count| 0..count).or(summary.declared);
    summary.descriptions.extend(list_descriptions);
    Ok(summary)
}

/// Judges the rows, or leaves that to the scheduler if they are only a part of the input.
fn judge_rows(shared: &SharedState<'_>) -> Result<()> {
    let (options, counts, notes) = (shared.options, shared.counts(), shared.notes());
    if options.part.is_none() {
        return notes.judge(counts, options, &shared.storage.monitor);
    }
    options.report_finding(|found| {
        (found.rows_without_ends, found.first_without_ends) = (counts.without_ends, notes.without_ends);
        found.first_exponent = notes.exponent;
    });
    Ok(())
}

impl RowNotes {
    /// Refuses or warns about what only the whole input shows.
    pub(crate) fn judge(self, counts: RowCounts, options: &ReadOptions, monitor: &Monitor) -> Result<()> {
        if self.ids == IdKind::Name {
            if let Some(id) = self.exponent {
                let message = "was read as a number, but other ids are names; give --ids name to keep every spelling";
                return Err(Error::new(ErrorKind::Input, format_args!("{id} {message}")));
            }
            if options.ids == IdType::Integer && !options.may_join_columns() && !options.forces_names() {
                let message = "the ids are names, or do not all fit one 64-bit type; leave out --ids integer";
                return Err(Error::input("the input", message));
            }
        }
        if let Some(place) = self.without_ends {
            let rows = if counts.without_ends == 1 { "row that has" } else { "rows that have" };
            monitor.warn(&format!("{place}: skipped {} {rows} neither end, from here on", counts.without_ends));
        }
        if counts.filtered > 0 && counts.edges == 0 && !options.has_own_conditions {
            monitor.warn("no row passes --where, so the graph has no edges");
        }
        Ok(())
    }
}

/// Delivers the vertices that `--vertices` lists. Returns a description of how they were read, and the notes on them.
fn read_vertex_list(
    input: &Input<'_>,
    storage: &Storage,
    delivery: Delivery,
    sink: &Sink<'_>,
) -> Result<(Vec<String>, RowNotes)> {
    let ReadOptions { vertices: Some(path), encoding, vertex_count, ids, .. } = input.options().clone() else {
        return Ok(Default::default());
    };
    if input.paths()?.is_some_and(|paths| path == Path::new("-") && paths.contains(&path)) {
        return Err(Error::usage("standard input cannot be both the graph and --vertices; put one of them in a file"));
    }
    let ids = match ids {
        _ if input.options().forces_names() => IdType::Name,
        IdType::Integer if input.options().may_join_columns() => IdType::Auto,
        ids => ids,
    };
    let options =
        ReadOptions { encoding, vertex_count, ids, vertex_list: Some(path.clone()), ..ReadOptions::default() };
    let shared = SharedState::new(storage, &options, delivery, sink);
    let tracker = PositionTracker::new(&shared, ReadPosition::default(), None);
    let descriptions = files::read(std::slice::from_ref(&path), Default::default(), &shared, tracker)?.descriptions;
    if shared.counts().edges > 0 || descriptions.iter().any(|description| !description.starts_with(VERTEX_LIST)) {
        return Err(Error::input(path.display(), "--vertices takes text with one vertex a line, and this is a graph"));
    }
    shared.warnings().iter().for_each(|warning| storage.monitor.warn(warning));
    Ok((descriptions, shared.notes()))
}
