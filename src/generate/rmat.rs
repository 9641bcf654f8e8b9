//! R-MAT (Chakrabarti, Zhan and Faloutsos, 2004): an edge picks a quadrant of the adjacency matrix, then a quadrant of
//! that quadrant, and so on. O(log n) time an edge, constant space.

use std::ops::Range;

use super::blocks::{BlockLayout, Blocks, random_stream, scale};
use crate::random::Rng;

/// Graph500's probabilities for the four quadrants, in hundredths.
const CHANCES: [usize; 4] = [57, 19, 19, 5];
/// One draw picks the quadrants of two levels, as one of this many equally likely outcomes.
const OUTCOMES: u64 = 100 * 100;
/// Three draws use 40 bits of a random word, which leaves the third draw unbiased to one part in 2^24.
const DRAWS_PER_WORD: u32 = 3;

pub(super) struct Rmat {
    vertices: u64,
    edges: u64,
    /// The bits in a vertex number.
    bits: u32,
    /// For each outcome, two bits of the source and, below them, two bits of the target.
    outcomes: Vec<u8>,
    /// The keys of [`scramble`](Self::scramble).
    keys: [u64; 2],
}

impl Rmat {
    pub(super) fn new(vertices: u64, edges: u64, seed: u64) -> Self {
        let level = || (0..4).flat_map(|quadrant| std::iter::repeat_n([0, 1, 4, 5][quadrant], CHANCES[quadrant]));
        let outcomes = level().flat_map(|high: u8| level().map(move |low| high << 1 | low)).collect();
        let mut random = random_stream(seed, u64::MAX);
        Self { vertices, edges, bits: (vertices - 1).ilog2() + 1, outcomes, keys: [random.u64(..), random.u64(..)] }
    }

    fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    fn ends(&self, random: &mut Rng) -> (u64, u64) {
        loop {
            let mut source = 0;
            let mut target = 0;
            for _ in 0..self.bits.div_ceil(2 * DRAWS_PER_WORD) {
                let mut word = random.u64(..);
                for _ in 0..DRAWS_PER_WORD {
                    let outcome = u64::from(self.outcomes[scale(word, OUTCOMES) as usize]);
                    word = word.wrapping_mul(OUTCOMES);
                    (source, target) = (source << 2 | outcome >> 2, target << 2 | outcome & 3);
                }
            }
            let source = source & self.mask();
            let target = target & self.mask();
            if source != target && source.max(target) < self.vertices {
                return (source, target);
            }
        }
    }

    /// Permutes the vertices, so that an id says nothing about its degree. Each round permutes all numbers of `bits`
    /// bits, and rounds repeat until the result is a vertex (cycle walking).
    fn scramble(&self, mut id: u64) -> u64 {
        loop {
            for key in self.keys {
                id = id.wrapping_mul(key | 1).wrapping_add(key >> 32) & self.mask();
                id ^= id >> self.bits.div_ceil(2);
            }
            if id < self.vertices {
                return id;
            }
        }
    }
}

impl Blocks for Rmat {
    fn layout(&self) -> BlockLayout {
        BlockLayout::by_edges(self.edges)
    }

    fn fill(&self, span: Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>) {
        rows.extend(span.map(|_| {
            let (source, target) = self.ends(random);
            [self.scramble(source), self.scramble(target), random.u64(..)]
        }));
    }
}
