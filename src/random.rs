//! Seeded random numbers: Wang Yi's wyrand, with Lemire's method for integers in a range.
//!
//! The streams must never change. `spanwood generate` promises the same bytes for the same seed, and a version 1
//! checkpoint stores only the seed of the sweep's permutation. That is why the crate has a generator of its own.

use std::ops::{Bound, RangeBounds};

/// The two constants of wyrand, as of wyhash 4.2.
const INCREMENT: u64 = 0x2d35_8dcc_aa6c_78a5;
const MIX: u64 = 0x8bb8_4b93_962e_acc9;

/// A stream of random numbers, fixed by a seed. Not for cryptography.
#[derive(Clone, Debug)]
pub(crate) struct Rng {
    state: u64,
}

impl Rng {
    #[inline]
    pub(crate) const fn with_seed(seed: u64) -> Self {
        Self { state: seed }
    }

    /// A uniform integer in `range`, which must not be empty.
    #[inline]
    pub(crate) fn u64(&mut self, range: impl RangeBounds<u64>) -> u64 {
        self.uniform::<64>(range.start_bound().cloned(), range.end_bound().cloned())
    }

    /// Like [`u64`](Self::u64), but made from the low half of each word, so the values differ for the same range.
    #[inline]
    pub(crate) fn u32(&mut self, range: impl RangeBounds<u32>) -> u32 {
        self.uniform::<32>(range.start_bound().map(|&n| n.into()), range.end_bound().map(|&n| n.into())) as u32
    }

    /// Gives the same values as [`u64`](Self::u64).
    #[inline]
    pub(crate) fn usize(&mut self, range: impl RangeBounds<usize>) -> usize {
        self.uniform::<64>(range.start_bound().map(|&n| n as u64), range.end_bound().map(|&n| n as u64)) as usize
    }

    /// One step of wyrand: the two halves of a 128-bit product, combined.
    #[inline(always)]
    fn next_word(&mut self) -> u64 {
        self.state = self.state.wrapping_add(INCREMENT);
        let product = u128::from(self.state) * u128::from(self.state ^ MIX);
        (product >> 64) as u64 ^ product as u64
    }

    /// A uniform integer of `BITS` bits between two bounds.
    ///
    /// A draw times the range's length, divided by 2^`BITS`, lies in the range. Rejecting the products whose remainder
    /// is below 2^`BITS` mod the length leaves every value equally likely (Lemire, 2019).
    #[inline(always)]
    fn uniform<const BITS: u32>(&mut self, start: Bound<u64>, end: Bound<u64>) -> u64 {
        let mask = u64::MAX >> (64 - BITS);
        let first = match start {
            Bound::Included(first) => Some(first),
            Bound::Excluded(before) => before.checked_add(1),
            Bound::Unbounded => Some(0),
        };
        let last = match end {
            Bound::Included(last) => Some(last),
            Bound::Excluded(after) => after.checked_sub(1),
            Bound::Unbounded => Some(mask),
        };
        let (first, last) = first.zip(last).filter(|(first, last)| first <= last).expect("the range is not empty");
        if last - first == mask {
            return self.next_word() & mask;
        }
        let len = last - first + 1;
        loop {
            let product = u128::from(self.next_word() & mask) * u128::from(len);
            let remainder = product as u64 & mask;
            // The first comparison nearly always holds, and saves the division.
            if remainder >= len || remainder >= (mask - len + 1) % len {
                return first + (product >> BITS) as u64;
            }
        }
    }
}

/// The values are those of version 0.1.0, which took them from fastrand 2.5.0.
#[test]
fn the_streams_are_the_released_ones() {
    fn first<T, const N: usize>(draw: impl Fn(&mut Rng) -> T) -> [T; N] {
        let mut random = Rng::with_seed(1);
        std::array::from_fn(|_| draw(&mut random))
    }
    assert_eq!(first(|random| random.u64(..)), [0xa833_bdcd_b6d1_beb1, 0x88dc_97e5_aab5_fe3d, 0x3d58_bb03_f31a_4686]);
    assert_eq!(first(|random| random.u32(..)), [0xb6d1_beb1, 0xaab5_fe3d, 0xf31a_4686]);
    assert_eq!(first(|random| random.u64(100..1000)), [691, 581, 315, 800, 108, 802]);
    assert_eq!(first(|random| random.usize(..1000)), [657, 534, 239, 778, 9, 781]);
    assert_eq!(first(|random| random.u32(..1000)), [714, 666, 949, 302, 133, 299]);
    // These two ranges reject half of all draws.
    assert_eq!(first::<_, 100>(|random| random.u64(..=1 << 63))[99], 0x7a35_3541_78bb_a821);
    assert_eq!(first::<_, 100>(|random| random.u32(..=1 << 31))[99], 0x010f_fb9b);
}
