//! A seeded shuffle of the vertex numbers that needs no table.

use super::state::PermutationKeys;
use crate::random::Rng;

/// The keys for a `seed`. Version 1 checkpoints store only the seed, so this function must never change.
pub(crate) fn permutation_keys(seed: u64) -> PermutationKeys {
    let mut random = Rng::with_seed(seed);
    [(); 4].map(|()| [random.u64(..) | 1, random.u64(..)])
}

/// A bijection on `0..len`. A number is a row and a column of a nearly square table, and rounds of a Feistel network
/// shift each by a hash of the other. A result in the unused end of the last row is shuffled again (cycle walking).
#[derive(Clone, Copy, Debug)]
pub(super) struct Permutation {
    len: u64,
    rows: u64,
    /// The logarithm of the number of columns.
    shift: u32,
    keys: PermutationKeys,
}

impl Permutation {
    pub(super) fn new(len: usize, keys: PermutationKeys) -> Self {
        let shift = len.max(1).ilog2() / 2;
        Self { len: len as u64, rows: len.div_ceil(1 << shift) as u64, shift, keys }
    }

    #[inline(always)]
    pub(super) fn label(&self, v: usize) -> usize {
        let hash = |x: u64, [factor, mask]: [u64; 2]| {
            let product = u128::from(x ^ mask) * u128::from(factor);
            u64::from((product >> 32) as u32 ^ (product >> 64) as u32)
        };
        let columns = (1 << self.shift) - 1;
        let (mut row, mut column) = (v as u64 >> self.shift, v as u64 & columns);
        loop {
            for [first, second] in [[self.keys[0], self.keys[1]], [self.keys[2], self.keys[3]]] {
                row += ((u128::from(hash(column, first) << 32) * u128::from(self.rows)) >> 64) as u64;
                row = row.min(row.wrapping_sub(self.rows));
                column ^= hash(row, second) & columns;
            }
            let label = row << self.shift | column;
            if label < self.len {
                return label as usize;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_a_bijection_for_any_length() {
        for len in (1..70).chain([1000, 4096, 4097]) {
            let permutation = Permutation::new(len, permutation_keys(len as u64));
            let mut labels: Vec<_> = (0..len).map(|v| permutation.label(v)).collect();
            labels.sort_unstable();
            assert!(labels.into_iter().eq(0..len), "{len} vertices");
        }
    }

    /// Checkpoints hold edges under their labels, so neither the keys of a seed nor the labels of keys may change.
    #[test]
    fn labels_are_those_of_the_first_release() {
        let permutation = Permutation::new(1_000_003, permutation_keys(7));
        assert_eq!([0, 1, 500_000, 1_000_002].map(|v| permutation.label(v)), [9429, 61_185, 472_493, 313_049]);
    }

    #[test]
    fn neighbours_get_unrelated_labels() {
        let (len, permutation) = (1 << 40, Permutation::new(1 << 40, permutation_keys(7)));
        let rising = (0..10_000).filter(|&v| permutation.label(v) < permutation.label(v + 1)).count();
        let upper = (0..10_000).filter(|&v| permutation.label(v) >= len / 2).count();
        assert!((4800..5200).contains(&rising) && (4800..5200).contains(&upper), "{rising} rising, {upper} upper");
    }
}
