//! Exact minimum spanning forests of graphs larger than memory.
//!
//! [`solve`] takes an [`Input`] (files, a slice or an iterator of edges), streams the forest to an [`Output`] (a file
//! or a function), and returns a [`Report`]. It stays within [`Options::memory`], and spills to disk what does not
//! fit. [`plan`] predicts a run, and a [`Monitor`] watches or cancels one. [`verify`] checks a forest, whoever made it.
//! [`cluster`] goes on from the forest to clusters, by single linkage or HDBSCAN. [`extract`] finds a forest's original
//! rows, and [`convert`] changes a format.
//!
//! Edges are ordered by (weight, smaller id, larger id), so the forest is the same for every choice of [`Options`]
//! but `maximum`, and for any order of the input.
//!
//! ```
//! use spanwood::{Input, Options, Output};
//!
//! let edges = (0..1000u64).map(|v| (v, (v + 1) % 1000, v as f64));
//! let mut heaviest = None;
//! let output = Output::visit(|edge| Ok(heaviest = Some(edge.weight)));
//! let report = spanwood::solve(Input::edges(edges), output, &Options::default())?;
//! assert_eq!((report.forest_edges, report.components), (999, 1));
//! assert_eq!(heaviest.unwrap().to_string(), "998.0");
//! # Ok::<(), spanwood::Error>(())
//! ```

#![warn(missing_docs)]

#[cfg(not(all(unix, target_pointer_width = "64", target_endian = "little")))]
compile_error!("Spanwood needs a 64-bit little-endian Unix system");

mod choice;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cluster;
mod dendrogram;
mod error;
mod forest;
mod format;
mod generate;
mod graph;
mod ids;
mod ingest;
mod kernel;
mod plan;
mod random;
mod reduce;
mod settings;
mod solve;
mod storage;

/// Edges in and out as columns, for the Python package. It is no part of the public API.
#[doc(hidden)]
pub mod columns {
    pub use crate::format::columns::{
        ChosenColumns, Columns, EdgeColumns, Ends, Memory, Numbers, Scalar, TableHead, TableSlice, Values,
    };
    pub use crate::format::write::Gathered;
}

/// For the Python package, which checks a call before it starts any work. It is no part of the public API.
#[doc(hidden)]
pub use cluster::check_clusters;
pub use cluster::{ClusterOptions, ClusterOutputs, ClusterReport, CutSummary, Label, LabelRow, cluster, plan_clusters};
pub use dendrogram::{Cut, Merge};
pub use error::{Error, ErrorKind, Result};
pub use forest::{Extraction, Fault, FaultKind, Hierarchy, Verdict, extract, verify};
pub use format::RecordLayout;
#[cfg(fuzzing)]
pub use format::fuzz;
pub use format::write::{ForestEdge, Output};
pub use format::{AsVertex, Column, Condition, Format, IdType, Input, ReadOptions};
pub use generate::{Generator, Shape, Weights};
pub use graph::{Total, Vertex, Weight};
pub use kernel::Kernel;
pub use reduce::Strategy;
pub use settings::Options;
#[doc(hidden)]
pub use solve::parts;
pub use solve::{Alternative, Conversion, Plan, Report, convert, plan, solve};
pub use storage::{IoCounts, Monitor, Phase, Progress};
