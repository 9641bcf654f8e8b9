//! Solving a graph in files, in one batch of arrays, or in an iterator of batches.

use std::io;
use std::path::PathBuf;

use crossbeam_channel::{Sender, bounded};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use spanwood::cli::{OutputPath, check_outputs};
use spanwood::columns::{Columns, Gathered};
use spanwood::{Input, Output};

use crate::arrays;
use crate::options::{PyReadOptions, PyRunOptions, PyWriteOptions};
use crate::watch::{to_exception, watch_serving};

/// Asks the caller's thread for the next batch. No batch is fetched ahead, so an iterator may reuse one buffer.
fn next_batch(ask: &Sender<Sender<Option<Columns>>>) -> Option<io::Result<Columns>> {
    let (answer, answered) = bounded(1);
    let batch = ask.send(answer).ok().and_then(|()| answered.recv().ok());
    batch.ok_or_else(|| io::Error::other("the iterator failed")).transpose()
}

/// Returns the report as JSON and, unless it was written, the forest.
/// `edges` is a list of paths, a batch or an iterator.
#[pyfunction]
pub(crate) fn solve<'py>(
    edges: &Bound<'py, PyAny>,
    reading: PyReadOptions,
    writing: Option<PyWriteOptions>,
    running: PyRunOptions,
    tick: &Bound<'py, PyAny>,
) -> PyResult<(String, Option<Bound<'py, PyTuple>>)> {
    let reading = reading.options()?;
    let options = running.options()?;
    let (ask, requests) = bounded(0);
    let mut input_paths: Vec<PathBuf> = Vec::new();
    let input = if edges.is_instance_of::<PyList>() {
        input_paths = edges.extract()?;
        Input::files(&input_paths)
    } else if edges.is_instance_of::<PyTuple>() {
        Input::columns(arrays::columns(edges)?)
    } else {
        Input::batches(std::iter::from_fn(move || next_batch(&ask)))
    };
    if let Some(writing) = &writing {
        input_paths.extend(reading.vertices.clone());
        check_outputs(&input_paths, &[OutputPath { content: "forest", path: &writing.path }]).map_err(to_exception)?;
    }
    let input = input.with_options(reading);
    let output = writing.map(PyWriteOptions::output).transpose()?;
    let serve = |answer: Sender<Option<Columns>>| {
        let batch = edges.try_iter()?.next().map(|batch| arrays::columns(&batch?)).transpose()?;
        _ = answer.send(batch);
        Ok(())
    };
    let (report, forest) = watch_serving(&options.monitor.clone(), tick, requests, serve, move || match output {
        Some(output) => Ok((spanwood::solve(input, output, &options)?, None)),
        None => {
            let mut forest = Gathered::default();
            Ok((spanwood::solve(input, Output::gather(&mut forest), &options)?, Some(forest)))
        }
    })?;
    let forest = forest.map(|forest| arrays::forest(edges.py(), forest)).transpose()?;
    Ok((serde_json::to_string(&report).expect("it is plain data"), forest))
}
