//! Chazelle's algorithm (JACM 47(6), 2000): a hierarchy of small clusters, grown with soft heaps.
//!
//! A call runs c Borůvka phases, and splits the remaining graph into a hierarchy of clusters. It solves each cluster by
//! a nested call with t − 1, then repeats on the clusters' forests and the *bad* edges: the edges that the soft heaps
//! misplaced. A call with t = 1 is Borůvka's algorithm. `build` defines the paper's other terms.
//!
//! | Constants | c | Heaps' error ε | t | Time |
//! |---|---|---|---|---|
//! | The paper's | 16 | 1/16 | from m and n | O(m α(m, n)), proved there |
//! | Default | 3 | 1/16 | 2 | O(m log² n); the paper's proof does not apply |
//!
//! Both sets of constants give the exact forest. Sixteen phases divide the vertices by at least 65,536, so with the
//! paper's constants nearly every real graph is solved before a hierarchy is built. The default constants do build one.
//!
//! Memory beside the edges: at most 50 bytes an edge and 12 a vertex, and 33 an edge where the phases must leave
//! a small graph. Edges and vertices are numbered in 32 bits, so no budget is enough for 2^32 of either.
//!
//! Departures from the paper, whose time bound was not proved again for them:
//! - The soft heap is Kaplan, Tarjan and Zwick's simpler one, and deletes lazily.
//! - That heap cannot report an arbitrary item's raised key, so a bad edge is a min-link only if the search came along
//!   it. Every bad edge is looked at again in the next round anyway.
//! - A fusion is a run of retractions. It may discard the least border edge, so that edge is sought again afterwards.
//! - The root grows when it is full, instead of starting at its final height.
//! - A search of the active path, and of the hierarchy for an edge's cluster, stand in for constant-time pointers.
//!   Each takes a step a level, and there are at most five levels.

mod arena;
mod build;
mod constants;
mod counters;
mod driver;
mod hierarchy;
mod soft_heap;
#[cfg(test)]
mod tests;

use self::arena::Arena;
use self::constants::Constants;
use self::counters::WorkCounters;
use self::driver::Driver;
use super::minor::Minor;
use super::proxy::{Algorithm, Graph, Proxy};
use crate::error::Result;

/// The most edges or vertices. Leaves a few 32-bit values free for markers such as `NONE`.
const MAX_SIZE: usize = u32::MAX as usize - 255;

pub(super) const ALGORITHM: Algorithm = Algorithm {
    min_bytes: |vertices, edges| arena_words(&Constants::PRACTICAL, vertices, edges) * size_of::<u32>(),
    run: |graph, counters| solve(graph, &Constants::PRACTICAL).map(|work| work.add_to(counters)),
    max_size: MAX_SIZE,
};

pub(super) const PAPER_ALGORITHM: Algorithm = Algorithm {
    // The paper's t is 1 or 2 for any graph that is numbered in 32 bits, and 2 needs more memory.
    min_bytes: |vertices, edges| {
        arena_words(&Constants { t: 2, ..Constants::paper(vertices, edges) }, vertices, edges) * size_of::<u32>()
    },
    run: |graph, counters| {
        solve(graph, &Constants::paper(graph.vertices, graph.edges)).map(|work| work.add_to(counters))
    },
    max_size: MAX_SIZE,
};

/// The size of the arena that [`solve`] needs.
fn arena_words(constants: &Constants, vertices: usize, edges: usize) -> usize {
    let proxies = arena::words::<Proxy>(edges as u64);
    (proxies + driver::words(constants, constants.t, vertices as u64, edges as u64)) as usize
}

/// Marks the forest of `graph`.
fn solve(graph: &Graph<'_>, constants: &Constants) -> Result<WorkCounters> {
    let words = arena_words(constants, graph.vertices, graph.edges);
    let mut memory = graph.storage.budget.buffer(words, "Chazelle's algorithm")?;
    let mut arena = Arena(&mut memory);
    let minor = Minor::load(graph, arena.take(graph.edges))?;
    if constants.phases == 0 {
        // A hierarchy needs each edge's smaller end first, which a phase would have seen to.
        minor.edges.iter_mut().for_each(|edge| *edge = edge.with_ends(edge.a, edge.b));
    }
    let mut driver = Driver { graph, constants, counters: WorkCounters::default() };
    driver.solve(minor, constants.t, arena)?;
    Ok(driver.counters)
}
