//! Reading a whole input: first any list of vertices, and then the edges, wherever they are.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::edges::VERTEX_LIST;
use super::summary::ReadSummary;
use super::{files, in_memory};
use crate::error::{Error, Result};
use crate::format::input::{Input, Origin};
use crate::format::options::ReadOptions;
use crate::format::pipeline::{Checkpoints, Delivery, PositionTracker, SharedState, Sink};
use crate::format::position::ReadPosition;
use crate::storage::Storage;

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
    let list_descriptions = read_vertex_list(&input, storage, delivery, sink)?;
    let Input { origin, options, heads } = input;
    let shared = SharedState::new(storage, &options, delivery, sink);
    let mut summary = match origin {
        Origin::Files(paths) => {
            let tracker = PositionTracker::new(&shared, start, checkpoints);
            files::read(&paths, heads.into_inner(), &shared, tracker)?
        }
        Origin::Edges(edges) => in_memory::read_iterator(edges, &shared)?,
        Origin::Columns(columns) => in_memory::read_batches(Box::new([Ok(*columns)].into_iter()), &shared)?,
        Origin::Batches(batches) => in_memory::read_batches(batches, &shared)?,
    };
    summary.edges = shared.edges.load(Relaxed);
    summary.skipped = shared.skipped.load(Relaxed);
    summary.declared = options.vertex_count.map(|count| 0..count).or(summary.declared);
    summary.descriptions.extend(list_descriptions);
    Ok(summary)
}

/// Delivers the vertices that `--vertices` lists, and returns a description of how they were read.
fn read_vertex_list(input: &Input<'_>, storage: &Storage, delivery: Delivery, sink: &Sink<'_>) -> Result<Vec<String>> {
    let ReadOptions { vertices: Some(path), encoding, vertex_count, .. } = input.options().clone() else {
        return Ok(Vec::new());
    };
    if input.paths()?.is_some_and(|paths| path == Path::new("-") && paths.contains(&path)) {
        return Err(Error::usage("standard input cannot be both the graph and --vertices; put one of them in a file"));
    }
    let options = ReadOptions { encoding, vertex_count, vertex_list: Some(path.clone()), ..ReadOptions::default() };
    let summary = read_edges(Input::files([&path]).with_options(options), storage, delivery, sink)?;
    if summary.edges > 0 || summary.descriptions.iter().any(|description| !description.starts_with(VERTEX_LIST)) {
        return Err(Error::input(path.display(), "--vertices takes text with one vertex a line, and this is a graph"));
    }
    Ok(summary.descriptions)
}
