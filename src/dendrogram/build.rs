//! Building the dendrogram from the sorted forest.
//!
//! The vertices are cut into blocks that fit in memory, and the blocks are removed one at a time. A block runs Kruskal's
//! algorithm on the edges that touch it. While a cluster has no vertex in the blocks that remain, its merges are known
//! in full. Its first edge to such a vertex is passed on with the cluster's size and smallest vertex, and from then on
//! that vertex stands in for the cluster.
//!
//! With b blocks in random order, an edge is passed on O(log b) times in expectation, on any forest. If all vertices
//! fit in one block, this is Kruskal's algorithm in memory.

use super::block::{Block, Event, Outcome};
use super::node::{Cluster, Node};
use crate::error::Result;
use crate::graph::{Edge24, Word};
use crate::random::Rng;
use crate::storage::sort::{Sorter, SortingWriter};
use crate::storage::{ForwardArray, List, ListWriter, RangeQueue, Storage, TapeReader};

/// The edges that become events at a time: few enough to stay in the processor's cache.
const EVENT_BATCH: usize = 1024;

pub(crate) struct Dendrogram<W> {
    /// A node for each of the forest's edges, in the same order.
    pub nodes: List<Node<W>>,
    /// The components, in no particular order.
    pub roots: List<Cluster<W>>,
}

/// The first edge whose ends are already joined by earlier edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cycle {
    pub rank: u64,
}

impl<W: Word> Dendrogram<W> {
    /// The dendrogram of `forest`, whose edges merge in their order, on the vertices 0 to `vertices` − 1. `W` must hold
    /// both counts. Uses all free memory, and advances the monitor by one for each edge.
    pub(crate) fn build(storage: &Storage, vertices: u64, forest: &List<Edge24>) -> Result<Result<Self, Cycle>> {
        let mut roots = ListWriter::new(storage, vertices.saturating_sub(forest.len()))?;
        // A quarter is left for the nodes.
        let fits = vertices.saturating_mul(Block::<W>::VERTEX_BYTES as u64) <= storage.budget.free() as u64 / 4 * 3;
        let build = if fits { in_one_block } else { in_blocks };
        Ok(match build(storage, vertices, forest, &mut roots)? {
            Ok(nodes) => Ok(Self { nodes, roots: roots.finish()? }),
            Err(cycle) => Err(cycle),
        })
    }

    /// The components, in the order of their smallest vertices.
    pub(crate) fn sorted_roots(&self, storage: &Storage) -> Result<List<Cluster<W>>> {
        let mut sorted = SortingWriter::new(storage, self.roots.len())?;
        self.roots.reader(storage)?.for_each(|roots| roots.iter().try_for_each(|&root| sorted.push(root)))?;
        sorted.finish()
    }
}

/// The nodes in order, unless the edges have a cycle.
type Built<W> = Result<List<Node<W>>, Cycle>;

fn for_each_event<W: Word>(
    storage: &Storage,
    forest: &List<Edge24>,
    mut visit: impl FnMut(&[Event<W>]) -> Result<()>,
) -> Result<()> {
    let (mut ranks, mut events) = (0.., Vec::new());
    forest.reader(storage)?.for_each(|edges| {
        edges.chunks(EVENT_BATCH).try_for_each(|edges| {
            events.clear();
            events.extend(edges.iter().zip(&mut ranks).map(|(edge, rank)| Event::of_edge(rank, edge)));
            visit(&events)
        })
    })
}

fn in_one_block<W: Word>(
    storage: &Storage,
    vertices: u64,
    forest: &List<Edge24>,
    roots: &mut ListWriter<Cluster<W>>,
) -> Result<Built<W>> {
    let mut block = Block::<W>::new(storage, vertices as usize)?;
    let (mut nodes, mut cycle) = (ListWriter::new(storage, forest.len())?, None);
    block.start(0..vertices);
    for_each_event(storage, forest, |events| {
        storage.monitor.advance(events.len() as u64);
        block.apply(events, |rank, outcome| match outcome {
            Outcome::Merged(node) => nodes.push(node),
            Outcome::PassedOn(_) => unreachable!("no vertex is outside the block"),
            Outcome::ClosesCycle => {
                cycle.get_or_insert(Cycle { rank });
                Ok(())
            }
        })
    })?;
    block.roots().try_for_each(|root| roots.push(root))?;
    cycle.map_or_else(|| nodes.finish().map(Ok), |cycle| Ok(Err(cycle)))
}

fn in_blocks<W: Word>(
    storage: &Storage,
    vertices: u64,
    forest: &List<Edge24>,
    roots: &mut ListWriter<Cluster<W>>,
) -> Result<Built<W>> {
    // The cells get up to three eighths, and each queue an eighth. The rest sorts the events of a block.
    let eighth = storage.budget.free() / 8;
    let block_bits = (3 * eighth / Block::<W>::VERTEX_BYTES).max(1).ilog2();
    let order = random_order(vertices.div_ceil(1 << block_bits) as usize);
    let mut turns = vec![0; order.len()];
    order.iter().enumerate().for_each(|(turn, &block)| turns[block] = turn);
    let first_turn = |event: &Event<W>| {
        let [u, v] = event.vertices().map(|vertex| turns[(vertex >> block_bits) as usize]);
        u.min(v)
    };

    let mut queue = RangeQueue::new(storage, order.len(), eighth)?;
    for_each_event(storage, forest, |events| {
        events.iter().try_for_each(|&event| queue.push(first_turn(&event), event))
    })?;
    let mut nodes = ForwardArray::read_last(storage, forest.len(), eighth)?;
    let (mut block, mut cycle) = (Block::<W>::new(storage, 1 << block_bits)?, None::<Cycle>);
    for (turn, &index) in order.iter().enumerate() {
        let unsorted = queue.take(turn, first_turn)?;
        let mut sorter = Sorter::new(storage, storage.budget.free().saturating_sub(2 * storage.sizes().stream()))?;
        TapeReader::new(storage, unsorted, 0)?.for_each(|events| sorter.extend(events))?;
        block.start((index as u64) << block_bits..vertices.min((index as u64 + 1) << block_bits));
        sorter.finish(|events| {
            let mut merged = 0;
            block.apply(events, |rank, outcome| match outcome {
                Outcome::Merged(node) => {
                    merged += 1;
                    nodes.put(rank, node)
                }
                Outcome::PassedOn(event) => queue.push(first_turn(&event), event),
                Outcome::ClosesCycle => {
                    cycle = cycle.into_iter().chain([Cycle { rank }]).min();
                    Ok(())
                }
            })?;
            storage.monitor.advance(merged);
            Ok(())
        })?;
        block.roots().try_for_each(|root| roots.push(root))?;
    }
    drop((queue, block));
    if let Some(cycle) = cycle {
        return Ok(Err(cycle));
    }
    let mut in_order = ListWriter::new(storage, forest.len())?;
    nodes.for_each_window(forest.len(), |nodes| in_order.extend(nodes))?;
    in_order.finish().map(Ok)
}

/// The numbers below `len`, shuffled. The dendrogram does not depend on the order, so any seed will do.
fn random_order(len: usize) -> Vec<usize> {
    let (mut order, mut random): (Vec<_>, _) = ((0..len).collect(), Rng::with_seed(0));
    (1..len).for_each(|last| order.swap(last, random.usize(..=last)));
    order
}
