//! From a graph to its forest.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use spanwood::Output;
use spanwood::cli::{OutputPath, check_outputs};
use spanwood::columns::Gathered;

use crate::options::{PyReadOptions, PyRunOptions, PyWriteOptions};
use crate::watch::to_exception;
use crate::{arrays, input};

/// The output that `writing` describes. Fails if it would overwrite one of `inputs`.
pub(crate) fn forest_output(writing: PyWriteOptions, inputs: &[PathBuf]) -> PyResult<Output<'static>> {
    check_outputs(inputs, &[OutputPath { content: "forest", path: &writing.path }]).map_err(to_exception)?;
    writing.output()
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
    let (reading, options) = (reading.options()?, running.options()?);
    let output = writing.map(|writing| forest_output(writing, &input::paths_of(edges, &reading)?)).transpose()?;
    let (report, forest) = input::run_on(edges, reading, &options.monitor.clone(), tick, move |input| match output {
        Some(output) => Ok((spanwood::solve(input, output, &options)?, None)),
        None => {
            let mut forest = Gathered::default();
            Ok((spanwood::solve(input, Output::gather(&mut forest), &options)?, Some(forest)))
        }
    })?;
    let forest = forest.map(|forest| arrays::forest(edges.py(), forest)).transpose()?;
    Ok((serde_json::to_string(&report).expect("it is plain data"), forest))
}
