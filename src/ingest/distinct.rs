//! Counting the distinct numeric ids with a bitmap, and judging whether they are dense.

use crate::error::Result;
use crate::graph::{BitSet, Edge24, Record, Word, insert_shared};
use crate::storage::{After, Scanner, Source, Storage};

/// Numbering through a dictionary costs about as much as this many passes over the edges.
const MOST_PASSES: u64 = 8;

/// Whether `span` numbers for `distinct` ids waste so little that a dictionary would not pay. At 4 bytes a number,
/// a span of four times the ids takes less than a dictionary's 24 bytes an id.
pub(super) fn is_dense(storage: &Storage, span: u64, distinct: u64) -> bool {
    span <= distinct.saturating_mul(4).max(storage.sizes().always_dense_ids())
}

/// The buffers for one of ingest's own passes.
pub(super) fn scanner(storage: &Storage, source: &dyn Source<Edge24>) -> Result<Scanner> {
    Scanner::new(storage, source.least_buffer(), storage.sizes().id_scan())
}

/// The ids among a source's ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct IdCount {
    /// How many distinct ids lie below the bound that was given.
    pub distinct: u64,
    pub lowest: u64,
    pub highest: u64,
}

/// Counts the ends below `bound`, in as many passes as the bitmap needs. `None` if the passes are too many.
pub(super) fn count(storage: &Storage, source: &dyn Source<Edge24>, bound: u64) -> Result<Option<IdCount>> {
    let mut scanner = scanner(storage, source)?;
    let words = (storage.budget.free() / 8).min(bound.div_ceil(64) as usize).max(1);
    if bound.div_ceil(words as u64 * 64) > MOST_PASSES {
        return Ok(None);
    }
    let (mut distinct, mut workers) = (0, vec![[u64::MAX, 0]; storage.threads]);
    for start in (0..bound).step_by(words * 64) {
        let mut bits = storage.budget.buffer::<u64>(words, "counting vertices")?;
        let shared = u64::share(&mut bits);
        scanner.scan(source, After::Keep, &mut workers, |worker, edges| {
            let [mut lowest, mut highest] = *worker;
            for (u, v) in edges.iter().map(Record::ends) {
                (lowest, highest) = (lowest.min(u as u64), highest.max(v as u64));
                insert_shared(shared, (u as u64).wrapping_sub(start));
                insert_shared(shared, (v as u64).wrapping_sub(start));
            }
            *worker = [lowest, highest];
            storage.monitor.advance(edges.len() as u64);
            Ok(())
        })?;
        distinct += bits.count_members();
    }
    let (lowest, highest) =
        workers.iter().fold((u64::MAX, 0), |all, worker| (all.0.min(worker[0]), all.1.max(worker[1])));
    Ok(Some(IdCount { distinct, lowest, highest }))
}
