//! One run, from input to output: ingest, choose, reduce, write.

use std::sync::{Arc, Weak};
use std::time::Instant;

use super::Report;
use super::checkpoint::state::{SavedGraph, SavedRun, Step};
use super::checkpoint::{RunCheckpoint, with_checkpoint};
use super::output::{ForestWriter, Written};
use crate::error::Result;
use crate::format::part::ValueKinds;
use crate::format::write::{Destination, Output};
use crate::format::{Direction, Input};
use crate::graph::{Edge, with_edge_type};
use crate::ids::{IdMap, Ids};
use crate::ingest::state::{GraphStats, SavedIngest};
use crate::ingest::{self, Context, Edges, Graph, IdBound, OpenEdges, Screen};
use crate::kernel::Counters;
use crate::plan::{Decision, Facts, Location, choose};
use crate::reduce::state::SavedChain;
use crate::reduce::{self, Caller, Job, Stored, Strategy};
use crate::settings::{Options, Setup, peak_memory};
use crate::storage::checkpoint::{Loader, SavedTape, Saver};
use crate::storage::{Buffer, PhaseLog, TapeWriter};

/// Finds the minimum spanning forest of `input`, and streams it to `output` in ascending order of (weight, smaller
/// id, larger id).
///
/// ```
/// use spanwood::{Input, Options, Output, Total};
///
/// let edges = [("a", "b", 7), ("b", "c", 2), ("a", "c", 4)];
/// let mut forest = Vec::new();
/// let output = Output::visit(|edge| Ok(forest.push(format!("{}-{}", edge.source, edge.target))));
/// let report = spanwood::solve(Input::slice(&edges), output, &Options::default())?;
/// assert_eq!(forest, ["b-c", "a-c"]);
/// assert_eq!(report.total_weight, Total::Integer(6));
/// # Ok::<(), spanwood::Error>(())
/// ```
pub fn solve(input: Input<'_>, output: Output<'_>, options: &Options) -> Result<Report> {
    match &options.checkpoint {
        None => run(input, output, &Setup::new(options)?, None, None),
        Some(folder) => with_checkpoint(input, output, options, folder, &Setup::new, run),
    }
}

/// Runs ingest, planning, reduction and output. With a `saved` run, skips the steps that it has finished.
pub(super) fn run(
    input: Input<'_>,
    output: Output<'_>,
    setup: &Setup,
    checkpoint: Option<&RunCheckpoint>,
    mut saved: Option<SavedRun>,
) -> Result<Report> {
    let mut input = input.with_goal(setup.goal);
    let (mut run, options) = (Run::new(setup, checkpoint, Screen::default()), input.options().clone());
    let destination = output.open(&setup.storage, options.output_record())?;
    // The destination is present until the output starts.
    let mut destination = Some(destination.with_direction(Direction::new(setup.maximum)));
    let mut bound = IdBound::Speculate;
    let solved = setup.install(|| {
        loop {
            let again = input.duplicate();
            let (graph, start) = run.ingest(input, saved.take(), bound)?;
            let (code, is_weighted) =
                (graph.stats.code, graph.stats.input_edges > 0 || options.weight_kind().is_some());
            let weights = is_weighted.then_some(code.kind);
            let kinds = ValueKinds { ids: graph.id_map.kind, weights, may_tie: is_weighted && code.may_tie() };
            options.report_finding(|found| found.kinds = Some(kinds));
            match with_edge_type!(graph.stats.width, E => run.solve::<E>(graph, start, &mut destination))? {
                Ok(solved) => return Ok(solved),
                Err(Retry::ScanIds) => (input, bound) = (again.expect("only files are sampled"), IdBound::Scan),
            }
        }
    })?;
    Ok(run.report(solved))
}

/// Why a run must go back to its input. Nothing has been written.
enum Retry {
    /// A speculative bound on the ids was wrong, or the output cannot wait until the bound is confirmed.
    ScanIds,
}

