//! The memory, cost and running of each strategy, with the stages that follow it.

use super::boruvka::{DegreeProfile, FirstPass};
use super::cost::{Cost, Estimate};
use super::deferred::Deferred;
use super::state::{SavedChain, SavedStage};
use super::stored::{Resume, Stored};
use super::sweep::{Distribution, Sweep};
use super::{Job, Problem, Strategy, blocks, boruvka, contraction, filter, giant, memory, order, sort, stream};
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::kernel::Counters;
use crate::storage::checkpoint::Loader;

/// The least free bytes in which `strategy` works.
pub(crate) fn min_bytes<E: Edge>(problem: Problem<'_>, strategy: Strategy) -> usize {
    let Problem { storage, kernel, vertices, edges, .. } = problem;
    let forest_tape = storage.sizes().forest_tape();
    match strategy {
        Strategy::Auto | Strategy::Sweep => 0,
        // No machine has a bit for so many vertices, and the sums below could overflow.
        _ if vertices > 1 << 52 => usize::MAX,
        Strategy::Memory => memory::min_bytes::<E>(storage, kernel, vertices, edges as usize),
        Strategy::Stream => stream::min_bytes::<E>(storage, kernel, vertices),
        // A checkpoint keeps a copy of the edges that have gone to the output.
        Strategy::Filter | Strategy::Sort => {
            filter::min_bytes::<E>(storage, vertices) + if storage.has_checkpoint() { forest_tape } else { 0 }
        }
        Strategy::Boruvka => boruvka::min_bytes::<E>(storage, vertices) + forest_tape,
    }
}

/// The steps of a `strategy` that fits, and its I/O as predicted from a `sample` of the edges.
pub(crate) fn estimate<E: Edge>(problem: Problem<'_>, strategy: Strategy, sample: &[impl Record]) -> Estimate {
    let (Problem { storage, free_bytes, kernel, .. }, size) = (problem, problem.size());
    let estimate = |steps: &[&str], cost| Estimate { steps: steps.iter().map(|&step| step.into()).collect(), cost };
    let one_read = Cost::scan(size.bytes::<E>());
    match strategy {
        Strategy::Auto => unreachable!("the caller has chosen"),
        Strategy::Memory => estimate(&["load the edges", &memory::step(kernel)], one_read),
        Strategy::Stream => {
            estimate(&[&format!("fold batches of edges into the forest with {}", kernel.resolved())], one_read)
        }
        Strategy::Filter => estimate(&[filter::STEP], filter::cost::<E>(storage, free_bytes, size)),
        Strategy::Sort => {
            estimate(&["sort the edges on disk", "join them in order"], sort::cost::<E>(storage, free_bytes, size))
        }
        Strategy::Boruvka => {
            let free_bytes = problem.contraction_bytes();
            let profile = match blocks::estimate::<E>(storage, free_bytes, size, sample) {
                Some(_) => DegreeProfile::Local,
                None => DegreeProfile::of(sample, size.vertices),
            };
            let cost = boruvka::cost::<E>(Problem { free_bytes, ..problem }, size, profile, FirstPass::Always);
            order::add_to::<E>(estimate(&[boruvka::STEP, &memory::step(kernel)], cost), problem, 0.0)
        }
        Strategy::Sweep => contraction::estimate::<E>(problem, sample),
    }
}

/// Runs the job's strategy, which fits its problem, on the edges of `source`. [`finish`] must follow.
pub(crate) fn run<E: Edge>(job: &mut Job<'_, E>, source: Stored<E>) -> Result<()> {
    let (problem, vertices) = (job.problem, job.problem.vertices);
    let scratch = match job.strategy {
        Strategy::Filter | Strategy::Sort => estimate::<E>(problem, job.strategy, &[] as &[E]).cost.peak,
        // Whether the passes will rewrite the edges is too hard to foresee.
        Strategy::Boruvka => problem.size().forest() * size_of::<E>() as f64,
        // A sweep checks for itself, once it has its sample. The other strategies use no scratch space.
        _ => 0.0,
    };
    job.storage.expect_scratch(scratch as u64)?;
    match job.strategy {
        Strategy::Auto => unreachable!("the caller has chosen"),
        Strategy::Memory => memory::run(job, source, vertices),
        Strategy::Stream => stream::run(job, source),
        Strategy::Filter => filter::run(job, source, vertices).map(drop),
        Strategy::Sort => sort::run(job, source),
        Strategy::Boruvka => boruvka::run(job, source, vertices, FirstPass::Always),
        Strategy::Sweep => contraction::run(job, source),
    }
}

/// Like [`run`], from a `saved` state on. `input` has the graph's own edges, if the state still reads them.
pub(crate) fn resume<E: Edge>(
    job: &mut Job<'_, E>,
    from: Loader<'_>,
    saved: SavedChain,
    input: Option<Stored<E>>,
) -> Result<()> {
    job.forest.load(from, saved.forest)?;
    let mut edges = Resume { from, input };
    let contracted = Resume::<E::Contracted> { from, input: None };
    job.deferred = saved.deferred.map(|deferred| Deferred::load(&mut edges, deferred)).transpose()?;
    job.deferred_edges = saved.deferred_edges;
    match saved.stage {
        SavedStage::Stream(stage) => stream::resume(job, edges, stage),
        SavedStage::Sort(stage) => sort::resume(job, edges, stage),
        SavedStage::Merge(stage) => sort::resume_merge(job, from, stage),
        SavedStage::Boruvka(stage) if saved.contracted => boruvka::resume(job, contracted, stage),
        SavedStage::Boruvka(stage) => boruvka::resume(job, edges, stage),
        SavedStage::Filter(stage) if saved.contracted => {
            filter::resume(job, contracted, stage).and_then(|sets| contraction::after_filter(job, sets))
        }
        SavedStage::Filter(stage) => filter::resume(job, edges, stage).map(drop),
        SavedStage::Blocks(stage) => {
            blocks::resume(job, edges, stage).and_then(|left| contraction::sweep_all(job, job.problem, left))
        }
        SavedStage::Relabel(stage) if saved.contracted => {
            contraction::distribute_contracted(job, Distribution::load(contracted, stage)?)
        }
        SavedStage::Relabel(stage) => contraction::distribute_input(job, Distribution::load(edges, stage)?),
        SavedStage::Sweep(stage) => contraction::sweep(job, Sweep::load(from, stage)?),
        SavedStage::Giant(stage) => {
            giant::resume(job, edges, stage).and_then(|rest| contraction::after_giant(job, rest))
        }
        SavedStage::Order(stage) => order::resume(job, edges, stage),
    }
}

/// Emits the forest edges that had to wait, and returns what the kernel counted.
pub(crate) fn finish<E: Edge>(mut job: Job<'_, E>) -> Result<Counters> {
    order::run(&mut job).map(|()| job.counters)
}
