//! From a graph to its clusters.

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use spanwood::ClusterOutputs;
use spanwood::columns::Scalar;

use crate::cluster_options::{PyClusterOptions, PyClusterOutputs};
use crate::gathered::{Labels, linkage_row};
use crate::options::{PyReadOptions, PyRunOptions};
use crate::watch::to_exception;
use crate::{arrays, input};

/// Fails now for what would keep a clustering of the files in `paths` from starting, or from writing `outputs`.
#[pyfunction]
pub(crate) fn check_clusters(
    paths: &Bound<'_, PyAny>,
    reading: PyReadOptions,
    wanted: PyClusterOptions,
    outputs: Option<PyClusterOutputs>,
    running: PyRunOptions,
) -> PyResult<()> {
    let (wanted, options) = (wanted.options()?, running.options()?);
    let inputs = input::paths_of(paths, &reading.options()?)?;
    let files = outputs.map(|outputs| outputs.files(&inputs, &wanted)).transpose()?.unwrap_or_default();
    paths.py().detach(|| spanwood::check_clusters(&wanted, files, &options)).map_err(to_exception)
}

/// Returns the report as JSON, and the labels and the linkage matrix if `outputs` asks for them as arrays.
/// `edges` is a list of paths, a batch or an iterator.
#[pyfunction]
pub(crate) fn cluster<'py>(
    edges: &Bound<'py, PyAny>,
    reading: PyReadOptions,
    wanted: PyClusterOptions,
    outputs: PyClusterOutputs,
    running: PyRunOptions,
    tick: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyTuple>> {
    let (py, reading, wanted, options) = (edges.py(), reading.options()?, wanted.options()?, running.options()?);
    let mut labels = outputs.returns_labels.then(|| Labels::new(wanted.keep_names.is_some()));
    let mut linkage = outputs.returns_linkage.then(Vec::new);
    let files = outputs.files(&input::paths_of(edges, &reading)?, &wanted)?;
    let (report, labels, linkage) = input::run_on(edges, reading, &options.monitor.clone(), tick, move |input| {
        let mut outputs: ClusterOutputs<'_> = files;
        if let Some(labels) = &mut labels {
            outputs = outputs.visit_labels(|row| {
                labels.push(row);
                Ok(())
            });
        }
        if let Some(linkage) = &mut linkage {
            outputs = outputs.visit_linkage(|merge| {
                linkage.extend(linkage_row(merge));
                Ok(())
            });
        }
        Ok((spanwood::cluster(input, &wanted, outputs, &options)?, labels, linkage))
    })?;
    let labels = labels.map(|labels| labels.into_python(py)).transpose()?;
    let linkage = linkage.map(|values| arrays::array(py, values, Scalar::F64)).transpose()?;
    (serde_json::to_string(&report).expect("it is plain data"), labels, linkage).into_pyobject(py)
}
