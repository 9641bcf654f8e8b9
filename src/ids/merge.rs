//! Ranks for the keys of several dictionaries.
//!
//! Each dictionary is written out as a key run. Merging the runs gives every key its rank, and each dictionary the
//! ranks of its own keys, which make a table that is smaller than the dictionary was. The I/O is that of sorting the
//! keys of all dictionaries.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::dictionary::{CELL, Dictionary};
use super::key_run::{KeyReader, KeyRun, KeyWriter};
use crate::error::Result;
use crate::storage::{Appender, BucketQueues, Buckets, Buffer, Storage, Tape, TapeReader};

/// A dictionary that has been sorted and written out.
pub(super) struct DictionaryRun {
    keys: KeyRun,
    /// The provisional number of each key of the run.
    numbers: Tape<u32>,
    cells: usize,
}

impl DictionaryRun {
    /// Adds `first_number` to the dictionary's provisional numbers.
    pub(super) fn write(storage: &Storage, dictionary: Dictionary, first_number: usize) -> Result<Self> {
        let cells = first_number + dictionary.cells();
        let sorted = dictionary.into_sorted_keys()?;
        // Only the merged run needs an index.
        let keys = KeyRun { index: Vec::new(), ..KeyRun::write(storage, &sorted)? };
        let mut numbers = Appender::new(storage)?;
        sorted.starts.iter().try_for_each(|&start| numbers.extend(&[(first_number + start as usize / CELL) as u32]))?;
        Ok(Self { keys, numbers: numbers.finish()?, cells })
    }
}

/// The ranks of a dictionary's keys among all keys.
#[derive(Default)]
pub(super) struct RankedRun {
    /// The provisional number of each key, and its rank.
    pub numbers: Tape<u32>,
    pub ranks: Tape<u64>,
    /// The provisional numbers are below this.
    pub cells: usize,
}

impl RankedRun {
    /// The rank of each provisional number, in so many `words`, the low word first.
    pub(super) fn table(&self, storage: &Storage, words: usize) -> Result<Buffer<u32>> {
        let mut buffer = storage.budget.buffer::<u32>(words * self.cells.max(1), "numbering vertices")?;
        let (table, mut ranks) = (&mut *buffer, TapeReader::new(storage, self.ranks.clone(), 0)?);
        TapeReader::new(storage, self.numbers.clone(), 0)?.for_each(|numbers| {
            for &number in numbers {
                let rank = ranks.next()?.expect("each key has a rank");
                table[words * number as usize + words - 1] = (rank >> 32) as u32;
                table[words * number as usize] = rank as u32;
            }
            Ok(())
        })?;
        Ok(buffer)
    }

    /// Adds the keys of a `later` dictionary, whose provisional numbers are higher.
    pub(super) fn append(mut self, later: Self) -> Self {
        self.numbers.append(later.numbers);
        self.ranks.append(later.ranks);
        Self { cells: later.cells, ..self }
    }
}

/// How many tapes can be read or written side by side in `memory`, each with `extra` bytes of its own. Each takes
/// two blocks to read, a little over one to write, and a queue.
pub(crate) fn fan_in(storage: &Storage, memory: usize, extra: usize) -> usize {
    (memory / (4 * storage.sizes().key_block() + extra)).saturating_sub(2).clamp(2, 512)
}

/// Tapes of ranks to be written side by side, and the queues in front of them.
pub(super) fn rank_tapes(storage: &Storage, count: usize) -> Result<(Buckets<u64>, BucketQueues<u64>)> {
    let block = storage.sizes().key_block();
    Ok((
        Buckets::new(storage, count, (count + count / 8 + 2) * block)?,
        BucketQueues::new(storage, count, count * block / 2)?,
    ))
}

