//! Karger, Klein and Tarjan's algorithm (1995). Run three Borůvka phases, and find the forest F of a random half of the
//! edges by recursion. Drop the *F-heavy* edges: each is heavier than every edge on the path in F between its ends.
//! Repeat on the remaining edges, of which at most 2n are expected.
//!
//! The sample is exactly half the edges, where the paper tosses a coin for each edge. The expectation is the same
//! (Chan, 1998), and the memory has a fixed bound. O(m + n) expected time; 32 bytes an edge and at most 52 a vertex.

use super::counters::{Counters, count};
use super::minor::{Minor, PhaseTables};
use super::path_maxima;
use super::proxy::{Algorithm, Graph, Proxy};
use crate::error::Result;
use crate::random::Rng;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// The Borůvka phases before each sample. Three divide the vertices by at least 8.
const PHASES: usize = 3;

fn min_bytes(vertices: usize, edges: usize) -> usize {
    let contracted = vertices.min(2 * edges) >> PHASES;
    2 * edges * size_of::<Proxy>() + PhaseTables::min_bytes(vertices) + path_maxima::min_bytes(contracted, edges)
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut proxies = graph.whole_buffer(graph.edges)?;
    let mut solver = Solver::new(graph)?;
    solver.solve(Minor::load(graph, &mut proxies)?, &mut graph.buffer(graph.edges)?)?;
    count(counters, "sampled_edges", solver.sampled);
    count(counters, "heavy_edges_dropped", solver.dropped);
    count(counters, "work", solver.work);
    Ok(())
}

pub(super) struct Solver<'a> {
    graph: &'a Graph<'a>,
    tables: PhaseTables,
    random: Rng,
    sampled: usize,
    dropped: usize,
    /// Edges and vertices visited, and comparisons made for path maxima.
    work: usize,
}

impl<'a> Solver<'a> {
    pub(super) fn new(graph: &'a Graph<'a>) -> Result<Self> {
        let random = Rng::with_seed(graph.seed);
        Ok(Self { graph, tables: PhaseTables::new(graph)?, random, sampled: 0, dropped: 0, work: 0 })
    }

    /// Marks the forest of `minor`. `spare` needs an entry an edge. Each level of recursion has at most an eighth of
    /// the vertices of the level above, so there are at most eleven levels.
    fn solve(&mut self, mut minor: Minor<'_>, spare: &mut [Proxy]) -> Result<()> {
        let graph = self.graph;
        while !minor.edges.is_empty() {
            for _ in 0..PHASES {
                self.work += minor.vertices + minor.edges.len();
                self.tables.phase(graph, &mut minor, |_, edge| graph.mark(edge.id()))?;
            }
            self.filter(&mut minor, spare)?;
        }
        Ok(())
    }

    /// Finds the forest F of a sample, and drops the F-heavy edges.
    pub(super) fn filter(&mut self, minor: &mut Minor<'_>, spare: &mut [Proxy]) -> Result<()> {
        let graph = self.graph;
        let len = minor.edges.len();
        if len < 2 {
            return Ok(());
        }
        let (sample, rest) = spare.split_at_mut(len / 2);
        self.draw(minor.edges, sample)?;
        self.solve(Minor { edges: sample, vertices: minor.vertices }, rest)?;

        // The marked edges in the minor are the sample's forest, as edges marked earlier have been contracted.
        let mut forest = 0;
        for (i, edge) in minor.edges.iter().enumerate() {
            graph.check_cancelled_at(i)?;
            if graph.is_marked(edge.id) {
                graph.unmark(edge.id);
                spare[forest] = *edge;
                forest += 1;
            }
        }
        self.work += 2 * len + path_maxima::drop_heavy(graph, minor, &mut spare[..forest], &mut self.tables)?;
        self.sampled += len / 2;
        self.dropped += len - minor.edges.len();
        Ok(())
    }

    /// Fills `sample` with a uniform choice from `edges`, in their order.
    fn draw(&mut self, edges: &[Proxy], sample: &mut [Proxy]) -> Result<()> {
        let mut taken = 0;
        for (i, edge) in edges.iter().enumerate() {
            self.graph.check_cancelled_at(i)?;
            let wanted = sample.len() - taken;
            let Some(slot) = sample.get_mut(taken) else { break };
            *slot = *edge;
            taken += usize::from(self.random.usize(..edges.len() - i) < wanted);
        }
        Ok(())
    }
}
