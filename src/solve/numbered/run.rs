//! The steps of such a run. Its checkpoints are those of `solve`, and the last one holds the whole forest.

use std::sync::{Arc, Weak};

use super::reachability::{Reweighted, mutual_reachability};
use super::{gaps, threshold};
use crate::error::Result;
use crate::format::{Direction, Input};
use crate::graph::{Edge, Edge24, Weight, WeightCode, WeightKind, WeightSum, with_edge_type};
use crate::ids::{IdMap, Ids};
use crate::ingest::state::GraphStats;
use crate::ingest::{Edges, Graph, IdBound, OpenEdges, Screen};
use crate::kernel::Counters;
use crate::reduce::{Caller, Stored};
use crate::settings::Setup;
use crate::solve::Report;
use crate::solve::checkpoint::RunCheckpoint;
use crate::solve::checkpoint::state::{SavedGraph, SavedRun, Step};
use crate::solve::output::Written;
use crate::solve::run::{Run, Solved, Start, Unsolved, find_forest, save};
use crate::solve::vertex_list::mark_ends;
use crate::storage::checkpoint::Saver;
use crate::storage::{List, ListWriter, PhaseLog, Storage};

/// How the edges are changed before they are solved.
#[derive(Clone, Copy, Default)]
pub(crate) struct ForestRequest<'a> {
    pub screen: Screen<'a>,
    /// The forest has no edge that is worse than all of these, unless there are none.
    pub thresholds: &'a [Weight],
    /// The forest, which is a minimum one, has no edge of infinite weight.
    pub drops_infinite: bool,
    /// Edges weigh their mutual reachability distances, with so many neighbours for a core distance.
    pub core_neighbours: Option<u64>,
}

/// A forest on the vertices 0 to `vertices` − 1. What it holds in memory takes at most a quarter of the budget.
pub(crate) struct NumberedForest {
    pub vertices: u64,
    /// From the best to the worst.
    pub edges: List<Edge24>,
    pub code: WeightCode,
    pub ids: IdMap,
}

impl NumberedForest {
    #[inline(always)]
    pub(crate) fn weight(&self, edge: &Edge24) -> Weight {
        self.code.weight(edge.key())
    }

    pub(crate) fn direction(&self) -> Direction {
        Direction::new(self.code.is_maximum())
    }
}

/// Solves `input`, and calls `then` with the forest. The report covers `then` too, which must log its work as phases.
pub(crate) fn solve_numbered<T: Send>(
    input: Input<'_>,
    request: ForestRequest<'_>,
    setup: &Setup,
    checkpoint: Option<&RunCheckpoint>,
    saved: Option<SavedRun>,
    then: impl FnOnce(NumberedForest, &mut PhaseLog) -> Result<T> + Send,
) -> Result<(Report, T)> {
    let mut run = Run::new(setup, checkpoint, request.screen);
    let (solved, outcome) = setup.install(|| {
        let (graph, start) = run.ingest(input.with_goal(setup.goal), saved, IdBound::Scan)?;
        let (solved, forest) = with_edge_type!(graph.stats.width, E => solve::<E>(&mut run, graph, start, request))?;
        Ok((solved, setup.storage.without_saves(|| then(forest, &mut run.phases))?))
    })?;
    Ok((run.report(solved), outcome))
}

