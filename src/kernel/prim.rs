//! The algorithm of Jarník (1930) and Prim (1957): grow a tree by the lightest edge that leaves it, found in an
//! indexed 8-ary heap.
//!
//! In a dense graph, heavy edges are offered to the heap only once the light edges have run out. The tree grows by the
//! same edges in the same order, but by then holds both ends of nearly all heavy edges, which therefore need no
//! adjacency entries.
//!
//! O(m log n) time; up to 24 bytes an edge, and 24 a vertex.

use super::adjacency::Adjacency;
use super::counters::Counters;
use super::frontier::{self, Frontier};
use super::heap::DaryHeap;
use super::proxy::{Algorithm, CHUNK, Graph, Proxy};
use crate::error::Result;
use crate::random::Rng;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// How many edges a vertex count as light. On random weights, 2 reach 98% of the vertices.
const LIGHT_EDGES_PER_VERTEX: usize = 2;

fn min_bytes(vertices: usize, edges: usize) -> usize {
    Adjacency::min_bytes(vertices, edges)
        + frontier::min_bytes(vertices)
        + DaryHeap::min_bytes(vertices)
        + vertices.div_ceil(64) * 8
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut frontier = Frontier::new(graph, DaryHeap::new(graph, graph.vertices)?, graph.vertices)?;
    let dense = graph.vertices > 0 && graph.edges >= 2 * LIGHT_EDGES_PER_VERTEX * graph.vertices;
    let adjacency = if dense { grow_by_light_edges(graph, &mut frontier)? } else { Adjacency::from_input(graph)? };
    frontier.mark_forest(graph, &adjacency)?;
    frontier.report(counters);
    Ok(())
}

/// Grows the first tree completely. Returns the edges that were not inside the tree when the light edges ran out.
fn grow_by_light_edges(graph: &Graph<'_>, frontier: &mut Frontier<DaryHeap<'_>>) -> Result<Adjacency> {
    let mut random = Rng::with_seed(graph.seed);
    let mut sample = [(); CHUNK].map(|()| Proxy { id: random.u32(..graph.edges as u32), key: 0, a: 0, b: 0 });
    graph.fill_in(&mut sample);
    let light_in_sample = CHUNK * LIGHT_EDGES_PER_VERTEX * graph.vertices / graph.edges;
    let limit = sample.select_nth_unstable_by_key(light_in_sample, |edge| edge.key).1.key;

    let light = Adjacency::from_filtered_input(graph, |edge| edge.key <= limit)?;
    let hub = (0..graph.vertices).max_by_key(|&v| light.neighbours(v).len()).expect("there is a vertex");
    frontier.add_to_tree(&light, hub, |_| ());
    frontier.grow(graph, &light)?;
    drop(light);

    let mut bits = graph.buffer::<u64>(graph.vertices.div_ceil(64))?;
    (0..graph.vertices).for_each(|v| bits[v / 64] |= u64::from(frontier.is_in_tree(v)) << (v % 64));
    let bits = &*bits;
    let inside = |v: u32| bits[v as usize / 64] >> (v % 64) & 1;
    let rest = Adjacency::from_filtered_input(graph, |edge| inside(edge.a) & inside(edge.b) == 0)?;
    for v in (0..graph.vertices).filter(|&v| inside(v as u32) == 1) {
        graph.check_cancelled_at(v)?;
        frontier.add_to_tree(&rest, v, |_| ());
    }
    frontier.grow(graph, &rest).map(|()| rest)
}
