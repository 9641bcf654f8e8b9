//! Prim's algorithm with a Fibonacci heap that holds each neighbour's best edge (Fredman and Tarjan, 1987).
//!
//! O(m + n log n) time; 24 bytes an edge and 40 a vertex. `prim` has the worse bound and the better speed.

use super::adjacency::Adjacency;
use super::counters::Counters;
use super::frontier::{self, Frontier};
use super::heap::FibonacciHeap;
use super::proxy::{Algorithm, Graph};
use crate::error::Result;

pub(super) const ALGORITHM: Algorithm =
    Algorithm::new(min_bytes, |graph, counters| mark_forest(graph, &Adjacency::from_input(graph)?, counters));

/// The bytes that [`mark_forest`] needs, including the adjacency arrays.
pub(super) fn min_bytes(vertices: usize, edges: usize) -> usize {
    Adjacency::min_bytes(vertices, edges) + frontier::min_bytes(vertices) + FibonacciHeap::min_bytes(vertices)
}

pub(super) fn mark_forest(graph: &Graph<'_>, adjacency: &Adjacency, counters: &mut Counters) -> Result<()> {
    let vertices = adjacency.vertices();
    let mut frontier = Frontier::new(graph, FibonacciHeap::new(graph, vertices)?, vertices)?;
    frontier.mark_forest(graph, adjacency)?;
    frontier.report(counters);
    frontier.queue.report(counters);
    Ok(())
}
