//! Soft heaps, after Kaplan, Tarjan and Zwick (2013).
//!
//! A soft heap may raise an item's key to a larger *ckey*, which *corrupts* the item. The heap orders items by ckey. If
//! the heap is exact up to tree rank T, at most 3 / 2^T of all inserted items are in the heap and corrupted at any
//! moment. An insert takes O(T) amortised time, and the other operations O(1). Items are deleted lazily: the caller
//! says which are still alive.
//!
//! In this file, a `rank` is that of a tree. The type [`Rank`] is an item's key.

use bytemuck::{Pod, Zeroable};

use crate::kernel::minor::PositionOrder;
use crate::kernel::proxy::{NONE, Rank};

/// A tree of rank r took 2^r inserts, and a hierarchy makes at most four for each of under 2^32 edges.
const RANKS: usize = 35;

/// A border edge.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Item {
    pub key: Rank,
    /// The edge's unvisited end.
    pub far: u32,
}

/// A node of a heap-ordered binary tree, or an entry in a node's list of corrupted items.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Cell {
    /// A node's only uncorrupted item, whose key is the ckey of the node's other items.
    item: Item,
    /// The last of a node's corrupted items.
    corrupted: u32,
    /// For a node, its children; a lone child is the first. For an entry, its successors in two circular lists.
    next: [u32; 2],
}

/// Indices into an entry's `next`: for the list of its node's corrupted items, and for the heap's `fresh` list.
const NODE_LIST: usize = 0;
const FRESH_LIST: usize = 1;

/// One heap, whose cells are in a [`Pool`].
pub(super) struct Heap {
    /// A bit for each rank that has a tree.
    ranks: u64,
    roots: [u32; RANKS],
    /// For each rank r that has a tree, the rank from r up whose root has the least ckey.
    least: [u8; RANKS],
    /// `least` is out of date below this rank.
    stale: u32,
    /// The last of the entries corrupted since [`Pool::drain_fresh`].
    fresh: u32,
}

impl Default for Heap {
    fn default() -> Self {
        Self { ranks: 0, roots: [NONE; RANKS], least: [0; RANKS], stale: 0, fresh: NONE }
    }
}

impl Heap {
    /// The rank and the root of each tree.
    fn trees(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..u64::BITS - self.ranks.leading_zeros())
            .filter(|rank| self.ranks >> rank & 1 == 1)
            .map(|rank| (rank, self.roots[rank as usize]))
    }
}

/// The memory of a set of heaps, any two of which can be melded.
pub(super) struct Pool<'a> {
    cells: &'a mut [Cell],
    /// The cells from here on were never used.
    used: u32,
    /// The first of the freed nodes.
    free: u32,
    exact_rank: u32,
    order: PositionOrder<'a>,
    pub inserts: u64,
    pub corruptions: u64,
}

impl<'a> Pool<'a> {
    /// The cells that `items` items need. Each item has one cell, which is never freed once the item is corrupted.
    /// Linking two trees borrows one more cell.
    pub(super) fn cells(items: u64) -> u64 {
        items + 1
    }

    pub(super) fn new(cells: &'a mut [Cell], exact_rank: u32, order: PositionOrder<'a>) -> Self {
        Self { cells, used: 0, free: NONE, exact_rank, order, inserts: 0, corruptions: 0 }
    }

    #[inline]
    pub(super) fn insert(&mut self, heap: &mut Heap, item: Item) {
        self.inserts += 1;
        let leaf = self.allocate(item, [NONE; 2]);
        self.add_tree(heap, leaf, 0);
    }

    /// Moves the items of `other` to `heap`.
    pub(super) fn meld(&mut self, heap: &mut Heap, other: &mut Heap) {
        if other.ranks > heap.ranks {
            std::mem::swap(heap, other);
        }
        heap.fresh = self.concatenate(heap.fresh, other.fresh, FRESH_LIST);
        for (rank, root) in other.trees() {
            self.add_tree(heap, root, rank);
        }
        (other.ranks, other.fresh) = (0, NONE);
    }

    /// A live item of least ckey, and that ckey. The item stays in the heap.
    pub(super) fn find_min(&mut self, heap: &mut Heap, is_alive: impl Fn(Item) -> bool) -> Option<(Item, Rank)> {
        while heap.ranks != 0 {
            let rank = self.least_rank(heap);
            let root = heap.roots[rank as usize];
            let Cell { item, corrupted: last, next } = *self.cell(root);
            if last != NONE {
                let first = self.cell(last).next[NODE_LIST];
                let entry = *self.cell(first);
                if is_alive(entry.item) {
                    return Some((entry.item, item.key));
                } else if first == last {
                    self.cell(root).corrupted = NONE;
                } else {
                    self.cell(last).next[NODE_LIST] = entry.next[NODE_LIST];
                }
            } else if is_alive(item) {
                return Some((item, item.key));
            } else {
                heap.stale = rank + 1;
                if next[0] == NONE {
                    self.release(root);
                    heap.ranks &= !(1 << rank);
                } else {
                    self.refill(&mut heap.fresh, root, rank);
                }
            }
        }
        None
    }

    /// Calls `visit` on each item, alive or not, that was corrupted since the last call.
    pub(super) fn drain_fresh(&self, heap: &mut Heap, visit: impl FnMut(Item)) {
        self.entries(std::mem::replace(&mut heap.fresh, NONE), FRESH_LIST).for_each(visit);
    }

