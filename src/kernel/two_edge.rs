//! Lee's method (2014), made exact: keep each vertex's two lightest edges, and delete by the cycle property until a
//! forest is left.
//!
//! The resulting forest may be neither minimum nor spanning, because no vertex has to pick the bridge between two
//! clusters. So a repair follows: drop each edge that is heavier than the forest's path between its ends, and delete by
//! the cycle property among the rest.
//!
//! O(m) time beside the cycle tests, which cost what they do in `reverse_delete`; at most 32 bytes an edge and 116 a
//! vertex.

use super::counters::{Counters, count};
use super::minor::{Minor, PhaseTables, prefetch_ends};
use super::path_maxima;
use super::proxy::{Algorithm, Graph, Proxy, Rank};
use super::reverse_delete::{self, delete_cycles};
use crate::error::Result;
use crate::graph::PREFETCH_DISTANCE;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

fn min_bytes(vertices: usize, edges: usize) -> usize {
    let all = edges * size_of::<Proxy>();
    let forest = vertices.min(edges) * size_of::<Proxy>();
    let first = all + reverse_delete::min_bytes(vertices, edges.min(2 * vertices));
    let filter = all + forest + PhaseTables::min_bytes(vertices) + path_maxima::min_bytes(vertices, edges);
    first.max(filter).max(reverse_delete::min_bytes(vertices, edges))
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut proxies = graph.buffer(graph.edges)?;
    let mut minor = Minor::load(graph, &mut proxies)?;
    mark_first_forest(graph, &minor, counters)?;

    let marked = || minor.edges.iter().filter(|edge| graph.is_marked(edge.id));
    let mut forest = graph.buffer(marked().count())?;
    forest.iter_mut().zip(marked()).for_each(|(slot, edge)| *slot = *edge);
    path_maxima::drop_heavy(graph, &mut minor, &mut forest, &mut PhaseTables::new(graph)?)?;
    drop(forest);

    let trials = delete_cycles(graph, &mut minor, counters)?;
    count(counters, "repair_edges_examined", trials);
    count(counters, "repaired_edges", minor.edges.iter().filter(|edge| !graph.is_marked(edge.id)).count());
    graph.unmark_all();
    minor.edges.iter().for_each(|edge| graph.mark(edge.id));
    Ok(())
}

/// Marks the forest that Lee's method finds without the repair.
pub(super) fn mark_first_forest(graph: &Graph<'_>, minor: &Minor<'_>, counters: &mut Counters) -> Result<()> {
    let mut proxies = graph.buffer(minor.edges.len().min(2 * minor.vertices))?;
    let len = pick_two_lightest(graph, minor, &mut proxies)?;
    let mut picked = Minor { edges: &mut proxies[..len], vertices: minor.vertices };
    delete_cycles(graph, &mut picked, counters)?;
    picked.edges.iter().for_each(|edge| graph.mark(edge.id));
    Ok(())
}

/// Copies each edge that is among the two lightest at one of its ends to `proxies`, and returns their number.
fn pick_two_lightest(graph: &Graph<'_>, minor: &Minor<'_>, proxies: &mut [Proxy]) -> Result<usize> {
    let mut lightest = graph.buffer::<[Rank; 2]>(minor.vertices)?;
    let mut len = 0;
    lightest.fill([Rank::INFINITE; 2]);
    for (i, edge) in minor.edges.iter().enumerate() {
        graph.check_cancelled_at(i)?;
        prefetch_ends(minor.edges.get(i + PREFETCH_DISTANCE), &lightest);
        for v in edge.ends() {
            let [first, second] = lightest[v];
            let rank = edge.rank();
            if graph.less(rank, second) {
                lightest[v] = if graph.less(rank, first) { [rank, first] } else { [first, rank] };
            }
        }
    }
    for (i, edge) in minor.edges.iter().enumerate() {
        graph.check_cancelled_at(i)?;
        prefetch_ends(minor.edges.get(i + PREFETCH_DISTANCE), &lightest);
        if edge.ends().iter().any(|&v| lightest[v].contains(&edge.rank())) {
            (proxies[len], len) = (*edge, len + 1);
        }
    }
    Ok(len)
}
