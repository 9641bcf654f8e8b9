//! Finding the parsed rows that cannot be in the forest, whatever is still to be read.
//!
//! The order of edges is not final until the input ends: numeric ids may yet become names, and integers beyond 2^53
//! may yet tie as decimals. So the rows to keep are the union of the forests under each order that is still possible.
//!
//! Each forest is marked in a bitmap by filter-Kruskal on every thread. A round copies the lightest rows that may still
//! matter to a buffer, and unites them. The next round drops the rows whose ends are joined by then. Two rounds do for
//! most graphs.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;

use super::GiantFilter;
use crate::error::Result;
use crate::graph::{BitSet, Edge, Edge16, Record, Row, Weight, WeightCode, WeightKind};
use crate::kernel::{FilteredUnionFind, Filtering, SharedFilteredUnionFind};
use crate::random::Rng;
use crate::storage::sort::{RangeSorter, retain};
use crate::storage::{Buffer, SharedAppender, Storage, in_parallel};

const WHAT: &str = "reducing the edges to their forest";
/// The words of a bitmap whose rows a thread takes at a time: few enough to stay in cache as entries.
const WORDS: usize = 16;

/// Rows in memory, whose ids have small vertex numbers in no particular order.
pub(crate) trait Rows: Sync {
    fn len(&self) -> usize;
    /// The vertex numbers are below this.
    fn vertices(&self) -> usize;
    fn vertex(&self, id: u64) -> usize;
    /// Visits each row whose bit is set in `chosen`, with its position, and clears the bit if `visit` returns false.
    /// `chosen` starts with word `first_word` of a bitmap of all rows.
    fn visit(&self, first_word: usize, chosen: &mut [u64], visit: impl FnMut(usize, Row) -> bool);
}

/// The orders that the weights may end up in.
#[derive(Clone, Copy)]
pub(crate) struct WeightOrders {
    /// What the weights are now.
    pub kind: WeightKind,
    pub maximum: bool,
    /// Whether the weights may yet become decimals, and some tie that do not tie now.
    pub may_tie: bool,
}

/// A row as an edge between vertex numbers. Of copies of one edge, the first row comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    /// The edge between the ranks of the vertices, once they have been looked up.
    edge: Edge16,
    position: u64,
    vertices: [u32; 2],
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
    type Contracted = <Edge16 as Record>::Contracted;

    #[inline(always)]
    fn ends(&self) -> (usize, usize) {
        (self.vertices[0] as usize, self.vertices[1] as usize)
    }
    #[inline(always)]
    fn edge(&self) -> Edge16 {
        self.edge
    }
    fn with_ends(&self, a: usize, b: usize) -> Self::Contracted {
        self.edge.with_ends(a, b)
    }
}

/// One of the orders that the edges may end up in.
#[derive(Clone, Copy)]
struct Order<'a> {
    /// The rank of each vertex.
    ranks: &'a [u32],
    /// What the rows' weights are now, and their keys as what they may become.
    kind: WeightKind,
    code: WeightCode,
    /// No weights will ever tie that do not tie in this order.
    has_all_ties: bool,
}

impl Order<'_> {
    #[inline(always)]
    fn key(self, [_, _, weight]: Row) -> u64 {
        self.code.key(self.kind.convert(weight, self.code.kind))
    }
}

/// The bitmaps of the forests of some rows under several orders.
pub(crate) struct RowSparsifier<'a, T> {
    storage: &'a Storage,
    rows: &'a T,
    weights: WeightOrders,
    /// The rows that are in some order's forest.
    kept: Buffer<u64>,
    /// The rows that are not yet known to be outside the forest under every order.
    alive: Buffer<u64>,
    /// The vertices that a kept row touches.
    covered: Buffer<u64>,
    /// The first giant component that a round joined, and the worst weight of that round.
    giant: Buffer<u64>,
    giant_weight: Option<Weight>,
}

/// What one round of filter-Kruskal works with.
struct Round<'a, T> {
    storage: &'a Storage,
    rows: &'a T,
    order: Order<'a>,
    sets: SharedFilteredUnionFind<'a, u32>,
    /// The key of the heaviest entry that earlier rounds could take.
    solved: Option<u64>,
}

