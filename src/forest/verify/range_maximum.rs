//! Range maxima in constant time: a sparse table over the maxima of blocks, and a scan of the two blocks at the ends.

use crate::error::Result;
use crate::graph::prefetch;
use crate::storage::{Budget, Buffer};

/// The binary logarithms of the block lengths to choose from. The shortest block is two cache lines. With the longest,
/// the table takes under a byte a value.
const SHIFTS: std::ops::RangeInclusive<u32> = 4..=8;

pub(super) struct RangeMaximum {
    values: Buffer<u64>,
    /// Row `level` holds the maxima of 2^`level` blocks from each block on.
    table: Buffer<u64>,
    blocks: usize,
    /// A block has 2^`shift` values.
    shift: u32,
}

/// The size of the table for `len` values in blocks of 2^`shift`.
fn cells(len: usize, shift: u32) -> usize {
    let blocks = (len >> shift) + 1;
    blocks * (blocks.ilog2() as usize + 1)
}

impl RangeMaximum {
    /// The least memory that [`new`](Self::new) takes for `len` values.
    pub(super) fn least_bytes(len: usize) -> usize {
        size_of::<u64>() * cells(len, *SHIFTS.end())
    }

    /// Chooses the shortest blocks whose table fits in `memory` bytes.
    pub(super) fn new(budget: &Budget, values: Buffer<u64>, memory: usize) -> Result<Self> {
        let cells = |shift| cells(values.len(), shift);
        let shift = SHIFTS.into_iter().find(|&shift| 8 * cells(shift) <= memory).unwrap_or(*SHIFTS.end());
        let mut buffer = budget.buffer::<u64>(cells(shift), "the forest's path maxima")?;
        let blocks = (values.len() >> shift) + 1;
        let table = &mut *buffer;
        table.iter_mut().zip(values.chunks(1 << shift)).for_each(|(cell, block)| *cell = largest(block));
        for level in 0..blocks.ilog2() as usize {
            let (lower, upper) = table[level * blocks..].split_at_mut(blocks);
            let halves = lower.iter().zip(&lower[1 << level..]);
            upper.iter_mut().zip(halves).for_each(|(cell, (left, right))| *cell = *left.max(right));
        }
        Ok(Self { values, table: buffer, blocks, shift })
    }

    /// The two cells of the table that cover the blocks `first..=last`.
    #[inline(always)]
    fn cells_for_blocks(&self, first: usize, last: usize) -> [usize; 2] {
        let level = (last - first + 1).ilog2() as usize;
        [level * self.blocks + first, level * self.blocks + last + 1 - (1 << level)]
    }

    /// The two cells of the table that cover all blocks with any of the values `first..=last`.
    #[inline(always)]
    pub(super) fn cells_for_values(&self, first: usize, last: usize) -> [usize; 2] {
        self.cells_for_blocks(first >> self.shift, last >> self.shift)
    }

    /// The maximum of two cells of the table, and so an upper bound for any range that the cells cover.
    #[inline(always)]
    pub(super) fn upper_bound(&self, [left, right]: [usize; 2]) -> u64 {
        self.table[left].max(self.table[right])
    }

    /// Prefetches the values that [`maximum`](Self::maximum) will scan.
    #[inline(always)]
    pub(super) fn prefetch(&self, first: usize, last: usize) {
        let block_mask = (1 << self.shift) - 1;
        for index in [first, last.min(first | block_mask), first.max(last & !block_mask), last] {
            prefetch(self.values.as_ptr().wrapping_add(index));
        }
    }

    /// The maximum of the values `first..=last`.
    #[inline]
    pub(super) fn maximum(&self, first: usize, last: usize) -> u64 {
        let (first_whole, last_block) = ((first >> self.shift) + 1, last >> self.shift);
        if first_whole >= last_block {
            return largest(&self.values[first..=last]);
        }
        let (head, tail) =
            (&self.values[first..first_whole << self.shift], &self.values[last_block << self.shift..=last]);
        largest(head).max(largest(tail)).max(self.upper_bound(self.cells_for_blocks(first_whole, last_block - 1)))
    }
}

#[inline(always)]
fn largest(values: &[u64]) -> u64 {
    values.iter().fold(0, |maximum, &value| maximum.max(value))
}

#[test]
fn every_range_has_the_maximum_that_a_scan_finds() {
    let (budget, mut random) = (Budget::new(1 << 20), fastrand::Rng::with_seed(1));
    for (len, memory) in [(1, 0), (16, 1 << 20), (300, 1 << 20), (300, 200), (1100, 0)] {
        let mut values = budget.buffer::<u64>(len, "values").unwrap();
        values.fill_with(|| random.u64(..));
        let maxima = RangeMaximum::new(&budget, values, memory).unwrap();
        for first in (0..len).step_by(1 + len / 100) {
            let mut expected = 0;
            for last in first..len {
                expected = expected.max(maxima.values[last]);
                assert_eq!(maxima.maximum(first, last), expected, "{first}..={last} of {len}");
                assert!(maxima.upper_bound(maxima.cells_for_values(first, last)) >= expected);
            }
        }
    }
}
