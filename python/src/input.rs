//! A graph in files, in one batch of arrays, or in an iterator of batches.

use std::io;
use std::path::PathBuf;

use crossbeam_channel::{Sender, bounded};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use spanwood::columns::Columns;
use spanwood::{Input, Monitor, ReadOptions};

use crate::arrays;
use crate::watch::watch_serving;

/// Asks the caller's thread for the next batch. No batch is fetched ahead, so an iterator may reuse one buffer.
fn next_batch(ask: &Sender<Sender<Option<Columns>>>) -> Option<io::Result<Columns>> {
    let (answer, answered) = bounded(1);
    let batch = ask.send(answer).ok().and_then(|()| answered.recv().ok());
    batch.ok_or_else(|| io::Error::other("the iterator failed")).transpose()
}

/// The files and folders that are read for `edges`, the list of vertices included.
pub(crate) fn paths_of(edges: &Bound<'_, PyAny>, reading: &ReadOptions) -> PyResult<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = if edges.is_instance_of::<PyList>() { edges.extract()? } else { Vec::new() };
    paths.extend(reading.vertices.clone());
    Ok(paths)
}

/// Runs `work` on `edges`, which is a list of paths, a batch or an iterator, and watches it through `monitor`.
pub(crate) fn run_on<T: Send + 'static>(
    edges: &Bound<'_, PyAny>,
    reading: ReadOptions,
    monitor: &Monitor,
    tick: &Bound<'_, PyAny>,
    work: impl FnOnce(Input<'static>) -> spanwood::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (ask, requests) = bounded(0);
    let input = if edges.is_instance_of::<PyList>() {
        Input::files(edges.extract::<Vec<PathBuf>>()?)
    } else if edges.is_instance_of::<PyTuple>() {
        Input::columns(arrays::columns(edges)?)
    } else {
        Input::batches(std::iter::from_fn(move || next_batch(&ask)))
    };
    let input = input.with_options(reading);
    let serve = |answer: Sender<Option<Columns>>| {
        let batch = edges.try_iter()?.next().map(|batch| arrays::columns(&batch?)).transpose()?;
        _ = answer.send(batch);
        Ok(())
    };
    watch_serving(monitor, tick, requests, serve, move || work(input))
}
