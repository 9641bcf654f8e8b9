//! What Kruskal's algorithm has joined so far, and the filter that drops edges by it before they are sorted.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::Emit;
use crate::error::Result;
use crate::graph::{Record, UnionFind, Word};
use crate::random::Rng;
use crate::storage::sort::{Stages, retain};
use crate::storage::{Buffer, Loader, Saver, Storage};

/// The bits are updated once they have let through one useless edge for this many vertices: that is about when the
/// lookups wasted have cost as much as an update.
const VERTICES_PER_MISS: usize = 8;

/// A union-find, and a bit for each vertex that is known to be in one large set. The bits are 32 times denser, so
/// they stay in cache, and on most graphs they alone rule out nearly all heavy edges.
#[derive(Debug)]
pub(crate) struct Joins<I> {
    cells: Buffer<I>,
    giant: Buffer<u64>,
    state: State,
}

#[derive(Debug, Default)]
struct State {
    /// A vertex of the large set, plus one; 0 until there is such a set. It never changes, so bits are only set.
    anchor: AtomicUsize,
    joined: AtomicUsize,
    /// Numbers that no vertex has, and so will never be joined.
    unused: AtomicUsize,
    /// Whether most recent edges that passed the bits were useless. Until then, asking the union-find before the
    /// sort would only look every vertex up twice.
    sifting: AtomicBool,
    /// Edges that the union-find dropped before the sort, since the last range was united.
    sifted: AtomicUsize,
    /// Useless edges that the bits let through since they were last brought up to date.
    missed: AtomicUsize,
    /// Held by the thread that updates the bits.
    updating: Mutex<()>,
}

/// [`Joins`] in use: any thread may sift while one unites.
pub(crate) struct SharedJoins<'a, I: Word> {
    sets: UnionFind<'a, I>,
    giant: &'a [AtomicU64],
    state: &'a State,
}

impl<I: Word> Joins<I> {
    pub(crate) fn need(vertices: usize) -> usize {
        vertices.saturating_mul(size_of::<I>()).saturating_add(vertices.div_ceil(64) * size_of::<u64>())
    }

    pub(crate) fn new(storage: &Storage, vertices: usize) -> Result<Self> {
        let cells = storage.budget.buffer(vertices, "the union-find")?;
        Ok(Self {
            cells,
            giant: storage.budget.buffer(vertices.div_ceil(64), "the union-find")?,
            state: State::default(),
        })
    }

    pub(crate) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put((&self.state.anchor, &self.state.joined, &self.state.sifting));
        to.memory(&self.cells)?;
        to.memory(&self.giant)
    }

    pub(crate) fn load(from: &mut Loader) -> Result<Self> {
        let (anchor, joined, sifting) = from.get()?;
        let (cells, giant) = (from.buffer("the union-find")?, from.buffer("the union-find")?);
        Ok(Self { cells, giant, state: State { anchor, joined, sifting, ..State::default() } })
    }

    pub(crate) fn share(&mut self) -> SharedJoins<'_, I> {
        SharedJoins { sets: UnionFind::new(&mut self.cells), giant: u64::share(&mut self.giant), state: &self.state }
    }
}

