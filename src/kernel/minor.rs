//! A minor: a graph that shrinks as edges are contracted or deleted. Several kernels share its Borůvka phase.

use super::counting_sort::{next_slot, starts_from_sizes};
use super::proxy::{CHUNK, Graph, NONE, Proxy, Rank};
use crate::error::Result;
use crate::graph::{PREFETCH_DISTANCE, prefetch};
use crate::storage::Buffer;
use crate::storage::sort::retain;

/// The edges that are left, none of them a loop, between vertices numbered from 0.
pub(super) struct Minor<'e> {
    pub edges: &'e mut [Proxy],
    pub vertices: usize,
}

impl<'e> Minor<'e> {
    /// Loads the whole graph into `proxies`, which needs an entry an edge.
    pub(super) fn load(graph: &Graph<'_>, proxies: &'e mut [Proxy]) -> Result<Self> {
        let mut len = 0;
        for start in (0..graph.edges).step_by(CHUNK) {
            graph.check_cancelled_at(start)?;
            len += graph.read(start, &mut proxies[len..][..CHUNK.min(graph.edges - start)]);
        }
        Ok(Self { edges: &mut proxies[..len], vertices: graph.vertices })
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.edges = &mut std::mem::take(&mut self.edges)[..len];
    }

    /// Keeps, in order, the edges for which `keep` holds.
    #[inline(always)]
    pub(super) fn retain(&mut self, graph: &Graph<'_>, mut keep: impl FnMut(&Proxy) -> bool) -> Result<()> {
        let mut len = 0;
        for start in (0..self.edges.len()).step_by(CHUNK) {
            graph.check_cancelled_at(start)?;
            let end = self.edges.len().min(start + CHUNK);
            let kept = retain(&mut self.edges[start..end], &mut keep);
            self.edges.copy_within(start..start + kept, len);
            len += kept;
        }
        self.truncate(len);
        Ok(())
    }

    /// One Borůvka phase, in O(m + n) time: contracts each vertex's lightest edge, and tells `chosen` the vertex and
    /// the edge. Vertices without edges vanish, and the number of the others is at least halved.
    ///
    /// `choices` and `labels` each need an entry a vertex. Afterwards `labels` holds each vertex's new number, or
    /// `NONE` for a vertex that vanished.
    pub(super) fn boruvka_phase(
        &mut self,
        graph: &Graph<'_>,
        choices: &mut [Rank],
        labels: &mut [u32],
        mut chosen: impl FnMut(usize, Rank),
    ) -> Result<()> {
        const UNLABELLED: u32 = NONE - 1;
        let choices = &mut choices[..self.vertices];
        let labels = &mut labels[..self.vertices];
        find_lightest(graph, self.edges, choices)?;
        // Replace each vertex's choice, the position of an edge, by the other end of that edge.
        for v in 0..choices.len() {
            graph.check_cancelled_at(v)?;
            if let Some(far) = choices.get(v + PREFETCH_DISTANCE) {
                prefetch(self.edges.as_ptr().wrapping_add(far.id() as usize));
            }
            labels[v] = NONE;
            if let Some(edge) = self.edges.get(choices[v].id() as usize) {
                chosen(v, edge.rank());
                choices[v] = Rank(edge.other(v) as u64);
                labels[v] = UNLABELLED;
            }
        }

        // The choices within one component all lead to the one pair of vertices that chose each other.
        let next = |v: usize| choices[v].0 as usize;
        let mut components = 0;
        for start in 0..labels.len() {
            graph.check_cancelled_at(start)?;
            let mut v = start;
            while labels[v] == UNLABELLED && next(next(v)) != v {
                v = next(v);
            }
            if labels[v] == UNLABELLED {
                labels[v] = components;
                labels[next(v)] = components;
                components += 1;
            }
            let label = labels[v];
            v = start;
            while labels[v] == UNLABELLED {
                labels[v] = label;
                v = next(v);
            }
        }
        self.contract(graph, labels, components as usize)
    }

    /// Replaces each vertex by its label, and drops the loops. `vertices` is the number of different labels.
    pub(super) fn contract(&mut self, graph: &Graph<'_>, labels: &[u32], vertices: usize) -> Result<()> {
        let edges = &mut *self.edges;
        let mut len = 0;
        for i in 0..edges.len() {
            graph.check_cancelled_at(i)?;
            prefetch_ends(edges.get(i + PREFETCH_DISTANCE), labels);
            let [a, b] = edges[i].ends().map(|v| labels[v]);
            edges[len] = edges[i].with_ends(a, b);
            len += usize::from(a != b);
        }
        self.truncate(len);
        self.vertices = vertices;
        Ok(())
    }

