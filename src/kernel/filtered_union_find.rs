//! The union-find of Kruskal's algorithm, with a filter that drops edges whose ends are joined before they are sorted.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::sort::Emit;
use crate::error::Result;
use crate::graph::{Record, UnionFind, Word};
use crate::random::Rng;
use crate::storage::sort::{Stages, retain};
use crate::storage::{Buffer, Storage};

/// The giant component's bits are updated once they have let through one useless edge for this many vertices. By then
/// the wasted lookups have cost about as much as an update.
const VERTICES_PER_MISS: usize = 8;

/// Whether Kruskal's step drops the edges whose ends are already joined before it sorts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filtering {
    On,
    Off,
}

/// A union-find, and a bit for each vertex that is known to be in the *giant component*: one large set. The bits are 32
/// times denser than the union-find, so they stay in cache, and on most graphs they alone rule out nearly all heavy
/// edges.
#[derive(Debug)]
pub(crate) struct FilteredUnionFind<I> {
    cells: Buffer<I>,
    giant: Buffer<u64>,
    state: State,
}

#[derive(Debug, Default)]
struct State {
    /// One more than some vertex of the giant component, or 0 until there is a giant component. The anchor never
    /// changes, so bits are only ever set.
    anchor: AtomicUsize,
    /// The number of edges that have joined two sets.
    unions: AtomicUsize,
    /// How many vertex numbers belong to no vertex, and so will never be joined.
    unused: AtomicUsize,
    /// Whether the filter asks the union-find as well as the bits. That pays only when most of the recent edges that
    /// passed the bits were useless; otherwise every vertex would just be looked up twice.
    asks_union_find: AtomicBool,
    /// The edges that the union-find dropped before the sort, since the last weight range was united.
    dropped: AtomicUsize,
    /// The useless edges that the bits let through since their last update.
    missed: AtomicUsize,
    /// Held by the thread that updates the bits.
    updating: Mutex<()>,
}

/// A [`FilteredUnionFind`] shared among threads: any thread may filter while one thread unites.
pub(crate) struct SharedFilteredUnionFind<'a, I: Word> {
    sets: UnionFind<'a, I>,
    giant: &'a [AtomicU64],
    state: &'a State,
}

impl<I: Word> FilteredUnionFind<I> {
    pub(crate) fn min_bytes(vertices: usize) -> usize {
        vertices.saturating_mul(size_of::<I>()).saturating_add(vertices.div_ceil(64) * size_of::<u64>())
    }

    pub(crate) fn new(storage: &Storage, vertices: usize) -> Result<Self> {
        Self::from_cells(storage, storage.budget.buffer(vertices, "the union-find")?, 0)
    }

    /// Continues from the `cells` of an earlier union-find. The giant component's bits are learnt again.
    pub(crate) fn from_cells(storage: &Storage, cells: Buffer<I>, unions: usize) -> Result<Self> {
        let giant = storage.budget.buffer(cells.len().div_ceil(64), "the union-find")?;
        Ok(Self { cells, giant, state: State { unions: unions.into(), ..State::default() } })
    }

    pub(crate) fn cells(&self) -> &[I] {
        &self.cells
    }

    /// The number of edges that have joined two sets.
    pub(crate) fn unions(&self) -> usize {
        self.state.unions.load(Relaxed)
    }

    pub(crate) fn share(&mut self) -> SharedFilteredUnionFind<'_, I> {
        SharedFilteredUnionFind {
            sets: UnionFind::new(&mut self.cells),
            giant: u64::share(&mut self.giant),
            state: &self.state,
        }
    }
}

