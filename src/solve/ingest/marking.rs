//! Marking the rows of a spool in memory that form its forest under one order, by filter-Kruskal on every thread.
//!
//! A round copies the lightest rows that may still matter to a buffer, and unites them. The pass of the next round
//! drops those whose ends are joined by then. Two rounds do for most graphs.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;

use super::places::Places;
use super::spool::Spool;
use super::tally::Row;
use crate::error::Result;
use crate::graph::{Edge, Edge16, Record, Weight, WeightCode, WeightKind};
use crate::kernel::{Joins, SharedJoins};
use crate::storage::sort::{RangeSorter, retain};
use crate::storage::{Buffer, Filling, Storage, in_parallel};

pub(super) const WHAT: &str = "folding edges into their forest";
/// Words of bits whose rows a thread takes at a time: few enough to stay in cache as entries.
const WORDS: usize = 16;

pub(super) struct Bits(pub Buffer<u64>);

impl Bits {
    pub(super) fn new(storage: &Storage, len: usize) -> Result<Self> {
        storage.budget.buffer(len.div_ceil(64), WHAT).map(Self)
    }

    pub(super) fn full(storage: &Storage, len: usize) -> Result<Self> {
        let mut bits = Self::new(storage, len)?;
        bits.0.fill(u64::MAX);
        Ok(bits)
    }

    #[inline(always)]
    pub(super) fn has(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    /// True if it was not set.
    #[inline(always)]
    pub(super) fn set(&mut self, bit: usize) -> bool {
        let fresh = !self.has(bit);
        self.0[bit / 64] |= 1 << (bit % 64);
        fresh
    }
}

/// A row as a link between places. Of copies of one edge, the first comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    /// Between the ranks of its places, once it has been ranked.
    edge: Edge16,
    position: u64,
    places: [u32; 2],
}

impl Ord for Entry {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.edge, self.position).cmp(&(other.edge, other.position))
    }
}

impl PartialOrd for Entry {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Record for Entry {
    type Id = u32;
    type Edge = Edge16;
    type Link = <Edge16 as Record>::Link;

    #[inline(always)]
    fn ends(&self) -> (usize, usize) {
        (self.places[0] as usize, self.places[1] as usize)
    }
    #[inline(always)]
    fn edge(&self) -> Edge16 {
        self.edge
    }
    fn link(&self, a: usize, b: usize) -> Self::Link {
        self.edge.link(a, b)
    }
}

/// One of the orders that the edges may end up in.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    /// The rank of each place.
    pub ranks: &'a [u32],
    /// What the rows' weights are now, and their keys as what they may become.
    pub own: WeightKind,
    pub code: WeightCode,
    /// No weights will ever tie that do not tie here.
    pub exact: bool,
}

impl Order<'_> {
    #[inline(always)]
    fn key(self, [_, _, weight]: Row) -> u64 {
        self.code.key(self.own.convert(weight, self.code.kind))
    }
}

pub(super) struct Marks {
    /// Rows that are in some order's forest.
    pub kept: Bits,
    /// Rows not yet known to be outside the forest under every order.
    pub alive: Bits,
    /// Places that a kept row touches.
    pub covered: Bits,
    /// The first large set of places that a round joined, and the worst weight of that round.
    pub joined: Bits,
    pub joined_by: Option<Weight>,
}

/// What a round goes by.
struct Round<'a> {
    storage: &'a Storage,
    spool: &'a Spool,
    places: &'a Places,
    order: Order<'a>,
    joins: SharedJoins<'a, u32>,
    /// The key of the heaviest entry that earlier rounds could take.
    solved: Option<u64>,
}

impl Marks {
    /// Marks the forest under `order`, within `memory` bytes and a bit for each row.
    pub(super) fn add(
        &mut self,
        storage: &Storage,
        rows: (&Spool, &Places),
        order: Order<'_>,
        memory: usize,
    ) -> Result<()> {
        let (spool, places) = rows;
        let mut open = Bits::new(storage, spool.len() as usize)?;
        open.0.copy_from_slice(&self.alive.0);
        let mut joins = Joins::new(storage, places.len())?;
        let capacity = RangeSorter::<Entry>::capacity(storage, memory.saturating_sub(Joins::<u32>::need(places.len())));
        let capacity = capacity.min(spool.len() as usize).max(4);
        let (mut entries, mut sorter) = (storage.budget.buffer(capacity, WHAT)?, RangeSorter::new(storage, capacity)?);
        let mut round = Round { storage, spool, places, order, joins: joins.share(), solved: None };
        // As in the kernel, 2.5 edges a vertex rule out most others. Where they do not, the rounds must not be many.
        let mut wanted = 5 * places.len() / 2;
        loop {
            let mut pivot = round.pivot(&open, wanted.min(capacity / 8 * 7));
            let len = loop {
                match round.gather(pivot, [&mut open, &mut self.alive], &mut entries)? {
                    Some(len) => break len,
                    None => pivot = Some(*entries.select_nth_unstable(capacity / 2).1),
                }
            };
            let mut keep = |forest: &[Entry]| {
                for entry in forest {
                    self.kept.set(entry.position as usize);
                    entry.places.iter().for_each(|&place| _ = self.covered.set(place as usize));
                }
                Ok(())
            };
            round.joins.absorb(true, &mut keep, |stages| sorter.run(&mut entries[..len], stages))?;
            let Some(pivot) = pivot else { return Ok(()) };
            round.joins.prepare_to_sift();
            if self.joined_by.is_none() && round.joins.copy_large_set(&mut self.joined.0) {
                self.joined_by = Some(order.code.kind.weight(order.code.bits(pivot.edge.key())));
            }
            (round.solved, wanted) = (Some(pivot.edge.key()), wanted.saturating_mul(4));
        }
    }
}

