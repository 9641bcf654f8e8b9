//! Single-linkage clustering of a forest whose vertices are numbered from 0.

use pyo3::prelude::*;
use spanwood::columns::Scalar;
use spanwood::{Cut, Hierarchy, Input, ReadOptions, Vertex, Weight};

use crate::arrays;
use crate::options::PyRunOptions;
use crate::watch::watch;

#[derive(FromPyObject)]
pub(crate) enum Threshold {
    Integer(i64),
    Unsigned(u64),
    Decimal(f64),
}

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

/// For each vertex, its cluster's smallest vertex at each of `thresholds` and then each of `counts`.
#[pyfunction]
pub(crate) fn clusters<'py>(
    edges: &Bound<'py, PyAny>,
    vertex_count: u64,
    thresholds: Vec<Threshold>,
    counts: Vec<u64>,
    running: PyRunOptions,
    tick: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let thresholds = thresholds.into_iter().map(|threshold| match threshold {
        Threshold::Integer(weight) => Weight::from(weight),
        Threshold::Unsigned(weight) => weight.into(),
        Threshold::Decimal(weight) => weight.into(),
    });
    let cuts: Vec<_> = thresholds.map(Cut::Threshold).chain(counts.into_iter().map(Cut::Clusters)).collect();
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
            values.extend([merge.first as f64, merge.second as f64, merge.height, merge.size as f64].map(f64::to_bits));
            Ok(())
        })
    })?;
    arrays::array(tick.py(), values, Scalar::F64)
}
