//! The paper's `BuildT`: a search like Prim's that groups the vertices into a hierarchy of clusters.
//!
//! The visited part of a component is a stack of unfinished clusters: the *active path* z_1..z_k, whose heights fall. A
//! *border edge* has one visited end, and an unvisited *far* end. Each border edge lies in one soft heap of the node
//! z_j that holds its visited end:
//!
//! - H(i, j), if z_i is the nearest earlier node with an edge to the same far end;
//! - H(0, j), if no earlier node has such an edge;
//! - H(j, j), for a further edge to a far end that one of the other heaps of z_j already reaches.
//!
//! An edge that is corrupted when its node is contracted is *bad*. Using so many heaps keeps the bad edges few.
//!
//! O(m + h² n) heap operations for h levels.

#[cfg(test)]
mod audit;

use bytemuck::{Pod, Zeroable};

use super::arena::{self, Arena};
use super::constants::Constants;
use super::counters::WorkCounters;
use super::hierarchy::{Hierarchy, Member};
use super::soft_heap::{Cell, Heap, Item, Pool};
use crate::error::Result;
use crate::graph::prefetch;
use crate::kernel::counting_sort::{group_range, next_slot, starts_from_sizes};
use crate::kernel::minor::PositionOrder;
use crate::kernel::proxy::{Graph, NONE, Proxy, Rank};
use crate::storage::Monitor;

/// How many of a vertex's edges ahead the search prefetches. Each edge costs a heap insert, so a few edges cover a load
/// from DRAM, and a vertex seldom has the `PREFETCH_DISTANCE` edges that cheaper loops look ahead.
const INSERT_PREFETCH_DISTANCE: usize = 8;

/// What the search has found out about an edge. This is an integer and not an enum, so that the arena can hold it.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct EdgeState(u8);

impl EdgeState {
    /// The edge will be solved in the lowest cluster that holds both its ends.
    pub(super) const GOOD: Self = Self(0);
    /// The edge is the heaviest on a cycle, and so not in the forest.
    pub(super) const DISCARDED: Self = Self(1);
    /// The edge was corrupted when its node was contracted, and is kept for the next round.
    const BAD: Self = Self(2);
    /// The edge is good, and a fusion went along it.
    const FUSED: Self = Self(3);
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    /// When the vertex was visited, from 1 up; 0 while it is unvisited.
    time: u32,
    /// For an unvisited vertex, when one of its neighbours was last visited.
    neighbour_time: u32,
    /// A bit for each position on the active path that held a neighbour at `neighbour_time`.
    neighbours: u32,
    /// While heaps are being dismantled, the vertex's lightest edge in those heaps.
    lightest: Rank,
}

/// A node of the active path.
struct Node {
    member: Member,
    height: u32,
    /// When the node's first vertex was visited. The node holds all vertices visited from then until the next node's
    /// `first`.
    first: u32,
    /// The ckey at which the node's *chain-link*, the edge to its first vertex, was chosen.
    #[cfg(test)]
    chosen_at: Rank,
}

/// A *min-link*: the cheapest edge between two nodes of the path.
#[derive(Clone, Copy)]
struct MinLink {
    /// The edge's ckey if the edge is bad, and otherwise its key.
    cost: Rank,
    edge: u32,
    /// The edge's end in the earlier node.
    end: u32,
}

impl MinLink {
    const NONE: Self = Self { cost: Rank::INFINITE, edge: NONE, end: NONE };
}

/// The index of H(i, j) in `heaps`, and of the min-link between z_i and z_j in `links`, for `i <= j`.
fn pair_index(i: usize, j: usize) -> usize {
    j * (j + 1) / 2 + i
}