impl<'a, T: Rows> RowSparsifier<'a, T> {
    pub(crate) fn new(storage: &'a Storage, rows: &'a T, weights: WeightOrders) -> Result<Self> {
        let bitmap = |len: usize| storage.budget.buffer::<u64>(len.div_ceil(64), WHAT);
        let (kept, mut alive) = (bitmap(rows.len())?, bitmap(rows.len())?);
        let (covered, giant) = (bitmap(rows.vertices())?, bitmap(rows.vertices())?);
        alive.fill(u64::MAX);
        Ok(Self { storage, rows, weights, kept, alive, covered, giant, giant_weight: None })
    }

    /// Keeps the forests under one order of the ids, in which the vertices have `ranks`. Takes `memory` bytes and a
    /// bit for each row.
    pub(crate) fn add_id_order(&mut self, ranks: &[u32], memory: usize) -> Result<()> {
        let WeightOrders { kind, maximum, may_tie } = self.weights;
        let code = |future| WeightCode::new(future, 0, u64::MAX, maximum);
        self.add_order(Order { ranks, kind, code: code(kind), has_all_ties: !may_tie }, memory)?;
        if may_tie {
            self.add_order(Order { ranks, kind, code: code(WeightKind::Float64), has_all_ties: true }, memory)?;
        }
        Ok(())
    }

    /// Returns a bitmap of the rows to keep: those of the forests, and one self-loop of each vertex that has no other
    /// row. If vertex `v` has the id `first_id + v`, also returns a filter for later rows, if a giant has formed.
    pub(crate) fn finish(mut self, first_id: Option<u64>) -> (Buffer<u64>, Option<GiantFilter>) {
        if self.covered.count_members() < self.rows.vertices() as u64 {
            let (kept, covered) = (&mut *self.kept, &mut *self.covered);
            self.alive.fill(u64::MAX);
            self.rows.visit(0, &mut self.alive, |at, [u, v, _]| {
                u == v && covered.insert(self.rows.vertex(u)) && kept.insert(at)
            });
        }
        let filter = |(first_id, worst)| GiantFilter::new(self.giant, first_id, worst, self.weights.maximum);
        (self.kept, first_id.zip(self.giant_weight).map(filter))
    }

    fn add_order(&mut self, order: Order<'_>, memory: usize) -> Result<()> {
        let Self { storage, rows, .. } = *self;
        let mut open = storage.budget.buffer(self.alive.len(), WHAT)?;
        open.copy_from_slice(&self.alive);
        let mut sets = FilteredUnionFind::new(storage, rows.vertices())?;
        let memory = memory.saturating_sub(FilteredUnionFind::<u32>::min_bytes(rows.vertices()));
        let capacity = RangeSorter::<Entry>::capacity(storage, memory).min(rows.len()).max(4);
        let (mut entries, mut sorter) = (storage.budget.buffer(capacity, WHAT)?, RangeSorter::new(storage, capacity)?);
        let mut round = Round { storage, rows, order, sets: sets.share(), solved: None };
        // As in the kernel, 2.5 edges a vertex rule out most others. Where they do not, the rounds must not be many.
        let mut wanted = 5 * rows.vertices() / 2;
        loop {
            let mut pivot = round.pivot(&open, wanted.min(capacity / 8 * 7));
            let len = loop {
                match round.gather(pivot, &mut open, &mut self.alive, &mut entries)? {
                    Some(len) => break len,
                    None => pivot = Some(*entries.select_nth_unstable(capacity / 2).1),
                }
            };
            let (kept, covered) = (&mut *self.kept, &mut *self.covered);
            let mut keep = |forest: &[Entry]| {
                for entry in forest {
                    kept.insert(entry.position as usize);
                    entry.vertices.iter().for_each(|&vertex| _ = covered.insert(vertex as usize));
                }
                Ok(())
            };
            round.sets.kruskal_step(Filtering::On, &mut keep, |stages| sorter.run(&mut entries[..len], stages))?;
            let Some(pivot) = pivot else { return Ok(()) };
            round.sets.prepare_to_filter();
            if self.giant_weight.is_none() && round.sets.copy_large_set(&mut self.giant) {
                self.giant_weight = Some(order.code.kind.weight(order.code.bits(pivot.edge.key())));
            }
            (round.solved, wanted) = (Some(pivot.edge.key()), wanted.saturating_mul(4));
        }
    }
}

