//! The algorithm of Jarník (1930) and Prim (1957): grow a tree by the lightest edge that leaves it, found in an
//! indexed 8-ary heap.
//!
//! In a dense graph, the heavy edges are offered to the heap only once it has run out of light ones. The tree grows by
//! the same edges in the same order, but by then it holds both ends of nearly all the heavy ones, which so need no lists.
//!
//! O(m log n) time; up to 24 bytes an edge, and 24 a vertex.

use super::Counters;
use super::adjacency::Adjacency;
use super::frontier::{self, Frontier};
use super::heap::DaryHeap;
use super::proxy::{Algorithm, Graph, PIECE, Proxy};
use crate::error::Result;
use crate::random::Rng;

pub(super) const ALGORITHM: Algorithm = Algorithm { need, run };

/// The light edges for each vertex. On random weights, they lead to 98% of the vertices.
const LIGHT: usize = 2;

fn need(vertices: usize, edges: usize) -> usize {
    Adjacency::need(vertices, edges) + frontier::need(vertices) + DaryHeap::need(vertices) + vertices.div_ceil(64) * 8
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut frontier = Frontier::new(graph, DaryHeap::new(graph, graph.vertices)?, graph.vertices)?;
    let dense = graph.vertices > 0 && graph.edges >= 2 * LIGHT * graph.vertices;
    let adjacency = if dense { grow_by_light_edges(graph, &mut frontier)? } else { Adjacency::of_input(graph)? };
    frontier.span(graph, &adjacency)?;
    frontier.report(counters);
    Ok(())
}

/// Grows the first tree to its end, and returns the edges that did not lie inside it when the light ones ran out.
fn grow_by_light_edges(graph: &Graph<'_>, frontier: &mut Frontier<DaryHeap<'_>>) -> Result<Adjacency> {
    let mut random = Rng::with_seed(graph.seed);
    let mut sample = [(); PIECE].map(|()| Proxy { id: random.u32(..graph.edges as u32), key: 0, a: 0, b: 0 });
    graph.complete(&mut sample);
    let limit = sample.select_nth_unstable_by_key(PIECE * LIGHT * graph.vertices / graph.edges, |edge| edge.key).1.key;

    let light = Adjacency::of_some(graph, |edge| edge.key <= limit)?;
    let hub = (0..graph.vertices).max_by_key(|&v| light.at(v).len()).expect("there is a vertex");
    frontier.take(&light, hub, |_| ());
    frontier.grow(graph, &light)?;
    drop(light);

    let mut bits = graph.buffer::<u64>(graph.vertices.div_ceil(64))?;
    (0..graph.vertices).for_each(|v| bits[v / 64] |= u64::from(frontier.is_in_tree(v)) << (v % 64));
    let (bits, inside) = (&*bits, |bits: &[u64], v: u32| bits[v as usize / 64] >> (v % 64) & 1);
    let rest = Adjacency::of_some(graph, |edge| inside(bits, edge.a) & inside(bits, edge.b) == 0)?;
    for v in (0..graph.vertices).filter(|&v| inside(bits, v as u32) == 1) {
        graph.poll(v)?;
        frontier.take(&rest, v, |_| ());
    }
    frontier.grow(graph, &rest).map(|()| rest)
}
