//! The *kernels*: algorithms that find the forest of edges in memory, one algorithm a file. This module does no I/O.
//!
//! Each kernel takes any multigraph, connected or not, and finds the same forest: the one that the order of the records
//! fixes. The two forms of Kruskal's algorithm work on the records, and find the forest in ascending order. The other
//! kernels work on `proxy` edges, and so are compiled once for all record types. They move the forest to the front of
//! the edges, where it is sorted afterwards.

mod adjacency;
mod boruvka;
mod boruvka_parallel;
mod boruvka_prim;
mod chazelle;
mod counters;
mod counting_sort;
mod filter_kruskal;
mod filtered_union_find;
mod fredman_tarjan;
mod frontier;
mod heap;
mod kkt;
mod kruskal;
mod minor;
mod path_maxima;
mod prim;
mod prim_dense;
mod prim_fibonacci;
mod proxy;
mod quantiser;
mod reverse_delete;
mod sort;
#[cfg(test)]
mod tests;
mod two_edge;

pub(crate) use counters::Counters;
pub(crate) use filtered_union_find::{FilteredUnionFind, Filtering, SharedFilteredUnionFind};
pub(crate) use sort::Emit;

use crate::choice::choice;
use crate::error::Result;
use crate::graph::Record;
use crate::storage::Storage;
use crate::storage::sort::RangeSorter;

choice! {
    /// The algorithm that finishes in memory. All give the same forest.
    Kernel, "kernel" {
        /// The fastest: filter-Kruskal.
        Auto = "auto",
        /// Kruskal's algorithm, dropping heavy edges before they are sorted.
        FilterKruskal = "filter-kruskal",
        /// Kruskal's algorithm on all edges.
        Kruskal = "kruskal",
        /// Prim's algorithm with an 8-ary heap.
        Prim = "prim",
        /// Prim's algorithm with a Fibonacci heap.
        PrimFibonacci = "prim-fibonacci",
        /// Prim's algorithm with a table for a heap. Quadratic in the vertices.
        PrimDense = "prim-dense",
        /// Borůvka's algorithm, contracting.
        Boruvka = "boruvka",
        /// Borůvka's algorithm on every thread.
        BoruvkaParallel = "boruvka-parallel",
        /// A few Borůvka phases, then Prim's algorithm with a Fibonacci heap.
        BoruvkaPrim = "boruvka-prim",
        /// Fredman and Tarjan's algorithm: many Prim trees with small heaps.
        FredmanTarjan = "fredman-tarjan",
        /// Karger, Klein and Tarjan's algorithm, in expected linear time.
        Kkt = "kkt",
        /// Chazelle's algorithm, with constants small enough to build its hierarchy.
        Chazelle = "chazelle",
        /// Chazelle's algorithm, with the constants that its time bound is proved for.
        ChazellePaper = "chazelle-paper",
        /// Deletes each edge that lies on a cycle, the heaviest first. Quadratic at worst.
        ReverseDelete = "reverse-delete",
        /// Lee's method of each vertex's two lightest edges, made exact. Quadratic at worst.
        TwoEdge = "two-edge",
    }
}

impl Kernel {
    /// The kernel that runs when this one is asked for.
    pub(crate) fn resolved(self) -> Self {
        if self == Self::Auto { Self::FilterKruskal } else { self }
    }

    /// Whether the kernel is a form of Kruskal's algorithm, and so finds the forest's edges in ascending order.
    fn is_kruskal(self) -> bool {
        matches!(self, Self::Auto | Self::FilterKruskal | Self::Kruskal)
    }

    /// The algorithm of a kernel that works on proxies.
    fn proxy_algorithm(self) -> proxy::Algorithm {
        match self {
            Self::Prim => prim::ALGORITHM,
            Self::PrimFibonacci => prim_fibonacci::ALGORITHM,
            Self::PrimDense => prim_dense::ALGORITHM,
            Self::Boruvka => boruvka::ALGORITHM,
            Self::BoruvkaParallel => boruvka_parallel::ALGORITHM,
            Self::BoruvkaPrim => boruvka_prim::ALGORITHM,
            Self::FredmanTarjan => fredman_tarjan::ALGORITHM,
            Self::Kkt => kkt::ALGORITHM,
            Self::Chazelle => chazelle::ALGORITHM,
            Self::ChazellePaper => chazelle::PAPER_ALGORITHM,
            Self::ReverseDelete => reverse_delete::ALGORITHM,
            Self::TwoEdge => two_edge::ALGORITHM,
            Self::Auto | Self::FilterKruskal | Self::Kruskal => unreachable!("{self} works on records"),
        }
    }

