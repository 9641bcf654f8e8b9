//! Merging sorted runs, a cache-sized batch at a time.
//!
//! A batch is what all runs have up to one bound, and is radix sorted. That takes a third of the time of a tree of
//! losers, in which each comparison waits for the one before.

use super::key::drop_repeats;
use super::{SortKey, radix};
use crate::error::Result;
use crate::storage::{Source, Storage, Tape, TapeReader};

/// Takes sorted records, and the readers whose [`rest`](TapeReader::rest)s hold all those still to come.
pub(crate) type Merged<'a, T> = &'a mut (dyn FnMut(&[T], &[TapeReader<T>]) -> Result<()> + Send);

/// Hands the distinct records of `runs` to `emit` in ascending order, within `memory` bytes.
pub(super) fn merge<T: SortKey>(
    storage: &Storage,
    runs: Vec<Tape<T>>,
    memory: usize,
    emit: Merged<'_, T>,
) -> Result<()> {
    // Each batch takes a search in every run, which 64 records repay.
    let capacity = (memory / 32 / size_of::<T>()).clamp(1, (64 * runs.len()).max(16 << 10));
    let mut buffer = storage.budget.buffer::<T>(2 * capacity, "merging")?;
    let (batch, spare) = buffer.split_at_mut(capacity);
    // Each reader gets two of its run's blocks, and an even share of the memory beyond those.
    let blocks: usize = runs.iter().map(|run| 2 * run.least_buffer()).sum();
    let extra = (memory - memory / 16).saturating_sub(blocks) / runs.len().max(1);
    let reader = |run: Tape<T>| {
        let memory = (2 * run.least_buffer() + extra).min(2 << 20);
        TapeReader::new(storage, run, memory)
    };
    let mut readers = runs.into_iter().map(reader).collect::<Result<Vec<_>>>()?;
    let mut last = None;
    loop {
        let (each, mut bound, mut way) = ((capacity / readers.len().max(1)).max(1), None::<T>, 0);
        while let Some(reader) = readers.get_mut(way) {
            let ready = reader.peek()?;
            match ready[..each.min(ready.len())].last() {
                Some(&end) => (bound, way) = (Some(bound.map_or(end, |bound| bound.min(end))), way + 1),
                None => drop(readers.swap_remove(way)),
            }
        }
        let Some(bound) = bound else { return Ok(()) };
        let mut len = 0;
        for reader in &mut readers {
            // The batch is too small only if `each` is 1, and then all that it misses are copies of the bound.
            let ready = reader.peek()?;
            let count = ready[..each.min(ready.len()).min(capacity - len)].partition_point(|record| *record <= bound);
            batch[len..][..count].copy_from_slice(&ready[..count]);
            reader.consume(count);
            len += count;
        }
        radix::sort(&mut batch[..len], spare);
        let len = drop_repeats(&mut batch[..len], &mut last);
        emit(&batch[..len], &readers)?;
    }
}
