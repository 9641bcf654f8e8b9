//! Sets of small numbers, a bit for each.

/// 1 if `index` is in the set, and otherwise 0.
#[inline(always)]
pub(super) fn bit(bits: &[u64], index: usize) -> u64 {
    bits[index / 64] >> (index % 64) & 1
}
