//! `stream`: keep the forest of the edges so far, and fold further edges into it a batch at a time.
//!
//! An edge outside the forest of a subgraph is outside the whole graph's (sparsification: Eppstein, Galil, Italiano
//! and Nissenzweig, 1997). One read and no scratch space. A batch is at least half as large as the forest, so the
//! time is linear in m for any order of the edges. Needs about three records a vertex.

use super::heights::Heights;
use super::job::{Job, Stored, scan_memory, scanner};
use super::resume::Stage;
use crate::error::Result;
use crate::graph::Record;
use crate::kernel::Kernel;
use crate::storage::{Buffer, Filling, Loader, Storage, largest_fitting};

/// The least batch. Folding has a fixed cost, which a tiny forest must not make it pay for every few edges.
fn least_batch(storage: &Storage, vertices: usize) -> usize {
    (vertices / 2).max(storage.budget.total() / 1024)
}

fn need_for<R: Record>(storage: &Storage, kernel: Kernel, vertices: usize, slots: usize) -> usize {
    let beside = kernel.need_in_place::<R>(storage, vertices, slots).max(Heights::<R>::need(vertices));
    slots.saturating_mul(size_of::<R>()).saturating_add(beside).saturating_add(scan_memory(storage))
}

pub(super) fn need<R: Record>(storage: &Storage, kernel: Kernel, vertices: usize) -> usize {
    need_for::<R>(storage, kernel, vertices, vertices + least_batch(storage, vertices))
}

pub(super) fn run<R: Record>(job: &mut Job<'_, R::Edge>, source: Stored<R>, vertices: usize) -> Result<()> {
    let buffer = forest_and_batch(job, vertices)?;
    go_on(job, source, buffer, (vertices, 0, 0))
}

pub(super) fn resume<R: Record>(job: &mut Job<'_, R::Edge>, mut from: Loader) -> Result<()> {
    let ((vertices, position), source) = (from.get()?, job.reopen::<R>(&mut from)?);
    let mut buffer = forest_and_batch(job, vertices)?;
    let forest = from.fill(&mut buffer)?;
    drop(from);
    go_on(job, source, buffer, (vertices, position, forest))
}

fn forest_and_batch<R: Record>(job: &Job<'_, R::Edge>, vertices: usize) -> Result<Buffer<R>> {
    let (storage, free) = (job.storage, job.storage.budget.free());
    // A small batch makes the forest a good filter early. One of 4n edges still makes folding cheap.
    let wanted = (vertices + least_batch(storage, vertices)).max(5 * vertices).max(1 << 20).min(free / size_of::<R>());
    let slots = largest_fitting(wanted, |slots| need_for::<R>(storage, job.kernel, vertices, slots) <= free);
    storage.budget.buffer(slots, "the forest and a batch")
}

/// `buffer` starts with the `forest` of the edges before `position`.
fn go_on<R: Record>(
    job: &mut Job<'_, R::Edge>,
    source: Stored<R>,
    mut buffer: Buffer<R>,
    (vertices, mut position, mut forest): (usize, u64, usize),
) -> Result<()> {
    let (storage, total) = (job.storage, source.len());
    job.journal.begin("stream", "edges", Some(total - position));
    let (mut scanner, mut lanes) = (scanner(storage, &*source)?, vec![(); storage.threads]);
    while position < total {
        job.save::<R>(Stage::Stream, &mut |to| {
            to.put((vertices, position));
            source.save(to)?;
            to.memory(&buffer[..forest])
        })?;
        let (known, batch) = buffer.split_at_mut(forest);
        let heights = Heights::new(storage, known, vertices)?;
        let mut len = 0;
        // Each step reads no more edges than there is room for, and most of them are usually dropped.
        while position < total && batch.len() - len > batch.len() / 4 {
            let mut end = total.min(position + (batch.len() - len) as u64);
            if end < total {
                end = scanner.whole_pieces(&*source, position..end);
            }
            let filling = Filling::new(&mut batch[len..]);
            position = scanner.scan_some(&*source, (position..end, true), &mut lanes, |(), _, piece| {
                storage.monitor.advance(piece.len() as u64);
                let wanted = heights.sift(piece);
                filling.append(&piece[..wanted]);
                Ok(())
            })?;
            len += filling.finish();
            if storage.is_save_due() {
                break;
            }
        }
        drop(heights);
        forest =
            job.kernel.run_in_place(storage, &mut buffer[..forest + len], vertices, job.seed, &mut job.counters)?;
    }
    job.forest.extend(&buffer[..forest])?;
    job.end_last_phase();
    Ok(())
}
