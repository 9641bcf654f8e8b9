//! Numbering ids in two steps: provisionally as they arrive, and in their order once all are known.
//!
//! An id below 2^32 is its own provisional number, which costs no memory. Other ids go through a [`Dictionary`], and
//! so do small ids that turn out to be scattered.

use std::ops::Range;

use super::dictionary::{ABSENT, Dictionary, WHAT, too_many_vertices};
use super::map::CompactIdMap;
use super::statistics::IdStatistics;
use crate::error::Result;
use crate::graph::{Batch, BitSet, RankedBitSet, Vertex};
use crate::storage::{Budget, Storage};

/// Where the caller keeps the numbers that a builder has given out. The builder rewrites them in place.
pub(crate) trait ProvisionalNumbers {
    fn numbers_mut(&mut self) -> impl Iterator<Item = &mut u32>;
}

/// If memory runs out in any step, the numbers that were given still stand for their ids.
#[derive(Default)]
pub(crate) struct CompactIdMapBuilder {
    /// `None` while each id is its own provisional number.
    dictionary: Option<Dictionary>,
}

impl CompactIdMapBuilder {
    /// Prepares for the ids of the next batch, which `statistics` must already include.
    pub(crate) fn prepare(
        &mut self,
        budget: &Budget,
        statistics: &IdStatistics,
        given: &mut impl ProvisionalNumbers,
    ) -> Result<()> {
        if self.dictionary.is_none() && statistics.need_dictionary() {
            self.dictionary = Some(switch_to_dictionary(budget, given)?);
        }
        self.dictionary.as_mut().map_or(Ok(()), |dictionary| dictionary.widen(statistics.kind))
    }

    /// The provisional number of the id that `word` stands for in `batch`.
    #[inline]
    pub(crate) fn add(&mut self, batch: &Batch, word: u64) -> Result<u32> {
        self.dictionary.as_mut().map_or(Ok(word as u32), |dictionary| dictionary.add(batch.vertex(word)))
    }

    /// What the builder has taken from the budget.
    pub(crate) fn bytes(&self) -> usize {
        self.dictionary.as_ref().map_or(0, Dictionary::bytes)
    }

    /// The id that has a provisional `number`.
    pub(crate) fn id(&self, number: u32) -> Vertex<'_> {
        self.dictionary.as_ref().map_or(Vertex::Unsigned(number.into()), |dictionary| dictionary.id(number))
    }

    /// Numbers the ids that were added, and replaces the `given` numbers by the final ones.
    pub(crate) fn finish(
        &mut self,
        storage: &Storage,
        statistics: &IdStatistics,
        given: &mut impl ProvisionalNumbers,
    ) -> Result<CompactIdMap> {
        if !statistics.are_dense() {
            let dictionary = self.dictionary.take().map_or_else(|| switch_to_dictionary(&storage.budget, given), Ok)?;
            self.dictionary.insert(dictionary).sort(storage, given.numbers_mut())?;
            return Ok(CompactIdMap::Scattered(self.dictionary.take().expect("it has just been sorted")));
        }
        let (first, span) = (statistics.smallest(), statistics.span());
        let new_words = || storage.budget.buffer::<u64>(span as usize / 64 + 1, WHAT);
        let mut buffer = new_words()?;
        let words = &mut *buffer;
        given.numbers_mut().for_each(|id| _ = words.insert(*id as usize - first as usize));
        if words.count_members() == span {
            return self.finish_as_range(first..first + span, given);
        }
        let members = RankedBitSet::new(buffer, new_words()?);
        given.numbers_mut().for_each(|id| *id = members.rank(*id as usize - first as usize) as u32);
        Ok(CompactIdMap::Dense { first, members })
    }

    /// Like [`finish`](Self::finish), but numbers all of `ids`, which must include every id that was added.
    pub(crate) fn finish_as_range(&self, ids: Range<u64>, given: &mut impl ProvisionalNumbers) -> Result<CompactIdMap> {
        if ids.end >= ABSENT.into() {
            return Err(too_many_vertices());
        }
        for number in given.numbers_mut() {
            let id = match self.dictionary.as_ref().map(|dictionary| dictionary.id(*number)) {
                Some(Vertex::Unsigned(id)) => id,
                _ => (*number).into(),
            };
            *number = (id - ids.start) as u32;
        }
        Ok(CompactIdMap::Consecutive { first: ids.start, len: ids.end - ids.start })
    }
}

/// Puts ids that have served as their own numbers into a dictionary, and replaces them by the dictionary's numbers.
fn switch_to_dictionary(budget: &Budget, given: &mut impl ProvisionalNumbers) -> Result<Dictionary> {
    let mut dictionary = Dictionary::new(budget)?;
    let mut replaced = 0;
    let outcome = given.numbers_mut().try_for_each(|number| {
        *number = dictionary.add(Vertex::Unsigned((*number).into()))?;
        replaced += 1;
        Ok(())
    });
    if outcome.is_err() {
        for number in given.numbers_mut().take(replaced) {
            let Vertex::Unsigned(id) = dictionary.id(*number) else { unreachable!("only such ids were added") };
            *number = id as u32;
        }
    }
    outcome.map(|()| dictionary)
}
