//! Path maxima as range maxima, after Katriel, Sanders and Träff's I-Max-Filter.
//!
//! Each vertex starts as a list of its own. The forest's edges are taken by ascending key. Each edge concatenates the
//! lists of its ends, and its key is stored at the boundary between the two. The result is the *leaf order* of the
//! forest's dendrogram. The largest key on the path between two vertices is the largest key between their positions.
//!
//! ```text
//! forest:  a -5- b -9- c -2- d      leaf order:  a   b   c   d      path from a to d: max(5, 9, 2)
//!                                   keys:          5   9   2
//! ```
//!
//! This takes O(n α(n)) time once the edges are sorted, and 12 bytes a vertex beside the edges.

use bytemuck::{Pod, Zeroable};

use super::range_maximum::RangeMaximum;
use crate::error::Result;
use crate::forest::edges::{ForestEdge, ForestEdges, smaller_first};
use crate::graph::{BitSet, PREFETCH_DISTANCE, RankedBitSet, prefetch};
use crate::ids::compact::GROWTH_STEP;
use crate::storage::{Budget, Buffer, Monitor, Storage};

/// The key at the boundary between two trees. An edge can have this key too.
pub(super) const TREE_BOUNDARY: u64 = u64::MAX;

const WHAT: &str = "arranging the forest";
/// The loops here follow several pointers an item, so half the usual distance covers a load from DRAM.
const NODE_PREFETCH_DISTANCE: usize = PREFETCH_DISTANCE / 2;

/// A vertex. To save memory, each step of [`LeafOrder::new`] uses the two fields in its own way until the last.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    /// The next vertex on the path to the root of the tree. A root is its own parent.
    pub parent: u32,
    /// The position in the leaf order.
    pub position: u32,
}

/// The trees of a forest, each rooted and in leaf order, one after another.
pub(super) struct LeafOrder {
    nodes: Buffer<Node>,
    /// For each position, the key at the boundary before it.
    keys: Buffer<u64>,
    /// The first position of each tree.
    tree_starts: RankedBitSet<Buffer<u64>>,
}

impl LeafOrder {
    /// The most that [`new`](Self::new) takes from the budget, beyond what the `edges` have taken.
    pub(super) fn peak_bytes(vertices: usize, edges: usize) -> usize {
        // The keys come once the edges have shrunk to their weights, and the bit set once those are gone too.
        let with_keys = (20 * vertices + GROWTH_STEP).saturating_sub(8 * edges);
        (12 * vertices).max(with_keys + vertices / 4 + 16)
    }

    /// The least that the [`PathMaxima`] of so many `vertices` take.
    pub(super) fn query_bytes(vertices: usize) -> usize {
        16 * vertices + vertices / 4 + 16 + RangeMaximum::least_bytes(vertices)
    }

    /// `edges` are sorted, and have keys for weights. If they are no forest, returns the first edge to close a cycle.
    pub(super) fn new(storage: &Storage, mut edges: ForestEdges, vertices: usize) -> Result<Result<Self, ForestEdge>> {
        const NO_EDGE: u32 = u32::MAX;
        let Storage { budget, monitor, .. } = storage;
        let mut nodes = budget.buffer::<Node>(vertices, WHAT)?;
        let mut parents = budget.buffer::<u32>(vertices, WHAT)?;
        find_parents(&mut nodes, edges.as_slice(), monitor)?;
        // The parents are set aside while the nodes serve as a union-find.
        for ((node, parent), v) in nodes.iter_mut().zip(parents.iter_mut()).zip(0..) {
            *parent = std::mem::replace(node, Node { parent: v, position: 1 }).parent;
        }
        if let Some(cycle_edge) = concatenate_lists(&mut nodes, edges.as_mut_slice(), monitor)? {
            return Ok(Err(cycle_edge));
        }
        assign_positions(&mut nodes, monitor)?;
        for (node, parent) in nodes.iter_mut().zip(parents.iter_mut()) {
            node.parent = std::mem::replace(parent, NO_EDGE);
        }
        // Noting the index of the edge before each position lets the edges' ends be freed before the keys are copied.
        let (placed, edge_before) = (&*nodes, &mut *parents);
        for (edge, index) in edges.as_slice().iter().zip(0..) {
            edge_before[placed[edge.ends[0] as usize].position as usize] = index;
        }
        let weights = edges.into_weights();
        let mut keys = budget.buffer::<u64>(vertices, WHAT)?;
        let edge_keys = &*weights;
        for (key, &index) in keys.iter_mut().zip(&*edge_before) {
            *key = edge_keys.get(index as usize).copied().unwrap_or(TREE_BOUNDARY);
        }
        drop(weights);
        let new_words = || budget.buffer::<u64>(vertices / 64 + 1, WHAT);
        let mut starts = new_words()?;
        (0..vertices).filter(|&position| edge_before[position] == NO_EDGE).for_each(|start| _ = starts.insert(start));
        Ok(Ok(Self { nodes, keys, tree_starts: RankedBitSet::new(starts, new_words()?) }))
    }

