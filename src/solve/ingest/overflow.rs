//! Numbering the ids that a full dictionary has no room for, without sorting any edge.
//!
//! The dictionary stays as it is, and goes on numbering the keys that it has. Any other key is appended to one of
//! several tapes, by its hash, and its row holds a [`MARK`] that names the tape. Afterwards each tape goes through a
//! dictionary of its own, which is small and so mostly in cache, and yields a tape of ranks in the order of the rows.
//! I/O: a write and a read of each key that overflows, as often as it occurs, and of 8 bytes with it.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use parking_lot::Mutex;

use super::dictionary::{ABSENT, Dictionary};
use super::epochs::{self, Epoch, Ranked};
use super::lexicon::{Appender, Run, RunReader, header, run_block};
use crate::error::{Error, Result};
use crate::graph::Width;
use crate::storage::{Buckets, Loader, Saver, Storage, Tape, TapeReader, in_parallel};

/// A provisional number from here up stands for the next key of a tape. Each tape has two, so that an edge between
/// two of its keys is not taken for a self-loop.
pub(super) const MARK: u32 = 1 << 31;

/// The tape that a number from [`MARK`] up names.
#[inline(always)]
pub(super) fn tape_of(mark: u32) -> usize {
    (mark - MARK) as usize / 2
}

/// How many tapes there are. With more, a piece of rows would have too few keys for each.
pub(super) fn tapes(storage: &Storage) -> usize {
    (storage.budget.total() / 20 / run_block(storage)).clamp(2, 256)
}

/// The bytes that an [`Overflow`] takes.
pub(super) fn memory(storage: &Storage) -> usize {
    (tapes(storage) + tapes(storage) / 8 + 2) * run_block(storage)
}

/// How many tapes are numbered at once. Each has an even share of the memory, so more threads would overflow again.
pub(super) fn lanes(storage: &Storage) -> usize {
    storage.threads.min(storage.budget.total() / 64 / run_block(storage)).clamp(1, 8)
}

pub(super) struct Overflow(Buckets<u8>);

/// A thread's keys on their way to the tapes.
#[derive(Default)]
pub(super) struct Queued {
    /// The positions of the keys that overflow.
    chosen: Vec<u32>,
    /// Their entries, tape by tape, and where each tape's end.
    entries: Vec<u8>,
    ends: Vec<usize>,
}

impl Overflow {
    pub(super) fn new(storage: &Storage) -> Result<Self> {
        Buckets::new(storage, tapes(storage), memory(storage)).map(Self)
    }

    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        self.0.save(to)
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        Buckets::load(from).map(Self)
    }

    /// Replaces each [`ABSENT`] among the `numbers` of `keys`, two a row, by a mark, and queues the key.
    pub(super) fn mark(&self, keys: &[&[u8]], numbers: &mut [u32], Queued { chosen, entries, ends }: &mut Queued) {
        chosen.resize(numbers.len(), 0);
        let mut count = 0;
        for (position, &number) in (0..).zip(&*numbers) {
            chosen[count] = position;
            count += usize::from(number == ABSENT);
        }
        chosen.truncate(count);
        ends.clear();
        ends.resize(self.0.count(), 0);
        chosen.retain(|&position| {
            let (at, key) = (position as usize, keys[position as usize]);
            let tape = ((FixedState::default().hash_one(key) >> 32) as usize * ends.len()) >> 32;
            let source = MARK + 2 * tape as u32;
            let is_loop = at % 2 == 1 && numbers[at & !1] == source && keys[at & !1] == key;
            numbers[at] = source + u32::from(at % 2 == 1 && !is_loop);
            ends[tape] += if is_loop { 0 } else { header(key.len()).1 + key.len() };
            !is_loop
        });
        let total = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        entries.resize(total, 0);
        for &position in &*chosen {
            let (key, end) = (keys[position as usize], &mut ends[tape_of(numbers[position as usize])]);
            match header(key.len()) {
                (header, 1) => entries[*end] = header[0],
                (header, size) => entries[*end..][..size].copy_from_slice(&header),
            }
            *end += header(key.len()).1 + key.len();
            entries[*end - key.len()..*end].copy_from_slice(key);
        }
    }

    /// The queues must come in the order in which their rows are spooled.
    pub(super) fn append(&self, queued: &Queued) -> Result<()> {
        let mut start = 0;
        let entries = queued.ends.iter().map(|&end| &queued.entries[std::mem::replace(&mut start, end)..end]);
        entries.enumerate().try_for_each(|(tape, entries)| self.0.append(tape, entries))
    }

    /// The sorted keys of the `full` dictionary and the tapes together, and what gives the rows their ranks among
    /// those. Ranks are at least as wide as `least`.
    pub(super) fn number(self, storage: &Storage, full: Dictionary, least: Width) -> Result<(Run, Ranks)> {
        let (tapes, mut epochs) = (self.0.finish()?, vec![Epoch::end(storage, full, 0)?]);
        // A reader and two writers are beside each dictionary.
        let room = (storage.budget.free() / lanes(storage)).saturating_sub(8 * run_block(storage));
        let mut numbered = Vec::new();
        for (own, numbers) in side_by_side(storage, tapes, |keys| number_tape(storage, keys, room))? {
            numbered.push((own.len(), numbers));
            epochs.extend(own);
        }
        let (run, ranked) = epochs::unite(storage, epochs)?;
        let (wide, mut ranked) = (Width::fitting(run.end.rank, 0).max(least) == Width::Wide, ranked.into_iter());
        let known = ranked.next().expect("the full dictionary's comes first");
        let numbered = numbered.into_iter().map(|(count, numbers)| (ranked.by_ref().take(count).collect(), numbers));
        let tapes = side_by_side(storage, numbered.collect(), |tape| rank_tape(storage, tape, wide))?;
        Ok((run, Ranks { known, wide, taken: vec![0; tapes.len()], tapes }))
    }
}

