//! An indexed 8-ary heap (Johnson, 1975). O(log n) an operation; 16 bytes a vertex.
//!
//! An item is one word, with a key in its high half and a vertex in its low half, so eight siblings fill a cache line.

use super::Queue;
use crate::error::Result;
use crate::graph::prefetch;
use crate::kernel::proxy::{Graph, Rank};
use crate::storage::Buffer;

const ARITY: usize = 8;
/// The root's position, chosen so that each group of siblings starts at a multiple of the arity.
const ROOT: usize = ARITY - 1;
/// Fills the positions past the end of the heap.
const EMPTY: u64 = u64::MAX;

pub(in crate::kernel) struct DaryHeap<'a> {
    graph: &'a Graph<'a>,
    items: Buffer<u64>,
    /// For each vertex, its position in `items` and the id of its edge.
    vertices: Buffer<[u32; 2]>,
    end: usize,
}

fn vertex(item: u64) -> usize {
    item as u32 as usize
}

fn rank(item: u64, vertices: &[[u32; 2]]) -> Rank {
    Rank::new((item >> 32) as u32, vertices[vertex(item)][1])
}

#[inline(always)]
fn ties(item: u64, other: u64) -> bool {
    (item ^ other) >> 32 == 0
}

#[inline(always)]
fn less(graph: &Graph<'_>, item: u64, other: u64, vertices: &[[u32; 2]]) -> bool {
    if ties(item, other) { graph.less(rank(item, vertices), rank(other, vertices)) } else { item < other }
}

impl<'a> DaryHeap<'a> {
    pub(in crate::kernel) fn min_bytes(vertices: usize) -> usize {
        (vertices + 2 * ARITY) * size_of::<u64>() + vertices * size_of::<[u32; 2]>()
    }

    pub(in crate::kernel) fn new(graph: &'a Graph<'a>, vertices: usize) -> Result<Self> {
        let mut items = graph.buffer(vertices + 2 * ARITY)?;
        items.fill(EMPTY);
        Ok(Self { graph, items, vertices: graph.buffer(vertices)?, end: ROOT })
    }

    /// Puts `item` in the hole at `position`, or higher up if the heap order requires.
    #[inline(always)]
    fn sift_up(&mut self, mut position: usize, item: u64) {
        let items = &mut *self.items;
        let vertices = &mut *self.vertices;
        while let parent = position / ARITY + ROOT - 1
            && position > ROOT
            && less(self.graph, item, items[parent], vertices)
        {
            (items[position], vertices[vertex(items[parent])][0]) = (items[parent], position as u32);
            position = parent;
        }
        (items[position], vertices[vertex(item)][0]) = (item, position as u32);
    }

    #[inline(always)]
    fn set(&mut self, position: usize, v: usize, rank: Rank) {
        self.vertices[v][1] = rank.id();
        self.sift_up(position, u64::from(rank.key()) << 32 | v as u64);
    }
}

impl Queue for DaryHeap<'_> {
    #[inline]
    fn insert(&mut self, v: usize, rank: Rank) {
        self.end += 1;
        self.set(self.end - 1, v, rank);
    }

    #[inline]
    fn decrease(&mut self, v: usize, new: Rank) -> bool {
        let position = self.vertices[v][0] as usize;
        prefetch(&self.items[position / ARITY + ROOT - 1]);
        let less = self.graph.less(new, rank(self.items[position], &self.vertices));
        if less {
            self.set(position, v, new);
        }
        less
    }

    /// Moves the hole down to a leaf and sifts the last item up from there, which seldom takes many steps.
    fn pop(&mut self) -> Option<(usize, Rank)> {
        let top = self.least()?;
        self.end -= 1;
        let items = &mut *self.items;
        let vertices = &mut *self.vertices;
        let rank = rank(items[ROOT], vertices);
        let last = std::mem::replace(&mut items[self.end], EMPTY);
        let mut hole = ROOT;
        while let first = (hole + 1 - ROOT) * ARITY
            && first < self.end
        {
            let children: [u64; ARITY] = *items[first..].first_chunk().expect("the end is padded");
            (0..ARITY).for_each(|child| prefetch(items.as_ptr().wrapping_add((first + child + 1 - ROOT) * ARITY)));
            // With each child's index in place of its vertex, a plain minimum finds the least child.
            let least = (0..ARITY).map(|child| children[child] >> 32 << 32 | child as u64).fold(EMPTY, u64::min);
            let mut best = least as usize % ARITY;
            if children.iter().filter(|&&child| ties(child, least)).count() > 1 {
                for child in best + 1..ARITY {
                    best = if less(self.graph, children[child], children[best], vertices) { child } else { best };
                }
            }
            (items[hole], vertices[vertex(children[best])][0]) = (children[best], hole as u32);
            hole = first + best;
        }
        if self.end > ROOT {
            self.sift_up(hole, last);
        }
        Some((top, rank))
    }

    #[inline]
    fn least(&self) -> Option<usize> {
        (self.end > ROOT).then(|| vertex(self.items[ROOT]))
    }

    #[inline]
    fn likely_next(&self) -> impl Iterator<Item = usize> {
        self.items[ARITY..2 * ARITY].iter().filter(|&&item| item != EMPTY).map(|&item| vertex(item))
    }

    #[inline]
    fn prefetch(&self, v: usize) {
        prefetch(self.vertices.as_ptr().wrapping_add(v));
    }
}
