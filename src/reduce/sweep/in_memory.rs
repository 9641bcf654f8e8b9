//! Sweeping the vertices of one bucket in memory.
//!
//! Order matters only among the few vertices that have an edge inside the bucket: no other can be given edges
//! before its turn. Those few are swept from lists, top down. The others need two passes over the edges as they lie,
//! which is several times faster and runs on every thread, but cannot see parallel edges. So the passes are used only while
//! the lists show that there are hardly any.

use std::hint::select_unpredictable;
use std::ops::Range;

use parking_lot::Mutex;

use super::buckets::LabelBuckets;
use super::merge_log::MergeLog;
use super::relink::{GROUP, Relinker, higher_first};
use crate::error::Result;
use crate::graph::{BitSet, Record, prefetch};
use crate::storage::{BucketQueues, Buffer, Storage, in_parallel};

/// Ends a list.
const NONE: u32 = u32::MAX;
/// How many lists ahead edges are prefetched. A list has several edges, so this covers a DRAM access.
const PREFETCHED_LISTS: usize = 4;
/// One vertex in 64 goes in a list in any case, to show when parallel edges become common.
const WATCHED: u64 = 1;
/// With fewer than one parallel edge in this many, dropping them saves less than the lists cost.
const RARELY: u64 = 32;

/// A bucket's edges, and a cell for each vertex. If there are more labels than cells, neighbours share one.
#[derive(Debug)]
pub(super) struct LoadedBucket<L> {
    pub edges: Buffer<L>,
    /// For each edge, the next in its list.
    next: Buffer<u32>,
    /// The first edge of each list; or, before there are lists, each vertex's lightest edge.
    cells: Buffer<u32>,
    /// A bit for each cell whose edges go in a list.
    listed: Buffer<u64>,
    /// Whether the last bucket had few parallel edges.
    simple: bool,
}

impl<L: Record<Contracted = L>> LoadedBucket<L> {
    /// How many edges fit in `memory` bytes.
    pub(super) fn capacity(memory: usize) -> usize {
        (memory.saturating_sub(16) * 8 / (8 * (size_of::<L>() + 6) + 1)).min(NONE as usize)
    }

    pub(super) fn new(storage: &Storage, capacity: usize) -> Result<Self> {
        let (budget, what, cells) = (&storage.budget, "a bucket of the sweep", capacity / 2 + 2);
        Ok(Self {
            edges: budget.buffer(capacity, what)?,
            next: budget.buffer(capacity, what)?,
            cells: budget.buffer(cells, what)?,
            listed: budget.buffer(cells.div_ceil(64), what)?,
            simple: false,
        })
    }

    /// Removes the vertices at `labels`, whose edges are the first `len`. Each one's lightest edge goes to `merges`,
    /// and its other edges to the far end of that one, and from there to `buckets` once both ends are below the
    /// bucket. Returns the number of edges inspected.
    pub(super) fn sweep(
        &mut self,
        len: usize,
        labels: Range<usize>,
        merges: &mut MergeLog<'_, '_, L>,
        buckets: &LabelBuckets<L>,
        workers: &mut [BucketQueues<L>],
    ) -> Result<u64> {
        let most_cells = self.cells.len().min(2 * len + 2);
        let shift = (0..).find(|shift| (labels.len() - 1) >> shift < most_cells).expect("some shift leaves one cell");
        let count = ((labels.len() - 1) >> shift) + 1;
        let (edges, cells) = (&mut self.edges[..len], &mut self.cells[..count]);
        let listed = &mut self.listed[..count.div_ceil(64)];
        cells.fill(NONE);
        if self.simple && shift == 0 {
            listed.fill(WATCHED);
            sweep_unlisted(edges, labels.start, cells, listed, buckets, workers)?;
            for (vertex, cell) in cells.iter_mut().enumerate() {
                if let Some(lightest) =
                    edges.get(std::mem::replace(cell, NONE) as usize).filter(|_| listed.bit(vertex) == 0)
                {
                    merges.push(lightest)?;
                }
            }
        } else {
            listed.fill(u64::MAX);
        }

        let mut lists = Lists { edges, next: &mut self.next[..len], heads: cells, start: labels.start, shift };
        let mut unlisted = 0;
        for slot in 0..len {
            if listed.bit(lists.list_of(&lists.edges[slot])) == 1 { lists.push(slot as u32) } else { unlisted += 1 }
        }
        let mut relinker = Relinker::new();
        let inspected = lists
            .sweep(&mut relinker, merges, |leaving| buckets.distribute(&mut workers[0], leaving.iter().copied()))?;
        self.simple = relinker.dropped * RARELY <= inspected;
        Ok(unlisted + inspected)
    }
}

