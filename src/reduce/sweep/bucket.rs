//! Sweeping the vertices of one bucket in memory.
//!
//! Order matters only among the few vertices that have an edge inside the bucket: no other can be given edges
//! before its turn. Those few are swept from lists, top down. The others need two passes over the links as they lie,
//! which is several times faster and runs on every thread, but cannot see parallel edges. So it is used only while
//! the lists show that there are hardly any.

use std::hint::select_unpredictable;
use std::ops::Range;

use parking_lot::Mutex;

use super::higher_first;
use super::hooks::Hooks;
use super::relink::{GROUP, Relinker};
use super::shelves::Shelves;
use crate::error::Result;
use crate::graph::{Record, prefetch};
use crate::reduce::bits::bit;
use crate::storage::{Buffer, Staging, Storage, in_parallel};

/// Ends a list.
const NONE: u32 = u32::MAX;
/// How many lists ahead links are prefetched.
const AHEAD: usize = 4;
/// Of 64 vertices, those that go in lists in any case, to keep watch for parallel edges.
const WATCHED: u64 = 1;
/// With fewer than one parallel edge in this many, dropping them saves less than the lists cost.
const RARELY: u64 = 32;

/// A bucket's links, and a cell for each vertex. If there are more labels than cells, neighbours share one.
#[derive(Debug)]
pub(super) struct Bucket<L> {
    pub links: Buffer<L>,
    /// For each link, the next in its list.
    next: Buffer<u32>,
    /// The first link of each list; or, before there are lists, each vertex's lightest link.
    cells: Buffer<u32>,
    /// A bit for each cell whose links go in a list.
    listed: Buffer<u64>,
    /// Whether the last bucket had few parallel edges.
    simple: bool,
}

impl<L: Record<Link = L>> Bucket<L> {
    /// How many links fit in `memory` bytes.
    pub(super) fn capacity(memory: usize) -> usize {
        (memory.saturating_sub(16) * 8 / (8 * (size_of::<L>() + 6) + 1)).min(NONE as usize)
    }

    pub(super) fn new(storage: &Storage, capacity: usize) -> Result<Self> {
        let (budget, what, cells) = (&storage.budget, "a bucket of the sweep", capacity / 2 + 2);
        Ok(Self {
            links: budget.buffer(capacity, what)?,
            next: budget.buffer(capacity, what)?,
            cells: budget.buffer(cells, what)?,
            listed: budget.buffer(cells.div_ceil(64), what)?,
            simple: false,
        })
    }

    /// Removes the vertices at `labels`, whose links are the first `len`. Each one's lightest edge goes to `hooks`,
    /// and its other edges to the far end of that one, and from there to `shelves` once both ends are below the
    /// bucket. Returns how many links it inspected.
    pub(super) fn sweep(
        &mut self,
        (len, labels): (usize, Range<usize>),
        hooks: &mut Hooks<'_, '_, L>,
        shelves: &Shelves<L>,
        lanes: &mut [Staging<L>],
    ) -> Result<u64> {
        let most_cells = self.cells.len().min(2 * len + 2);
        let shift = (0..).find(|shift| (labels.len() - 1) >> shift < most_cells).expect("some shift leaves one cell");
        let count = ((labels.len() - 1) >> shift) + 1;
        let (links, cells) = (&mut self.links[..len], &mut self.cells[..count]);
        let listed = &mut self.listed[..count.div_ceil(64)];
        cells.fill(NONE);
        if self.simple && shift == 0 {
            listed.fill(WATCHED);
            sweep_unlisted(links, labels.start, cells, listed, shelves, lanes)?;
            for (vertex, cell) in cells.iter_mut().enumerate() {
                if let Some(lightest) =
                    links.get(std::mem::replace(cell, NONE) as usize).filter(|_| bit(listed, vertex) == 0)
                {
                    hooks.push(lightest)?;
                }
            }
        } else {
            listed.fill(u64::MAX);
        }

        let mut lists = Lists { links, next: &mut self.next[..len], heads: cells, start: labels.start, shift };
        let mut unlisted = 0;
        for slot in 0..len {
            if bit(listed, lists.list_of(&lists.links[slot])) == 1 { lists.push(slot as u32) } else { unlisted += 1 }
        }
        let mut relinker = Relinker::new();
        let inspected =
            lists.sweep(&mut relinker, hooks, |leaving| shelves.file(&mut lanes[0], leaving.iter().copied()))?;
        self.simple = relinker.dropped * RARELY <= inspected;
        Ok(unlisted + inspected)
    }
}

