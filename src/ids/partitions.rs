//! Numbering the ids that a full dictionary has no room for, without sorting any edge.
//!
//! The dictionary stays as it is, and goes on numbering the keys that it has. Any other key is appended to a *hash
//! partition*, and its row holds a placeholder that names the partition. Afterwards each partition goes through a
//! dictionary of its own, which is small and so mostly in cache, and yields a tape of ranks in the order of the rows.
//! The I/O is a write and a read of each key that overflows, as often as it occurs, and of 8 bytes with it.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use parking_lot::Mutex;

use super::dictionary::{ABSENT, CELL, Dictionary, cells_for};
use super::key::{entry_bytes, header};
use super::key_run::{KeyReader, KeyRun};
use super::merge::{DictionaryRun, RankedRun, merge_dictionaries};
use super::ranks::{FIRST_PLACEHOLDER, Ranks, partition_of, rank_block};
use super::state::SavedDictionary;
use crate::error::{Error, Result};
use crate::graph::Width;
use crate::storage::checkpoint::{Loader, SavedTape, Saver};
use crate::storage::{Appender, Buckets, Storage, Tape, TapeReader, in_parallel};

pub(crate) struct HashPartitions {
    keys: Buckets<u8>,
    closed: Option<ClosedDictionary>,
}

/// A saved dictionary that does not fit the budget of the run that resumed. Rows so far have its provisional numbers,
/// and all later keys go to the partitions.
struct ClosedDictionary {
    entries: Tape<u8>,
    /// All but the entries.
    saved: SavedDictionary,
}

/// A thread's keys on their way to the partitions.
#[derive(Default)]
pub(crate) struct PartitionQueue {
    /// The positions of the keys that overflow.
    chosen: Vec<u32>,
    /// Their entries, partition by partition, and where the entries of each partition end.
    entries: Vec<u8>,
    ends: Vec<usize>,
}

/// The provisional numbers of a partition's keys, in their order.
struct NumberedPartition {
    numbers: Tape<u32>,
    /// For each dictionary that the partition took, the number of keys that had been numbered when it was full.
    ends: Vec<u64>,
}

impl HashPartitions {
    pub(crate) fn new(storage: &Storage) -> Result<Self> {
        let sizes = storage.sizes();
        Ok(Self { keys: Buckets::new(storage, sizes.partitions(), sizes.partition_blocks())?, closed: None })
    }

    pub(crate) fn save(&self, to: &mut Saver<'_>) -> Result<Vec<SavedTape>> {
        to.buckets(&self.keys)
    }

    pub(crate) fn load(from: Loader<'_>, saved: &[SavedTape]) -> Result<Self> {
        let sizes = from.storage.sizes();
        let tapes = saved.iter().map(|tape| from.tape_in_blocks(tape, sizes.key_block())).collect::<Result<_>>()?;
        Ok(Self { keys: Buckets::continuing(from.storage, tapes, sizes.partition_blocks())?, closed: None })
    }

    /// Takes over a `saved` dictionary that does not fit in memory.
    pub(crate) fn close_dictionary(&mut self, from: Loader<'_>, saved: SavedDictionary) -> Result<()> {
        // The table of ranks must fit in the end, so a run that has no room for it fails now.
        from.storage.budget.reserve(saved.cells * size_of::<u32>(), "numbering vertices")?;
        let entries = from.tape_in_blocks(&saved.entries, from.storage.sizes().key_block())?;
        self.closed = Some(ClosedDictionary { entries, saved });
        Ok(())
    }

    pub(crate) fn save_closed_dictionary(&self, to: &mut Saver<'_>) -> Option<SavedDictionary> {
        self.closed.as_ref().map(|closed| SavedDictionary { entries: to.tape(&closed.entries), ..closed.saved })
    }