fn solve<E: Edge>(
    run: &mut Run<'_>,
    Graph { edges, stats, id_map }: Graph,
    start: Start,
    request: ForestRequest<'_>,
) -> Result<(Solved, NumberedForest)> {
    let (setup, storage, checkpoint) = (run.setup, &run.setup.storage, run.checkpoint);
    let rows = if let Edges::Rows(rows) = &edges { Arc::downgrade(rows) } else { Weak::new() };
    let edges = edges.open::<E>(storage)?;
    let used_numbers = match (start.used_numbers, &edges) {
        (Some(saved), _) => Some(List::OnDisk(run.loader().tape(&saved)?)),
        (None, Some(edges)) if stats.vertices < stats.id_bound => {
            let mut words = list_writer(storage, stats.id_bound.div_ceil(64))?;
            mark_ends(storage, edges, stats.id_bound, |more| words.extend(more))?;
            Some(words.finish()?)
        }
        (None, _) => None,
    };
    let save_graph = |to: &mut Saver<'_>| {
        let used_numbers = used_numbers.clone().map(|words| words.into_tape(storage)).transpose()?;
        let used_numbers = used_numbers.map(|tape| to.tape(&tape));
        Ok(SavedGraph { stats: stats.clone(), id_map: id_map.save(to)?, used_numbers })
    };

    let (forest, strategy, counters) = match start.unnamed {
        Some((forest, strategy)) => (List::OnDisk(run.loader().tape(&forest)?), strategy, Counters::new()),
        None => {
            let chain = start.chain.map(|chain| (run.loader(), chain));
            // A saved strategy has reweighted edges on a tape of its own.
            let request =
                ForestRequest { core_neighbours: request.core_neighbours.filter(|_| chain.is_none()), ..request };
            let edges = edges.map(|edges| prepare(storage, edges, &stats, request, &mut run.phases)).transpose()?;
            let mut forest = list_writer(storage, stats.vertices.min(stats.input_edges))?;
            let widen = |edge: &E| Edge24::new(edge.ends().0 as u64, edge.ends().1 as u64, edge.key());
            let caller = Caller {
                seed: setup.seed,
                phases: &mut run.phases,
                emit: &mut |edges: &[E]| edges.iter().try_for_each(|edge| forest.push(widen(edge))),
                count_vertices: &|| stats.vertices,
                save: &|describe| {
                    save(checkpoint, |to| {
                        let rows = rows.upgrade().map(|rows| rows.save(to)).transpose()?;
                        Ok(Step::Solve { graph: save_graph(to)?, rows, chain: describe(to)? })
                    })
                },
            };
            let (strategy, counters) = find_forest(setup, &stats, edges, chain, caller)?;
            let forest = forest.finish()?;
            save(checkpoint, |to| {
                let forest = to.tape(&forest.clone().into_tape(storage)?);
                Ok(Step::Name { graph: save_graph(to)?, strategy, forest })
            })?;
            (forest, strategy, counters)
        }
    };

    let mut written = Written { edges: forest.len(), weight: WeightSum::new(stats.code.kind) };
    forest.reader(storage)?.for_each(|edges| {
        edges.iter().for_each(|edge| written.weight.add(stats.code.bits(edge.key())));
        Ok(())
    })?;
    let (edges, ids) = match (used_numbers, id_map.ids) {
        (Some(used), ids) => {
            let edges = gaps::renumber(storage, forest, used.clone())?;
            (edges, gaps::used_ids(storage, &IdMap { ids, ..id_map }, &used, stats.vertices)?)
        }
        (None, Ids::InMemory(keys)) if storage.budget.free() < storage.sizes().beside_lists() => {
            (forest, IdMap { ids: Ids::on_disk(storage, &keys)?, ..id_map })
        }
        (None, ids) => (forest, IdMap { ids, ..id_map }),
    };
    let forest = NumberedForest { vertices: stats.vertices, edges, code: stats.code, ids };
    Ok((Solved { stats, strategy, counters, written }, forest))
}

/// A list that a checkpoint can refer to without a copy, if the run has one.
fn list_writer<T: bytemuck::Pod>(storage: &Storage, expected: u64) -> Result<ListWriter<T>> {
    if storage.has_checkpoint() { ListWriter::on_disk(storage) } else { ListWriter::new(storage, expected) }
}

/// Changes `edges` as `request` says.
fn prepare<E: Edge>(
    storage: &Storage,
    mut edges: OpenEdges<E>,
    stats: &GraphStats,
    request: ForestRequest<'_>,
    phases: &mut PhaseLog,
) -> Result<Unsolved<E>> {
    let largest_finite = if stats.code.kind == WeightKind::Float32 { f32::MAX.into() } else { f64::MAX.into() };
    let thresholds = if request.drops_infinite { &[largest_finite] } else { request.thresholds };
    let last_key = thresholds.iter().map(|&threshold| stats.code.last_key_within(threshold)).max();
    if let Some(last_key) = last_key.filter(|&key| key != Some(stats.code.largest_key())) {
        edges = threshold::up_to_key(edges, last_key);
    }
    let Some(neighbours) = request.core_neighbours else { return Ok(edges.into()) };
    phases.begin("core", "edges", None);
    let (edges, count) = match mutual_reachability(storage, edges, stats.id_bound as usize, neighbours)? {
        Reweighted::Loaded(edges) => {
            let count = edges.iter().filter(|edge| !edge.is_loop()).count() as u64;
            (Unsolved::Loaded(edges), count)
        }
        Reweighted::Tape(tape) => (Unsolved::Stored(Stored::Tape(tape.clone())), tape.len()),
    };
    phases.end(stats.vertices, count);
    Ok(edges)
}
