//! Disjoint sets in one word a vertex: union by rank, path halving, O(α(n)) amortised a call.

use super::{Record, Word};

/// A cell below this holds a root's rank, any other its parent plus this. So zeroed memory is all singletons.
pub(super) const RANKS: usize = 64;

/// How many edges ahead a vertex's cell is prefetched; its parent's cell follows at half the distance.
/// Far enough to cover a DRAM access at a few nanoseconds an edge.
const AHEAD: usize = 32;

/// Asks the processor to start loading `cell`. A hint only, and nothing where Rust has no stable form of it.
#[inline(always)]
pub(crate) fn prefetch<T>(cell: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address; SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(cell.cast())
    };
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above; `prfm` is part of the base instruction set.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) cell, options(nostack, readonly, preserves_flags))
    };
    let _ = cell;
}

/// One thread at a time may change the sets. Others may call [`root`](Self::root) meanwhile: a cell only ever
/// points into its own set, so two vertices seen with one root are joined.
pub(crate) struct UnionFind<'a, I: Word> {
    cells: &'a [I::Atomic],
}

impl<'a, I: Word> UnionFind<'a, I> {
    /// `cells` is zeroed, or was left by an earlier union-find.
    pub(crate) fn new(cells: &'a mut [I]) -> Self {
        Self { cells: I::share(cells) }
    }

    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    /// The root of `v`, without changing anything.
    #[inline(always)]
    pub(crate) fn root(&self, mut v: usize) -> usize {
        while let Some(parent) = I::load(&self.cells[v]).checked_sub(RANKS) {
            v = parent;
        }
        v
    }

    /// The root of `v` and its rank, halving the path on the way.
    #[inline(always)]
    fn climb(&self, mut v: usize) -> (usize, usize) {
        loop {
            // Two steps without a branch: most paths are no longer, and which are is unpredictable.
            let (parent, _) = self.step(v);
            let (grandparent, cell) = self.step(parent);
            if cell < RANKS {
                return (parent, cell);
            }
            I::store(&self.cells[v], cell);
            v = grandparent;
        }
    }

    /// The parent of `v` (itself for a root), and its cell.
    #[inline(always)]
    fn step(&self, v: usize) -> (usize, usize) {
        let cell = I::load(&self.cells[v]);
        (std::hint::select_unpredictable(cell < RANKS, v, cell.wrapping_sub(RANKS)), cell)
    }

    /// The next vertex on the way to the root; itself for a root.
    #[inline(always)]
    pub(crate) fn parent(&self, v: usize) -> usize {
        self.step(v).0
    }

    #[inline(always)]
    pub(crate) fn find(&self, v: usize) -> usize {
        self.climb(v).0
    }

    /// Joins the sets of `a` and `b`; false if they were one already.
    #[inline(always)]
    pub(crate) fn union(&self, a: usize, b: usize) -> bool {
        self.link(self.climb(a), self.climb(b))
    }

    /// Joins the sets with these roots and ranks; false if they are one. Which they are is unpredictable,
    /// so it does not branch.
    #[inline(always)]
    fn link(&self, (a, rank_a): (usize, usize), (b, rank_b): (usize, usize)) -> bool {
        let (root, child) = std::hint::select_unpredictable(rank_a < rank_b, (b, a), (a, b));
        I::store(&self.cells[root], rank_a.max(rank_b) + usize::from((rank_a == rank_b) & (a != b)));
        I::store(&self.cells[child], std::hint::select_unpredictable(a == b, rank_a, root + RANKS));
        a != b
    }

    /// Whether `v` is the root of a set with other vertices in it.
    pub(crate) fn is_root_of_several(&self, v: usize) -> bool {
        (1..RANKS).contains(&I::load(&self.cells[v]))
    }

    /// Marks a vertex that is still alone. The root of any set that has a marked vertex is then a marked one.
    /// Only for fewer than 2^32 vertices, whose ranks cannot reach the mark by themselves.
    pub(crate) fn pin(&self, v: usize) {
        I::store(&self.cells[v], RANKS / 2);
    }

    /// Like [`unite`](Self::unite), for edges whose ends are numbered from `base`. One that joins two sets with marked
    /// vertices is handed to `between` instead, as a link between their roots.
    pub(crate) fn unite_unpinned<R: Record>(
        &self,
        edges: &mut [R],
        base: usize,
        mut between: impl FnMut(R::Link),
    ) -> usize {
        self.retain(
            edges,
            |v| v - base,
            #[inline(always)]
            |edge, a, b| {
                let (a, b) = (self.climb(a), self.climb(b));
                let (joins, pinned) = (self.link(a, b), a.1.min(b.1) >= RANKS / 2);
                if joins & pinned {
                    between(edge.link(base + a.0, base + b.0));
                }
                joins & !pinned
            },
        )
    }

    /// Kruskal's step on sorted `edges`: moves those that join two sets to the front, and counts them.
    pub(crate) fn unite<R: Record>(&self, edges: &mut [R]) -> usize {
        self.unite_by(edges, |v| v)
    }

    /// The same, with each end replaced by its `stand_in`: a vertex of its set that is likelier to be in cache.
    #[inline(always)]
    pub(crate) fn unite_by<R: Record>(&self, edges: &mut [R], stand_in: impl Fn(usize) -> usize) -> usize {
        self.retain(
            edges,
            stand_in,
            #[inline(always)]
            |_, a, b| self.union(a, b),
        )
    }

    /// Moves the edges whose ends are not known to be joined to the front, and counts them. Changes no set.
    #[inline(always)]
    pub(crate) fn drop_joined<R: Record>(&self, edges: &mut [R], stand_in: impl Fn(usize) -> usize) -> usize {
        self.retain(edges, stand_in, |_, a, b| self.root(a) != self.root(b))
    }

    /// Keeps, in order, the edges for whose ends' stand-ins `keep` holds, with the cells that it will need prefetched.
    #[inline(always)]
    fn retain<R: Record>(
        &self,
        edges: &mut [R],
        stand_in: impl Fn(usize) -> usize,
        mut keep: impl FnMut(&R, usize, usize) -> bool,
    ) -> usize {
        const BLOCK: usize = 1024;
        let cell = |v: usize| self.cells.as_ptr().wrapping_add(v);
        let (mut kept, mut ends) = (0, [[I::new(0); 2]; BLOCK + AHEAD]);
        for start in (0..edges.len()).step_by(BLOCK) {
            // A loop of its own, so that the loads that stand-ins take overlap.
            for (ends, edge) in ends.iter_mut().zip(&edges[start..]) {
                *ends = <[usize; 2]>::from(edge.ends()).map(|end| I::new(stand_in(end)));
            }
            for i in 0..BLOCK.min(edges.len() - start) {
                let [far, near, [a, b]] = [AHEAD, AHEAD / 2, 0].map(|ahead| ends[i + ahead].map(I::get));
                far.into_iter().for_each(|end| prefetch(cell(end)));
                near.into_iter().for_each(|end| prefetch(cell(self.step(end).0)));
                let edge = edges[start + i];
                edges[kept] = edge;
                kept += usize::from(keep(&edge, a, b));
            }
        }
        kept
    }
}
