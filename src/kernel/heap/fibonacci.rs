//! The Fibonacci heap (Fredman and Tarjan, 1987). Amortised, O(1) to insert or decrease and O(log n) to pop;
//! 32 bytes a vertex.

use bytemuck::{Pod, Zeroable};

use super::Queue;
use crate::error::Result;
use crate::graph::prefetch;
use crate::kernel::counters::{Counters, count};
use crate::kernel::proxy::{Graph, NONE, Rank};
use crate::storage::Buffer;

/// Siblings, and the roots, form rings by `left` and `right`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    pub rank: Rank,
    pub parent: u32,
    pub child: u32,
    pub left: u32,
    pub right: u32,
    pub degree: u32,
    /// 1 if the node has lost a child since it became a child itself, and otherwise 0.
    marked: u32,
}

pub(in crate::kernel) struct FibonacciHeap<'a> {
    graph: &'a Graph<'a>,
    pub(super) nodes: Buffer<Node>,
    pub(super) least: u32,
    len: usize,
    cascading_cuts: usize,
}

impl<'a> FibonacciHeap<'a> {
    pub(in crate::kernel) fn min_bytes(vertices: usize) -> usize {
        vertices * size_of::<Node>()
    }

    pub(in crate::kernel) fn new(graph: &'a Graph<'a>, vertices: usize) -> Result<Self> {
        Ok(Self { graph, nodes: graph.buffer(vertices)?, least: NONE, len: 0, cascading_cuts: 0 })
    }

    pub(in crate::kernel) fn len(&self) -> usize {
        self.len
    }

    pub(in crate::kernel) fn clear(&mut self) {
        (self.least, self.len) = (NONE, 0);
    }

    pub(in crate::kernel) fn report(&self, counters: &mut Counters) {
        count(counters, "cascading_cuts", self.cascading_cuts);
    }

    #[inline(always)]
    fn node(&mut self, v: u32) -> &mut Node {
        &mut self.nodes[v as usize]
    }

    #[inline(always)]
    fn less(&self, v: u32, other: u32) -> bool {
        self.graph.less(self.nodes[v as usize].rank, self.nodes[other as usize].rank)
    }

    /// Makes `v` a child of `parent`, in the ring of `member`. If `member` is `NONE`, `v` starts a new ring.
    #[inline(always)]
    fn add_to_ring(&mut self, v: u32, member: u32, parent: u32) {
        let (left, right) = if member == NONE { (v, v) } else { (member, self.node(member).right) };
        (self.node(left).right, self.node(right).left) = (v, v);
        let node = self.node(v);
        *node = Node { left, right, parent, marked: 0, ..*node };
    }

    #[inline(always)]
    fn add_root(&mut self, v: u32) {
        self.add_to_ring(v, self.least, NONE);
        if self.least == NONE || self.less(v, self.least) {
            self.least = v;
        }
    }

    /// Cuts `v` from `parent`, and makes `v` a root.
    fn cut(&mut self, v: u32, parent: u32) {
        let Node { left, right, .. } = *self.node(v);
        (self.node(left).right, self.node(right).left) = (right, left);
        let parent = self.node(parent);
        (parent.child, parent.degree) = (if right == v { NONE } else { right }, parent.degree - 1);
        self.add_root(v);
    }

    /// Makes the heavier of two roots a child of the lighter, and returns the lighter.
    #[inline(always)]
    fn link(&mut self, first: u32, second: u32) -> u32 {
        let (root, child) = std::hint::select_unpredictable(self.less(first, second), (first, second), (second, first));
        let sibling = self.node(root).child;
        self.add_to_ring(child, sibling, root);
        let node = self.node(root);
        (node.child, node.degree) = (child, node.degree + 1);
        root
    }
}

impl Queue for FibonacciHeap<'_> {
    #[inline]
    fn insert(&mut self, v: usize, rank: Rank) {
        self.nodes[v] = Node { rank, child: NONE, ..Node::zeroed() };
        self.add_root(v as u32);
        self.len += 1;
    }

    fn decrease(&mut self, v: usize, rank: Rank) -> bool {
        if !self.graph.less(rank, self.nodes[v].rank) {
            return false;
        }
        self.nodes[v].rank = rank;
        let mut parent = self.nodes[v].parent;
        let v = v as u32;
        if parent == NONE {
            if self.less(v, self.least) {
                self.least = v;
            }
        } else if self.less(v, parent) {
            self.cut(v, parent);
            while let above = self.node(parent).parent
                && above != NONE
                && std::mem::replace(&mut self.node(parent).marked, 1) == 1
            {
                self.cut(parent, above);
                self.cascading_cuts += 1;
                parent = above;
            }
        }
        true
    }

    fn pop(&mut self) -> Option<(usize, Rank)> {
        let top = std::mem::replace(&mut self.least, NONE);
        let Node { rank, child, right, degree, .. } = *self.nodes.get(top as usize)?;
        // A tree of degree d has at least φ^d nodes, so degrees stay below 46.
        let mut by_degree = [NONE; 64];
        let mut taken = 0u64;
        let mut consolidate = |heap: &mut Self, mut v: u32| {
            let next = heap.node(v).right;
            let mut degree = heap.node(v).degree as usize;
            while taken >> degree & 1 == 1 {
                v = heap.link(v, by_degree[degree]);
                (taken, degree) = (taken ^ 1 << degree, degree + 1);
            }
            (by_degree[degree], taken) = (v, taken | 1 << degree);
            next
        };
        (0..degree).fold(child, |v, _| consolidate(self, v));
        let mut root = right;
        while root != top {
            root = consolidate(self, root);
        }
        while taken != 0 {
            self.add_root(by_degree[taken.trailing_zeros() as usize]);
            taken &= taken - 1;
        }
        self.len -= 1;
        Some((top as usize, rank))
    }

    #[inline]
    fn least(&self) -> Option<usize> {
        (self.least != NONE).then_some(self.least as usize)
    }

    #[inline]
    fn prefetch(&self, v: usize) {
        prefetch(&self.nodes[v]);
    }
}
