//! From any graph to its clusters, in any budget. The graph is solved, the forest's dendrogram is built, and each output
//! is a few passes over the dendrogram.

mod centroids;
mod derive;
mod hdbscan;
mod kept_names;
mod labels;
mod linkage;
mod newick;
mod options;
mod outputs;
mod page;
mod partition;
mod predict;
mod profile;
mod reading;
mod report;
mod run;
mod tables;
#[cfg(test)]
mod tests;
mod tree;
mod union_find;

pub use options::{ClusterOptions, Label};
pub use outputs::{ClusterOutputs, LabelRow};
pub use predict::plan_clusters;
pub use report::{ClusterReport, CutSummary};
pub use run::{check_clusters, cluster};