    /// Empties `heap`, and calls `visit` on each uncorrupted item, alive or not. Only these items may be inserted
    /// again.
    pub(super) fn dismantle(&mut self, heap: &mut Heap, mut visit: impl FnMut(Item)) {
        heap.trees().for_each(|(_, root)| self.release_tree(root, &mut visit));
        (heap.ranks, heap.fresh) = (0, NONE);
    }

    /// Each item, alive or not, with its ckey.
    #[cfg(test)]
    pub(super) fn items(&self, heap: &Heap) -> Vec<(Item, Rank)> {
        let mut items = Vec::new();
        let mut nodes = heap.trees().map(|(_, root)| root).collect::<Vec<_>>();
        while let Some(node) = nodes.pop() {
            let Cell { item, corrupted, next } = self.cells[node as usize];
            items.extend(self.entries(corrupted, NODE_LIST).chain([item]).map(|each| (each, item.key)));
            nodes.extend(next.into_iter().filter(|&child| child != NONE));
        }
        items
    }

    /// Links trees of equal rank, like a carry in a binary sum.
    #[inline]
    fn add_tree(&mut self, heap: &mut Heap, mut root: u32, mut rank: u32) {
        while heap.ranks >> rank & 1 == 1 {
            heap.ranks &= !(1 << rank);
            root = self.allocate(Item::zeroed(), [root, heap.roots[rank as usize]]);
            rank += 1;
            self.refill(&mut heap.fresh, root, rank);
        }
        heap.ranks |= 1 << rank;
        heap.roots[rank as usize] = root;
        heap.stale = heap.stale.max(rank + 1);
    }

    /// The rank of the root of least ckey. There must be a tree.
    fn least_rank(&self, heap: &mut Heap) -> u32 {
        let key = |rank: u8| self.cells[heap.roots[usize::from(rank)] as usize].item.key;
        let above = heap.ranks >> heap.stale << heap.stale;
        let mut least = (above != 0).then(|| heap.least[above.trailing_zeros() as usize]);
        for rank in (0..heap.stale as u8).rev().filter(|rank| heap.ranks >> rank & 1 == 1) {
            let best = least.filter(|&least| self.order.less(key(least), key(rank))).unwrap_or(rank);
            (heap.least[usize::from(rank)], least) = (best, Some(best));
        }
        heap.stale = 0;
        heap.least[heap.ranks.trailing_zeros() as usize].into()
    }

    /// Refills a node that has a child but no items left. Recurses once a rank.
    fn refill(&mut self, fresh: &mut u32, node: u32, rank: u32) {
        self.cell(node).corrupted = self.pull(fresh, node, rank);
        // This second pull is the only source of corruption, and what makes the heap fast.
        if rank > self.exact_rank && rank.is_multiple_of(2) && self.cell(node).next[0] != NONE {
            let Cell { item, corrupted, .. } = *self.cell(node);
            let pulled = self.pull(fresh, node, rank);
            let entry = self.allocate(item, [NONE; 2]);
            self.cell(entry).next = [entry; 2];
            *fresh = self.concatenate(*fresh, entry, FRESH_LIST);
            let corrupted = self.concatenate(corrupted, entry, NODE_LIST);
            self.cell(node).corrupted = self.concatenate(corrupted, pulled, NODE_LIST);
            self.corruptions += 1;
        }
    }

    /// Moves the item of the child with the lesser ckey up to `node`, and returns that child's list of corrupted items.
    #[inline(always)]
    fn pull(&mut self, fresh: &mut u32, node: u32, rank: u32) -> u32 {
        let [mut left, mut right] = self.cell(node).next;
        if right != NONE {
            let key = |node: u32| self.cells[node as usize].item.key;
            let swap = self.order.less(key(right), key(left));
            (left, right) = std::hint::select_unpredictable(swap, (right, left), (left, right));
        }
        let child = *self.cell(left);
        self.cell(node).item = child.item;
        if child.next[0] == NONE {
            self.cell(node).next = [right, NONE];
            self.release(left);
        } else {
            self.refill(fresh, left, rank - 1);
        }
        child.corrupted
    }

    /// Joins two circular lists, each known by its last entry.
    fn concatenate(&mut self, front: u32, back: u32, list: usize) -> u32 {
        if front == NONE || back == NONE {
            return front.min(back);
        }
        let first = self.cell(front).next[list];
        self.cell(front).next[list] = std::mem::replace(&mut self.cell(back).next[list], first);
        back
    }

    fn entries(&self, last: u32, list: usize) -> impl Iterator<Item = Item> {
        let after = move |entry: u32| self.cells[entry as usize].next[list];
        std::iter::successors((last != NONE).then(|| after(last)), move |&entry| (entry != last).then(|| after(entry)))
            .map(|entry| self.cells[entry as usize].item)
    }

    fn release_tree(&mut self, node: u32, visit: &mut impl FnMut(Item)) {
        let Cell { item, next, .. } = *self.cell(node);
        visit(item);
        self.release(node);
        for child in next {
            if child != NONE {
                self.release_tree(child, visit);
            }
        }
    }

    #[inline(always)]
    fn allocate(&mut self, item: Item, next: [u32; 2]) -> u32 {
        let mut cell = self.free;
        if cell == NONE {
            cell = self.used;
            self.used += 1;
        } else {
            self.free = self.cell(cell).next[0];
        }
        *self.cell(cell) = Cell { item, corrupted: NONE, next };
        cell
    }

    #[inline(always)]
    fn release(&mut self, node: u32) {
        self.cell(node).next[0] = std::mem::replace(&mut self.free, node);
    }

    #[inline(always)]
    fn cell(&mut self, cell: u32) -> &mut Cell {
        &mut self.cells[cell as usize]
    }
}