/// Where solving a graph starts.
#[derive(Default)]
pub(super) struct Start {
    /// The state of the strategies, if the run resumes in one of them.
    pub chain: Option<SavedChain>,
    /// The forest and its strategy, if the run resumes with only the ids left to look up.
    pub unnamed: Option<(SavedTape, Strategy)>,
    pub used_numbers: Option<SavedTape>,
}

pub(super) struct Solved {
    pub stats: GraphStats,
    pub strategy: Strategy,
    pub counters: Counters,
    pub written: Written,
}

pub(super) struct Run<'a> {
    pub setup: &'a Setup,
    pub checkpoint: Option<&'a RunCheckpoint>,
    screen: Screen<'a>,
    pub phases: PhaseLog,
    began: Instant,
    resumed: bool,
}

/// Saves a checkpoint of the step that `describe` returns, if the run has a checkpoint and a save is due.
pub(super) fn save(
    checkpoint: Option<&RunCheckpoint>,
    describe: impl FnOnce(&mut Saver<'_>) -> Result<Step>,
) -> Result<()> {
    checkpoint.map_or(Ok(()), |checkpoint| checkpoint.save(describe))
}

impl<'a> Run<'a> {
    pub(super) fn new(setup: &'a Setup, checkpoint: Option<&'a RunCheckpoint>, screen: Screen<'a>) -> Self {
        let phases = PhaseLog::new(&setup.storage);
        Self { setup, checkpoint, screen, phases, began: Instant::now(), resumed: false }
    }

    pub(super) fn report(self, Solved { stats, strategy, counters, written }: Solved) -> Report {
        let (setup, storage) = (self.setup, &self.setup.storage);
        Report {
            vertices: stats.vertices,
            input_edges: stats.input_edges,
            skipped_edges: stats.skipped_edges,
            filtered_edges: stats.filtered_edges,
            forest_edges: written.edges,
            components: stats.vertices - written.edges,
            total_weight: written.weight.total(),
            input: stats.descriptions,
            strategy,
            kernel: Some(strategy.kernel(setup.request.kernel)),
            kernel_counters: counters,
            resumed: self.resumed,
            threads: storage.threads,
            memory_budget_bytes: setup.request.memory,
            memory_budget_source: setup.memory_source,
            peak_memory_bytes: peak_memory(),
            seconds: self.began.elapsed().as_secs_f64(),
            io: storage.meter.counts(),
            phases: self.phases.phases,
        }
    }

    pub(super) fn loader(&self) -> Loader<'a> {
        self.checkpoint.expect("a saved run comes from a checkpoint").store.loader()
    }

    pub(super) fn ingest(
        &mut self,
        input: Input<'_>,
        saved: Option<SavedRun>,
        bound: IdBound,
    ) -> Result<(Graph, Start)> {
        let Setup { ref storage, request, maximum, least_width, .. } = *self.setup;
        let checkpoint = self.checkpoint;
        let context = &Context {
            storage,
            request,
            maximum,
            least_width,
            screen: self.screen,
            save: &|describe| save(checkpoint, |to| describe(to).map(Step::Ingest)),
        };
        let fresh = |graph| (graph, Start::default());
        let files = input.duplicate();
        if let Some(checkpoint) = checkpoint.filter(|_| files.is_none()) {
            // Only its content tells whether a pipe is the saved run's, and if it is not, that content is needed.
            let read = storage.without_saves(|| ingest::read(input, context, &mut self.phases, None))?;
            return match checkpoint.keep_if_same_pipes(saved)? {
                None => ingest::number(read, context, &mut self.phases).map(fresh),
                Some(saved) => {
                    self.phases.end(0, read.summary.edges);
                    drop(read);
                    self.resume_ingest(saved, None, context)
                }
            };
        }
        match saved {
            None => ingest::ingest(input, context, &mut self.phases, bound).map(fresh),
            Some(saved) => self.resume_ingest(saved, files, context),
        }
    }

    /// Takes the graph from a `saved` run, and finishes ingesting it if need be. `files` is the input, unless that is a
    /// pipe.
    fn resume_ingest(
        &mut self,
        saved: SavedRun,
        files: Option<Input<'_>>,
        context: &Context<'_>,
    ) -> Result<(Graph, Start)> {
        let fresh = |graph| (graph, Start::default());
        self.resumed = true;
        let (from, mut start) = (self.loader(), Start::default());
        let (graph, rows) = match saved.step {
            Step::Ingest(SavedIngest::Read(saved)) => {
                let read = ingest::read(
                    files.ok_or_else(|| from.inconsistent())?,
                    context,
                    &mut self.phases,
                    Some((from, saved)),
                )?;
                return ingest::number(read, context, &mut self.phases).map(fresh);
            }
            Step::Ingest(SavedIngest::Number(saved)) => {
                return ingest::resume_numbering(from, saved, context, &mut self.phases).map(fresh);
            }
            Step::Solve { graph, rows, chain } => {
                start.chain = Some(chain);
                (graph, rows)
            }
            Step::Name { graph, strategy, forest } => {
                start.unnamed = Some((forest, strategy));
                (graph, None)
            }
        };
        start.used_numbers = graph.used_numbers;
        let (stats, id_map) = (graph.stats, IdMap::load(from, graph.id_map)?);
        let ids =
            if let Ids::Offset { first } = id_map.ids { Some(first..first.wrapping_add(stats.id_bound)) } else { None };
        Ok((Graph { edges: Edges::load(from, rows, files.as_ref(), context, ids)?, stats, id_map }, start))
    }

    fn solve<E: Edge>(
        &mut self,
        graph: Graph,
        start: Start,
        destination: &mut Option<Destination<'_>>,
    ) -> Result<Result<Solved, Retry>> {
        let (Graph { edges, mut stats, id_map }, storage, checkpoint) = (graph, &self.setup.storage, self.checkpoint);
        let speculation = edges.speculation();
        // A checkpoint has the rows only as long as a strategy still reads them.
        let rows = if let Edges::Rows(rows) = &edges { Arc::downgrade(rows) } else { Weak::new() };
        let edges = edges.open::<E>(storage)?;
        let used_numbers = start.used_numbers.map(|tape| self.loader().tape(&tape)).transpose()?;
        let unnamed =
            start.unnamed.map(|(forest, strategy)| Ok((self.loader().tape(&forest)?, strategy))).transpose()?;
        let chain = start.chain.map(|chain| (self.loader(), chain));

        let mut writer = ForestWriter::<E>::new(storage, destination, &id_map, &stats);
        if !writer.begin(speculation.as_deref(), edges.as_ref(), used_numbers)? {
            return Ok(Err(Retry::ScanIds));
        }
        let used_numbers = writer.used_numbers.take();
        let save_graph = |to: &mut Saver<'_>| {
            let used_numbers = used_numbers.as_ref().map(|tape| to.tape(tape));
            Ok(SavedGraph { stats: stats.clone(), id_map: id_map.save(to)?, used_numbers })
        };
        let count_vertices = &|| speculation.as_ref().map_or(stats.vertices, |speculation| speculation.vertices());
        let (strategy, counters, unnamed) = match unnamed {
            Some((forest, strategy)) => {
                writer.take_unnamed()?;
                (strategy, Counters::new(), Some(forest))
            }
            None => {
                let caller = Caller {
                    seed: self.setup.seed,
                    phases: &mut self.phases,
                    emit: &mut |edges| writer.push(edges),
                    count_vertices,
                    save: &|describe| {
                        save(checkpoint, |to| {
                            let rows = rows.upgrade().map(|rows| rows.save(to)).transpose()?;
                            Ok(Step::Solve { graph: save_graph(to)?, rows, chain: describe(to)? })
                        })
                    },
                };
                let found = find_forest(self.setup, &stats, edges.map(Unsolved::from), chain, caller);
                let (strategy, counters) = match found.and_then(|found| writer.confirm().map(|()| found)) {
                    Err(_) if speculation.as_ref().is_some_and(|bound| bound.is_wrong()) => {
                        return Ok(Err(Retry::ScanIds));
                    }
                    found => found?,
                };
                let unnamed = writer.take_unnamed()?;
                if let Some(forest) = &unnamed {
                    save(checkpoint, |to| {
                        Ok(Step::Name { graph: save_graph(to)?, strategy, forest: to.tape(forest) })
                    })?;
                }
                (strategy, counters, unnamed)
            }
        };
        let vertices = count_vertices();
        let written = writer.finish(unnamed, vertices, &mut self.phases)?;
        stats.vertices = vertices;
        Ok(Ok(Solved { stats, strategy, counters, written }))
    }
}

