//! Maps edges to 32-bit keys that keep their order: the weight first, then as many bits of the ends as fit.
//!
//! The map is fitted to a sample of the edges. A poor fit makes more keys equal, which costs time but cannot change the
//! order.

use crate::graph::{Edge, Record};

/// The edges sampled. A weight that 1% of the edges have is all but certain to be among them.
const SAMPLE: usize = 1024;
/// A sample with at most this many distinct weights has met nearly all the common weights.
const MAX_LEVELS: usize = SAMPLE / 8;

#[derive(Debug)]
pub(super) struct KeyQuantiser {
    /// The sample's distinct weights, if they are few and far apart, as rounded scores are; otherwise empty. A weight
    /// is then replaced by its position among the levels.
    levels: Vec<u64>,
    /// The weight that maps to 0, when there are no levels.
    low: u64,
    weight_bits: u32,
    vertex_bits: u32,
}

/// The bits that `value` takes, and at least 1.
fn bit_length(value: u64) -> u32 {
    (value | 1).ilog2() + 1
}

impl KeyQuantiser {
    pub(super) fn new<R: Record>(edges: &[R]) -> Self {
        let sample = edges.iter().step_by(edges.len() / SAMPLE + 1).map(R::edge);
        let last = sample.clone().map(|edge| edge.ends().1).max().unwrap_or(0);
        Self::fit(sample.map(|edge| edge.key()).collect(), last)
    }

    fn fit(mut weights: Vec<u64>, last_vertex: usize) -> Self {
        weights.sort_unstable();
        weights.dedup();
        let least = *weights.first().unwrap_or(&0);
        let greatest = *weights.last().unwrap_or(&0);
        // Edges lighter than the whole sample matter most to the forest, so extend the range downwards for them.
        let low = least.saturating_sub(greatest - least);
        let weight_bits = bit_length(greatest - low);
        let level_bits = bit_length(2 * weights.len() as u64);
        let vertex_bits = bit_length(last_vertex as u64).min(32);
        if weights.len() <= MAX_LEVELS && level_bits < weight_bits {
            Self { levels: weights, low: 0, weight_bits: level_bits, vertex_bits }
        } else {
            Self { levels: Vec::new(), low, weight_bits, vertex_bits }
        }
    }

    /// A number that never falls as the edge rises, and is neither 0 nor `u32::MAX`.
    #[inline(always)]
    pub(super) fn key(&self, edge: &impl Edge) -> u32 {
        let weight = edge.key();
        let (u, v) = edge.ends();
        let bits = self.vertex_bits;
        let last = (1 << self.vertex_bits) - 1;
        let ends = ((u.min(last) << bits | v.min(last)) as u64) << (64 - 2 * bits);
        let (weight, ends) = if self.levels.is_empty() {
            weight.checked_sub(self.low).map_or((0, 0), |above| (above, ends))
        } else {
            match self.levels.binary_search(&weight) {
                Ok(level) => (2 * level as u64 + 1, ends),
                Err(next) => (2 * next as u64, 0),
            }
        };
        let key = if weight >> 1 >> (self.weight_bits - 1) == 0 {
            weight << (64 - self.weight_bits) | ends >> 1 >> (self.weight_bits - 1)
        } else {
            u64::MAX
        };
        ((key >> 32) as u32).clamp(1, u32::MAX - 1)
    }
}
