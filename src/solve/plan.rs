//! What a run would do and need, without doing it.

use super::ingest::{Forecast, forecast};
use super::options::Setup;
use super::run::{choose, least_memory};
use super::{Options, output_memory};
use crate::error::Result;
use crate::format::read::Input;
use crate::graph::{Edge, with_edge_type};
use crate::reduce::{Problem, Strategy};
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
    plan_with(input, &Setup::new(options)?)
}

pub(super) fn plan_with(input: Input<'_>, setup: &Setup) -> Result<Plan> {
    let forecast = setup.install(|| forecast(input, setup))?;
    with_edge_type!(forecast.shape.width, E => plan_for::<E>(setup, &forecast))
}

fn plan_for<E: Edge>(setup: &Setup, forecast: &Forecast) -> Result<Plan> {
    let (storage, shape) = (&setup.storage, forecast.shape);
    let room = storage.budget.total() - output_memory(storage);
    let problem =
        Problem { storage, room, kernel: setup.kernel, vertices: shape.span as usize, edges: shape.input_edges };
    let strategy = match setup.strategy {
        _ if !forecast.loaded => choose::<E>(setup, problem)?,
        Strategy::Auto if !shape.folded => Strategy::Memory,
        Strategy::Memory => Strategy::Memory,
        _ => Strategy::Stream,
    };
    let predict = |strategy| predict::<E>(problem, forecast, strategy);
    let alternative = |&other: &Strategy| {
        let io = (other == strategy || problem.need::<E>(other) <= room).then(|| predict(other).1);
        Alternative {
            strategy: other,
            io_bytes: io.map(|io| io.input_read_bytes + io.scratch_read_bytes + io.scratch_written_bytes),
            least_memory_bytes: least_memory::<E>(problem, other),
        }
    };
    let usable = Strategy::ALL.iter().filter(|&&other| other != Strategy::Auto && other.can_use(setup.kernel));
    let (steps, io) = predict(strategy);
    let all_in_memory = least_memory::<E>(problem, Strategy::Memory);
    Ok(Plan {
        vertices: shape.vertices,
        input_edges: shape.input_edges,
        strategy,
        steps,
        memory_budget_bytes: setup.memory,
        // Reading may hold the edges in two forms for a while.
        memory_bytes: match strategy {
            Strategy::Memory => setup.memory.min(all_in_memory * if forecast.loaded { 2 } else { 1 }),
            _ => setup.memory,
        },
        io,
        alternatives: usable.map(alternative).collect(),
    })
}

/// The steps and I/O of reading the input and then solving it by `strategy`.
fn predict<E: Edge>(problem: Problem<'_>, forecast: &Forecast, strategy: Strategy) -> (Vec<String>, IoCounts) {
    let (mut steps, cost) = problem.forecast::<E>(strategy, &forecast.sample);
    let edge_bytes = problem.edges * size_of::<E>() as u64;
    // Edges that this plan keeps in memory would have to be stored for a strategy that works on disk.
    let spooled =
        if forecast.loaded && !matches!(strategy, Strategy::Memory | Strategy::Stream) { edge_bytes } else { 0 };
    let stored = if forecast.loaded { spooled } else { forecast.stored_bytes };
    let scans = cost.scanned / edge_bytes.max(1) as f64;
    let scanned = (scans * stored as f64) as u64;
    let mut io = IoCounts {
        input_read_bytes: forecast.input_read,
        scratch_read_bytes: forecast.scratch_read + cost.read as u64,
        scratch_written_bytes: forecast.scratch_written + spooled + cost.written as u64,
        peak_scratch_bytes: cost.peak as u64,
        ..IoCounts::default()
    };
    if forecast.source.is_some() {
        io.input_read_bytes += scanned;
    } else {
        steps.insert(0, format!("read the input into {}", if stored == 0 { "memory" } else { "scratch space" }));
        io.scratch_read_bytes += scanned;
        io.peak_scratch_bytes = (cost.peak_with(stored as f64, scans) as u64).max(forecast.peak_scratch);
    }
    (steps, io)
}