impl<I: Word> SharedFilteredUnionFind<'_, I> {
    /// Continues Kruskal's algorithm on the edges that `sort` passes through the given stages, and emits the forest
    /// edges in order. The edges must be heavier than those of all earlier steps.
    pub(crate) fn kruskal_step<R: Record<Id = I>>(
        &self,
        filtering: Filtering,
        emit: Emit<'_, R>,
        sort: impl FnOnce(Stages<'_, R>) -> Result<()>,
    ) -> Result<()> {
        let filters = filtering == Filtering::On;
        let filter = |edges: &mut [R]| if filters { self.filter(edges) } else { edges.len() };
        let mut select = |edges: &mut [R]| if filters { self.unite_and_tune_filter(edges) } else { self.unite(edges) };
        sort(Stages { filter: &filter, select: &mut select, emit })
    }

    /// Whether one set holds every vertex, so that no further edge can matter.
    pub(crate) fn is_complete(&self) -> bool {
        self.state.unions.load(Relaxed) + self.state.unused.load(Relaxed) + 1 >= self.sets.len()
    }

    /// Declares that only `vertices` of the vertex numbers are in use, so that `is_complete` can become true.
    pub(crate) fn expect_only(&self, vertices: u64) {
        self.state.unused.store(self.sets.len() - vertices as usize, Relaxed);
    }

    pub(crate) fn sets(&self) -> &UnionFind<'_, I> {
        &self.sets
    }

    /// Moves each of the sorted `edges` that joins two sets to the front, and returns their number.
    pub(crate) fn unite<R: Record>(&self, edges: &mut [R]) -> usize {
        let kept = match self.giant_root() {
            _ if self.is_complete() => 0,
            Some(root) => self.sets.unite_by(edges, |v| self.representative(v, root)),
            None => self.sets.unite(edges),
        };
        self.state.unions.fetch_add(kept, Relaxed);
        kept
    }

    /// Like [`unite`](Self::unite), and tells the filter how many useless edges it let through.
    fn unite_and_tune_filter<R: Record>(&self, edges: &mut [R]) -> usize {
        let kept = self.unite(edges);
        let rejected = edges.len() - kept + self.state.dropped.swap(0, Relaxed);
        self.state.asks_union_find.store(rejected > kept, Relaxed);
        self.state.missed.fetch_add(rejected, Relaxed);
        kept
    }

    /// Prepares to filter many edges with nothing united in between.
    pub(crate) fn prepare_to_filter(&self) {
        self.update_bits();
        self.state.asks_union_find.store(true, Relaxed);
    }

    /// Moves the edges that may still join two sets to the front, and returns their number.
    pub(crate) fn filter<R: Record>(&self, edges: &mut [R]) -> usize {
        if self.is_complete() {
            return 0;
        }
        if self.state.missed.load(Relaxed) > self.sets.len() / VERTICES_PER_MISS {
            self.update_bits();
        }
        let mut unknown = edges.len();
        if self.state.anchor.load(Relaxed) > 0 {
            unknown = retain(edges, |edge| self.bit(edge.ends().0) & self.bit(edge.ends().1) == 0);
        }
        if !self.state.asks_union_find.load(Relaxed) {
            return unknown;
        }
        let kept = match self.giant_root() {
            Some(root) => self.sets.drop_joined(&mut edges[..unknown], |v| self.representative(v, root)),
            None => self.sets.drop_joined(&mut edges[..unknown], |v| v),
        };
        self.state.dropped.fetch_add(unknown - kept, Relaxed);
        kept
    }

    /// Copies the giant component's bits to `bits`, and returns whether there is a giant component.
    pub(crate) fn copy_large_set(&self, bits: &mut [u64]) -> bool {
        bits.iter_mut().zip(self.giant).for_each(|(copy, word)| *copy = word.load(Relaxed));
        self.state.anchor.load(Relaxed) > 0
    }

    fn giant_root(&self) -> Option<usize> {
        self.state.anchor.load(Relaxed).checked_sub(1).map(|anchor| self.sets.root(anchor))
    }

    /// The giant component's `root` if the bit of `v` is set, and otherwise `v`. This saves the cache misses on the
    /// longest paths of the union-find.
    #[inline(always)]
    fn representative(&self, v: usize, root: usize) -> usize {
        std::hint::select_unpredictable(self.bit(v) == 1, root, v)
    }

    #[inline(always)]
    fn bit(&self, v: usize) -> u64 {
        self.giant[v / 64].load(Relaxed) >> (v % 64) & 1
    }

    /// Sets the bit of each vertex whose parent's bit is set, and repeats until a pass gains little. A pass looks up
    /// only bits, which are in cache, whereas finding each vertex's root would wait for memory. Another thread may
    /// unite meanwhile.
    fn update_bits(&self) {
        let Some(_guard) = self.state.updating.try_lock() else { return };
        self.state.missed.store(0, Relaxed);
        // A set is taken for the giant component once it holds an eighth of the vertices.
        let giant = || Some(self.largest_set()).filter(|&(_, share)| share >= 0.125).map(|(root, _)| root);
        let Some(anchor) = self.state.anchor.load(Relaxed).checked_sub(1).or_else(giant) else { return };
        let root = self.sets.root(anchor);
        let len = self.sets.len();
        self.giant[root / 64].fetch_or(1 << (root % 64), Relaxed);
        loop {
            let mut asked = 0;
            let mut gained = 0;
            for (word, bits) in self.giant.iter().enumerate() {
                let before = bits.load(Relaxed);
                let mut found = 0;
                let mut unset = !before & u64::MAX >> (64 * (word + 1)).saturating_sub(len);
                asked += unset.count_ones() as usize;
                while unset != 0 {
                    let bit = unset.trailing_zeros();
                    found |= self.bit(self.sets.parent(64 * word + bit as usize)) << bit;
                    unset &= unset - 1;
                }
                gained += found.count_ones() as usize;
                bits.store(before | found, Relaxed);
            }
            if gained <= asked.min(len - asked) / 16 {
                break;
            }
        }
        self.state.anchor.store(anchor + 1, Relaxed);
    }

    /// The root of the set that is commonest in a sample of the vertices, and that set's share of the sample.
    pub(crate) fn largest_set(&self) -> (usize, f64) {
        const SAMPLE: usize = 256;
        let mut random = Rng::with_seed(self.state.unions.load(Relaxed) as u64);
        let mut roots = [(); SAMPLE].map(|()| self.sets.root(random.usize(..self.sets.len())));
        roots.sort_unstable();
        let commonest = roots.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).expect("the sample is not empty");
        (commonest[0], commonest.len() as f64 / SAMPLE as f64)
    }
}