    /// Prepares for queries, in about `memory` more bytes.
    pub(super) fn into_path_maxima(self, budget: &Budget, memory: usize) -> Result<PathMaxima> {
        let Self { nodes, keys, tree_starts } = self;
        Ok(PathMaxima { nodes, keys: RangeMaximum::new(budget, keys, memory)?, tree_starts })
    }
}

/// Fails if the run is cancelled. Looks only every few milliseconds, going by the `step` that a loop has reached.
#[inline(always)]
fn check_cancelled(monitor: &Monitor, step: usize) -> Result<()> {
    if step.is_multiple_of(1 << 16) { monitor.check() } else { Ok(()) }
}

/// Finds each vertex's parent by removing leaves one at a time. Until a vertex is removed, its `position` is its degree
/// and its `parent` is the exclusive or of its neighbours. For a leaf, that is the one neighbour, and so the parent.
/// The result is meaningless for vertices on a cycle.
fn find_parents(nodes: &mut [Node], edges: &[ForestEdge], monitor: &Monitor) -> Result<()> {
    for &ForestEdge { ends: [a, b], .. } in edges {
        for (end, other) in [(a, b), (b, a)] {
            let node = &mut nodes[end as usize];
            *node = Node { parent: node.parent ^ other, position: node.position.wrapping_add(1) };
        }
    }
    nodes.iter_mut().zip(0..).filter(|(node, _)| node.position == 0).for_each(|(node, v)| node.parent = v);
    for v in 0..nodes.len() {
        check_cancelled(monitor, v)?;
        if let Some(later) = nodes.get(v + NODE_PREFETCH_DISTANCE) {
            prefetch(nodes.as_ptr().wrapping_add(later.parent as usize));
        }
        // Removing a leaf can make its parent a leaf. A parent after `v` waits for the outer loop.
        let mut leaf = v;
        while leaf <= v && nodes[leaf].position == 1 {
            nodes[leaf].position = 0;
            let parent = nodes[leaf].parent;
            let node = &mut nodes[parent as usize];
            node.position = node.position.wrapping_sub(1);
            node.parent = if node.position == 0 { parent } else { node.parent ^ leaf as u32 };
            leaf = parent as usize;
        }
    }
    Ok(())
}

/// For each edge, appends the shorter of its ends' lists to the longer, and sets the edge's first end to the vertex
/// just after the new boundary. Stops at an edge whose ends are in one list already, and returns that edge.
///
/// The nodes are a union-find whose roots are the heads of the lists. A head's `position` is the length of its list.
/// Any other vertex's `position` is its offset from its `parent`.
fn concatenate_lists(nodes: &mut [Node], edges: &mut [ForestEdge], monitor: &Monitor) -> Result<Option<ForestEdge>> {
    for i in 0..edges.len() {
        check_cancelled(monitor, i)?;
        // A node is prefetched first, and its parent once the node has arrived.
        if let Some(far) = edges.get(i + 2 * NODE_PREFETCH_DISTANCE) {
            for (far, near) in far.ends.into_iter().zip(edges[i + NODE_PREFETCH_DISTANCE].ends) {
                prefetch(&nodes[far as usize]);
                prefetch(&nodes[nodes[near as usize].parent as usize]);
            }
        }
        let [a, b] = edges[i].ends.map(|end| find_head(nodes, end) as usize);
        if a == b {
            return Ok(Some(edges[i]));
        }
        let (front, back) = if nodes[a].position < nodes[b].position { (b, a) } else { (a, b) };
        let front_length = nodes[front].position;
        nodes[front].position += nodes[back].position;
        nodes[back] = Node { parent: front as u32, position: front_length };
        edges[i].ends[0] = back as u32;
    }
    Ok(None)
}

