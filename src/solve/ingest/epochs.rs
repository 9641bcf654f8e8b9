//! Ranks for the keys of several dictionaries.
//!
//! Each dictionary is written out as a sorted run, which ends its *epoch*. Merging the runs gives every key its rank,
//! and each epoch the ranks of its own keys, which make a table that is smaller than its dictionary was.
//! I/O: sort(keys of all epochs).

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::dictionary::{CELL, Dictionary};
use super::lexicon::{Appender, Run, RunReader, RunWriter, run_block};
use crate::error::Result;
use crate::storage::{Buckets, Buffer, Loader, Saver, Staging, Storage, Tape, TapeReader};

pub(super) struct Epoch {
    run: Run,
    /// The provisional number of each key of the run.
    numbers: Tape<u32>,
    cells: usize,
    /// How many keys had been numbered when it ended.
    end: u64,
}

impl Epoch {
    pub(super) fn end(storage: &Storage, dictionary: Dictionary, end: u64) -> Result<Self> {
        let cells = dictionary.cells();
        let lexicon = dictionary.into_lexicon()?;
        // Only the merged run is ever cut at its marks.
        let run = Run { marks: Vec::new(), ..lexicon.store(storage)? };
        let mut numbers = Appender::new(storage)?;
        lexicon.starts.iter().try_for_each(|&start| numbers.extend(&[(start / CELL as u64) as u32]))?;
        Ok(Self { run, numbers: numbers.finish()?, cells, end })
    }
}

/// The final numbers of an epoch's keys.
pub(super) struct Ranked {
    /// The provisional number of each key, and its rank.
    numbers: Tape<u32>,
    ranks: Tape<u64>,
    /// The provisional numbers are below this.
    cells: usize,
    pub end: u64,
}

impl Ranked {
    /// The rank of each provisional number; if `wide`, in two words, the low one first.
    pub(super) fn table(&self, storage: &Storage, wide: bool) -> Result<Buffer<u32>> {
        let words = 1 + usize::from(wide);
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

    pub(super) fn save(&self, to: &mut Saver<'_>) {
        to.put((self.cells, self.end));
        to.tape(&self.numbers);
        to.tape(&self.ranks);
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        let (cells, end) = from.get()?;
        Ok(Self { numbers: from.tape()?, ranks: from.tape()?, cells, end })
    }
}

/// How many tapes can be read or written side by side in `memory`, each with `extra` bytes of its own. A way takes
/// two blocks to read, a little over one to write, and a queue.
pub(super) fn ways(storage: &Storage, memory: usize, extra: usize) -> usize {
    (memory / (4 * run_block(storage) + extra)).saturating_sub(2).clamp(2, 512)
}

/// Tapes of ranks to be written side by side, and the queues in front of them.
pub(super) fn rank_tapes(storage: &Storage, count: usize) -> Result<(Buckets<u64>, Staging<u64>)> {
    let block = run_block(storage);
    Ok((
        Buckets::new(storage, count, (count + count / 8 + 2) * block)?,
        Staging::new(storage, count, count * block / 2)?,
    ))
}

/// The distinct keys of all `runs`, and for each run the ranks of its keys among them.
fn merge(storage: &Storage, runs: Vec<Run>) -> Result<(Run, Vec<Tape<u64>>)> {
    let longest = runs.iter().map(|run| run.longest).max().unwrap_or(0);
    let fan_in = ways(storage, storage.budget.free(), longest);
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

fn merge_at_once(storage: &Storage, runs: Vec<Run>, longest: usize) -> Result<(Run, Vec<Tape<u64>>)> {
    let _keys = storage.budget.reserve((runs.len() + 1) * longest, "merging vertex ids")?;
    let (ranks, mut queues) = rank_tapes(storage, runs.len())?;
    let (mut readers, mut heads) = (Vec::new(), BinaryHeap::new());
    for (way, run) in runs.into_iter().enumerate() {
        let (mut reader, mut key) = (RunReader::new(storage, run.tape)?, Vec::new());
        if reader.next(&mut key)? {
            heads.push(Reverse((key, way)));
        }
        readers.push(reader);
    }
    let (mut merged, mut last) = (RunWriter::new(storage)?, Vec::new());
    while let Some(mut head) = heads.peek_mut() {
        let Reverse((key, way)) = &mut *head;
        if merged.len() == 0 || *key != last {
            merged.push(key)?;
            std::mem::swap(key, &mut last);
        }
        queues.file(&ranks, [(*way, merged.len() - 1)])?;
        if !readers[*way].next(key)? {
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
    for (way, tape) in inner.into_iter().enumerate() {
        let mut reader = TapeReader::new(storage, tape, 0)?;
        heads.extend(reader.next()?.map(|position| Reverse((position, way))));
        readers.push(reader);
    }
    let mut position = 0;
    TapeReader::new(storage, outer, 0)?.for_each(|outer| {
        for &rank in outer {
            while let Some(&Reverse((wanted, way))) = heads.peek()
                && wanted == position
            {
                queues.file(&ranks, [(way, rank)])?;
                heads.pop();
                heads.extend(readers[way].next()?.map(|position| Reverse((position, way))));
            }
            position += 1;
        }
        Ok(())
    })?;
    queues.flush_all(&ranks)?;
    ranks.finish()
}

/// The sorted keys of all epochs, and the ranks of each one's numbers.
pub(super) fn unite(storage: &Storage, epochs: Vec<Epoch>) -> Result<(Run, Vec<Ranked>)> {
    let (runs, epochs): (Vec<_>, Vec<_>) =
        epochs.into_iter().map(|epoch| (epoch.run, (epoch.numbers, epoch.cells, epoch.end))).unzip();
    let (run, ranks) = merge(storage, runs)?;
    let ranked = |((numbers, cells, end), ranks)| Ranked { numbers, ranks, cells, end };
    Ok((run, epochs.into_iter().zip(ranks).map(ranked).collect()))
}