struct Search<'a, 'h> {
    constants: &'a Constants,
    t: u32,
    counters: &'a mut WorkCounters,
    order: PositionOrder<'a>,
    edges: &'a [Proxy],
    states: &'a mut [EdgeState],
    vertices: &'a mut [Vertex],
    /// For each vertex, the end of its edges to larger vertices in `edges`, and of its edges to smaller vertices in
    /// `downward`.
    ends: [&'a [u32]; 2],
    /// The positions of the edges, grouped by larger end.
    downward: &'a [u32],
    /// Scratch space for the far ends of the edges in dismantled heaps.
    far_ends: &'a mut [u32],
    hierarchy: &'a mut Hierarchy<'h>,
    pool: Pool<'a>,
    /// The active path. z_j is at index j − 1.
    path: Vec<Node>,
    heaps: Vec<Heap>,
    links: Vec<MinLink>,
    time: u32,
}

/// The graph to build a hierarchy on, and the constants that shape the hierarchy.
pub(super) struct Task<'a> {
    pub graph: &'a Graph<'a>,
    /// A simple graph, sorted by smaller end.
    pub edges: &'a [Proxy],
    pub constants: &'a Constants,
    /// The levels of nested calls that are left.
    pub t: u32,
}

/// The arena words that [`run`] needs.
pub(super) fn words(vertices: u64, edges: u64) -> u64 {
    arena::words::<Vertex>(vertices) + 3 * vertices + edges + arena::words::<Cell>(Pool::cells(edges))
}

/// Builds `hierarchy`. `states` starts as all good, and ends with the state of each edge.
pub(super) fn run(
    task: Task<'_>,
    states: &mut [EdgeState],
    hierarchy: &mut Hierarchy<'_>,
    counters: &mut WorkCounters,
    mut arena: Arena<'_>,
) -> Result<()> {
    let Task { graph, edges, constants, t } = task;
    let count = hierarchy.vertices();
    let up = arena.filled(count, 0);
    let down = arena.filled(count, 0);
    let downward = arena.take(edges.len());
    for edge in edges {
        up[edge.a as usize] += 1;
        down[edge.b as usize] += 1;
    }
    starts_from_sizes(up);
    starts_from_sizes(down);
    for (i, edge) in edges.iter().enumerate() {
        next_slot(up, edge.a);
        downward[next_slot(down, edge.b)] = i as u32;
    }

    let order = PositionOrder { graph, edges };
    let mut search = Search {
        constants,
        t,
        counters,
        order,
        edges,
        states,
        vertices: arena.filled(count, Vertex { lightest: Rank::INFINITE, ..Vertex::zeroed() }),
        ends: [up, down],
        downward,
        far_ends: arena.take(count),
        hierarchy,
        pool: Pool::new(arena.take(Pool::cells(edges.len() as u64) as usize), constants.exact_rank, order),
        path: Vec::new(),
        heaps: Vec::new(),
        links: Vec::new(),
        time: 0,
    };
    // Starting from edges leaves out isolated vertices.
    for edge in edges {
        if search.vertices[edge.a as usize].time == 0 {
            search.explore(edge.a, &graph.storage.monitor)?;
        }
    }
    search.counters.soft_heap_inserts += search.pool.inserts;
    search.counters.corrupted_edges += search.pool.corruptions;
    Ok(())
}

impl Search<'_, '_> {
    /// Builds the hierarchy of the component of `start`.
    fn explore(&mut self, start: u32, monitor: &Monitor) -> Result<()> {
        self.visit(start, NONE, Rank::INFINITE);
        loop {
            monitor.check()?;
            #[cfg(test)]
            self.audit();
            if self.top_is_full() {
                self.retract();
                continue;
            }
            let Some((item, ckey)) = self.least_border_edge() else { break };
            match self.link_to_fuse(ckey) {
                Some((i, link)) => self.fuse(i, link),
                None => self.visit(item.far, item.key.id(), ckey),
            }
        }
        self.collapse_to(1);
        self.path.clear();
        Ok(())
    }

    fn top_is_full(&self) -> bool {
        let Node { member, height, .. } = self.path[self.path.len() - 1];
        let Member::Cluster(cluster) = member else { return true };
        u64::from(self.hierarchy.children(cluster)) >= (self.constants.target)(self.t, height)
    }

