//! Reverse-delete (Kruskal, 1956): from the heaviest edge down, delete each edge that lies on a cycle, until a forest
//! is left.
//!
//! A *trial* tests whether an edge lies on a cycle. It searches breadth-first from both ends of the edge, until the
//! searches meet or one runs out. An edge that stays is a bridge, so later searches leave it out too. Each bridge then
//! costs the size of its smaller side, O(m log m) in all, and each deletion O(m): about √m on a random graph. O(m²)
//! time at worst; 24 bytes an edge and 16 a vertex.

use super::counters::{Counters, count};
use super::minor::Minor;
use super::proxy::{Algorithm, Graph, Proxy};
use super::sort::sort_in_place;
use crate::error::Result;
use crate::storage::Buffer;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// The kernel warns above this many edges to delete. A random graph then takes over 15 s: 8 times the time measured for
/// 2^19 edges.
pub(super) const WARNING_THRESHOLD: usize = 1 << 21;

/// The bytes that [`delete_cycles`] needs, including the minor's edges.
pub(super) fn min_bytes(vertices: usize, edges: usize) -> usize {
    edges * size_of::<Proxy>() + (2 * edges + 4 * vertices) * size_of::<u32>()
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let mut proxies = graph.buffer(graph.edges)?;
    let mut minor = Minor::load(graph, &mut proxies)?;
    delete_cycles(graph, &mut minor, counters)?;
    minor.edges.iter().for_each(|edge| graph.mark(edge.id));
    Ok(())
}

/// Leaves only the forest in `minor`, and returns the number of trials.
pub(super) fn delete_cycles(graph: &Graph<'_>, minor: &mut Minor<'_>, counters: &mut Counters) -> Result<usize> {
    sort_in_place(graph.storage, minor.edges, &|first, second| {
        graph.less(second.rank(), first.rank()).cmp(&graph.less(first.rank(), second.rank()))
    })?;
    let mut search = Search::new(graph, minor)?;
    let mut surplus = minor.edges.len() + search.count_components(graph)? - minor.vertices;
    warn_if_slow(graph, surplus, counters);
    let mut len = minor.edges.len();
    let mut trials = 0;
    for i in (0..len).rev() {
        if surplus == 0 {
            break;
        }
        graph.storage.monitor.check()?;
        trials += 1;
        if search.lies_on_cycle(minor.edges[i].ends()) {
            (len, surplus) = (len - 1, surplus - 1);
            minor.edges[i] = minor.edges[len];
        }
    }
    minor.truncate(len);
    count(counters, "edges_examined", trials);
    Ok(trials)
}

pub(super) fn warn_if_slow(graph: &Graph<'_>, surplus: usize, counters: &Counters) {
    // A kernel that runs on batch after batch warns only for the first large batch.
    if surplus > WARNING_THRESHOLD
        && counters.get("edges_examined").is_none_or(|&examined| examined <= WARNING_THRESHOLD as u64)
    {
        graph.storage.monitor.warn(&format!(
            "this kernel searches the graph once for each of {surplus} edges that it must delete, which can take quadratic time; --kernel auto finds the same forest far sooner"
        ));
    }
}

/// The graph of the edges that have not had their trial, and the state of the searches in that graph.
struct Search {
    /// Where each vertex's neighbours start and end. Neighbours are in the order of their edges, so a trial removes the
    /// last neighbour.
    ranges: Buffer<[u32; 2]>,
    neighbours: Buffer<u32>,
    /// The number of the search that last reached each vertex. Each trial uses two numbers.
    stamps: Buffer<u32>,
    stamp: u32,
    /// A trial's first search fills the queue from the front, and its second from the back.
    queue: Buffer<u32>,
}

impl Search {
    fn new(graph: &Graph<'_>, minor: &Minor<'_>) -> Result<Self> {
        let mut ranges = graph.buffer::<[u32; 2]>(minor.vertices)?;
        let mut neighbours = graph.buffer(2 * minor.edges.len())?;
        for (i, edge) in minor.edges.iter().enumerate() {
            graph.check_cancelled_at(i)?;
            edge.ends().into_iter().for_each(|v| ranges[v][1] += 1);
        }
        ranges.iter_mut().fold(0, |start, range| start + std::mem::replace(range, [start; 2])[1]);
        for (i, edge) in minor.edges.iter().enumerate() {
            graph.check_cancelled_at(i)?;
            for v in edge.ends() {
                neighbours[ranges[v][1] as usize] = edge.other(v) as u32;
                ranges[v][1] += 1;
            }
        }
        Ok(Self {
            ranges,
            neighbours,
            stamps: graph.buffer(minor.vertices)?,
            stamp: 0,
            queue: graph.buffer(minor.vertices)?,
        })
    }

    /// Returns the number of components, and leaves every vertex with stamp 1.
    fn count_components(&mut self, graph: &Graph<'_>) -> Result<usize> {
        let mut components = 0;
        let mut done = 0;
        let mut len = 0;
        for root in 0..self.stamps.len() {
            let mut reached = &[root as u32][..];
            components += usize::from(self.stamps[root] == 0);
            loop {
                for &v in reached {
                    if std::mem::replace(&mut self.stamps[v as usize], 1) == 0 {
                        (self.queue[len], len) = (v, len + 1);
                    }
                }
                if done == len {
                    break;
                }
                graph.check_cancelled_at(done)?;
                let [start, end] = self.ranges[self.queue[done] as usize];
                (reached, done) = (&self.neighbours[start as usize..end as usize], done + 1);
            }
        }
        Ok(components)
    }

    /// Removes the heaviest edge, which joins `ends`, and returns whether the ends are still connected.
    fn lies_on_cycle(&mut self, ends: [usize; 2]) -> bool {
        let ranges = &mut *self.ranges;
        let neighbours = &*self.neighbours;
        let stamps = &mut *self.stamps;
        let queue = &mut *self.queue;
        self.stamp += 2;
        let last = queue.len() - 1;
        let slot = |side: usize, i: usize| if side == 0 { i } else { last - i };
        for (side, v) in ends.into_iter().enumerate() {
            ranges[v][1] -= 1;
            (stamps[v], queue[slot(side, 0)]) = (self.stamp + side as u32, v as u32);
        }
        let mut done = [0; 2];
        let mut len = [1; 2];
        let mut spent = [0; 2];
        while done[0] < len[0] && done[1] < len[1] {
            // Advance the side whose total cost will be lower, so that a hub on the larger side is never scanned.
            let next = [0, 1].map(|side| ranges[queue[slot(side, done[side])] as usize]);
            let cost = [0, 1].map(|side| spent[side] + next[side][1] - next[side][0]);
            let side = usize::from(cost[1] < cost[0]);
            let own = self.stamp + side as u32;
            for &v in &neighbours[next[side][0] as usize..next[side][1] as usize] {
                let stamp = std::mem::replace(&mut stamps[v as usize], own);
                if stamp == own ^ 1 {
                    return true;
                } else if stamp != own {
                    queue[slot(side, len[side])] = v;
                    len[side] += 1;
                }
            }
            (done[side], spent[side]) = (done[side] + 1, cost[side]);
        }
        false
    }
}
