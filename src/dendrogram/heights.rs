//! The heights of merges as `scipy.cluster.hierarchy` wants them: they ascend, and are never negative.

use crate::error::Result;
use crate::format::write::{ColumnSpec, TypedTable};
use crate::graph::{Weight, WeightKind};

/// One row of a linkage matrix. With n vertices, the clusters 0 to n − 1 are the vertices in the order of their ids,
/// and row i makes the cluster n + i.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Merge {
    /// The smaller number of the two clusters that are joined.
    pub first: u64,
    /// The larger number.
    pub second: u64,
    /// How far the edge's weight is from the [`origin`](crate::Hierarchy::origin). Infinite between separate components.
    pub height: f64,
    /// The vertices in the new cluster.
    pub size: u64,
}

impl Merge {
    pub(crate) fn columns() -> Vec<ColumnSpec> {
        let height = ColumnSpec::weights("height", WeightKind::Float64);
        vec![ColumnSpec::counts("first"), ColumnSpec::counts("second"), height, ColumnSpec::counts("size")]
    }

    #[inline]
    pub(crate) fn write(self, table: &mut TypedTable) -> Result<()> {
        table.count(self.first);
        table.count(self.second);
        table.number(Weight::Float64(self.height));
        table.count(self.size);
        table.end_row()
    }
}

/// Turns weights into heights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heights {
    /// The weight that has height 0.
    pub origin: Weight,
    maximum: bool,
}

impl Heights {
    /// The origin is 0, or 1 with `maximum`, unless the forest's `best_finite` weight is better than that.
    pub(crate) fn new(best_finite: Option<Weight>, maximum: bool) -> Self {
        let is_beyond = |best: &Weight| if maximum { best.to_f64() > 1.0 } else { best.to_f64() < 0.0 };
        Self { origin: best_finite.filter(is_beyond).unwrap_or(Weight::Integer(maximum.into())), maximum }
    }

    #[inline]
    pub(crate) fn of(self, weight: Weight) -> f64 {
        let above_origin = match weight.as_integer().zip(self.origin.as_integer()) {
            Some((weight, origin)) => (weight - origin) as f64,
            None => weight.to_f64() - self.origin.to_f64(),
        };
        let height = if self.maximum { -above_origin } else { above_origin };
        if height > 0.0 { height } else { 0.0 }
    }
}