    /// Replaces each [`ABSENT`] among the `numbers` of `keys`, two a row, by a placeholder, and queues the key.
    pub(crate) fn queue(&self, keys: &[&[u8]], numbers: &mut [u32], queue: &mut PartitionQueue) {
        let PartitionQueue { chosen, entries, ends } = queue;
        chosen.resize(numbers.len(), 0);
        let mut count = 0;
        for (position, &number) in (0..).zip(&*numbers) {
            chosen[count] = position;
            count += usize::from(number == ABSENT);
        }
        chosen.truncate(count);
        ends.clear();
        ends.resize(self.keys.count(), 0);
        chosen.retain(|&position| {
            let (at, key) = (position as usize, keys[position as usize]);
            let partition = ((FixedState::default().hash_one(key) >> 32) as usize * ends.len()) >> 32;
            let source = FIRST_PLACEHOLDER + 2 * partition as u32;
            let is_loop = at % 2 == 1 && numbers[at & !1] == source && keys[at & !1] == key;
            numbers[at] = source + u32::from(at % 2 == 1 && !is_loop);
            ends[partition] += if is_loop { 0 } else { entry_bytes(key.len()) };
            !is_loop
        });
        let total = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        entries.resize(total, 0);
        for &position in &*chosen {
            let (key, end) = (keys[position as usize], &mut ends[partition_of(numbers[position as usize])]);
            match header(key.len()) {
                (header, 1) => entries[*end] = header[0],
                (header, size) => entries[*end..][..size].copy_from_slice(&header),
            }
            *end += entry_bytes(key.len());
            entries[*end - key.len()..*end].copy_from_slice(key);
        }
    }

    /// The queues must come in the order in which their rows enter the row buffer.
    pub(crate) fn append(&self, queued: &PartitionQueue) -> Result<()> {
        let mut start = 0;
        let entries = queued.ends.iter().map(|&end| &queued.entries[std::mem::replace(&mut start, end)..end]);
        entries.enumerate().try_for_each(|(partition, entries)| self.keys.append(partition, entries))
    }

    /// The sorted keys of the `full` dictionary and the partitions together, and what gives the rows their ranks among
    /// those keys. The ranks are for records of at least the `least` width.
    pub(crate) fn number(self, storage: &Storage, full: Dictionary, least: Width) -> Result<(KeyRun, Ranks)> {
        let (partitions, sizes) = (self.keys.finish()?, storage.sizes());
        let mut runs = vec![DictionaryRun::write(storage, full, 0)?];
        // A reader and two writers are beside each dictionary.
        let dictionary_bytes = |workers: usize| (storage.budget.free() / workers).saturating_sub(8 * sizes.key_block());
        self.closed.into_iter().try_for_each(|closed| closed.write_runs(storage, dictionary_bytes(1), &mut runs))?;
        let (known_runs, memory, mut numbered) = (runs.len(), dictionary_bytes(sizes.partition_workers()), Vec::new());
        for (own, partition) in side_by_side(storage, partitions, |keys| number_partition(storage, keys, memory))? {
            runs.extend(own);
            numbered.push(partition);
        }
        let (keys, ranked) = merge_dictionaries(storage, runs)?;
        let (wide, mut ranked) = (Width::fitting(keys.len(), 0).max(least) == Width::Wide, ranked.into_iter());
        let known = ranked.by_ref().take(known_runs).fold(RankedRun::default(), RankedRun::append);
        let block = rank_block(storage, numbered.len());
        let tasks =
            numbered.into_iter().map(|partition| (ranked.by_ref().take(partition.ends.len()).collect(), partition));
        let partitions = side_by_side(storage, tasks.collect(), |(runs, partition)| {
            partition.rank(storage, runs, 1 + usize::from(wide), Appender::with_block(storage, block)?)
        })?;
        Ok((keys, Ranks { known, wide, positions: vec![0; partitions.len()], partitions }))
    }
}

