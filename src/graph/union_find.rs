//! A union-find in one word a vertex, with union by rank and path halving: O(α(n)) amortised time a call.

use super::{PREFETCH_DISTANCE, Record, Word, prefetch};

/// A root's cell holds its rank, which is below `RANKS`. Any other cell holds its parent plus `RANKS`. So in zeroed
/// memory every vertex is a set of its own.
pub(super) const RANKS: usize = 64;

/// The rank that marks a pinned vertex. Union by rank alone needs 2^32 vertices to reach this rank.
const PINNED_RANK: usize = RANKS / 2;

/// The root of a set.
#[derive(Clone, Copy)]
struct Root {
    vertex: usize,
    rank: usize,
}

/// One thread at a time may change the sets. Other threads may call [`root`](Self::root) meanwhile: a cell only ever
/// points into its own set, so two vertices that are seen with the same root are joined.
pub(crate) struct UnionFind<'a, I: Word> {
    cells: &'a [I::Atomic],
}

impl<'a, I: Word> UnionFind<'a, I> {
    /// `cells` must be zeroed, or hold the sets of an earlier union-find.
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

    /// The root of `v`. Halves the path to the root on the way.
    #[inline(always)]
    fn find_root(&self, mut v: usize) -> Root {
        loop {
            // Take two steps without a branch: most paths are no longer, and a path's length is unpredictable.
            let (parent, _) = self.step(v);
            let (grandparent, cell) = self.step(parent);
            if cell < RANKS {
                return Root { vertex: parent, rank: cell };
            }
            I::store(&self.cells[v], cell);
            v = grandparent;
        }
    }

    /// The parent of `v`, or `v` for a root, and the contents of the cell of `v`.
    #[inline(always)]
    fn step(&self, v: usize) -> (usize, usize) {
        let cell = I::load(&self.cells[v]);
        (std::hint::select_unpredictable(cell < RANKS, v, cell.wrapping_sub(RANKS)), cell)
    }

    /// The next vertex on the way from `v` to its root, or `v` for a root.
    #[inline(always)]
    pub(crate) fn parent(&self, v: usize) -> usize {
        self.step(v).0
    }

    #[inline(always)]
    pub(crate) fn find(&self, v: usize) -> usize {
        self.find_root(v).vertex
    }

    /// Joins the sets of `a` and `b`. Returns false if the two were in one set already.
    #[inline(always)]
    pub(crate) fn union(&self, a: usize, b: usize) -> bool {
        self.link(self.find_root(a), self.find_root(b))
    }

    /// Joins the sets of two roots. Returns false if the roots are the same, which is unpredictable, so the code does
    /// not branch.
    #[inline(always)]
    fn link(&self, first: Root, second: Root) -> bool {
        let Root { vertex: a, rank: rank_a } = first;
        let Root { vertex: b, rank: rank_b } = second;
        let (root, child) = std::hint::select_unpredictable(rank_a < rank_b, (b, a), (a, b));
        I::store(&self.cells[root], rank_a.max(rank_b) + usize::from((rank_a == rank_b) & (a != b)));
        I::store(&self.cells[child], std::hint::select_unpredictable(a == b, rank_a, root + RANKS));
        a != b
    }

    /// Whether `v` is the root of a set with other vertices in it.
    pub(crate) fn is_root_of_several(&self, v: usize) -> bool {
        (1..RANKS).contains(&I::load(&self.cells[v]))
    }

    /// Pins `v`, which must still be a set of its own. From then on, any set that holds a pinned vertex has a pinned
    /// vertex as its root. The union-find must have fewer than 2^32 vertices.
    pub(crate) fn pin(&self, v: usize) {
        I::store(&self.cells[v], PINNED_RANK);
    }

    /// Like [`unite`](Self::unite), for edges whose ends are numbered from `base`. An edge that joins two pinned sets
    /// is not kept, but handed to `between` as a contracted edge between the two roots.
    pub(crate) fn unite_unpinned<R: Record>(
        &self,
        edges: &mut [R],
        base: usize,
        mut between: impl FnMut(R::Contracted),
    ) -> usize {
        self.retain(
            edges,
            |v| v - base,
            #[inline(always)]
            |edge, a, b| {
                let (a, b) = (self.find_root(a), self.find_root(b));
                let joins = self.link(a, b);
                let pinned = a.rank.min(b.rank) >= PINNED_RANK;
                if joins & pinned {
                    between(edge.with_ends(base + a.vertex, base + b.vertex));
                }
                joins & !pinned
            },
        )
    }

    /// Kruskal's step on sorted `edges`: moves each edge that joins two sets to the front, and returns their number.
    pub(crate) fn unite<R: Record>(&self, edges: &mut [R]) -> usize {
        self.unite_by(edges, |v| v)
    }

    /// Like [`unite`](Self::unite), but replaces each end by its `representative`: a vertex of the same set that is
    /// likelier to be in cache.
    #[inline(always)]
    pub(crate) fn unite_by<R: Record>(&self, edges: &mut [R], representative: impl Fn(usize) -> usize) -> usize {
        self.retain(
            edges,
            representative,
            #[inline(always)]
            |_, a, b| self.union(a, b),
        )
    }

    /// Moves the edges whose ends are not known to be joined to the front, and returns their number. Changes no set.
    #[inline(always)]
    pub(crate) fn drop_joined<R: Record>(&self, edges: &mut [R], representative: impl Fn(usize) -> usize) -> usize {
        self.retain(edges, representative, |_, a, b| self.root(a) != self.root(b))
    }

    /// Moves the edges that pass `keep` to the front, in order, and returns their number. `keep` gets an edge and the
    /// representatives of its ends, whose cells have been prefetched.
    #[inline(always)]
    fn retain<R: Record>(
        &self,
        edges: &mut [R],
        representative: impl Fn(usize) -> usize,
        mut keep: impl FnMut(&R, usize, usize) -> bool,
    ) -> usize {
        const BLOCK: usize = 1024;
        let cell = |v: usize| self.cells.as_ptr().wrapping_add(v);
        let mut kept = 0;
        let mut ends = [[I::new(0); 2]; BLOCK + PREFETCH_DISTANCE];
        for start in (0..edges.len()).step_by(BLOCK) {
            // The representatives are found in a loop of their own, so that their loads overlap.
            for (ends, edge) in ends.iter_mut().zip(&edges[start..]) {
                *ends = <[usize; 2]>::from(edge.ends()).map(|end| I::new(representative(end)));
            }
            for i in 0..BLOCK.min(edges.len() - start) {
                // A vertex's cell is prefetched first, and the cell of its parent at half the distance.
                let [far, near, [a, b]] =
                    [PREFETCH_DISTANCE, PREFETCH_DISTANCE / 2, 0].map(|ahead| ends[i + ahead].map(I::get));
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
