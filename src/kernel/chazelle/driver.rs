//! The recursion: the five steps of the paper's procedure `msf`.

use super::arena::{self, Arena};
use super::build::{self, EdgeState};
use super::constants::Constants;
use super::counters::WorkCounters;
use super::hierarchy::{CommonCluster, Hierarchy};
use crate::error::Result;
use crate::kernel::counting_sort::{group_range, next_slot, starts_from_sizes};
use crate::kernel::minor::Minor;
use crate::kernel::proxy::{Graph, Proxy, Rank};

/// What all calls of a run share.
pub(super) struct Driver<'a> {
    pub constants: &'a Constants,
    pub graph: &'a Graph<'a>,
    pub counters: WorkCounters,
}

/// The arena words that [`Driver::solve`] needs. Later rounds have fewer vertices and no more edges than the first.
pub(super) fn words(constants: &Constants, t: u32, vertices: u64, edges: u64) -> u64 {
    let phase = arena::words::<Rank>(vertices) + vertices;
    let simplifying = arena::words::<Proxy>(edges) + (vertices >> constants.phases.min(1));
    let contracting = phase.max(simplifying);
    if t == 1 {
        return contracting;
    }
    let vertices = vertices >> constants.phases;
    let edges = edges.min(vertices * vertices.saturating_sub(1) / 2);
    let clusters = Hierarchy::max_clusters(vertices) + arena::words::<Proxy>(edges);
    let working = build::words(vertices, edges).max(clusters + words(constants, t - 1, vertices, edges));
    contracting.max(arena::words::<EdgeState>(edges) + Hierarchy::words(vertices) + working)
}

impl Driver<'_> {
    /// Marks the forest of `minor`, none of whose edges may be marked yet. Leaves the edges in any state.
    pub(super) fn solve(&mut self, mut minor: Minor<'_>, t: u32, mut arena: Arena<'_>) -> Result<()> {
        let mut phases = self.constants.phases;
        while !minor.edges.is_empty() {
            let is_base_case = t == 1 || minor.vertices <= self.constants.base;
            self.contract(&mut minor, if is_base_case { 1 } else { phases }, arena.reborrow())?;
            if !is_base_case && !minor.edges.is_empty() {
                self.keep_candidates(&mut minor, t, arena.reborrow())?;
                // Only Borůvka phases are certain to make progress, so later rounds run at least one.
                phases = phases.max(1);
            }
        }
        Ok(())
    }

    /// Runs `phases` Borůvka phases and marks their edges. Leaves a simple graph, sorted by smaller end.
    fn contract(&mut self, minor: &mut Minor<'_>, phases: u32, mut arena: Arena<'_>) -> Result<()> {
        let graph = self.graph;
        for _ in 0..phases {
            self.counters.phases += 1;
            let mut tables = arena.reborrow();
            let choices = tables.take(minor.vertices);
            let labels = tables.take(minor.vertices);
            minor.boruvka_phase(graph, choices, labels, |_, edge| graph.mark(edge.id()))?;
            if minor.edges.is_empty() {
                return Ok(());
            }
        }
        minor.simplify(graph, arena.take(minor.edges.len()), arena.take(minor.vertices))
    }

    /// Builds a hierarchy and solves its clusters. Keeps only the clusters' forests, the fusion edges and the bad
    /// edges, which together contain the forest of `minor`.
    fn keep_candidates(&mut self, minor: &mut Minor<'_>, t: u32, mut arena: Arena<'_>) -> Result<()> {
        let edges = &mut *minor.edges;
        let states = arena.filled(edges.len(), EdgeState::GOOD);
        let mut hierarchy = Hierarchy::new(minor.vertices, &mut arena);
        let task = build::Task { graph: self.graph, edges, constants: self.constants, t };
        build::run(task, states, &mut hierarchy, &mut self.counters, arena.reborrow())?;
        self.counters.hierarchies += 1;
        self.counters.nested_hierarchies += u64::from(t < self.constants.t);
        self.counters.hierarchy_nodes += hierarchy.clusters() as u64;

        let ends = arena.filled(hierarchy.clusters(), 0);
        self.for_each_inner(edges, states, &hierarchy, |cluster, _| ends[cluster as usize] += 1)?;
        let inner = arena.take(starts_from_sizes(ends) as usize);
        self.for_each_inner(edges, states, &hierarchy, |cluster, edge| inner[next_slot(ends, cluster)] = edge)?;
        for cluster in 0..ends.len() {
            let inner = &mut inner[group_range(ends, cluster)];
            self.counters.nested_calls += u64::from(!inner.is_empty());
            let vertices = hierarchy.children(cluster as u32) as usize;
            self.solve(Minor { edges: inner, vertices }, t - 1, arena.reborrow())?;
        }

        let mut len = 0;
        for (i, &state) in states.iter().enumerate() {
            let is_candidate = match state {
                EdgeState::GOOD => {
                    let in_cluster_forest = self.graph.is_marked(edges[i].id);
                    self.graph.unmark(edges[i].id);
                    in_cluster_forest
                }
                _ => state != EdgeState::DISCARDED,
            };
            edges[len] = edges[i];
            len += usize::from(is_candidate);
        }
        minor.truncate(len);
        Ok(())
    }

    /// Calls `visit` on each good edge that joins two children of a cluster, with the cluster and with the edge as one
    /// between the children.
    fn for_each_inner(
        &self,
        edges: &[Proxy],
        states: &[EdgeState],
        hierarchy: &Hierarchy<'_>,
        mut visit: impl FnMut(u32, Proxy),
    ) -> Result<()> {
        for (i, (edge, &state)) in edges.iter().zip(states).enumerate() {
            self.graph.check_cancelled_at(i)?;
            if state == EdgeState::GOOD {
                let CommonCluster { cluster, a, b } = hierarchy.common_cluster(edge.a, edge.b);
                if a != b {
                    visit(cluster, edge.with_ends(a, b));
                }
            }
        }
        Ok(())
    }
}