    /// If the kernel takes quadratic time and the graph is too large for it, the count that is too large and its unit.
    #[cfg(feature = "cli")]
    pub(crate) fn hopeless(self, vertices: usize, edges: usize) -> Option<(usize, &'static str)> {
        let surplus = edges.saturating_sub(vertices);
        let vertices = vertices.min(edges);
        let (size, limit, unit) = match self {
            Self::PrimDense => (vertices, prim_dense::WARNING_THRESHOLD, "vertices"),
            Self::ReverseDelete => (surplus, reverse_delete::WARNING_THRESHOLD, "edges to delete"),
            Self::TwoEdge => (surplus.min(vertices), reverse_delete::WARNING_THRESHOLD, "edges to delete"),
            _ => return None,
        };
        (size > limit).then_some((size, unit))
    }

    /// The free bytes that [`run`](Self::run) needs beside the edges, or `usize::MAX` if no budget is enough.
    pub(crate) fn min_bytes<R: Record>(self, storage: &Storage, vertices: usize, edges: usize) -> usize {
        if self.is_kruskal() {
            return kruskal::min_bytes::<R>(storage, vertices, edges);
        }
        match self.min_bytes_in_place::<R>(storage, vertices, edges) {
            usize::MAX => usize::MAX,
            own => own.max(RangeSorter::<R>::min_bytes(storage, vertices.min(edges))),
        }
    }

    /// Emits the forest of `edges`, whose ends are below `vertices`, in ascending order. Leaves `edges` in any state.
    pub(crate) fn run<R: Record>(
        self,
        storage: &Storage,
        edges: &mut [R],
        vertices: usize,
        seed: u64,
        counters: &mut Counters,
        emit: Emit<'_, R>,
    ) -> Result<()> {
        match self.resolved() {
            Self::FilterKruskal => filter_kruskal::run(storage, edges, vertices, emit),
            Self::Kruskal => kruskal::run(storage, edges, vertices, emit),
            _ => {
                let len = self.move_to_front(storage, edges, vertices, seed, counters)?;
                RangeSorter::new(storage, vertices.min(edges.len()))?.sort(&mut edges[..len], emit)
            }
        }
    }

    /// Like [`min_bytes`](Self::min_bytes), for [`run_in_place`](Self::run_in_place).
    pub(crate) fn min_bytes_in_place<R: Record>(self, storage: &Storage, vertices: usize, edges: usize) -> usize {
        match self {
            Self::Auto | Self::FilterKruskal | Self::Kruskal => {
                kruskal::min_bytes::<R>(storage, vertices, edges).saturating_add(vertices.min(edges) * size_of::<R>())
            }
            _ => self.proxy_algorithm().min_bytes(vertices, edges),
        }
    }

    /// Like [`run`](Self::run), but moves the sorted forest to the front of `edges` and returns its length.
    pub(crate) fn run_in_place<R: Record>(
        self,
        storage: &Storage,
        edges: &mut [R],
        vertices: usize,
        seed: u64,
        counters: &mut Counters,
    ) -> Result<usize> {
        let len = self.move_to_front(storage, edges, vertices, seed, counters)?;
        if !self.is_kruskal() {
            sort::sort_in_place(storage, &mut edges[..len], &R::cmp)?;
        }
        Ok(len)
    }

    /// Moves the forest to the front of `edges`, in the order that suits the algorithm, and returns its length.
    fn move_to_front<R: Record>(
        self,
        storage: &Storage,
        edges: &mut [R],
        vertices: usize,
        seed: u64,
        counters: &mut Counters,
    ) -> Result<usize> {
        match self {
            Self::Auto | Self::FilterKruskal | Self::Kruskal => {
                let mut forest = storage.budget.buffer::<R>(vertices.min(edges.len()), "the forest")?;
                let mut len = 0;
                self.run(storage, edges, vertices, seed, counters, &mut |found| {
                    forest[len..][..found.len()].copy_from_slice(found);
                    len += found.len();
                    Ok(())
                })?;
                edges[..len].copy_from_slice(&forest[..len]);
                Ok(len)
            }
            _ => self.proxy_algorithm().run(storage, edges, vertices, seed, counters),
        }
    }
}
