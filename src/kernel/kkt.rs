//! Karger, Klein and Tarjan's algorithm (1995): three Borůvka phases; find the forest F of half the edges, recursively;
//! drop the edges that F makes heavy; go on with the rest, of which at most 2n are expected.
//!
//! The sample is exactly half the edges, where the paper tosses a coin for each. The expectation is the same (Chan,
//! 1998), and the memory is certain. O(m + n) expected time; 32 bytes an edge and at most 52 a vertex.

use super::minor::{Merger, Minor};
use super::proxy::{Algorithm, Graph, Proxy};
use super::{Counters, count, path_maxima};
use crate::error::Result;
use crate::random::Rng;

pub(super) const ALGORITHM: Algorithm = Algorithm { need, run };

const PHASES: usize = 3;

fn need(vertices: usize, edges: usize) -> usize {
    let contracted = vertices.min(2 * edges) >> PHASES;
    2 * edges * size_of::<Proxy>() + Merger::need(vertices) + path_maxima::need(contracted, edges)
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut room = graph.whole_buffer(graph.edges)?;
    let mut solver = Solver::new(graph)?;
    solver.solve(Minor::load(graph, &mut room)?, &mut graph.buffer(graph.edges)?)?;
    count(counters, "sampled_edges", solver.sampled);
    count(counters, "heavy_edges_dropped", solver.dropped);
    count(counters, "work", solver.work);
    Ok(())
}

pub(super) struct Solver<'a> {
    graph: &'a Graph<'a>,
    merger: Merger,
    random: Rng,
    sampled: usize,
    dropped: usize,
    /// Edges and vertices visited, and comparisons made for path maxima.
    work: usize,
}

impl<'a> Solver<'a> {
    pub(super) fn new(graph: &'a Graph<'a>) -> Result<Self> {
        let random = Rng::with_seed(graph.seed);
        Ok(Self { graph, merger: Merger::new(graph)?, random, sampled: 0, dropped: 0, work: 0 })
    }

    /// Marks the forest of `minor`. `spare` has a place for each of its edges. Each level of recursion has an eighth
    /// of the vertices at most, so there are at most eleven.
    fn solve(&mut self, mut minor: Minor<'_>, spare: &mut [Proxy]) -> Result<()> {
        let graph = self.graph;
        while !minor.edges.is_empty() {
            for _ in 0..PHASES {
                self.work += minor.vertices + minor.edges.len();
                self.merger.phase(graph, &mut minor, &mut |_, edge| graph.mark(edge.id()))?;
            }
            self.filter(&mut minor, spare)?;
        }
        Ok(())
    }

    /// Drops the edges that the forest of a sample makes heavy.
    pub(super) fn filter(&mut self, minor: &mut Minor<'_>, spare: &mut [Proxy]) -> Result<()> {
        let (graph, len) = (self.graph, minor.edges.len());
        if len < 2 {
            return Ok(());
        }
        let (sample, rest) = spare.split_at_mut(len / 2);
        self.draw(minor.edges, sample)?;
        self.solve(Minor { edges: sample, vertices: minor.vertices }, rest)?;

        // The marked edges that are still here are the sample's forest: those marked earlier have been contracted.
        let mut forest = 0;
        for (i, edge) in minor.edges.iter().enumerate() {
            graph.poll(i)?;
            if graph.is_marked(edge.id) {
                graph.unmark(edge.id);
                spare[forest] = *edge;
                forest += 1;
            }
        }
        self.work += 2 * len + path_maxima::drop_heavy(graph, minor, &mut spare[..forest], &mut self.merger)?;
        self.sampled += len / 2;
        self.dropped += len - minor.edges.len();
        Ok(())
    }

    /// Fills `sample` with a uniform choice from `edges`, in their order.
    fn draw(&mut self, edges: &[Proxy], sample: &mut [Proxy]) -> Result<()> {
        let mut taken = 0;
        for (i, edge) in edges.iter().enumerate() {
            self.graph.poll(i)?;
            let wanted = sample.len() - taken;
            let Some(slot) = sample.get_mut(taken) else { break };
            *slot = *edge;
            taken += usize::from(self.random.usize(..edges.len() - i) < wanted);
        }
        Ok(())
    }
}
