//! Which clusters are wanted, and how they are named.

use std::path::PathBuf;

use crate::choice::choice;
use crate::dendrogram::Cut;
use crate::error::{Error, Result};

/// scikit-learn's default for `min_cluster_size`.
const DEFAULT_CLUSTER_SIZE: u64 = 5;

choice! {
    /// Which member names a cluster.
    Label, "label" {
        /// The member with the smallest id.
        Smallest = "smallest",
        /// The centroid of the cluster's tree: the member whose removal leaves the smallest largest piece. Of two, the
        /// one with the smaller id.
        Central = "central",
    }
}

/// Which clusters [`cluster`](crate::cluster) finds. The default gives the graph's components.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ClusterOptions {
    /// Where to cut the single-linkage hierarchy. Each cut gives a column of labels.
    pub cuts: Vec<Cut>,
    /// Run HDBSCAN in place of any cut, with clusters of at least so many vertices. It is 5 if only `min_samples` is set.
    pub min_cluster_size: Option<u64>,
    /// In HDBSCAN, a vertex's core distance is that to its nearest neighbour of this rank, where the vertex itself is the
    /// first. The default is `min_cluster_size`.
    pub min_samples: Option<u64>,
    /// Which member names a cluster.
    pub label: Label,
    /// The labels that an earlier run wrote. A cluster keeps the name that most of its members had there.
    pub keep_names: Option<PathBuf>,
}

/// A checked way to divide the vertices, which gives one column of labels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    Cut(Cut),
    Hdbscan { min_cluster_size: u64, min_samples: u64 },
}

impl Method {
    pub(super) fn cut(self) -> Option<Cut> {
        if let Self::Cut(cut) = self { Some(cut) } else { None }
    }

    pub(super) fn column_name(self) -> String {
        self.cut().map_or_else(|| "hdbscan".to_owned(), Cut::column_name)
    }

    /// What the table of sizes and the report call this method.
    pub(super) fn short_name(self) -> String {
        match self {
            Self::Cut(Cut::Threshold(weight)) => weight.to_string(),
            Self::Cut(Cut::Clusters(count)) => count.to_string(),
            _ => self.column_name(),
        }
    }
}

impl ClusterOptions {
    /// The methods that these options ask for: HDBSCAN alone, or one or more cuts.
    pub(super) fn methods(&self, maximum: bool) -> Result<Vec<Method>> {
        self.cuts.iter().try_for_each(|cut| cut.check())?;
        if self.min_cluster_size.is_none() && self.min_samples.is_none() {
            let cuts = if self.cuts.is_empty() { &[Cut::Components] } else { &self.cuts[..] };
            return Ok(cuts.iter().copied().map(Method::Cut).collect());
        }
        let min_cluster_size = self.min_cluster_size.unwrap_or(DEFAULT_CLUSTER_SIZE);
        let min_samples = self.min_samples.unwrap_or(min_cluster_size);
        let problem = if !self.cuts.is_empty() {
            "HDBSCAN chooses a height for each cluster, so it takes no cut; \
             give --min-cluster-size, or else --threshold or --clusters"
        } else if maximum {
            "HDBSCAN needs distances, so it cannot go with --maximum; turn the similarities into distances first"
        } else if min_cluster_size < 2 {
            "--min-cluster-size must be at least 2"
        } else if min_samples < 1 {
            "--min-samples must be at least 1, since a vertex is its own first neighbour"
        } else {
            return Ok(vec![Method::Hdbscan { min_cluster_size, min_samples }]);
        };
        Err(Error::usage(problem))
    }
}
