//! Where a dendrogram is cut into flat clusters.

use crate::error::{Error, Result};
use crate::graph::Weight;
use crate::storage::Monitor;

/// Where to cut the hierarchy of clusters.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cut {
    /// Edges of this weight or better join their ends.
    Threshold(Weight),
    /// The best edges join their ends until so many clusters are left. Of equal edges, those with smaller ids go first.
    Clusters(u64),
    /// Every edge joins its ends.
    Components,
}

impl Cut {
    /// Returns a usage error if no graph can be cut here.
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Threshold(threshold) if threshold.to_f64().is_nan() => Err(Error::usage("a threshold cannot be NaN")),
            Self::Clusters(0) => Err(Error::usage("there cannot be 0 clusters; ask for at least 1")),
            _ => Ok(()),
        }
    }

    /// The name of the column of labels.
    pub(crate) fn column_name(self) -> String {
        match self {
            Self::Threshold(weight) => format!("threshold_{weight}"),
            Self::Clusters(count) => format!("clusters_{count}"),
            Self::Components => "component".to_owned(),
        }
    }
}

/// How many merges leave the `wanted` number of clusters, of so many `vertices` in so many `components`. A number that
/// cannot be had is replaced by the nearest one, with a warning.
pub(crate) fn merges_for_count(wanted: u64, vertices: u64, components: u64, monitor: &Monitor) -> u64 {
    let count = wanted.clamp(components, vertices);
    if count != wanted {
        let limit = if count > wanted { "separate components" } else { "vertices" };
        monitor.warn(&format!("the forest has {count} {limit}, so there are {count} clusters, not {wanted}"));
    }
    vertices - count
}
