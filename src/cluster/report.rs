//! What a clustering reports.

use crate::graph::Weight;
use crate::solve::Report;

/// The figures of a whole run of [`cluster`](crate::cluster). Every figure is counted.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct ClusterReport {
    /// The graph, the forest that was clustered, and the time, memory and I/O of all steps.
    #[serde(flatten)]
    pub run: Report,
    /// Whether heavy edges join first.
    pub maximum: bool,
    /// Set if the forest was found only up to this weight, the loosest threshold. Its figures are those of that part.
    #[serde(serialize_with = "optional_weight")]
    pub forest_threshold: Option<Weight>,
    /// The weight that has height 0 in the linkage matrix and in Newick's trees.
    #[serde(serialize_with = "weight")]
    pub origin: Weight,
    /// One entry for each cut, or one for HDBSCAN.
    pub cuts: Vec<CutSummary>,
}

/// The clusters of one cut, or of HDBSCAN.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct CutSummary {
    /// The name of its column of labels, such as `threshold_0.9` or `hdbscan`.
    pub name: String,
    /// The clusters, those of one vertex included.
    pub clusters: u64,
    /// The vertices that HDBSCAN leaves in no cluster.
    pub noise: u64,
    /// With earlier names: the clusters that kept one.
    pub kept_names: Option<u64>,
    /// With earlier names: the clusters that have members of several earlier clusters.
    pub merges: Option<u64>,
    /// With earlier names: the earlier clusters whose members are now in several clusters.
    pub splits: Option<u64>,
}

/// A JSON number, or a string for an infinity, which JSON lacks.
fn weight<S: serde::Serializer>(weight: &Weight, serializer: S) -> Result<S::Ok, S::Error> {
    match (*weight, weight.as_integer()) {
        (_, Some(integer)) => serializer.serialize_i128(integer),
        (Weight::Float32(single), _) if single.is_finite() => serializer.serialize_f32(single),
        (Weight::Float64(double), _) if double.is_finite() => serializer.serialize_f64(double),
        _ => serializer.collect_str(weight),
    }
}

fn optional_weight<S: serde::Serializer>(value: &Option<Weight>, serializer: S) -> Result<S::Ok, S::Error> {
    match value {
        Some(value) => weight(value, serializer),
        None => serializer.serialize_none(),
    }
}
