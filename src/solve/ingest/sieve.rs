//! What a fold has learnt, as a test for rows as they arrive: a large set of vertices is joined by light edges, so a
//! heavier row inside it is outside the forest. In a long input that spares most rows the spool and the next fold.

use super::marking::Bits;
use super::tally::Row;
use crate::error::Result;
use crate::graph::{Weight, WeightKind};
use crate::storage::sort::retain;

pub(super) struct Sieve {
    /// The set: a bit for each id from `base` on.
    joined: Bits,
    base: u64,
    /// 1, or -1 for a maximum forest.
    sign: f64,
    /// The worst weight that it took to join the set, times `sign`. A weight that is worse as a decimal is worse under
    /// every order that is still possible.
    ceiling: f64,
}

impl Sieve {
    pub(super) fn new(joined: Bits, base: u64, worst: Weight, maximum: bool) -> Self {
        let sign = if maximum { -1.0 } else { 1.0 };
        Self { joined, base, sign, ceiling: sign * worst.to_f64() }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.joined.0)
    }

    /// Offers `push` the `rows` that may matter, whose weights are of `kind`, by way of `passed`. Given how many of
    /// those it took, says how many of `rows` are dealt with.
    pub(super) fn pour(
        &self,
        (rows, kind): (&[Row], WeightKind),
        passed: &mut Vec<Row>,
        push: impl FnOnce(&[Row]) -> Result<usize>,
    ) -> Result<usize> {
        let words = &*self.joined.0;
        let bit = |id: u64| {
            let place = id.wrapping_sub(self.base);
            words.get((place / 64) as usize).map_or(0, |word| word >> (place % 64))
        };
        let passes = |&[u, v, weight]: &Row| {
            (bit(u) & bit(v) & 1 == 0) | (self.sign * kind.weight(weight).to_f64() <= self.ceiling)
        };
        rows.clone_into(passed);
        let len = retain(passed, passes);
        let taken = push(&passed[..len])?;
        let refused = (taken < len).then(|| (0..rows.len()).filter(|&at| passes(&rows[at])).nth(taken));
        Ok(refused.flatten().unwrap_or(rows.len()))
    }
}

#[test]
fn only_worse_rows_inside_the_set_are_dropped() {
    let storage = &crate::storage::Storage::for_tests(64 << 10, 1);
    let rows = [[10, 11, 6], [10, 11, 5], [10, 12, 6], [11, 10, 4], [9, 10, 6], [11, 10, 7], [10, 74, 4]];
    for (maximum, wanted) in [(false, [1, 2, 3, 4, 6].as_slice()), (true, &[0, 1, 2, 4, 5, 6])] {
        let mut joined = Bits::new(storage, 3).unwrap();
        assert!(joined.set(0) && joined.set(1));
        let sieve = Sieve::new(joined, 10, Weight::Integer(5), maximum);
        for taken in 0..=wanted.len() {
            let done = sieve.pour((&rows, WeightKind::Natural), &mut Vec::new(), |passed| {
                assert!(passed.iter().eq(wanted.iter().map(|&at| &rows[at])));
                Ok(taken)
            });
            assert_eq!(done.unwrap(), wanted.get(taken).copied().unwrap_or(rows.len()));
        }
    }
}
