//! The hierarchy as the linkage matrix of `scipy.cluster.hierarchy`, whose heights ascend and are never negative.

use std::io;

use bytemuck::{Pod, Zeroable};

use super::hierarchy::Hierarchy;
use crate::dendrogram::{Heights, Merge};
use crate::error::{Error, Result};
use crate::format::write::Output;
use crate::graph::Weight;

/// The cluster whose smallest vertex this is. All zeros is the vertex alone.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
struct Cluster {
    /// The row that made the cluster, counted from 1.
    row: u32,
    /// The cluster's size, less one.
    other_vertices: u32,
}

/// Marks a vertex that is no longer the smallest of its cluster.
const ABSORBED: Cluster = Cluster { row: u32::MAX, other_vertices: u32::MAX };

impl Hierarchy {
    /// The weight that has height 0 in the linkage matrix. The origin is 0 in a minimum forest and 1 in a maximum
    /// forest. If the best finite weight is better than that, the origin is that weight.
    pub fn origin(&self) -> Weight {
        self.heights().origin
    }

    fn heights(&self) -> Heights {
        let mut weights = self.merges.as_slice().iter().map(|merge| self.comparer.weight(merge.weight));
        Heights::new(weights.find(|weight| weight.to_f64().is_finite()), self.is_maximum())
    }

    /// Calls `visit` with each of the n − 1 rows of SciPy's linkage matrix, in order. The last rows join separate
    /// components, in the order of their smallest ids.
    pub fn linkage(&self, mut visit: impl FnMut(Merge) -> io::Result<()>) -> Result<()> {
        self.link(|merge| visit(merge).map_err(|cause| Error::io("hand over a row", cause)))
    }

    /// Writes the rows of [`linkage`](Self::linkage) as text or Parquet. A CSV file gets a header.
    pub fn write_linkage(&self, output: Output<'_>) -> Result<()> {
        let mut table = self.start_table(output, "linkage matrices", Merge::columns())?;
        self.link(|merge| merge.write(&mut table))?;
        table.finish()
    }

    fn link(&self, mut visit: impl FnMut(Merge) -> Result<()>) -> Result<()> {
        let (vertices, heights) = (self.ids.len(), self.heights());
        self.storage.begin_phase("link", "vertices", Some(vertices as u64));
        let mut buffer = self.vertex_array::<Cluster>()?;
        let clusters = &mut *buffer;
        let mut row = 0;
        // Joins the clusters whose smallest vertices are `u` and `v`, where `u` is the smaller.
        let mut join = |clusters: &mut [Cluster], u: usize, v: usize, height: f64| {
            self.report_progress(row as usize)?;
            let [a, b] =
                [u, v].map(|end| clusters[end].row.checked_sub(1).map_or(end, |row| vertices + row as usize) as u64);
            let other_vertices = clusters[u].other_vertices + clusters[v].other_vertices + 1;
            row += 1;
            clusters[u] = Cluster { row, other_vertices };
            clusters[v] = ABSORBED;
            visit(Merge { first: a.min(b), second: a.max(b), height, size: u64::from(other_vertices) + 1 })
        };
        for merge in self.merges.as_slice() {
            let height = heights.of(self.comparer.weight(merge.weight));
            join(clusters, merge.ends[0] as usize, merge.ends[1] as usize, height)?;
        }
        for v in 1..vertices {
            if clusters[v] != ABSORBED {
                join(clusters, 0, v, f64::INFINITY)?;
            }
        }
        Ok(())
    }
}
