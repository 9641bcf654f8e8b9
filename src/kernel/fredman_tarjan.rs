//! Fredman and Tarjan's algorithm (1987): grow many Prim trees, each until its Fibonacci heap is full. Contract the
//! trees, and repeat.
//!
//! With t vertices left a heap is full at k = 2^(2m/t) items, so a phase takes O(m) time and leaves at most 2m/k
//! vertices. O(m β(m, n)) time; 40 bytes an edge and 48 a vertex.

use super::adjacency::Adjacency;
use super::counters::{Counters, count};
use super::frontier::Frontier;
use super::heap::{FibonacciHeap, Queue};
use super::minor::Minor;
use super::prim_fibonacci;
use super::proxy::{Algorithm, Graph, NONE, Proxy};
use crate::error::Result;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// The label of a vertex in a tree that no edge leaves.
const FINISHED: u32 = NONE - 1;
/// The label of a vertex in the tree that is growing.
const GROWING: u32 = NONE - 2;

fn min_bytes(vertices: usize, edges: usize) -> usize {
    edges * size_of::<Proxy>() + prim_fibonacci::min_bytes(vertices, edges) + 2 * vertices * size_of::<u32>()
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut proxies = graph.buffer(graph.edges)?;
    let mut labels = graph.buffer(graph.vertices)?;
    let mut minor = Minor::load(graph, &mut proxies)?;
    let edges = minor.edges.len();
    let mut phases = 0;
    while !minor.edges.is_empty() {
        let heap_limit = 1 << (2 * edges).div_ceil(minor.vertices).min(32);
        let trees = grow_trees(graph, &minor, heap_limit, &mut labels[..minor.vertices], counters)?;
        minor.contract(graph, &labels, trees)?;
        minor.simplify(graph, &mut graph.buffer(minor.edges.len())?, &mut labels)?;
        phases += 1;
    }
    count(counters, "phases", phases);
    Ok(())
}

/// Grows a tree from each untouched vertex, until the heap reaches `heap_limit` or runs empty, or the tree meets an
/// earlier tree. Labels the trees that may still have outgoing edges, and returns their number.
fn grow_trees(
    graph: &Graph<'_>,
    minor: &Minor<'_>,
    heap_limit: usize,
    labels: &mut [u32],
    counters: &mut Counters,
) -> Result<usize> {
    let adjacency = Adjacency::from_edges(graph, minor.edges, minor.vertices)?;
    let mut frontier = Frontier::new(graph, FibonacciHeap::new(graph, minor.vertices)?, minor.vertices)?;
    let mut seen = graph.buffer::<u32>(minor.vertices)?;
    let mut trees = 0;
    let mut grown = 0;
    labels.fill(NONE);
    for root in 0..minor.vertices {
        if labels[root] != NONE || adjacency.neighbours(root).is_empty() {
            continue;
        }
        let mut v = root;
        let mut len = 1;
        seen[0] = root as u32;
        let label = loop {
            graph.storage.monitor.check()?;
            labels[v] = GROWING;
            frontier.add_to_tree(&adjacency, v, |neighbour| (seen[len], len) = (neighbour, len + 1));
            if frontier.queue.len() >= heap_limit {
                trees += 1;
                break trees - 1;
            }
            let Some((next, edge)) = frontier.queue.pop() else { break FINISHED };
            graph.mark(edge.id());
            if labels[next] != NONE {
                break labels[next];
            }
            v = next;
        };
        frontier.queue.clear();
        for v in seen[..len].iter().map(|&v| v as usize) {
            frontier.reset(v);
            if labels[v] == GROWING {
                labels[v] = label;
            }
        }
        grown += 1;
    }
    count(counters, "trees_grown", grown);
    frontier.report(counters);
    frontier.queue.report(counters);
    Ok(trees as usize)
}