/// The results of `work` on each of `tasks`, in their order.
fn side_by_side<T: Send, R: Send>(
    storage: &Storage,
    tasks: Vec<T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let mut results: Vec<_> = tasks.iter().map(|_| None).collect();
    let tasks = Mutex::new(tasks.into_iter().zip(&mut results));
    in_parallel(&mut vec![(); lanes(storage)], |()| {
        while let Some((task, result)) = { tasks.lock().next() } {
            *result = Some(work(task)?);
        }
        Ok(())
    })?;
    drop(tasks);
    Ok(results.into_iter().flatten().collect())
}

/// The provisional number of each of `keys`, and the dictionaries of `room` bytes that gave them.
fn number_tape(storage: &Storage, keys: Tape<u8>, room: usize) -> Result<(Vec<Epoch>, Tape<u32>)> {
    let (mut dictionary, mut epochs, mut count) = (Dictionary::new(storage, room)?, Vec::new(), 0);
    let (mut tape, mut numbers) = (Appender::new(storage)?, Vec::new());
    RunReader::new(storage, keys)?.for_each(|mut keys| {
        while !keys.is_empty() {
            numbers.resize(keys.len(), ABSENT);
            dictionary.find(keys, &mut numbers);
            let known = dictionary.insert_absent(keys, &mut numbers, room)?;
            tape.extend(&numbers[..known])?;
            (keys, count) = (&keys[known..], count + known as u64);
            match keys.first() {
                Some(key) if dictionary.len() == 0 => {
                    return Err(Error::memory("a vertex name", key.len() as u64, room as u64));
                }
                Some(_) => {
                    let full = std::mem::replace(&mut dictionary, Dictionary::new(storage, room)?);
                    epochs.push(Epoch::end(storage, full, count)?);
                }
                None => {}
            }
        }
        Ok(())
    })?;
    if dictionary.len() > 0 {
        epochs.push(Epoch::end(storage, dictionary, count)?);
    }
    Ok((epochs, tape.finish()?))
}

/// Replaces the provisional `numbers` by their ranks, of two words each if `wide`.
fn rank_tape(storage: &Storage, (epochs, numbers): (Vec<Ranked>, Tape<u32>), wide: bool) -> Result<Tape<u32>> {
    let (mut numbers, mut ranks) = (TapeReader::new(storage, numbers, 0)?, Appender::new(storage)?);
    let (mut position, mut words) = (0, Vec::new());
    for epoch in epochs {
        let table = epoch.table(storage, wide)?;
        while position < epoch.end {
            let some = numbers.peek()?;
            let some = &some[..some.len().min(1024).min((epoch.end - position) as usize)];
            words.clear();
            match wide {
                false => words.extend(some.iter().map(|&number| table[number as usize])),
                true => words.extend(some.iter().flat_map(|&number| &table[2 * number as usize..][..2])),
            }
            let count = some.len();
            numbers.consume(count);
            ranks.extend(&words)?;
            position += count as u64;
        }
    }
    ranks.finish()
}

/// The final numbers for rows that have provisional ones and marks.
pub(super) struct Ranks {
    /// Those of the keys that the full dictionary had.
    pub known: Ranked,
    /// Whether a rank takes two words, the low one first.
    pub wide: bool,
    /// For each tape of keys, their ranks; and how many words of those the rows so far have taken.
    pub tapes: Vec<Tape<u32>>,
    pub taken: Vec<u64>,
}

impl Ranks {
    pub(super) fn save(&self, to: &mut Saver<'_>) {
        to.put((self.wide, &self.taken));
        to.tapes(&self.tapes);
        self.known.save(to);
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        let (wide, taken) = from.get()?;
        Ok(Self { wide, taken, tapes: from.tapes()?, known: Ranked::load(from)? })
    }
}
