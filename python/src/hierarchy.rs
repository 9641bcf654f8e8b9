//! Single-linkage clustering of the forest in a `Result`, whose vertices are numbered from 0.

use pyo3::prelude::*;
use spanwood::columns::Scalar;
use spanwood::{Hierarchy, Input, ReadOptions, Vertex};

use crate::arrays;
use crate::cluster_options::PyCuts;
use crate::gathered::linkage_row;
use crate::options::PyRunOptions;
use crate::watch::watch;

/// Builds the hierarchy of the forest `edges`, and returns the values that `fill` collects from it.
fn collect_from_hierarchy(
    edges: &Bound<'_, PyAny>,
    vertex_count: u64,
    running: PyRunOptions,
    tick: &Bound<'_, PyAny>,
    fill: impl FnOnce(&Hierarchy, &mut Vec<u64>) -> spanwood::Result<()> + Send + 'static,
) -> PyResult<Vec<u64>> {
    let options = running.options()?;
    let mut reading = ReadOptions::default();
    reading.vertex_count = Some(vertex_count);
    let input = Input::columns(arrays::columns(edges)?).with_options(reading);
    watch(&options.monitor.clone(), tick, move || {
        let mut values = Vec::new();
        fill(&Hierarchy::read(input, &options)?, &mut values).map(|()| values)
    })
}

/// For each vertex, its cluster's smallest vertex at each of `cuts`.
#[pyfunction]
pub(crate) fn clusters<'py>(
    edges: &Bound<'py, PyAny>,
    vertex_count: u64,
    cuts: PyCuts,
    running: PyRunOptions,
    tick: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let cuts = cuts.into_cuts();
    let number = |vertex: &Vertex<'_>| match *vertex {
        Vertex::Unsigned(number) => number,
        _ => unreachable!("the vertices are numbered from 0"),
    };
    let labels = collect_from_hierarchy(edges, vertex_count, running, tick, move |hierarchy, labels| {
        let counts = hierarchy.clusters(&cuts, |_, clusters| {
            labels.extend(clusters.iter().map(number));
            Ok(())
        });
        counts.map(drop)
    })?;
    arrays::array(tick.py(), labels, Scalar::I64)
}

/// The values of the linkage matrix, row by row.
#[pyfunction]
pub(crate) fn linkage<'py>(
    edges: &Bound<'py, PyAny>,
    vertex_count: u64,
    running: PyRunOptions,
    tick: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let values = collect_from_hierarchy(edges, vertex_count, running, tick, |hierarchy, values| {
        hierarchy.linkage(|merge| {
            values.extend(linkage_row(merge));
            Ok(())
        })
    })?;
    arrays::array(tick.py(), values, Scalar::F64)
}