impl Round<'_> {
    #[inline(always)]
    fn entry(&self, position: usize, row: Row, key: u64) -> Entry {
        let places = [row[0], row[1]].map(|id| self.places.of(id) as u32);
        Entry { edge: Edge16::new(0, 0, key), position: position as u64, places }
    }

    fn rank(&self, entries: &mut [Entry]) {
        for Entry { edge, places, .. } in entries {
            let [u, v] = places.map(|place| self.order.ranks[place as usize].into());
            *edge = Edge16::new(u, v, edge.key());
        }
    }

    /// By a sample, the entry up to which about `wanted` of the `open` rows may still matter. `None` if no more do.
    fn pivot(&self, open: &Bits, wanted: usize) -> Option<Entry> {
        const SAMPLE: usize = 2048;
        let (rows, mut sample) = (self.spool.len() as usize, Vec::new());
        let mut random = fastrand::Rng::with_seed(self.solved.unwrap_or(0));
        for at in std::iter::repeat_with(|| random.usize(..rows)).take(SAMPLE) {
            self.spool.sift(at / 64, &mut [open.0[at / 64] & 1 << (at % 64)], |position, row| {
                sample.extend(Some(self.entry(position, row, self.order.key(row))).filter(|entry| !entry.is_loop()));
                true
            });
        }
        let len = self.joins.sift(&mut sample);
        self.rank(&mut sample[..len]);
        sample[..len].sort_unstable();
        sample[..len].get((wanted as f64 / rows as f64 * SAMPLE as f64) as usize).copied()
    }

    /// Closes the `open` rows whose ends are joined, and puts the others up to `pivot` in `slots`. Counts those, unless
    /// they do not fit.
    fn gather(
        &self,
        pivot: Option<Entry>,
        [open, alive]: [&mut Bits; 2],
        slots: &mut [Entry],
    ) -> Result<Option<usize>> {
        let (filling, overflows) = (Filling::new(slots), AtomicBool::new(false));
        let heaviest = pivot.map_or(u64::MAX, |pivot| pivot.edge.key());
        // A row that is heavier than all that join its ends is outside the forest however ties are broken.
        let settled = self.solved.filter(|_| self.order.exact).unwrap_or(u64::MAX);
        let tasks = Mutex::new(open.0.chunks_mut(WORDS).zip(alive.0.chunks_mut(WORDS)).zip((0..).step_by(WORDS)));
        in_parallel(&mut vec![Vec::new(); self.storage.threads], |entries| {
            while let Some(((open, alive), first)) = { tasks.lock().next() } {
                self.storage.monitor.check()?;
                let bit = |position: usize| (position / 64 - first, 1 << (position % 64));
                let (order, first_round) = (self.order, self.solved.is_none());
                entries.clear();
                self.spool.sift(
                    first,
                    open,
                    #[inline(always)]
                    |position, row| {
                        let key = order.key(row);
                        if row[0] == row[1] {
                            return false;
                        }
                        // Before the first round, there is nothing to learn of a heavy row.
                        if first_round && key > heaviest {
                            return true;
                        }
                        entries.push(self.entry(position, row, key));
                        let (word, bit) = bit(position);
                        alive[word] &= !(bit * u64::from(key > settled));
                        false
                    },
                );
                let len = self.joins.sift(entries);
                for (word, bit) in entries[..len].iter().map(|entry| bit(entry.position as usize)) {
                    open[word] |= bit;
                    alive[word] |= bit;
                }
                let len = retain(&mut entries[..len], |entry| entry.edge.key() <= heaviest);
                self.rank(&mut entries[..len]);
                let len = retain(&mut entries[..len], |entry| pivot.is_none_or(|pivot| *entry <= pivot));
                if !filling.append(&entries[..len]).is_empty() {
                    overflows.store(true, Relaxed);
                }
            }
            Ok(())
        })?;
        Ok(Some(filling.finish()).filter(|_| !overflows.into_inner()))
    }
}
