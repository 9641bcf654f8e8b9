//! A seeded shuffle of the vertex numbers that needs no table.

/// A bijection on `0..len`. A number is a row and a column of a nearly square table, and rounds of a Feistel network
/// shift each by a hash of the other. A result in the unused end of the last row is shuffled again (cycle walking).
#[derive(Clone, Copy, Debug)]
pub(in crate::reduce) struct Relabel {
    len: u64,
    rows: u64,
    /// The logarithm of the number of columns.
    shift: u32,
    /// An odd factor and a mask for each hash.
    rounds: [[(u64, u64); 2]; 2],
}

impl Relabel {
    pub(in crate::reduce) fn new(len: usize, seed: u64) -> Self {
        let (len, shift) = (len as u64, len.max(1).ilog2() / 2);
        let mut random = fastrand::Rng::with_seed(seed);
        let rounds = [[(); 2]; 2].map(|round| round.map(|()| (random.u64(..) | 1, random.u64(..))));
        Self { len, rows: len.div_ceil(1 << shift), shift, rounds }
    }

    #[inline(always)]
    pub(in crate::reduce) fn label(&self, v: usize) -> usize {
        let hash = |x: u64, (factor, mask): (u64, u64)| {
            let product = u128::from(x ^ mask) * u128::from(factor);
            u64::from((product >> 32) as u32 ^ (product >> 64) as u32)
        };
        let columns = (1 << self.shift) - 1;
        let (mut row, mut column) = (v as u64 >> self.shift, v as u64 & columns);
        loop {
            for [first, second] in self.rounds {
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
            let relabel = Relabel::new(len, len as u64);
            let mut labels: Vec<_> = (0..len).map(|v| relabel.label(v)).collect();
            labels.sort_unstable();
            assert!(labels.into_iter().eq(0..len), "{len} vertices");
        }
    }

    #[test]
    fn neighbours_get_unrelated_labels() {
        let (len, relabel) = (1 << 40, Relabel::new(1 << 40, 7));
        let rising = (0..10_000).filter(|&v| relabel.label(v) < relabel.label(v + 1)).count();
        let upper = (0..10_000).filter(|&v| relabel.label(v) >= len / 2).count();
        assert!((4800..5200).contains(&rising) && (4800..5200).contains(&upper), "{rising} rising, {upper} upper");
    }
}