    /// Keeps only the lightest of each set of parallel edges, and sorts by smaller end, in O(m + n) time. Each edge
    /// must have its smaller end first, as after a contraction. `spare` needs an entry an edge, and `table` an entry a
    /// vertex.
    ///
    /// One counting sort groups the edges by smaller end. Within a group, `table` then finds the lightest edge so far
    /// to each larger end.
    pub(super) fn simplify(&mut self, graph: &Graph<'_>, spare: &mut [Proxy], table: &mut [u32]) -> Result<()> {
        let edges = &mut *self.edges;
        let table = &mut table[..self.vertices];
        table.fill(0);
        for (i, edge) in edges.iter().enumerate() {
            graph.check_cancelled_at(i)?;
            table[edge.a as usize] += 1;
        }
        starts_from_sizes(table);
        for (i, edge) in edges.iter().enumerate() {
            graph.check_cancelled_at(i)?;
            if let Some(far) = edges.get(i + 2 * PREFETCH_DISTANCE) {
                prefetch(&table[far.a as usize]);
                prefetch(spare.as_ptr().wrapping_add(table[edges[i + PREFETCH_DISTANCE].a as usize] as usize));
            }
            spare[next_slot(table, edge.a)] = *edge;
        }

        // From here on, `table[v]` is one more than the position of the last kept edge whose larger end is `v`.
        table.fill(0);
        let sorted = &spare[..edges.len()];
        let mut len = 0;
        let mut group = NONE;
        let mut group_start = 0;
        for (i, edge) in sorted.iter().enumerate() {
            graph.check_cancelled_at(i)?;
            if let Some(far) = sorted.get(i + PREFETCH_DISTANCE) {
                prefetch(table.as_ptr().wrapping_add(far.b as usize));
            }
            if edge.a != group {
                group = edge.a;
                group_start = len;
            }
            let after = table[edge.b as usize] as usize;
            if after <= group_start {
                edges[len] = *edge;
                len += 1;
                table[edge.b as usize] = len as u32;
            } else if graph.less(edge.rank(), edges[after - 1].rank()) {
                edges[after - 1] = *edge;
            }
        }
        self.truncate(len);
        Ok(())
    }
}

/// Starts loading the entries of `table` for the ends of `edge`.
#[inline(always)]
pub(super) fn prefetch_ends<T>(edge: Option<&Proxy>, table: &[T]) {
    if let Some(edge) = edge {
        edge.ends().into_iter().for_each(|v| prefetch(table.as_ptr().wrapping_add(v)));
    }
}

/// Gives each vertex the key and the position in `edges` of its lightest edge, or `Rank::INFINITE` if it has no edge.
fn find_lightest(graph: &Graph<'_>, edges: &[Proxy], lightest: &mut [Rank]) -> Result<()> {
    let order = PositionOrder { graph, edges };
    lightest.fill(Rank::INFINITE);
    for (i, edge) in edges.iter().enumerate() {
        graph.check_cancelled_at(i)?;
        prefetch_ends(edges.get(i + PREFETCH_DISTANCE), lightest);
        let offer = Rank::new(edge.key, i as u32);
        for v in edge.ends() {
            let held = lightest[v];
            if held.key() != offer.key() {
                lightest[v] = Rank(held.0.min(offer.0));
            } else if order.break_tie(offer, held) {
                lightest[v] = offer;
            }
        }
    }
    Ok(())
}

/// Orders ranks that hold a position in `edges` in place of a record's index.
#[derive(Clone, Copy)]
pub(super) struct PositionOrder<'a> {
    pub graph: &'a Graph<'a>,
    pub edges: &'a [Proxy],
}

impl PositionOrder<'_> {
    #[inline(always)]
    pub(super) fn less(&self, first: Rank, second: Rank) -> bool {
        if first.key() == second.key() { self.break_tie(first, second) } else { first.0 < second.0 }
    }

    #[cold]
    fn break_tie(&self, first: Rank, second: Rank) -> bool {
        let by_record = |rank: Rank| self.edges[rank.id() as usize].rank();
        first != second && self.graph.less(by_record(first), by_record(second))
    }
}

/// The tables of [`Minor::boruvka_phase`], taken from the budget once for many phases.
pub(super) struct PhaseTables {
    choices: Buffer<Rank>,
    pub labels: Buffer<u32>,
}

impl PhaseTables {
    pub(super) fn min_bytes(vertices: usize) -> usize {
        vertices * (size_of::<Rank>() + size_of::<u32>())
    }

    pub(super) fn new(graph: &Graph<'_>) -> Result<Self> {
        Ok(Self { choices: graph.buffer(graph.vertices)?, labels: graph.buffer(graph.vertices)? })
    }

    /// Runs a phase on `minor`.
    pub(super) fn phase(
        &mut self,
        graph: &Graph<'_>,
        minor: &mut Minor<'_>,
        chosen: impl FnMut(usize, Rank),
    ) -> Result<()> {
        minor.boruvka_phase(graph, &mut self.choices, &mut self.labels, chosen)
    }
}
