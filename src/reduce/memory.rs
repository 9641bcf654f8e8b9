//! `memory`: load the edges and run a kernel. One read, no scratch space; the yardstick for the others.

use super::pass::{load, scanner};
use super::{Job, Stored};
use crate::error::Result;
use crate::graph::Record;
use crate::kernel::Kernel;
use crate::storage::Storage;

/// What the kernel does, in a plan's words.
pub(super) fn step(kernel: Kernel) -> String {
    format!("finish in memory with {}", kernel.resolved())
}

pub(super) fn min_bytes<R: Record>(storage: &Storage, kernel: Kernel, vertices: usize, edges: usize) -> usize {
    let beside = kernel.min_bytes::<R>(storage, vertices, edges).max(storage.sizes().scan());
    edges.saturating_mul(size_of::<R>()).saturating_add(beside)
}

pub(super) fn run<R: Record>(job: &mut Job<'_, R::Edge>, source: Stored<R>, vertices: usize) -> Result<()> {
    let storage = job.storage;
    job.phases.begin("load", "edges", Some(source.len()));
    let mut edges = storage.whole_buffer(source.len() as usize, "the edges")?;
    let len = load(storage, &mut scanner(storage, &*source)?, &*source, &mut edges, |piece| {
        storage.monitor.advance(piece.len() as u64);
        piece.len()
    })?;
    job.end_phase(len as u64);
    run_kernel(job, &mut edges[..len], vertices)
}

/// Has the job's kernel find the rest of the forest among `edges`.
pub(crate) fn run_kernel<R: Record>(job: &mut Job<'_, R::Edge>, edges: &mut [R], vertices: usize) -> Result<()> {
    let storage = job.storage;
    job.phases.begin("kernel", "vertices", Some(vertices as u64));
    job.forest.begin_ordered()?;
    job.problem.kernel.run(storage, edges, vertices, job.seed, &mut job.counters, &mut |found| {
        storage.monitor.advance(found.len() as u64);
        job.forest.extend(found)
    })?;
    job.end_last_phase();
    Ok(())
}
