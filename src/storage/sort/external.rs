//! External merge sort. Runs are about as long as its memory and are sorted on every thread; the fan-in is
//! that memory over two blocks. So n bytes move 2n bytes for each of ⌈log(runs) / log(fan-in)⌉ passes.

use super::merge::{Merged, merge};
use super::{RangeSorter, SortKey};
use crate::error::Result;
use crate::storage::{Buffer, Source, Storage, Tape, TapeWriter};

/// Sorts any number of records within a set amount of memory, and drops repeats.
#[derive(Debug)]
pub(crate) struct Sorter<T> {
    storage: Storage,
    memory: usize,
    /// The run being collected; absent while its memory is not needed, or is lent to a merge.
    current: Option<(Buffer<T>, RangeSorter<T>)>,
    len: usize,
    runs: Vec<Tape<T>>,
}

impl<T: SortKey> Sorter<T> {
    /// A sorter that takes at most `memory` bytes from the budget. They must stay available until it is finished.
    pub(crate) fn new(storage: &Storage, memory: usize) -> Result<Self> {
        storage.budget.reserve(memory.max(Self::least_memory(storage)), "sorting")?;
        let memory = memory.max(Self::least_memory(storage));
        Ok(Self { storage: storage.clone(), memory, current: None, len: 0, runs: Vec::new() })
    }

    /// Room to merge two runs into a third, or to sort a few records.
    pub(crate) fn least_memory(storage: &Storage) -> usize {
        (8 * storage.sizes().small_block()).max(256 * size_of::<T>())
    }

    /// The block size of runs. It allows a fan-in of about 60 before it is allowed to grow.
    fn block(storage: &Storage, memory: usize) -> usize {
        1 << (memory / 128).clamp(storage.sizes().small_block(), 1 << 20).ilog2()
    }

    /// How many records make a run.
    pub(crate) fn run_length(storage: &Storage, memory: usize) -> usize {
        RangeSorter::<T>::capacity(storage, memory.saturating_sub(2 * Self::block(storage, memory)))
    }

    fn fan_in(storage: &Storage, memory: usize) -> usize {
        ((memory - memory / 16) / (2 * Self::block(storage, memory))).saturating_sub(2).max(2)
    }

    /// How often, on average, each of `len` distinct records is written and read back.
    pub(crate) fn passes(storage: &Storage, memory: usize, len: f64) -> f64 {
        let runs = (len / Self::run_length(storage, memory).max(1) as f64).ceil();
        let fan_in = Self::fan_in(storage, memory) as f64;
        if runs <= 1.0 {
            return 0.0;
        }
        // The first of several merge passes takes only as many runs as it must.
        let whole = runs.log(fan_in).floor().max(1.0);
        whole + ((runs - fan_in.powf(whole)).max(0.0) / runs * fan_in / (fan_in - 1.0)).min(1.0)
    }

    fn run_writer(storage: &Storage, memory: usize) -> Result<TapeWriter<T>> {
        TapeWriter::new(storage, 2 * Self::block(storage, memory))
    }

    /// The free slots of the run being collected.
    fn free_slots(&mut self) -> Result<&mut [T]> {
        let (buffer, _) = match &mut self.current {
            Some(current) => current,
            absent => {
                let len = Self::run_length(&self.storage, self.memory);
                absent.insert((self.storage.budget.buffer(len, "sorting")?, RangeSorter::new(&self.storage, len)?))
            }
        };
        Ok(&mut buffer[self.len..])
    }

    /// The sorted runs so far.
    pub(crate) fn runs(&self) -> &[Tape<T>] {
        &self.runs
    }

    /// The records that are in no run yet.
    pub(crate) fn unsorted(&self) -> &[T] {
        self.current.as_ref().map_or(&[], |(buffer, _)| &buffer[..self.len])
    }

    pub(crate) fn extend(&mut self, mut records: &[T]) -> Result<()> {
        while !records.is_empty() {
            if self.current.as_ref().is_some_and(|(buffer, _)| self.len == buffer.len()) {
                self.spill()?;
            }
            let slots = self.free_slots()?;
            let (now, later) = records.split_at(records.len().min(slots.len()));
            slots[..now.len()].copy_from_slice(now);
            (self.len, records) = (self.len + now.len(), later);
        }
        Ok(())
    }

    /// Adds records that are sorted already. Their blocks may be of any size that suits the budget.
    pub(crate) fn add_run(&mut self, run: Tape<T>) {
        self.runs.push(run);
    }

    /// How many of the present runs can be merged at once. Runs that were added with larger blocks lower the number.
    fn present_fan_in(&self) -> usize {
        let (block, memory) = (Self::block(&self.storage, self.memory), self.memory - self.memory / 16);
        let blocks = || self.runs.iter().map(|run| run.least_buffer().max(block));
        let excess: usize = blocks().map(|own| 2 * (own - block)).sum();
        let largest = blocks().max().unwrap_or(block);
        (memory.saturating_sub(excess) / (2 * block)).max(memory / (2 * largest)).saturating_sub(2).max(2)
    }

    fn spill(&mut self) -> Result<()> {
        if let Some((buffer, sorter)) = &mut self.current {
            let run = Self::run_writer(&self.storage, self.memory)?;
            sorter.sort(&mut buffer[..std::mem::take(&mut self.len)], &mut |sorted| run.append(sorted))?;
            self.runs.push(run.finish()?);
        }
        // The list of runs takes memory too, so merging cannot all wait for the end.
        let fan_in = self.present_fan_in();
        if self.runs.len() >= 8 * fan_in {
            self.current = None;
            self.merge_shortest(fan_in)?;
        }
        Ok(())
    }

    fn merge_shortest(&mut self, count: usize) -> Result<()> {
        self.runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        let shortest = self.runs.split_off(self.runs.len() - count);
        let run = Self::run_writer(&self.storage, self.memory)?;
        let memory = self.memory - 2 * Self::block(&self.storage, self.memory);
        merge(&self.storage, shortest, memory, &mut |sorted, _| run.append(sorted))?;
        self.runs.push(run.finish()?);
        Ok(())
    }

    /// Once all records are in: does one of the merges that must come before the last. False if none is left.
    pub(crate) fn merge_some(&mut self) -> Result<bool> {
        if self.runs.is_empty() {
            return Ok(false);
        }
        if self.len > 0 {
            self.spill()?;
        }
        self.current = None;
        let fan_in = self.present_fan_in();
        let too_many = self.runs.len() > fan_in;
        if too_many {
            // As in Huffman's code, the merge that is short of the full fan-in comes first.
            self.merge_shortest((self.runs.len() - 2) % (fan_in - 1) + 2)?;
        }
        Ok(too_many)
    }

    /// Hands the distinct records to `emit` in ascending order.
    pub(crate) fn finish(self, mut emit: impl FnMut(&[T]) -> Result<()> + Send) -> Result<()> {
        self.finish_merge(&mut |sorted, _| emit(sorted))
    }

    /// Like [`finish`](Self::finish), but also shows `emit` the readers, for a checkpoint. There are no readers if
    /// all records fit in memory.
    pub(crate) fn finish_merge(mut self, emit: Merged<'_, T>) -> Result<()> {
        while self.merge_some()? {}
        match &mut self.current {
            Some((buffer, sorter)) => sorter.sort(&mut buffer[..self.len], &mut |sorted| emit(sorted, &[])),
            None => merge(&self.storage, self.runs, self.memory, emit),
        }
    }
}
