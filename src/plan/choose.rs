//! The choice between keeping, sparsifying and spilling edges, and among the strategies.

use super::{Decision, Facts, Location, Request};
use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::graph::with_edge_type;
use crate::kernel::Kernel;
use crate::reduce::{self, Strategy};
use crate::storage::{buffer_memory, largest_fitting};

/// What to do next with the edges. The error says what a strategy that was asked for by name would need.
pub(crate) fn choose(request: &Request, facts: &Facts<'_>) -> Result<Decision> {
    let Request { strategy, kernel, .. } = *request;
    let (filters, may_sparsify) = (kernel.resolved() == Kernel::FilterKruskal, request.may_sparsify());
    let may_load = matches!(strategy, Strategy::Auto | Strategy::Memory | Strategy::Stream);
    // `memory` and `stream` promise to use no scratch space, which `stream` can keep only by sparsifying.
    let may_spill = !(strategy == Strategy::Memory || strategy == Strategy::Stream && may_sparsify);
    let fits_loaded = || may_load && loaded_bytes(facts, kernel) <= facts.free_bytes;
    let fits = |strategy| min_bytes(facts, kernel, strategy) <= facts.free_bytes;

    Ok(match facts.location {
        Location::BufferAtLimit { projected_bytes, kept_share } => {
            let is_auto = strategy == Strategy::Auto;
            // One run of the kernel on all edges is faster than sparsifying them.
            let will_fit = projected_bytes.is_some_and(|bytes| bytes <= facts.free_bytes as u64 / 8 * 7);
            // Sparsifying that frees little would be needed ever more often.
            let pays = kept_share <= if is_auto { 0.5 } else { 0.875 };
            let waits = is_auto && will_fit && !facts.sparsified;
            if may_sparsify && pays && !waits { Decision::Sparsify } else { Decision::Grow }
        }
        Location::BufferCrowded | Location::BufferFull { .. } if may_spill => Decision::Spill,
        Location::BufferCrowded => Decision::Grow,
        Location::BufferFull { projected_bytes } => return Err(buffer_too_small(strategy, facts, projected_bytes)),
        Location::BufferUnnumbered if may_sparsify && (facts.sparsified || !fits_loaded()) => Decision::Sparsify,
        Location::BufferUnnumbered => Decision::Grow,
        Location::Buffer | Location::Loaded if fits_loaded() => {
            let is_stream = facts.sparsified || strategy == Strategy::Stream;
            Decision::Solve(if is_stream { Strategy::Stream } else { Strategy::Memory })
        }
        Location::Buffer if !may_spill => {
            return Err(Error::memory(purpose(strategy), loaded_bytes(facts, kernel) as u64, facts.free_bytes as u64));
        }
        Location::Buffer | Location::Loaded => Decision::Spill,
        Location::CallerMemory | Location::Disk if strategy != Strategy::Auto => {
            if fits(strategy) {
                Decision::Solve(strategy)
            } else {
                return Err(budget_too_small(request, facts));
            }
        }
        Location::CallerMemory
            if filters
                && fits(Strategy::Filter)
                && reduce::is_worth_reading_twice(facts.id_bound as usize, facts.edges) =>
        {
            Decision::Solve(Strategy::Filter)
        }
        Location::CallerMemory | Location::Disk => {
            // These are in the order of the bytes that they move. A sweep fits any budget.
            let candidates: &[_] = match filters {
                true => &[Strategy::Memory, Strategy::Stream, Strategy::Filter],
                false => &[Strategy::Memory, Strategy::Boruvka],
            };
            Decision::Solve(candidates.iter().copied().find(|&strategy| fits(strategy)).unwrap_or(Strategy::Sweep))
        }
    })
}

fn min_bytes(facts: &Facts<'_>, kernel: Kernel, strategy: Strategy) -> usize {
    with_edge_type!(facts.width, E => reduce::min_bytes::<E>(facts.problem(kernel), strategy))
}

/// The bytes of the edges in one array, of the kernel, and of the output if that has yet to start.
fn loaded_bytes(facts: &Facts<'_>, kernel: Kernel) -> usize {
    // Beyond these counts nothing fits, and the sums below could overflow.
    let [vertices, edges] = [facts.id_bound, facts.edges].map(|count| count.min(1 << 50) as usize);
    let (storage, sizes) = (facts.storage, facts.storage.sizes());
    with_edge_type!(facts.width, E => {
        let with = |kernel: Kernel, output| kernel.min_bytes::<E>(storage, vertices, edges).saturating_add(edges * size_of::<E>() + output);
        match facts.location {
            Location::Loaded => with(kernel, 0),
            // Another kernel needs more than the default, and may take some of the output's margin for that.
            _ => with(Kernel::Auto, sizes.output_margin()).max(with(kernel, sizes.output())),
        }
    })
}

/// The smallest `--memory` in which `strategy` solves edges on disk. Buffers grow with the budget, so it takes a search.
pub(crate) fn least_memory(facts: &Facts<'_>, kernel: Kernel, strategy: Strategy) -> u64 {
    const LEAST_MIB: usize = 16;
    let held = facts.storage.budget.total().saturating_sub(facts.free_bytes + facts.storage.sizes().output());
    let too_small = |extra: usize| {
        let memory = ((LEAST_MIB + extra) as u64 - 1) << 20;
        let storage = &facts.storage.resized(buffer_memory(memory, facts.storage.threads));
        let free_bytes = storage.budget.total().saturating_sub(storage.sizes().output() + held);
        min_bytes(&Facts { storage, ..*facts }, kernel, strategy) > free_bytes
    };
    ((LEAST_MIB + largest_fitting(1 << 42, too_small)) as u64) << 20
}

/// What the memory is too small for, when nothing may spill.
fn purpose(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Stream => "keeping the forest for --strategy stream",
        _ => "holding every edge for --strategy memory",
    }
}

fn buffer_too_small(strategy: Strategy, facts: &Facts<'_>, projected_bytes: Option<u64>) -> Error {
    let (what, free) = (purpose(strategy), Bytes(facts.free_bytes as u64));
    let need = match projected_bytes.filter(|&bytes| strategy == Strategy::Memory && bytes > free.0) {
        Some(bytes) => format!("about {} of memory, but the budget leaves {free}", Bytes(bytes)),
        None => format!("more than the {free} of memory that the budget leaves"),
    };
    Error::new(ErrorKind::Memory, format_args!("{what} needs {need}; raise --memory, or use --strategy auto"))
}

fn budget_too_small(&Request { strategy, kernel, memory, .. }: &Request, facts: &Facts<'_>) -> Error {
    let (least, budget) = (least_memory(facts, kernel, strategy).div_ceil(1 << 20), Bytes(memory));
    let graph = format!("{} vertices and {} edges", facts.id_bound, facts.edges);
    let message = format!("--strategy {strategy} needs --memory {least}M for {graph}, and the budget is {budget}");
    Error::new(ErrorKind::Memory, message).advise("raise it, or use --strategy auto")
}