/// Finds each vertex's `lightest` edge, adds the ends of edges inside the bucket to the `listed`, and relinks the
/// edges of all other vertices. The bucket's labels begin at `start`.
fn sweep_unlisted<L: Record<Contracted = L>>(
    edges: &[L],
    start: usize,
    lightest: &mut [u32],
    listed: &mut [u64],
    buckets: &LabelBuckets<L>,
    workers: &mut [BucketQueues<L>],
) -> Result<()> {
    for (slot, edge) in (0..).zip(edges) {
        let (vertex, far) = edge.ends();
        let best = lightest[vertex - start].min(slot);
        lightest[vertex - start] = select_unpredictable(*edge < edges[best as usize], slot, best);
        if far >= start {
            [vertex - start, far - start].into_iter().for_each(|end| listed[end / 64] |= 1 << (end % 64));
        }
    }
    let chunks = Mutex::new(edges.chunks(GROUP));
    in_parallel(workers, |queues| {
        let mut relinked = [L::zeroed(); GROUP];
        while let Some(chunk) = { chunks.lock().next() } {
            let mut len = 0;
            for edge in chunk {
                let (vertex, far) = edge.ends();
                let target = edges[lightest[vertex - start] as usize].ends().1;
                relinked[len] = higher_first(edge, far, target);
                len += usize::from((far != target) & (listed.bit(vertex - start) == 0));
            }
            buckets.distribute(queues, relinked[..len].iter().copied())?;
        }
        Ok(())
    })
}

/// Edges in a list for each cell.
struct Lists<'a, L> {
    edges: &'a mut [L],
    next: &'a mut [u32],
    heads: &'a mut [u32],
    /// The first label.
    start: usize,
    /// The labels that share a list differ in this many bits.
    shift: u32,
}

impl<L: Record<Contracted = L>> Lists<'_, L> {
    #[inline(always)]
    fn list_of(&self, edge: &L) -> usize {
        (edge.ends().0 - self.start) >> self.shift
    }

    #[inline(always)]
    fn push(&mut self, slot: u32) {
        let list = self.list_of(&self.edges[slot as usize]);
        self.next[slot as usize] = std::mem::replace(&mut self.heads[list], slot);
    }

    fn walk(&self, first: u32) -> impl Iterator<Item = &L> {
        let slots = std::iter::successors(Some(first), |&slot| self.next.get(slot as usize).copied());
        slots.map_while(|slot| self.edges.get(slot as usize))
    }

    /// Removes the vertices from the top down, hands the edges that leave the bucket to `pass_on`, and returns how many
    /// it inspected.
    fn sweep(
        &mut self,
        relinker: &mut Relinker<L>,
        merges: &mut MergeLog<'_, '_, L>,
        mut pass_on: impl FnMut(&[L]) -> Result<()>,
    ) -> Result<u64> {
        // Slots whose edges are in the relinker, and edges on their way out.
        let (mut vacant, mut leaving, mut inspected) = (Vec::with_capacity(GROUP), Vec::with_capacity(2 * GROUP), 0);
        for list in (0..self.heads.len()).rev() {
            self.walk(self.heads[list.saturating_sub(PREFETCHED_LISTS)]).take(GROUP).for_each(|edge| prefetch(edge));
            while let Some(&lightest) = self.walk(self.heads[list]).reduce(|best, edge| {
                // Of the vertices that share the list, the highest comes first.
                let (own, top) = (edge.ends().0, best.ends().0);
                select_unpredictable((own > top) | (own == top) & (edge < best), edge, best)
            }) {
                let (vertex, target) = lightest.ends();
                merges.push(&lightest)?;
                let mut slot = std::mem::replace(&mut self.heads[list], NONE);
                while slot != NONE {
                    let (edge, after, mut full) = (&self.edges[slot as usize], self.next[slot as usize], false);
                    if edge.ends().0 == vertex {
                        inspected += 1;
                        full = relinker.push(edge, target);
                        vacant.extend((vacant.len() < GROUP).then_some(slot));
                    } else {
                        self.push(slot);
                    }
                    slot = after;
                    if full || slot == NONE {
                        self.put_back(relinker, &mut vacant, &mut leaving);
                        if leaving.len() >= GROUP {
                            pass_on(&leaving)?;
                            leaving.clear();
                        }
                    }
                }
            }
        }
        pass_on(&leaving)?;
        Ok(inspected)
    }

    /// Empties `relinker`: into `vacant` slots if an edge still has an end in the bucket, else into `leaving`.
    #[inline(always)]
    fn put_back(&mut self, relinker: &mut Relinker<L>, vacant: &mut Vec<u32>, leaving: &mut Vec<L>) {
        for edge in relinker.drain() {
            if edge.ends().0 < self.start {
                leaving.push(edge);
            } else {
                let slot = vacant.pop().expect("each edge in the relinker left a slot");
                self.edges[slot as usize] = edge;
                self.push(slot);
            }
        }
        vacant.clear();
    }
}