    /// The border edge of least ckey, and that ckey.
    fn least_border_edge(&mut self) -> Option<(Item, Rank)> {
        let is_alive = |item: Item| self.vertices[item.far as usize].time == 0;
        self.heaps[..pair_index(0, self.path.len() + 1)]
            .iter_mut()
            .filter_map(|heap| self.pool.find_min(heap, is_alive))
            .reduce(|least, next| if self.order.less(next.1, least.1) { next } else { least })
    }

    /// The position of the earliest node that has a min-link of cost at most `ckey` to a later node, and the node's
    /// cheapest min-link.
    fn link_to_fuse(&self, ckey: Rank) -> Option<(usize, MinLink)> {
        let k = self.path.len();
        (1..k).find_map(|i| {
            let links = (i + 1..=k).map(|j| self.links[pair_index(i, j)]);
            let link = links.reduce(|least, next| if self.order.less(next.cost, least.cost) { next } else { least })?;
            (!self.order.less(ckey, link.cost)).then_some((i, link))
        })
    }

    /// The *extension*: puts `v` on the path as a node of its own, having come along `chain_link` at `ckey`.
    fn visit(&mut self, v: u32, chain_link: u32, ckey: Rank) {
        self.time += 1;
        self.vertices[v as usize].time = self.time;
        self.path.push(Node {
            member: Member::Vertex(v),
            height: 0,
            first: self.time,
            #[cfg(test)]
            chosen_at: ckey,
        });
        let pairs = pair_index(0, self.path.len() + 1);
        if self.heaps.len() < pairs {
            self.heaps.resize_with(pairs, Heap::default);
            self.links.resize(pairs, MinLink::NONE);
        }

        let [upward, downward] = self.ends.map(|ends| group_range(ends, v as usize));
        for edge in upward {
            self.scan(edge as u32, self.edges[edge].b, chain_link, ckey);
        }
        let downward = &self.downward[downward];
        for (i, &edge) in downward.iter().enumerate() {
            if let Some(&ahead) = downward.get(i + INSERT_PREFETCH_DISTANCE) {
                prefetch(&self.edges[ahead as usize]);
                prefetch(&self.states[ahead as usize]);
            }
            self.scan(edge, self.edges[edge as usize].a, chain_link, ckey);
        }
    }

    /// Handles an edge from the vertex being visited to `far`: the edge joins the border, or may be a min-link.
    #[inline(always)]
    fn scan(&mut self, edge: u32, far: u32, chain_link: u32, ckey: Rank) {
        let k = self.path.len();
        let key = Rank::new(self.edges[edge as usize].key, edge);
        let time = self.vertices[far as usize].time;
        if time == 0 {
            let earlier = self.earlier_neighbours(far);
            let vertex = &mut self.vertices[far as usize];
            (vertex.neighbour_time, vertex.neighbours) = (self.time, earlier | 1 << k);
            return self.pool.insert(&mut self.heaps[pair_index(earlier.ilog2() as usize, k)], Item { key, far });
        }
        let cost = match self.states[edge as usize] {
            EdgeState::GOOD => key,
            EdgeState::BAD if edge == chain_link => {
                self.counters.bad_chain_links += 1;
                ckey
            }
            _ => return,
        };
        self.offer_min_link(pair_index(self.position(time), k), MinLink { cost, edge, end: far });
    }

    #[inline]
    fn offer_min_link(&mut self, index: usize, link: MinLink) {
        if self.order.less(link.cost, self.links[index].cost) {
            self.links[index] = link;
        }
    }

    /// The position on the path of the vertex visited at `time`; 0 for time 0.
    #[inline]
    fn position(&self, time: u32) -> usize {
        self.path.iter().filter(|node| node.first <= time).count()
    }

    /// A bit for each position before the last that holds a neighbour of the unvisited `v`, and bit 0.
    #[inline]
    fn earlier_neighbours(&self, v: u32) -> u32 {
        // The path changes only at its end. So the nodes before the one that now holds the last visited neighbour are
        // unchanged since that visit, and the nodes after it have been merged into it.
        let Vertex { neighbour_time, neighbours, .. } = self.vertices[v as usize];
        let last = 1 << self.position(neighbour_time);
        (neighbours & (last - 1) | last) & ((1 << self.path.len()) - 1)
    }