/// The distinct keys of all `runs`, and for each run the ranks of its keys among them.
fn merge(storage: &Storage, runs: Vec<KeyRun>) -> Result<(KeyRun, Vec<Tape<u64>>)> {
    let longest = runs.iter().map(|run| run.longest).max().unwrap_or(0);
    let fan_in = fan_in(storage, storage.budget.free(), longest);
    if runs.len() <= fan_in {
        return merge_at_once(storage, runs, longest);
    }
    let (mut runs, mut merged, mut inner) = (runs.into_iter(), Vec::new(), Vec::new());
    while runs.len() > 0 {
        let (run, ranks) = merge_at_once(storage, runs.by_ref().take(fan_in).collect(), longest)?;
        merged.push(run);
        inner.push(ranks);
    }
    let (run, outer) = merge(storage, merged)?;
    let mut ranks = Vec::new();
    for (inner, outer) in inner.into_iter().zip(outer) {
        ranks.extend(compose(storage, inner, outer)?);
    }
    Ok((run, ranks))
}

fn merge_at_once(storage: &Storage, runs: Vec<KeyRun>, longest: usize) -> Result<(KeyRun, Vec<Tape<u64>>)> {
    let _keys = storage.budget.reserve((runs.len() + 1) * longest, "merging vertex ids")?;
    let (ranks, mut queues) = rank_tapes(storage, runs.len())?;
    let (mut readers, mut heads) = (Vec::new(), BinaryHeap::new());
    for (source, run) in runs.into_iter().enumerate() {
        let (mut reader, mut key) = (KeyReader::new(storage, run.tape)?, Vec::new());
        if reader.next(&mut key)? {
            heads.push(Reverse((key, source)));
        }
        readers.push(reader);
    }
    let (mut merged, mut last) = (KeyWriter::new(storage)?, Vec::new());
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((key, source)) = &mut *head;
        if merged.len() == 0 || *key != last {
            merged.push(key)?;
            std::mem::swap(key, &mut last);
        }
        queues.distribute(&ranks, [(*source, merged.len() - 1)])?;
        if !readers[*source].next(key)? {
            PeekMut::pop(head);
        }
    }
    queues.flush_all(&ranks)?;
    Ok((merged.finish()?, ranks.finish()?))
}

/// Replaces each rank on the `inner` tapes by the one that `outer` has at that position. All ascend, so one pass does.
fn compose(storage: &Storage, inner: Vec<Tape<u64>>, outer: Tape<u64>) -> Result<Vec<Tape<u64>>> {
    let (ranks, mut queues) = rank_tapes(storage, inner.len())?;
    let (mut readers, mut heads) = (Vec::new(), BinaryHeap::new());
    for (source, tape) in inner.into_iter().enumerate() {
        let mut reader = TapeReader::new(storage, tape, 0)?;
        heads.extend(reader.next()?.map(|position| Reverse((position, source))));
        readers.push(reader);
    }
    let mut position = 0;
    TapeReader::new(storage, outer, 0)?.for_each(|outer| {
        for &rank in outer {
            while let Some(&Reverse((wanted, source))) = heads.peek()
                && wanted == position
            {
                queues.distribute(&ranks, [(source, rank)])?;
                heads.pop();
                heads.extend(readers[source].next()?.map(|position| Reverse((position, source))));
            }
            position += 1;
        }
        Ok(())
    })?;
    queues.flush_all(&ranks)?;
    ranks.finish()
}

/// The sorted keys of all `dictionaries`, and the ranks of each dictionary's keys.
pub(super) fn merge_dictionaries(
    storage: &Storage,
    dictionaries: Vec<DictionaryRun>,
) -> Result<(KeyRun, Vec<RankedRun>)> {
    let unranked =
        |DictionaryRun { keys, numbers, cells }| (keys, RankedRun { numbers, cells, ranks: Tape::default() });
    let (runs, unranked): (Vec<_>, Vec<_>) = dictionaries.into_iter().map(unranked).unzip();
    let (keys, ranks) = merge(storage, runs)?;
    Ok((keys, unranked.into_iter().zip(ranks).map(|(run, ranks)| RankedRun { ranks, ..run }).collect()))
}
