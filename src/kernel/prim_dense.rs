//! Prim's algorithm as Prim (1957) and Dijkstra (1959) gave it: a scan of a table of best edges in place of a heap.
//!
//! O(m + n²) time, which is linear on a complete graph; 24 bytes an edge and 24 a vertex.

use super::adjacency::Adjacency;
use super::counters::{Counters, count};
use super::frontier::{self, Frontier};
use super::heap::Queue;
use super::proxy::{Algorithm, Graph, Rank};
use crate::error::Result;
use crate::graph::prefetch;
use crate::storage::Buffer;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// The kernel warns above this many vertices. The scans of a random graph then take half a minute: 256 times the time
/// measured for 2^15 vertices.
pub(super) const WARNING_THRESHOLD: usize = 1 << 19;
/// How many keys are compared at a time, by vector instructions and without a branch.
const STRIDE: usize = 256;

fn min_bytes(vertices: usize, edges: usize) -> usize {
    Adjacency::min_bytes(vertices, edges) + frontier::min_bytes(vertices) + vertices * 4 * size_of::<u32>()
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    let vertices = graph.vertices;
    if vertices.min(graph.edges) > WARNING_THRESHOLD && !counters.contains_key("entries_scanned") {
        graph.storage.monitor.warn(&format!(
            "prim-dense takes time quadratic in the vertices, and there are {vertices}; --kernel prim finds the same forest far sooner"
        ));
    }
    let column = || graph.buffer(vertices);
    let table =
        Table { graph, keys: column()?, ids: column()?, vertices: column()?, rows: column()?, len: 0, scanned: 0 };
    let mut frontier = Frontier::new(graph, table, vertices)?;
    frontier.mark_forest(graph, &Adjacency::from_input(graph)?)?;
    count(counters, "entries_scanned", frontier.queue.scanned);
    Ok(())
}

/// A row for each neighbour of the tree, in no order.
struct Table<'a> {
    graph: &'a Graph<'a>,
    keys: Buffer<u32>,
    ids: Buffer<u32>,
    vertices: Buffer<u32>,
    /// Each vertex's row.
    rows: Buffer<u32>,
    len: usize,
    scanned: usize,
}

impl Table<'_> {
    fn rank(&self, row: usize) -> Rank {
        Rank::new(self.keys[row], self.ids[row])
    }

    fn write(&mut self, row: usize, v: usize, rank: Rank) {
        (self.keys[row], self.ids[row], self.vertices[row], self.rows[v]) =
            (rank.key(), rank.id(), v as u32, row as u32);
    }
}

impl Queue for Table<'_> {
    fn insert(&mut self, v: usize, rank: Rank) {
        self.write(self.len, v, rank);
        self.len += 1;
    }

    fn decrease(&mut self, v: usize, rank: Rank) -> bool {
        let row = self.rows[v] as usize;
        let less = self.graph.less(rank, self.rank(row));
        if less {
            self.write(row, v, rank);
        }
        less
    }

    fn pop(&mut self) -> Option<(usize, Rank)> {
        let last = self.len.checked_sub(1)?;
        let mut least = last;
        let mut rank = self.rank(last);
        for (keys, start) in self.keys[..last].chunks(STRIDE).zip((0..).step_by(STRIDE)) {
            if keys.iter().fold(false, |any, &key| any | (key <= rank.key())) {
                for row in start..start + keys.len() {
                    if self.graph.less(self.rank(row), rank) {
                        (least, rank) = (row, self.rank(row));
                    }
                }
            }
        }
        let v = self.vertices[least] as usize;
        self.write(least, self.vertices[last] as usize, self.rank(last));
        (self.scanned, self.len) = (self.scanned + self.len, last);
        Some((v, rank))
    }

    fn prefetch(&self, v: usize) {
        prefetch(&self.rows[v]);
    }
}