impl<I: Word> SharedJoins<'_, I> {
    /// Goes on with Kruskal's algorithm over the edges that `sort` passes through its stages, all heavier than those
    /// before, and emits the forest's in order. With `filter`, edges whose ends are joined are dropped before the sort.
    pub(crate) fn absorb<R: Record<Id = I>>(
        &self,
        filter: bool,
        emit: Emit<'_, R>,
        sort: impl FnOnce(Stages<'_, R>) -> Result<()>,
    ) -> Result<()> {
        let sift = |edges: &mut [R]| if filter { self.sift(edges) } else { edges.len() };
        let mut select = |edges: &mut [R]| if filter { self.unite_and_learn(edges) } else { self.unite(edges) };
        sort(Stages { sift: &sift, select: &mut select, emit })
    }

    /// Whether one set holds every vertex, so that no further edge can matter.
    pub(crate) fn is_complete(&self) -> bool {
        self.state.joined.load(Relaxed) + self.state.unused.load(Relaxed) + 1 >= self.sets.len()
    }

    /// Says that only so many of the numbers are `vertices`.
    pub(crate) fn expect_only(&self, vertices: u64) {
        self.state.unused.store(self.sets.len() - vertices as usize, Relaxed);
    }

    pub(crate) fn sets(&self) -> &UnionFind<'_, I> {
        &self.sets
    }

    /// Kruskal's step on sorted `edges`: moves those that join two sets to the front, and counts them.
    pub(crate) fn unite<R: Record>(&self, edges: &mut [R]) -> usize {
        let kept = match self.giant_root() {
            _ if self.is_complete() => 0,
            Some(root) => self.sets.unite_by(edges, |v| self.stand_in(v, root)),
            None => self.sets.unite(edges),
        };
        self.state.joined.fetch_add(kept, Relaxed);
        kept
    }

    fn unite_and_learn<R: Record>(&self, edges: &mut [R]) -> usize {
        let kept = self.unite(edges);
        let useless = edges.len() - kept + self.state.sifted.swap(0, Relaxed);
        self.state.sifting.store(useless > kept, Relaxed);
        self.state.missed.fetch_add(useless, Relaxed);
        kept
    }

    /// Gets ready to sift many edges with nothing united in between.
    pub(crate) fn prepare_to_sift(&self) {
        self.update_bits();
        self.state.sifting.store(true, Relaxed);
    }

    /// Moves the edges that may still join two sets to the front, and counts them.
    pub(crate) fn sift<R: Record>(&self, edges: &mut [R]) -> usize {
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
        if !self.state.sifting.load(Relaxed) {
            return unknown;
        }
        let kept = match self.giant_root() {
            Some(root) => self.sets.drop_joined(&mut edges[..unknown], |v| self.stand_in(v, root)),
            None => self.sets.drop_joined(&mut edges[..unknown], |v| v),
        };
        self.state.sifted.fetch_add(unknown - kept, Relaxed);
        kept
    }

    /// Copies the bits of the large set, if there is one.
    pub(crate) fn copy_large_set(&self, bits: &mut [u64]) -> bool {
        bits.iter_mut().zip(self.giant).for_each(|(copy, word)| *copy = word.load(Relaxed));
        self.state.anchor.load(Relaxed) > 0
    }

    fn giant_root(&self) -> Option<usize> {
        self.state.anchor.load(Relaxed).checked_sub(1).map(|anchor| self.sets.root(anchor))
    }

    /// The giant's `root` for a vertex that has its bit, which spares the longest paths their cache misses.
    #[inline(always)]
    fn stand_in(&self, v: usize, root: usize) -> usize {
        std::hint::select_unpredictable(self.bit(v) == 1, root, v)
    }

    #[inline(always)]
    fn bit(&self, v: usize) -> u64 {
        self.giant[v / 64].load(Relaxed) >> (v % 64) & 1
    }

    /// Sets the bit of each vertex whose parent has it, a few times over. That asks only the bits, which are in
    /// cache, where finding each vertex's root would wait for memory. It may run while another thread unites.
    fn update_bits(&self) {
        let Some(_alone) = self.state.updating.try_lock() else { return };
        self.state.missed.store(0, Relaxed);
        let giant = || Some(self.largest_set()).filter(|&(_, share)| share >= 0.125).map(|(root, _)| root);
        let Some(anchor) = self.state.anchor.load(Relaxed).checked_sub(1).or_else(giant) else { return };
        let (root, len) = (self.sets.root(anchor), self.sets.len());
        self.giant[root / 64].fetch_or(1 << (root % 64), Relaxed);
        loop {
            let (mut asked, mut gained) = (0, 0);
            for (word, bits) in self.giant.iter().enumerate() {
                let (before, mut found) = (bits.load(Relaxed), 0);
                let mut open = !before & u64::MAX >> (64 * (word + 1)).saturating_sub(len);
                asked += open.count_ones() as usize;
                while open != 0 {
                    let bit = open.trailing_zeros();
                    found |= self.bit(self.sets.parent(64 * word + bit as usize)) << bit;
                    open &= open - 1;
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

    /// The root of the set that holds most of a sample of the vertices, and its share of them.
    pub(crate) fn largest_set(&self) -> (usize, f64) {
        const SAMPLE: usize = 256;
        let mut random = Rng::with_seed(self.state.joined.load(Relaxed) as u64);
        let mut roots = [(); SAMPLE].map(|()| self.sets.root(random.usize(..self.sets.len())));
        roots.sort_unstable();
        let most = roots.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).expect("the sample is not empty");
        (most[0], most.len() as f64 / SAMPLE as f64)
    }
}