/// The head of the list that holds `v`, found with path halving.
#[inline(always)]
fn find_head(nodes: &mut [Node], mut v: u32) -> u32 {
    loop {
        let node = nodes[v as usize];
        let above = nodes[node.parent as usize];
        if above.parent == node.parent {
            return node.parent;
        }
        nodes[v as usize] = Node { parent: above.parent, position: node.position + above.position };
        v = above.parent;
    }
}

/// Puts the lists one after another, and turns offsets into positions. A finished node is its own parent.
fn assign_positions(nodes: &mut [Node], monitor: &Monitor) -> Result<()> {
    let mut next_start = 0;
    for (head, _) in nodes.iter_mut().zip(0..).filter(|(node, v)| node.parent == *v) {
        next_start += std::mem::replace(&mut head.position, next_start);
    }
    for v in 0..nodes.len() {
        check_cancelled(monitor, v)?;
        if let Some(later) = nodes.get(v + NODE_PREFETCH_DISTANCE) {
            prefetch(&nodes[later.parent as usize]);
        }
        let (mut ancestor, mut position) = (v, nodes[v].position);
        while nodes[ancestor].parent as usize != ancestor {
            ancestor = nodes[ancestor].parent as usize;
            position += nodes[ancestor].position;
        }
        nodes[v] = Node { parent: v as u32, position };
    }
    Ok(())
}

/// A forest that gives the largest key on the path between any two vertices in constant time.
pub(super) struct PathMaxima {
    pub nodes: Buffer<Node>,
    pub keys: RangeMaximum,
    tree_starts: RankedBitSet<Buffer<u64>>,
}

/// The indices of the first and the last key between two different vertices.
#[inline(always)]
pub(super) fn keys_between(a: Node, b: Node) -> [usize; 2] {
    [a.position.min(b.position) as usize + 1, a.position.max(b.position) as usize]
}

impl PathMaxima {
    /// The largest key on the path between two different vertices, if there is a path.
    #[inline]
    pub(super) fn largest_key(&self, u: u32, v: u32) -> Option<u64> {
        let [first, last] = keys_between(self.nodes[u as usize], self.nodes[v as usize]);
        let key = self.keys.maximum(first, last);
        (key != TREE_BOUNDARY || self.tree_starts.rank(first) == self.tree_starts.rank(last + 1)).then_some(key)
    }

    /// `None` for a root.
    fn parent(&self, v: u32) -> Option<u32> {
        Some(self.nodes[v as usize].parent).filter(|&parent| parent != v)
    }

    /// The edge from `v` to its parent, unless `v` is a root.
    pub(super) fn parent_edge(&self, v: u32) -> Option<ForestEdge> {
        let parent = self.parent(v)?;
        Some(ForestEdge { weight: self.largest_key(v, parent)?, ends: smaller_first([v, parent]) })
    }

    /// The largest edge on the path between two vertices of one tree, in time linear in their depths.
    pub(super) fn largest_edge(&self, mut ends: [u32; 2]) -> Option<ForestEdge> {
        let mut depths = ends.map(|end| std::iter::successors(Some(end), |&v| self.parent(v)).count());
        let mut largest = None;
        while ends[0] != ends[1] {
            let deeper = usize::from(depths[0] < depths[1]);
            largest = largest.max(self.parent_edge(ends[deeper]));
            ends[deeper] = self.parent(ends[deeper])?;
            depths[deeper] -= 1;
        }
        largest
    }
}
