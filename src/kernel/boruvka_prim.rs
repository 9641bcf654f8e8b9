//! Borůvka, then Prim: log log n Borůvka phases leave n / log n vertices, on which Prim's algorithm with a Fibonacci
//! heap takes linear time.
//!
//! O(m log log n) time; 40 bytes an edge and 20 a vertex.

use super::adjacency::Adjacency;
use super::counters::Counters;
use super::minor::Minor;
use super::proxy::{Algorithm, Graph, Proxy};
use super::{boruvka, prim_fibonacci};
use crate::error::Result;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

fn min_bytes(vertices: usize, edges: usize) -> usize {
    boruvka::min_bytes(vertices, edges).max(edges * size_of::<Proxy>() + prim_fibonacci::min_bytes(vertices / 2, edges))
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let log = |value: usize| value.next_power_of_two().ilog2() as usize;
    let mut proxies = graph.buffer(graph.edges)?;
    let mut minor = Minor::load(graph, &mut proxies)?;
    boruvka::contract(graph, &mut minor, log(log(graph.vertices)).max(1), counters)?;
    let vertices = if minor.edges.is_empty() { 0 } else { minor.vertices };
    prim_fibonacci::mark_forest(graph, &Adjacency::from_edges(graph, minor.edges, vertices)?, counters)
}
