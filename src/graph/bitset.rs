//! Sets of small numbers, with a bit for each number.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A slice of words as a set: the number `i` is bit `i % 64` of word `i / 64`.
pub(crate) trait BitSet {
    /// 1 for a member and 0 for any other number, for code that must not branch.
    fn bit(&self, number: usize) -> u64;
    /// Adds `number`, and returns whether it was new.
    fn insert(&mut self, number: usize) -> bool;
    /// The number of members.
    fn count_members(&self) -> u64;
    /// The members in ascending order.
    fn members(&self) -> impl Iterator<Item = usize>;

    #[inline(always)]
    fn has(&self, number: usize) -> bool {
        self.bit(number) == 1
    }
}

impl BitSet for [u64] {
    #[inline(always)]
    fn bit(&self, number: usize) -> u64 {
        self[number / 64] >> (number % 64) & 1
    }

    #[inline(always)]
    fn insert(&mut self, number: usize) -> bool {
        let is_new = !self.has(number);
        self[number / 64] |= 1 << (number % 64);
        is_new
    }

    fn count_members(&self) -> u64 {
        self.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    fn members(&self) -> impl Iterator<Item = usize> {
        self.iter().enumerate().flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }
}

/// Adds `number` to a set that threads share. A number beyond the last word is left out.
#[inline(always)]
pub(crate) fn insert_shared(words: &[AtomicU64], number: u64) {
    // Most numbers are members already, and a load leaves the cache line shared between cores.
    if let Some(word) = words.get((number / 64) as usize)
        && word.load(Relaxed) >> (number % 64) & 1 == 0
    {
        word.fetch_or(1 << (number % 64), Relaxed);
    }
}

/// Whether `number` is in a set that threads share.
#[inline(always)]
pub(crate) fn has_shared(words: &[AtomicU64], number: u64) -> bool {
    words.get((number / 64) as usize).is_some_and(|word| word.load(Relaxed) >> (number % 64) & 1 == 1)
}

/// A fixed set that knows the *rank* of each member: how many members are smaller. It takes 2 bits a number.
pub(crate) struct RankedBitSet<Words> {
    words: Words,
    /// For each word, the number of members in the words before it.
    before: Words,
    len: u64,
}

impl<Words: DerefMut<Target = [u64]>> RankedBitSet<Words> {
    /// Ranks the set `words`. `spare` is as long as `words`, and is overwritten.
    pub(crate) fn new(words: Words, mut spare: Words) -> Self {
        let mut len = 0;
        for (before, word) in spare.iter_mut().zip(words.iter()) {
            *before = len;
            len += u64::from(word.count_ones());
        }
        Self { words, before: spare, len }
    }

    /// The number of members.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// How many members are below `number`, which must lie within the words.
    #[inline(always)]
    pub(crate) fn rank(&self, number: usize) -> u64 {
        let (word, bit) = (self.words[number / 64], number as u64 % 64);
        // Where few ids are missing most words are full, and counting bits takes a dozen instructions.
        let earlier = if word == u64::MAX { bit } else { (word & ((1 << bit) - 1)).count_ones().into() };
        self.before[number / 64] + earlier
    }

    /// The member that has `rank`.
    pub(crate) fn select(&self, rank: u64) -> usize {
        // A member is at least its rank, and exceeds it by at most the count of numbers that are no members.
        let (first, last) = ((rank / 64) as usize, self.words.len() - 1 - ((self.len - 1 - rank) / 64) as usize);
        let index = first + self.before[first..=last].partition_point(|&before| before <= rank) - 1;
        let (word, skipped) = (self.words[index], (rank - self.before[index]) as u32);
        if word == u64::MAX {
            return 64 * index + skipped as usize;
        }
        // Members are cleared one at a time, so the low half of the word goes at once where it can.
        let (rest, skipped) = match skipped.checked_sub((word as u32).count_ones()) {
            Some(in_high_half) => (word >> 32 << 32, in_high_half),
            None => (word, skipped),
        };
        let rest = (0..skipped).fold(rest, |rest, _| rest & (rest - 1));
        64 * index + rest.trailing_zeros() as usize
    }
}

impl<Words: Deref<Target = [u64]>> Deref for RankedBitSet<Words> {
    type Target = [u64];
    #[inline(always)]
    fn deref(&self) -> &[u64] {
        &self.words
    }
}

#[test]
fn ranks_are_positions_in_the_sorted_members() {
    let nearly_all = (0..320).filter(|number| ![3, 200, 319].contains(number)).collect();
    for members in [vec![0, 5, 63, 64, 200, 255], nearly_all, vec![319]] {
        let mut words = vec![0; 5];
        assert!(members.iter().all(|&member| words[..].insert(member)) && !words[..].insert(members[0]));
        assert!(words.members().eq(members.iter().copied()));
        let set = RankedBitSet::new(words, vec![9; 5]);
        assert_eq!([set.len(), set.count_members()], [members.len() as u64; 2]);
        assert!((0..320).all(|number| set.rank(number) == members.partition_point(|&member| member < number) as u64));
        assert!((0..).zip(members).all(|(rank, member)| set.select(rank) == member));
    }
}