/// Finds each vertex's `lightest` link, adds the ends of links inside the bucket to the `listed`, and relinks the
/// edges of all other vertices. The bucket's labels begin at `start`.
fn sweep_unlisted<L: Record<Link = L>>(
    links: &[L],
    start: usize,
    lightest: &mut [u32],
    listed: &mut [u64],
    shelves: &Shelves<L>,
    lanes: &mut [Staging<L>],
) -> Result<()> {
    for (slot, link) in (0..).zip(links) {
        let (vertex, far) = link.ends();
        let best = lightest[vertex - start].min(slot);
        lightest[vertex - start] = select_unpredictable(*link < links[best as usize], slot, best);
        if far >= start {
            [vertex - start, far - start].into_iter().for_each(|end| listed[end / 64] |= 1 << (end % 64));
        }
    }
    let chunks = Mutex::new(links.chunks(GROUP));
    in_parallel(lanes, |staging| {
        let mut relinked = [L::zeroed(); GROUP];
        while let Some(chunk) = { chunks.lock().next() } {
            let mut len = 0;
            for link in chunk {
                let (vertex, far) = link.ends();
                let target = links[lightest[vertex - start] as usize].ends().1;
                relinked[len] = higher_first(link, far, target);
                len += usize::from((far != target) & (bit(listed, vertex - start) == 0));
            }
            shelves.file(staging, relinked[..len].iter().copied())?;
        }
        Ok(())
    })
}

/// Links in a list for each cell.
struct Lists<'a, L> {
    links: &'a mut [L],
    next: &'a mut [u32],
    heads: &'a mut [u32],
    /// The first label.
    start: usize,
    /// The labels that share a list differ in this many bits.
    shift: u32,
}

impl<L: Record<Link = L>> Lists<'_, L> {
    #[inline(always)]
    fn list_of(&self, link: &L) -> usize {
        (link.ends().0 - self.start) >> self.shift
    }

    #[inline(always)]
    fn push(&mut self, slot: u32) {
        let list = self.list_of(&self.links[slot as usize]);
        self.next[slot as usize] = std::mem::replace(&mut self.heads[list], slot);
    }

    fn walk(&self, first: u32) -> impl Iterator<Item = &L> {
        let slots = std::iter::successors(Some(first), |&slot| self.next.get(slot as usize).copied());
        slots.map_while(|slot| self.links.get(slot as usize))
    }

    /// Removes the vertices from the top down, hands the links that leave the bucket to `file`, and returns how many
    /// it inspected.
    fn sweep(
        &mut self,
        relinker: &mut Relinker<L>,
        hooks: &mut Hooks<'_, '_, L>,
        mut file: impl FnMut(&[L]) -> Result<()>,
    ) -> Result<u64> {
        // Slots whose links are in the relinker, and links on their way out.
        let (mut vacant, mut leaving, mut inspected) = (Vec::with_capacity(GROUP), Vec::with_capacity(2 * GROUP), 0);
        for list in (0..self.heads.len()).rev() {
            self.walk(self.heads[list.saturating_sub(AHEAD)]).take(GROUP).for_each(|link| prefetch(link));
            while let Some(&lightest) = self.walk(self.heads[list]).reduce(|best, link| {
                // Of the vertices that share the list, the highest comes first.
                let (own, top) = (link.ends().0, best.ends().0);
                select_unpredictable((own > top) | (own == top) & (link < best), link, best)
            }) {
                let (vertex, target) = lightest.ends();
                hooks.push(&lightest)?;
                let mut slot = std::mem::replace(&mut self.heads[list], NONE);
                while slot != NONE {
                    let (link, after, mut full) = (&self.links[slot as usize], self.next[slot as usize], false);
                    if link.ends().0 == vertex {
                        inspected += 1;
                        full = relinker.push(link, target);
                        vacant.extend((vacant.len() < GROUP).then_some(slot));
                    } else {
                        self.push(slot);
                    }
                    slot = after;
                    if full || slot == NONE {
                        self.put_back(relinker, &mut vacant, &mut leaving);
                        if leaving.len() >= GROUP {
                            file(&leaving)?;
                            leaving.clear();
                        }
                    }
                }
            }
        }
        file(&leaving)?;
        Ok(inspected)
    }

    /// Empties `relinker`: into `vacant` slots if a link still has an end in the bucket, else into `leaving`.
    #[inline(always)]
    fn put_back(&mut self, relinker: &mut Relinker<L>, vacant: &mut Vec<u32>, leaving: &mut Vec<L>) {
        for link in relinker.drain() {
            if link.ends().0 < self.start {
                leaving.push(link);
            } else {
                let slot = vacant.pop().expect("each link in the relinker left a slot");
                self.links[slot as usize] = link;
                self.push(slot);
            }
        }
        vacant.clear();
    }
}
