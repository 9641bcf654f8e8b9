//! A bucket queue in scratch space, for work that goes through numbered ranges in order and sends records ahead.
//!
//! If memory has a block for each range, a record is written and read once. Otherwise the ranges are grouped by the
//! digits of their numbers, as in a radix heap, and a group is split when its turn comes. A record then moves once for
//! each digit at most.

use bytemuck::Pod;

use super::{BucketQueues, Buckets, Storage, Tape, TapeReader};
use crate::error::Result;

pub(crate) struct RangeQueue<T> {
    storage: Storage,
    /// A row of buckets for each digit, the least significant first.
    buckets: Buckets<T>,
    waiting: BucketQueues<T>,
    digits: u32,
    digit_bits: u32,
    /// The range that was taken last, or 0.
    current: usize,
}

impl<T: Pod> RangeQueue<T> {
    /// A queue for so many `ranges`, which takes at most `memory` bytes. Taking a range needs a stream's memory more,
    /// and so does reading its tape.
    pub(crate) fn new(storage: &Storage, ranges: usize, memory: usize) -> Result<Self> {
        let (sizes, bits) = (storage.sizes(), ranges.next_power_of_two().ilog2().max(1));
        let count = |digits: u32| if digits == 1 { ranges } else { (digits as usize) << bits.div_ceil(digits) };
        let most = sizes.most_buckets(memory - memory / 8);
        let digits = (1..bits).find(|&digits| count(digits) <= most).unwrap_or(bits.div_ceil(2));
        let block_memory = (memory - memory / 8).min((count(digits) + 1) * sizes.stream() / 2);
        Ok(Self {
            storage: storage.clone(),
            buckets: Buckets::new(storage, count(digits), block_memory)?,
            waiting: BucketQueues::new(storage, count(digits), memory / 8)?,
            digits,
            digit_bits: bits.div_ceil(digits),
            current: 0,
        })
    }

    /// The bucket for the most significant digit in which `range` differs from the current one.
    #[inline(always)]
    fn bucket(&self, range: usize) -> usize {
        if self.digits == 1 {
            return range;
        }
        let digit = ((range ^ self.current) | 1).ilog2() / self.digit_bits;
        (digit as usize) << self.digit_bits | range >> (digit * self.digit_bits) & ((1 << self.digit_bits) - 1)
    }

    /// Adds `record` to a `range` that has not been taken.
    #[inline(always)]
    pub(crate) fn push(&mut self, range: usize, record: T) -> Result<()> {
        self.waiting.push(&self.buckets, self.bucket(range), record)
    }

    /// The records of `range`, in the order in which they came. Every range must be taken, in ascending order.
    pub(crate) fn take(&mut self, range: usize, range_of: impl Fn(&T) -> usize) -> Result<Tape<T>> {
        let group = self.bucket(range);
        self.current = range;
        if group != self.bucket(range) {
            let records = self.take_bucket(group)?;
            TapeReader::new(&self.storage, records, 0)?
                .for_each(|records| records.iter().try_for_each(|record| self.push(range_of(record), *record)))?;
        }
        self.take_bucket(self.bucket(range))
    }

    fn take_bucket(&mut self, bucket: usize) -> Result<Tape<T>> {
        self.waiting.flush(&self.buckets, bucket)?;
        self.buckets.take(bucket)
    }
}