/// The edges that a strategy starts from.
pub(super) enum Unsolved<E> {
    Loaded(Buffer<E>),
    Stored(Stored<E>),
}

impl<E> From<OpenEdges<E>> for Unsolved<E> {
    fn from(edges: OpenEdges<E>) -> Self {
        match edges {
            OpenEdges::Loaded(edges) => Self::Loaded(edges),
            OpenEdges::Stored(source) => Self::Stored(Stored::Input(source)),
        }
    }
}

/// Chooses a strategy, or goes on with a `saved` one, and emits the forest in order. Returns the strategy, and what
/// its kernel counted.
pub(super) fn find_forest<'a, E: Edge>(
    setup: &'a Setup,
    stats: &GraphStats,
    edges: Option<Unsolved<E>>,
    saved: Option<(Loader<'_>, SavedChain)>,
    caller: Caller<'a, E>,
) -> Result<(Strategy, Counters)> {
    let (storage, request, &GraphStats { id_bound, width, sparsified, .. }) = (&setup.storage, &setup.request, stats);
    let facts = |location, edges, taken| Facts {
        storage,
        location,
        free_bytes: storage.budget.free() + taken,
        id_bound,
        edges,
        width,
        sparsified,
    };
    let source = match (edges, saved) {
        (edges, Some((from, chain))) => {
            let (strategy, problem) = (chain.strategy, facts(Location::Disk, chain.edges, 0).problem(request.kernel));
            let input = if let Some(Unsolved::Stored(source)) = edges { Some(source) } else { None };
            let mut job = Job::new(problem, strategy, caller);
            reduce::resume(&mut job, from, chain, input)?;
            return Ok((strategy, reduce::finish(job)?));
        }
        (Some(Unsolved::Loaded(mut loaded)), None) => {
            let facts = facts(Location::Loaded, loaded.len() as u64, size_of_val(&*loaded));
            if let Decision::Solve(strategy) = choose(request, &facts)? {
                let mut job = Job::new(facts.problem(request.kernel), strategy, caller);
                reduce::run_kernel(&mut job, &mut loaded, id_bound as usize)?;
                return Ok((strategy, reduce::finish(job)?));
            }
            // The output has taken more memory than was left for it.
            let tape = TapeWriter::new(storage, storage.sizes().output())?;
            tape.append(&loaded)?;
            Stored::Tape(tape.finish()?)
        }
        (Some(Unsolved::Stored(source)), None) => source,
        (None, None) => unreachable!("only a saved run can have consumed its edges"),
    };
    let facts = facts(if source.is_in_memory() { Location::CallerMemory } else { Location::Disk }, source.len(), 0);
    let Decision::Solve(strategy) = choose(request, &facts)? else { unreachable!("stored edges stay where they are") };
    let mut job = Job::new(facts.problem(request.kernel), strategy, caller);
    reduce::run(&mut job, source)?;
    Ok((strategy, reduce::finish(job)?))
}
