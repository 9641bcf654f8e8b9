//! The last stage of a contraction: sorting the forest's edges, which had to wait in scratch space.

use super::cost::{Cost, Estimate};
use super::sort::RunFormation;
use super::state::{SavedSort, SavedStage};
use super::stored::{Resume, Stored};
use super::{Job, Problem};
use crate::error::Result;
use crate::graph::Edge;
use crate::storage::Storage;
use crate::storage::sort::Sorter;

/// Adds this stage to the `estimate` of a contraction that finds `ordered` of the forest's edges in ascending order.
pub(super) fn add_to<E: Edge>(mut estimate: Estimate, problem: Problem<'_>, ordered: f64) -> Estimate {
    let (forest, edge_bytes) = (problem.size().forest(), size_of::<E>() as f64);
    let unordered = (forest - ordered).max(0.0);
    let passes = Sorter::<E>::passes(problem.storage, problem.contraction_bytes(), unordered).max(1.0);
    // The forest grows in scratch space while the edges there shrink.
    estimate.cost.peak += forest * edge_bytes / 4.0;
    estimate.cost = estimate.cost + Cost::spill(forest * edge_bytes, 1.0) + Cost::spill(unordered * edge_bytes, passes);
    estimate.steps.push("sort the forest".into());
    estimate
}

fn sorter_memory(storage: &Storage) -> usize {
    storage.budget.free().saturating_sub(storage.sizes().scan())
}

pub(super) fn run<E: Edge>(job: &mut Job<'_, E>) -> Result<()> {
    let Some(waiting) = job.forest.take_waiting()? else { return Ok(()) };
    let mut sorter = Sorter::new(job.storage, sorter_memory(job.storage))?;
    waiting.runs.into_iter().for_each(|run| sorter.add_run(run));
    sort_and_emit(job, RunFormation::new(Stored::Tape(waiting.unordered), sorter))
}

pub(super) fn resume<E: Edge>(job: &mut Job<'_, E>, resume: Resume<'_, E>, saved: SavedSort) -> Result<()> {
    sort_and_emit(job, RunFormation::load(resume, saved, sorter_memory(job.storage))?)
}

fn sort_and_emit<E: Edge>(job: &mut Job<'_, E>, mut formation: RunFormation<E>) -> Result<()> {
    job.phases.begin("order", "edges", Some(formation.unread() + job.forest.len()));
    formation.run(job, SavedStage::Order)?;
    formation.sorter.finish(|edges| {
        job.storage.monitor.advance(edges.len() as u64);
        job.forest.emit(edges)
    })?;
    job.end_last_phase();
    Ok(())
}
