//! What all shapes share: a graph is made in blocks, each from a random stream of its own.

use std::ops::Range;

use crate::random::Rng;

/// The edges in a block, few enough for its rows and bytes to stay in a core's cache. Changing this number would change
/// every generated graph.
pub(super) const BLOCK_EDGES: u64 = 1 << 14;

/// How a graph divides into blocks.
pub(super) struct BlockLayout {
    /// What the graph is counted in: "edges" or "vertices".
    pub unit: &'static str,
    /// The units in the whole graph.
    pub total: u64,
    /// The units that give about [`BLOCK_EDGES`] edges.
    pub per_block: u64,
}

impl BlockLayout {
    /// The layout of a graph whose edges can be made one by one.
    pub(super) fn by_edges(total: u64) -> Self {
        Self { unit: "edges", total, per_block: BLOCK_EDGES }
    }
}

/// A graph that can be made block by block, in any order.
pub(super) trait Blocks: Sync {
    fn layout(&self) -> BlockLayout;

    /// Appends the edges of the units in `span` to `rows`. Each weight is given as a fraction of 2^64.
    fn fill(&self, span: Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>);
}

/// The random stream with the number `index`. Nearby seeds and indices give unrelated streams.
#[inline]
pub(super) fn random_stream(seed: u64, index: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(Rng::with_seed(seed).u64(..) ^ index).u64(..))
}

/// `fraction` / 2^64 of `range`, rounded down.
#[inline]
pub(super) fn scale(fraction: u64, range: u64) -> u64 {
    ((u128::from(fraction) * u128::from(range)) >> 64) as u64
}