impl<T: Rows> Round<'_, T> {
    #[inline(always)]
    fn entry(&self, position: usize, row: Row, key: u64) -> Entry {
        let vertices = [row[0], row[1]].map(|id| self.rows.vertex(id) as u32);
        Entry { edge: Edge16::new(0, 0, key), position: position as u64, vertices }
    }

    fn rank(&self, entries: &mut [Entry]) {
        for Entry { edge, vertices, .. } in entries {
            let [u, v] = vertices.map(|vertex| self.order.ranks[vertex as usize].into());
            *edge = Edge16::new(u, v, edge.key());
        }
    }

    /// By a sample, the entry up to which about `wanted` of the `open` rows may still matter. `None` if no more do.
    fn pivot(&self, open: &[u64], wanted: usize) -> Option<Entry> {
        const SAMPLE: usize = 2048;
        let (rows, mut sample) = (self.rows.len(), Vec::new());
        let mut random = Rng::with_seed(self.solved.unwrap_or(0));
        for at in std::iter::repeat_with(|| random.usize(..rows)).take(SAMPLE) {
            self.rows.visit(at / 64, &mut [open[at / 64] & 1 << (at % 64)], |position, row| {
                sample.extend(Some(self.entry(position, row, self.order.key(row))).filter(|entry| !entry.is_loop()));
                true
            });
        }
        let len = self.sets.filter(&mut sample);
        self.rank(&mut sample[..len]);
        sample[..len].sort_unstable();
        sample[..len].get((wanted as f64 / rows as f64 * SAMPLE as f64) as usize).copied()
    }

    /// Closes the `open` rows whose ends are joined, and puts the others up to `pivot` in `slots`. Returns their
    /// number, or `None` if they do not fit.
    fn gather(
        &self,
        pivot: Option<Entry>,
        open: &mut [u64],
        alive: &mut [u64],
        slots: &mut [Entry],
    ) -> Result<Option<usize>> {
        let (appender, overflows) = (SharedAppender::new(slots), AtomicBool::new(false));
        let heaviest = pivot.map_or(u64::MAX, |pivot| pivot.edge.key());
        // A row that is heavier than all edges that join its ends is outside the forest however ties are broken.
        let settled = self.solved.filter(|_| self.order.has_all_ties).unwrap_or(u64::MAX);
        let tasks = Mutex::new(open.chunks_mut(WORDS).zip(alive.chunks_mut(WORDS)).zip((0..).step_by(WORDS)));
        in_parallel(&mut vec![Vec::new(); self.storage.threads], |entries| {
            while let Some(((open, alive), first)) = { tasks.lock().next() } {
                self.storage.monitor.check()?;
                let bit = |position: usize| (position / 64 - first, 1 << (position % 64));
                let (order, first_round) = (self.order, self.solved.is_none());
                entries.clear();
                self.rows.visit(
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
                let len = self.sets.filter(entries);
                for (word, bit) in entries[..len].iter().map(|entry| bit(entry.position as usize)) {
                    open[word] |= bit;
                    alive[word] |= bit;
                }
                let len = retain(&mut entries[..len], |entry| entry.edge.key() <= heaviest);
                self.rank(&mut entries[..len]);
                let len = retain(&mut entries[..len], |entry| pivot.is_none_or(|pivot| *entry <= pivot));
                if !appender.append(&entries[..len]).is_empty() {
                    overflows.store(true, Relaxed);
                }
            }
            Ok(())
        })?;
        Ok(Some(appender.finish()).filter(|_| !overflows.into_inner()))
    }
}
