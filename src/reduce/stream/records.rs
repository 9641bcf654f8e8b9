//! `stream`: keep the forest of the edges so far, and add further edges a batch at a time.
//!
//! It takes one read, no scratch space, and about three records a vertex. A batch is at least half as large as the
//! forest, so the time is linear in m for any order of the edges.

use super::path_maxima::PathMaximumFilter;
use crate::error::{Error, Result};
use crate::graph::Edge;
use crate::kernel::Kernel;
use crate::reduce::pass::scanner;
use crate::reduce::state::{SavedStage, SavedStream};
use crate::reduce::stored::Resume;
use crate::reduce::{Job, Problem, Stored};
use crate::storage::{After, Buffer, SharedAppender, Storage, largest_fitting};

/// The slots for a forest and the smallest batch.
fn least_slots(storage: &Storage, vertices: usize) -> usize {
    vertices + (vertices / 2).max(storage.sizes().least_batch_edges())
}

fn bytes_with<E: Edge>(storage: &Storage, kernel: Kernel, vertices: usize, slots: usize) -> usize {
    let beside =
        kernel.min_bytes_in_place::<E>(storage, vertices, slots).max(PathMaximumFilter::<E>::min_bytes(vertices));
    slots.saturating_mul(size_of::<E>()).saturating_add(beside).saturating_add(storage.sizes().scan())
}

pub(in crate::reduce) fn min_bytes<E: Edge>(storage: &Storage, kernel: Kernel, vertices: usize) -> usize {
    bytes_with::<E>(storage, kernel, vertices, least_slots(storage, vertices))
}

pub(in crate::reduce) fn run<E: Edge>(job: &mut Job<'_, E>, source: Stored<E>) -> Result<()> {
    let buffer = forest_and_batch(job.problem)?;
    add_batches(job, source, 0, buffer, 0)
}

pub(in crate::reduce) fn resume<E: Edge>(
    job: &mut Job<'_, E>,
    mut resume: Resume<'_, E>,
    saved: SavedStream,
) -> Result<()> {
    let source = resume.source(&saved.source)?;
    let mut buffer = forest_and_batch(job.problem)?;
    let forest = resume.from.fill(&saved.forest, &mut buffer)?;
    add_batches(job, source, saved.position, buffer, forest)
}

fn forest_and_batch<E: Edge>(Problem { storage, kernel, vertices, .. }: Problem<'_>) -> Result<Buffer<E>> {
    const WHAT: &str = "the forest and a batch";
    let free = storage.budget.free();
    // A small batch makes the forest a good filter early. A batch of 4n edges still makes the kernel's runs cheap.
    let wanted = least_slots(storage, vertices).max(5 * vertices).max(1 << 20).min(free / size_of::<E>());
    let slots = largest_fitting(wanted, |slots| bytes_with::<E>(storage, kernel, vertices, slots) <= free);
    // Only a run that has resumed with less memory can have less than the smallest batch. Half of that still serves.
    if slots < vertices.midpoint(least_slots(storage, vertices)) {
        return Err(Error::memory(WHAT, min_bytes::<E>(storage, kernel, vertices) as u64, free as u64));
    }
    storage.budget.buffer(slots, WHAT)
}

/// The first `forest` edges of `buffer` are the forest of the edges before `position`.
fn add_batches<E: Edge>(
    job: &mut Job<'_, E>,
    source: Stored<E>,
    mut position: u64,
    mut buffer: Buffer<E>,
    mut forest: usize,
) -> Result<()> {
    let (Problem { storage, kernel, vertices, .. }, total) = (job.problem, source.len());
    job.phases.begin("stream", "edges", Some(total - position));
    let (mut scanner, mut workers) = (scanner(storage, &*source)?, vec![(); storage.threads]);
    while position < total {
        job.save::<E>(&mut |to| {
            let forest = to.array(&buffer[..forest])?;
            Ok(SavedStage::Stream(SavedStream { source: source.save(to), position, forest }))
        })?;
        let (known, batch) = buffer.split_at_mut(forest);
        let filter = PathMaximumFilter::new(storage, known, vertices)?;
        let mut len = 0;
        // Each step reads no more edges than there is room for, and most of them are usually dropped.
        while position < total && batch.len() - len > batch.len() / 4 {
            let mut end = total.min(position + (batch.len() - len) as u64);
            if end < total {
                end = scanner.whole_pieces(&*source, position..end);
            }
            let appender = SharedAppender::new(&mut batch[len..]);
            position = scanner.scan_some(&*source, position..end, After::Discard, &mut workers, |(), piece| {
                storage.monitor.advance(piece.len() as u64);
                let wanted = filter.filter(piece);
                appender.append(&piece[..wanted]);
                Ok(())
            })?;
            len += appender.finish();
            if storage.is_save_due() {
                break;
            }
        }
        drop(filter);
        forest = kernel.run_in_place(storage, &mut buffer[..forest + len], vertices, job.seed, &mut job.counters)?;
    }
    job.forest.extend(&buffer[..forest])?;
    job.end_last_phase();
    Ok(())
}
