//! What a run would do and need, without doing it.

use crate::error::Result;
use crate::format::Input;
use crate::graph::{Edge, with_edge_type};
use crate::ingest::state::GraphStats;
use crate::ingest::{self, Context, IngestEstimate, Screen};
use crate::plan::{Decision, Facts, Location, choose, least_memory};
use crate::reduce::{self, Estimate, Problem, Strategy};
use crate::settings::{Options, Setup};
use crate::storage::IoCounts;

/// What [`solve`](crate::solve) would do. Unlike a report's, its figures are predictions.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// The graph's vertices; an estimate if the input does not declare them.
    pub vertices: u64,
    /// The graph's edges.
    pub input_edges: u64,
    /// The strategy that would run. Never `Auto`.
    pub strategy: Strategy,
    /// Its steps, in words.
    pub steps: Vec<String>,
    /// The memory budget.
    pub memory_budget_bytes: u64,
    /// The most memory that the run would take.
    pub memory_bytes: u64,
    /// The bytes that it would move, and its scratch space. The output's size depends on its format, and is left 0.
    pub io: IoCounts,
    /// Every strategy that can end in the kernel asked for.
    pub alternatives: Vec<Alternative>,
}

/// What one strategy would need.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Which one.
    pub strategy: Strategy,
    /// The input and scratch bytes that it would move; `None` if it does not fit the budget.
    pub io_bytes: Option<u64>,
    /// The smallest budget in which it works.
    pub least_memory_bytes: u64,
}

/// Predicts a run. Raw files with a vertex count are only sampled; any other input is read once, to count it.
pub fn plan(input: Input<'_>, options: &Options) -> Result<Plan> {
    plan_with(input, &Setup::new(options)?, Screen::default())
}

pub(crate) fn plan_with(input: Input<'_>, setup: &Setup, screen: Screen<'_>) -> Result<Plan> {
    let Setup { ref storage, request, maximum, least_width, .. } = *setup;
    let context = Context { storage, request, maximum, least_width, screen, save: &|_| Ok(()) };
    let ingest = setup.install(|| ingest::estimate(input.with_goal(setup.goal), &context))?;
    with_edge_type!(ingest.stats.width, E => plan_for::<E>(setup, &ingest))
}

fn plan_for<E: Edge>(Setup { storage, request, .. }: &Setup, ingest: &IngestEstimate) -> Result<Plan> {
    let GraphStats { id_bound, vertices, input_edges, width, sparsified, .. } = ingest.stats;
    let free_bytes = storage.budget.total() - storage.sizes().output();
    let facts =
        &Facts { storage, location: Location::Disk, free_bytes, id_bound, edges: input_edges, width, sparsified };
    let decision = ingest.in_memory.map_or_else(|| choose(request, facts), |strategy| Ok(Decision::Solve(strategy)))?;
    let Decision::Solve(strategy) = decision else { unreachable!("stored edges stay where they are") };
    let problem = facts.problem(request.kernel);
    let predict = |strategy| predict::<E>(problem, ingest, strategy);
    let alternative = |&other: &Strategy| {
        let io = (other == strategy || reduce::min_bytes::<E>(problem, other) <= free_bytes).then(|| predict(other).1);
        Alternative {
            strategy: other,
            io_bytes: io.map(|io| io.input_read_bytes + io.scratch_read_bytes + io.scratch_written_bytes),
            least_memory_bytes: least_memory(facts, request.kernel, other),
        }
    };
    let usable = Strategy::ALL.iter().filter(|&&other| other != Strategy::Auto && other.can_use(request.kernel));
    let (steps, io) = predict(strategy);
    let all_in_memory = least_memory(facts, request.kernel, Strategy::Memory);
    Ok(Plan {
        vertices,
        input_edges,
        strategy,
        steps,
        memory_budget_bytes: request.memory,
        // Reading may hold the edges in two forms for a while.
        memory_bytes: match strategy {
            Strategy::Memory => request.memory.min(all_in_memory * if ingest.in_memory.is_some() { 2 } else { 1 }),
            _ => request.memory,
        },
        io,
        alternatives: usable.map(alternative).collect(),
    })
}

/// The steps and I/O of reading the input and then solving it by `strategy`.
fn predict<E: Edge>(problem: Problem<'_>, ingest: &IngestEstimate, strategy: Strategy) -> (Vec<String>, IoCounts) {
    let Estimate { mut steps, cost } = reduce::estimate::<E>(problem, strategy, &ingest.sample);
    let edge_bytes = problem.edges * size_of::<E>() as u64;
    // Edges that this plan keeps in memory would have to be stored for a strategy that works on disk.
    let spilled = if ingest.in_memory.is_some() && !matches!(strategy, Strategy::Memory | Strategy::Stream) {
        edge_bytes
    } else {
        0
    };
    let stored = if ingest.in_memory.is_some() { spilled } else { ingest.stored_bytes };
    let scans = cost.scanned / edge_bytes.max(1) as f64;
    let scanned = (scans * stored as f64) as u64;
    let mut io = IoCounts {
        input_read_bytes: ingest.input_read,
        scratch_read_bytes: ingest.scratch_read + cost.read as u64,
        scratch_written_bytes: ingest.scratch_written + spilled + cost.written as u64,
        peak_scratch_bytes: cost.peak as u64,
        ..IoCounts::default()
    };
    if ingest.is_in_place {
        io.input_read_bytes += scanned;
    } else {
        steps.insert(0, format!("read the input into {}", if stored == 0 { "memory" } else { "scratch space" }));
        io.scratch_read_bytes += scanned;
        io.peak_scratch_bytes = (cost.peak_with(stored as f64, scans) as u64).max(ingest.peak_scratch);
    }
    (steps, io)
}
