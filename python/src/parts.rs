//! What `spanwood.dask` needs beside `solve`. A part's specification and findings are JSON; see [`spanwood::parts`].

use std::path::PathBuf;

use pyo3::prelude::*;
use spanwood::{Monitor, Options, parts};

use crate::options::{PyReadOptions, PyRunOptions, PyWriteOptions};
use crate::solve::forest_output;
use crate::watch::{to_exception, watch};

/// One part of an input. A run that reads the part records here what it found.
#[pyclass(frozen, module = "spanwood._native")]
pub(crate) struct Part(pub parts::Part);

#[pymethods]
impl Part {
    #[classattr]
    const FIRST_LINE: u64 = parts::Part::FIRST_LINE;

    #[new]
    fn new(spec: &str) -> PyResult<Self> {
        parts::Part::from_json(spec).map(Self).map_err(to_exception)
    }

    fn findings(&self) -> String {
        self.0.findings()
    }
}

/// Checks the options and the forest's output, if there is one, and lists the files in `paths`.
#[pyfunction]
fn list_inputs(
    paths: Vec<PathBuf>,
    reading: PyReadOptions,
    writing: Option<PyWriteOptions>,
    running: PyRunOptions,
) -> PyResult<Vec<PathBuf>> {
    let reading = reading.options()?;
    let input_paths: Vec<_> = paths.iter().chain(&reading.vertices).cloned().collect();
    let output = writing.map(|writing| forest_output(writing, &input_paths)).transpose()?;
    parts::prepare(&paths, &reading, output, &running.options()?).map_err(to_exception)
}

/// Reads the head of each file, to find where the file can be cut.
#[pyfunction]
fn read_heads(
    paths: Vec<PathBuf>,
    reading: PyReadOptions,
    running: PyRunOptions,
    tick: &Bound<'_, PyAny>,
) -> PyResult<String> {
    let (reading, options) = (reading.options()?, running.options()?);
    watch(&options.monitor.clone(), tick, move || parts::survey(&paths, &reading, &options))
}

/// Checks the totals of a file that was read in ranges. Returns descriptions of the file, and the bytes read.
#[pyfunction]
fn check_whole_file(path: PathBuf, reading: PyReadOptions, tick: &Bound<'_, PyAny>) -> PyResult<(Vec<String>, u64)> {
    let (reading, options) = (reading.options()?, Options::default());
    watch(&options.monitor.clone(), tick, move || parts::conclude(&path, &reading, &options))
}

/// From each part's kinds of ids and weights: those of the whole graph, and which parts must be solved again.
#[pyfunction]
fn join_kinds(kinds: &str) -> PyResult<(String, Vec<bool>)> {
    parts::settle(kinds).map_err(to_exception)
}

/// Makes the checks that need the rows of all parts, and returns the warnings.
#[pyfunction]
fn judge_rows(totals: &str, reading: PyReadOptions) -> PyResult<Vec<String>> {
    let monitor = Monitor::default();
    parts::judge_rows(totals, &reading.options()?, &monitor).map_err(to_exception)?;
    Ok(monitor.take_warnings())
}

/// Each limit on this process's memory: the name of what it applies to, and its bytes.
#[pyfunction]
fn memory_limits() -> Vec<(String, u64)> {
    parts::memory_limits().into_iter().map(|limit| (limit.scope, limit.bytes)).collect()
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Part>()?;
    module.add_function(wrap_pyfunction!(list_inputs, module)?)?;
    module.add_function(wrap_pyfunction!(read_heads, module)?)?;
    module.add_function(wrap_pyfunction!(check_whole_file, module)?)?;
    module.add_function(wrap_pyfunction!(judge_rows, module)?)?;
    module.add_function(wrap_pyfunction!(memory_limits, module)?)?;
    module.add_function(wrap_pyfunction!(join_kinds, module)?)
}