    /// The *retraction*: contracts the full last node into a child of a node one level higher.
    fn retract(&mut self) {
        let k = self.path.len();
        let Node { member, height, .. } = self.path[k - 1];
        if k > 1 && self.path[k - 2].height == height + 1 {
            return self.collapse_to(k - 1);
        }
        // A new parent replaces the node on the path, and inherits its heaps and min-links.
        self.contract_border(k);
        let top = &mut self.path[k - 1];
        (top.member, top.height) = (Member::Cluster(self.hierarchy.open(height + 1, member)), height + 1);
    }

    /// The *fusion*: contracts all nodes after z_i, full or not, into the child of z_i that `link` leads to.
    fn fuse(&mut self, i: usize, link: MinLink) {
        #[cfg(test)]
        self.audit_fusion(i, link);
        self.counters.fusions += 1;
        self.counters.deep_fusions += u64::from(self.path.len() > i + 1);
        match &mut self.states[link.edge as usize] {
            &mut EdgeState::BAD => self.counters.bad_fusions += 1,
            state => *state = EdgeState::FUSED,
        }
        self.collapse_to(i + 1);
        let (child, parent) = self.pop();
        self.hierarchy.fuse(parent, link.end, child);
    }

    /// Makes each node after z_k a child of the node before it.
    fn collapse_to(&mut self, k: usize) {
        while self.path.len() > k {
            let (child, parent) = self.pop();
            self.hierarchy.adopt(parent, self.path[self.path.len() - 1].height, child);
        }
    }

    /// Contracts the last node, and hands its heaps and min-links to the node before it. Returns the last node, and the
    /// cluster of the node before it.
    fn pop(&mut self) -> (Member, u32) {
        let k = self.path.len();
        self.contract_border(k - 1);
        for i in 0..k - 1 {
            let (earlier, last) = self.heaps.split_at_mut(pair_index(0, k));
            self.pool.meld(&mut earlier[pair_index(i, k - 1)], &mut last[i]);
            self.offer_min_link(pair_index(i, k - 1), self.links[pair_index(i, k)]);
        }
        self.links[pair_index(0, k)..pair_index(k, k)].fill(MinLink::NONE);
        let (child, Member::Cluster(parent)) = (self.path[k - 1].member, self.path[k - 2].member) else {
            unreachable!("a single vertex is retracted before the path grows")
        };
        self.path.pop();
        (child, parent)
    }

    /// Marks the last node's corrupted edges bad. Then dismantles its heaps H(i, k) for i from `receiver` on, and gives
    /// the node at position `receiver` the lightest good edge to each far end. The other edges are now parallel to a
    /// lighter edge, and are discarded.
    fn contract_border(&mut self, receiver: usize) {
        let k = self.path.len();
        for heap in &mut self.heaps[pair_index(0, k)..=pair_index(k, k)] {
            self.pool.drain_fresh(heap, |item| {
                if self.vertices[item.far as usize].time == 0 {
                    self.states[item.key.id() as usize] = EdgeState::BAD;
                    self.counters.bad_edges += 1;
                }
            });
        }
        let mut len = 0;
        for heap in &mut self.heaps[pair_index(receiver, k)..=pair_index(k, k)] {
            self.pool.dismantle(heap, |Item { mut key, far }| {
                let vertex = &mut self.vertices[far as usize];
                if vertex.time != 0 {
                    return;
                }
                if self.order.less(key, vertex.lightest) {
                    std::mem::swap(&mut key, &mut vertex.lightest);
                }
                if key.id() == NONE {
                    self.far_ends[len] = far;
                    len += 1;
                } else {
                    self.states[key.id() as usize] = EdgeState::DISCARDED;
                    self.counters.discarded_edges += 1;
                }
            });
        }
        for &far in &self.far_ends[..len] {
            let key = std::mem::replace(&mut self.vertices[far as usize].lightest, Rank::INFINITE);
            let i = self.earlier_neighbours(far).ilog2() as usize;
            self.pool.insert(&mut self.heaps[pair_index(i, receiver)], Item { key, far });
        }
    }
}
