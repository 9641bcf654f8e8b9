//! Flat clusters: the hierarchy cut at several heights in one pass.

use std::io;

use bytemuck::{Pod, Zeroable};

use super::hierarchy::Hierarchy;
use crate::dendrogram::{Cut, merges_for_count};
use crate::error::{Error, Result};
use crate::format::write::{ColumnSpec, Output};
use crate::graph::{IdKind, Vertex};

/// How a vertex stops being the smallest of its cluster.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ParentLink {
    /// The lowest cut at which the vertex's cluster has a smaller vertex, counted from 1. Zero if there is no such cut.
    level: u32,
    /// A smaller vertex of that cluster.
    parent: u32,
}

impl Hierarchy {
    /// Calls `visit` with each vertex, in the order of ids, and the smallest id in its cluster for each of `cuts`.
    /// Returns the number of clusters at each cut.
    ///
    /// A number of clusters that the forest cannot give is replaced by the nearest possible one, with a warning.
    pub fn clusters(
        &self,
        cuts: &[Cut],
        mut visit: impl FnMut(Vertex<'_>, &[Vertex<'_>]) -> io::Result<()>,
    ) -> Result<Vec<u64>> {
        self.cut(cuts, |vertex, clusters| visit(vertex, clusters).map_err(|cause| Error::io("hand over a row", cause)))
    }

    /// Writes the rows of [`clusters`](Self::clusters) as text or Parquet. A CSV file gets a header.
    pub fn write_clusters(&self, cuts: &[Cut], output: Output<'_>) -> Result<Vec<u64>> {
        let names = ["vertex".to_owned()].into_iter().chain(cuts.iter().map(|cut| cut.column_name()));
        let kind = self.vertices().map(IdKind::of).fold(IdKind::default(), IdKind::join);
        let mut table =
            self.start_table(output, "clusters", names.map(|name| ColumnSpec::ids(&name, kind)).collect())?;
        let counts = self.cut(cuts, |vertex, clusters| {
            [vertex].iter().chain(clusters).for_each(|&id| table.id(id));
            table.end_row()
        })?;
        table.finish().map(|()| counts)
    }

    /// How many merges take place at `cut`.
    fn merges_below(&self, cut: Cut) -> Result<usize> {
        let (merges, vertices) = (self.merges.as_slice(), self.ids.len() as u64);
        cut.check().map(|()| match cut {
            Cut::Components => merges.len(),
            Cut::Threshold(threshold) => merges
                .partition_point(|merge| self.comparer.weight(merge.weight).is_within(threshold, self.is_maximum())),
            Cut::Clusters(wanted) => {
                merges_for_count(wanted, vertices, self.components(), &self.storage.monitor) as usize
            }
        })
    }

    fn cut(&self, cuts: &[Cut], mut visit: impl FnMut(Vertex<'_>, &[Vertex<'_>]) -> Result<()>) -> Result<Vec<u64>> {
        let merge_counts = cuts.iter().map(|&cut| self.merges_below(cut)).collect::<Result<Vec<_>>>()?;
        let mut lowest_first: Vec<_> = (0..cuts.len()).collect();
        lowest_first.sort_unstable_by_key(|&cut| merge_counts[cut]);
        self.storage.begin_phase("cluster", "vertices", Some(self.ids.len() as u64));

        let mut buffer = self.vertex_array::<ParentLink>()?;
        let links = &mut *buffer;
        let mut merged = 0;
        for (&cut, level) in lowest_first.iter().zip(1..) {
            self.storage.monitor.check()?;
            for merge in &self.merges.as_slice()[merged..merge_counts[cut]] {
                links[merge.ends[1] as usize] = ParentLink { level, parent: merge.ends[0] };
            }
            merged = merge_counts[cut];
        }
        let mut clusters = vec![Vertex::Unsigned(0); cuts.len()];
        for v in 0..links.len() {
            self.report_progress(v)?;
            // Every vertex before `v` already links to the smallest of its cluster. So one step takes `v` there too,
            // and each higher cut needs at most one more step.
            let ParentLink { level, parent } = links[v];
            if level > 0 && links[parent as usize].level == level {
                links[v] = links[parent as usize];
            }
            let vertex = self.ids.id(v as u32);
            let (mut smallest, mut smallest_id) = (v, vertex);
            for (&cut, level) in lowest_first.iter().zip(1..) {
                if links[smallest].level == level {
                    smallest = links[smallest].parent as usize;
                    smallest_id = self.ids.id(smallest as u32);
                }
                clusters[cut] = smallest_id;
            }
            visit(vertex, &clusters)?;
        }
        Ok(merge_counts.iter().map(|merges| (links.len() - merges) as u64).collect())
    }
}
