//! The library's options for clustering, from the dataclasses in `_cluster_options.py`.

use std::path::PathBuf;

use pyo3::prelude::*;
use spanwood::cli::{OutputPath, check_outputs};
use spanwood::{ClusterOptions, ClusterOutputs, Cut, Weight};

use crate::options::{PyWriteOptions, parsed};
use crate::watch::to_exception;

#[derive(FromPyObject)]
enum Threshold {
    Integer(i64),
    Unsigned(u64),
    Decimal(f64),
}

#[derive(FromPyObject)]
pub(crate) struct PyCuts {
    thresholds: Vec<Threshold>,
    counts: Vec<u64>,
}

impl PyCuts {
    pub(crate) fn into_cuts(self) -> Vec<Cut> {
        let thresholds = self.thresholds.into_iter().map(|threshold| match threshold {
            Threshold::Integer(weight) => Weight::from(weight),
            Threshold::Unsigned(weight) => weight.into(),
            Threshold::Decimal(weight) => weight.into(),
        });
        thresholds.map(Cut::Threshold).chain(self.counts.into_iter().map(Cut::Clusters)).collect()
    }
}

#[derive(FromPyObject)]
pub(crate) struct PyClusterOptions {
    cuts: PyCuts,
    min_cluster_size: Option<u64>,
    min_samples: Option<u64>,
    label: String,
    keep_names: Option<PathBuf>,
}

impl PyClusterOptions {
    pub(crate) fn options(self) -> PyResult<ClusterOptions> {
        let mut options = ClusterOptions::default();
        options.cuts = self.cuts.into_cuts();
        options.min_cluster_size = self.min_cluster_size;
        options.min_samples = self.min_samples;
        options.label = parsed(&self.label)?;
        options.keep_names = self.keep_names;
        Ok(options)
    }
}

#[derive(FromPyObject)]
pub(crate) struct PyClusterOutputs {
    labels: Option<PyWriteOptions>,
    linkage: Option<PyWriteOptions>,
    sizes: Option<PyWriteOptions>,
    profile: Option<PyWriteOptions>,
    newick: Option<PathBuf>,
    html: Option<PathBuf>,
    pub returns_labels: bool,
    pub returns_linkage: bool,
}

impl PyClusterOutputs {
    /// The files to write. Fails if one would overwrite another, one of `inputs`, or the earlier labels in `wanted`.
    pub(crate) fn files(self, inputs: &[PathBuf], wanted: &ClusterOptions) -> PyResult<ClusterOutputs<'static>> {
        let Self { labels, linkage, sizes, profile, newick, html, .. } = self;
        let tables = [("clusters", &labels), ("linkage matrix", &linkage), ("sizes", &sizes), ("profile", &profile)];
        let paths = tables.map(|(content, table)| (content, table.as_ref().map(|table| &table.path)));
        let paths = paths.into_iter().chain([("trees", newick.as_ref()), ("page", html.as_ref())]);
        let written: Vec<_> = paths.filter_map(|(content, path)| Some(OutputPath { content, path: path? })).collect();
        check_outputs(inputs, &written).map_err(to_exception)?;
        // The labels may replace the earlier ones, which are read in full first.
        check_outputs(wanted.keep_names.as_slice(), &written[usize::from(labels.is_some())..]).map_err(to_exception)?;

        let output = |table: Option<PyWriteOptions>| table.map(PyWriteOptions::output).transpose();
        let outputs = output(labels)?.into_iter().fold(ClusterOutputs::default(), ClusterOutputs::labels);
        let outputs = output(linkage)?.into_iter().fold(outputs, ClusterOutputs::linkage);
        let outputs = output(sizes)?.into_iter().fold(outputs, ClusterOutputs::sizes);
        let outputs = output(profile)?.into_iter().fold(outputs, ClusterOutputs::profile);
        let outputs = newick.into_iter().fold(outputs, ClusterOutputs::newick);
        Ok(html.into_iter().fold(outputs, ClusterOutputs::html))
    }
}