impl ClosedDictionary {
    /// Sorts the keys in dictionaries of `memory` bytes. They are distinct and come in the order of their provisional
    /// numbers, so each dictionary gives them the same numbers again, less those of the dictionaries before it.
    fn write_runs(self, storage: &Storage, memory: usize, runs: &mut Vec<DictionaryRun>) -> Result<()> {
        let (mut reader, mut key) = (KeyReader::new(storage, self.entries)?, Vec::new());
        let (mut dictionary, mut first_number) = (Dictionary::new(storage, memory)?, 0);
        for _ in 0..self.saved.keys {
            reader.next(&mut key)?;
            reader.fill(&mut [0; CELL][..cells_for(key.len()) * CELL - entry_bytes(key.len())])?;
            while dictionary.insert(&key, memory)?.is_none() {
                let cells = dictionary.cells();
                runs.push(DictionaryRun::write(
                    storage,
                    take_full(storage, &mut dictionary, &key, memory)?,
                    first_number,
                )?);
                first_number += cells;
            }
        }
        DictionaryRun::write(storage, dictionary, first_number).map(|run| runs.push(run))
    }
}

/// Replaces a `dictionary` of `memory` bytes, which has no room for `key`, by an empty one.
fn take_full(storage: &Storage, dictionary: &mut Dictionary, key: &[u8], memory: usize) -> Result<Dictionary> {
    if dictionary.len() == 0 {
        return Err(Error::memory("a vertex name", key.len() as u64, memory as u64));
    }
    Ok(std::mem::replace(dictionary, Dictionary::new(storage, memory)?))
}

/// The results of `work` on each of `tasks`, in their order.
fn side_by_side<T: Send, R: Send>(
    storage: &Storage,
    tasks: Vec<T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let mut results: Vec<_> = tasks.iter().map(|_| None).collect();
    let tasks = Mutex::new(tasks.into_iter().zip(&mut results));
    in_parallel(&mut vec![(); storage.sizes().partition_workers()], |()| {
        while let Some((task, result)) = { tasks.lock().next() } {
            *result = Some(work(task)?);
        }
        Ok(())
    })?;
    drop(tasks);
    Ok(results.into_iter().flatten().collect())
}

/// Gives each of `keys` a provisional number, from as many dictionaries of `memory` bytes as that takes.
fn number_partition(
    storage: &Storage,
    keys: Tape<u8>,
    memory: usize,
) -> Result<(Vec<DictionaryRun>, NumberedPartition)> {
    let (mut dictionary, mut tape) = (Dictionary::new(storage, memory)?, Appender::new(storage)?);
    let (mut runs, mut ends, mut numbers, mut count) = (Vec::new(), Vec::new(), Vec::new(), 0);
    KeyReader::new(storage, keys)?.for_each(|mut keys| {
        while !keys.is_empty() {
            numbers.resize(keys.len(), ABSENT);
            dictionary.find(keys, &mut numbers);
            let known = dictionary.insert_absent(keys, &mut numbers, memory)?;
            tape.extend(&numbers[..known])?;
            (keys, count) = (&keys[known..], count + known as u64);
            if let Some(key) = keys.first() {
                runs.push(DictionaryRun::write(storage, take_full(storage, &mut dictionary, key, memory)?, 0)?);
                ends.push(count);
            }
        }
        Ok(())
    })?;
    if dictionary.len() > 0 {
        runs.push(DictionaryRun::write(storage, dictionary, 0)?);
        ends.push(count);
    }
    Ok((runs, NumberedPartition { numbers: tape.finish()?, ends }))
}

impl NumberedPartition {
    /// Writes each key's rank to `ranks`, in so many `words`. `runs` are the partition's dictionaries.
    fn rank(
        self,
        storage: &Storage,
        runs: Vec<RankedRun>,
        words: usize,
        mut ranks: Appender<u32>,
    ) -> Result<Tape<u32>> {
        let (mut numbers, mut position, mut piece) = (TapeReader::new(storage, self.numbers, 0)?, 0, Vec::new());
        for (run, end) in runs.into_iter().zip(self.ends) {
            let table = run.table(storage, words)?;
            while position < end {
                let some = numbers.peek()?;
                let some = &some[..some.len().min(1024).min((end - position) as usize)];
                piece.clear();
                match words {
                    1 => piece.extend(some.iter().map(|&number| table[number as usize])),
                    _ => piece.extend(some.iter().flat_map(|&number| &table[2 * number as usize..][..2])),
                }
                let count = some.len();
                numbers.consume(count);
                ranks.extend(&piece)?;
                position += count as u64;
            }
        }
        ranks.finish()
    }
}
