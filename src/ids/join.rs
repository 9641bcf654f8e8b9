//! An external join: finding the keys for a tape of ranks, in the tape's order, when the keys do not fit in memory.
//!
//! The key run is cut into pieces that fit. The ranks are distributed to one tape for each piece, each tape is answered
//! from its piece, and a second pass over the ranks takes each answer from the front of its tape. With more pieces
//! than tapes this recurses. The keys are read once, and the rest is O(sort(ranks)) I/O.

use bytemuck::Pod;

use super::key_run::{KeyReader, KeyRun, KeyWriter};
use super::merge::{fan_in, rank_tapes};
use super::state::IndexEntry;
use crate::error::Result;
use crate::storage::{Source, Storage, Tape, TapeReader};

/// Takes a record, and the key of each of its ranks in turn.
type Answer<'a, T> = &'a mut dyn FnMut(&T, &[u8]) -> Result<()>;

/// Answers the `N` ranks of each record of `records`. May use all that is free in the budget.
pub(super) fn join<T: Pod, const N: usize>(
    storage: &Storage,
    keys: &KeyRun,
    records: Tape<T>,
    ranks: impl Fn(&T) -> [u64; N],
    answer: Answer<'_, T>,
) -> Result<()> {
    let _key = storage.budget.reserve(keys.longest, "a vertex name")?;
    // Beside a piece there are two readers, and a writer for each level of the recursion.
    let beside = 2 * records.least_buffer() + 16 * storage.sizes().key_block();
    let piece_bytes = storage.budget.free().saturating_sub(beside) as u64;
    let (mut cuts, mut previous) = (vec![IndexEntry::default()], IndexEntry::default());
    for &entry in keys.index.iter().chain([&keys.end]) {
        let start = cuts[cuts.len() - 1];
        if start.bytes_to(entry) > piece_bytes && previous.rank > start.rank {
            cuts.push(previous);
        }
        previous = entry;
    }
    cuts.push(keys.end);
    Join { storage, keys: KeyReader::new(storage, keys.tape.clone())? }.answer(&cuts, records, ranks, answer)
}

struct Join<'a> {
    storage: &'a Storage,
    keys: KeyReader,
}

impl Join<'_> {
    /// The ranks lie between the first of `cuts`, which the reader of keys has reached, and the last.
    fn answer<T: Pod, const N: usize>(
        &mut self,
        cuts: &[IndexEntry],
        records: Tape<T>,
        ranks: impl Fn(&T) -> [u64; N],
        answer: Answer<'_, T>,
    ) -> Result<()> {
        let storage = self.storage;
        if let &[from, to] = cuts {
            let sorted = self.keys.load(storage, from, to)?;
            return TapeReader::new(storage, records, 0)?.for_each(|records| {
                let rank = |i: usize| (ranks(&records[i / N])[i % N] - from.rank) as usize;
                sorted.visit(N * records.len(), rank, |i, key| answer(&records[i / N], key))
            });
        }
        let pieces = cuts.len() - 1;
        let each =
            pieces.div_ceil(fan_in(storage, storage.budget.free().saturating_sub(2 * records.least_buffer()), 0));
        let groups: Vec<_> = (0..pieces).step_by(each).map(|first| &cuts[first..=pieces.min(first + each)]).collect();
        let group_of = |rank: u64| groups.partition_point(|group| group[0].rank <= rank) - 1;

        let (tapes, mut queues) = rank_tapes(storage, groups.len())?;
        TapeReader::new(storage, records.clone(), 0)?.for_each(|records| {
            queues.distribute(&tapes, records.iter().flat_map(&ranks).map(|rank| (group_of(rank), rank)))
        })?;
        queues.flush_all(&tapes)?;
        drop(queues);
        let answers = groups.iter().zip(tapes.finish()?).map(|(cuts, records)| self.answer_to_tape(cuts, records));
        let answers = answers.collect::<Result<Vec<_>>>()?;

        let mut answers = answers.into_iter().map(|tape| KeyReader::new(storage, tape)).collect::<Result<Vec<_>>>()?;
        let mut key = Vec::new();
        TapeReader::new(storage, records, 0)?.for_each(|records| {
            for record in records {
                for rank in ranks(record) {
                    answers[group_of(rank)].next(&mut key)?;
                    answer(record, &key)?;
                }
            }
            Ok(())
        })
    }

    fn answer_to_tape(&mut self, cuts: &[IndexEntry], records: Tape<u64>) -> Result<Tape<u8>> {
        let mut answers = KeyWriter::new(self.storage)?;
        self.answer(cuts, records, |&rank| [rank], &mut |_, key| answers.push(key))?;
        Ok(answers.finish()?.tape)
    }
}
