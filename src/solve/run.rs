//! One run, from input to output.

use std::time::Instant;

use parking_lot::Mutex;

use super::ingest::{EdgeStore, Edges, Graph, Guess, Ingested, Labels, Level, Shape, guess, ingest, reopen};
use super::options::Setup;
use super::outlet::{Outlet, contents, output_memory};
use super::{Options, Report, checkpoint, limits};
use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::format::read::Input;
use crate::format::write::{Destination, Output};
use crate::graph::{Edge, WeightSum, with_edge_type};
use crate::kernel::{Counters, Emit};
use crate::reduce::{self, Job, Journal, Origin, Problem, Strategy};
use crate::storage::{Loader, Saver, TapeWriter, buffer_memory, largest_fitting};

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
    let Some(folder) = &options.checkpoint else { return solve_with(input, output, &Setup::new(options)?, None) };
    let (setup, from) = checkpoint::open((&input, &output, options), folder, Setup::new)?;
    checkpoint::solve(input, output, &setup, from)
}

/// Goes on `from` a checkpoint, if there is one.
pub(super) fn solve_with(input: Input<'_>, output: Output<'_>, setup: &Setup, from: Option<Loader>) -> Result<Report> {
    let (began, storage) = (Instant::now(), &setup.storage);
    let options = input.options().clone();
    let destination = output.open(storage, options.output_record())?.for_forest(setup.wishes.maximum);
    let (mut journal, files) = (Journal::new(storage), Mutex::new(from.as_ref().and_then(|_| input.duplicate())));
    let note_kinds = |labels: &Labels, shape: Shape| {
        let weighted = shape.input_edges > 0 || options.weight_kind().is_some();
        options.note(|found| found.kinds = Some(labels.kinds(weighted)));
    };
    let (Run { shape, descriptions: input, .. }, outcome, resumed) = setup.install(|| {
        let mut destination = Some(destination);
        if let Some((Graph { shape, edges, labels, descriptions }, guess)) = guess(&input, setup)? {
            let mut run = Run { setup, shape, descriptions, files: None.into() };
            let graph = (edges, &labels, &*guess);
            let tried = with_edge_type!(shape.width, E => run.try_guess::<E>(graph, &mut destination, &mut journal))?;
            if let Some(outcome) = tried {
                note_kinds(&labels, shape);
                run.shape.vertices = guess.vertices();
                return Ok((run, outcome, false));
            }
        }
        let (ingested, resumed) = ingest((input, from), storage, setup.wishes, &mut journal)?;
        let (shape, descriptions, labels, start) = match ingested {
            Ingested::Graph(graph) => (graph.shape, graph.descriptions, graph.labels, Start::Fresh(graph.edges)),
            Ingested::Passed(level, mut from) => {
                let (shape, descriptions) = from.get()?;
                (shape, descriptions, Labels::load(&mut from)?, Start::Saved(level, from))
            }
        };
        note_kinds(&labels, shape);
        let run = Run { setup, shape, descriptions, files };
        let destination = destination.expect("a wrong guess writes nothing");
        let outcome = with_edge_type!(shape.width, E => run.solve::<E>(start, labels, destination, &mut journal))?;
        Ok((run, outcome, resumed))
    })?;
    Ok(Report {
        vertices: shape.vertices,
        input_edges: shape.input_edges,
        skipped_edges: shape.skipped,
        forest_edges: outcome.forest_edges,
        components: shape.vertices - outcome.forest_edges,
        total_weight: outcome.weight.total(),
        input,
        strategy: outcome.strategy,
        kernel: Some(outcome.strategy.kernel(setup.kernel)),
        kernel_counters: outcome.counters,
        resumed,
        threads: storage.threads,
        memory_budget_bytes: setup.memory,
        memory_budget_source: setup.memory_source,
        peak_memory_bytes: limits::peak_memory(),
        seconds: began.elapsed().as_secs_f64(),
        io: storage.meter.counts(),
        phases: journal.phases,
    })
}

struct Outcome {
    strategy: Strategy,
    counters: Counters,
    forest_edges: u64,
    weight: WeightSum,
}

impl Outcome {
    /// Finishes the output.
    fn new(
        outlet: Outlet<'_>,
        (strategy, counters): (Strategy, Counters),
        vertices: u64,
        journal: &mut Journal,
    ) -> Result<Self> {
        journal.begin("write", "edges", None);
        outlet.writer.finish()?;
        journal.end(vertices - outlet.edges, outlet.edges);
        Ok(Self { strategy, counters, forest_edges: outlet.edges, weight: outlet.weight })
    }
}

/// Where solving starts: at the edges, or at a checkpoint.
enum Start<T> {
    Fresh(T),
    Saved(Level, Loader),
}

/// A run whose vertices are numbered.
struct Run<'a> {
    setup: &'a Setup,
    shape: Shape,
    descriptions: Vec<String>,
    /// The input, if a checkpoint may refer to edges that lie in it.
    files: Mutex<Option<Input<'static>>>,
}

impl Run<'_> {
    fn save(&self, level: Level, labels: &Labels, to: &mut Saver<'_>) -> Result<()> {
        to.put(level);
        to.put((self.shape, &self.descriptions));
        labels.save(to)
    }

    fn solve<E: Edge>(
        &self,
        start: Start<EdgeStore>,
        mut labels: Labels,
        destination: Destination<'_>,
        journal: &mut Journal,
    ) -> Result<Outcome> {
        let (storage, shape) = (&self.setup.storage, self.shape);
        let start = match start {
            Start::Fresh(edges) => Start::Fresh(edges.open::<E>(storage)?),
            Start::Saved(level, from) => Start::Saved(level, from),
        };
        let (strategy, counters, mut outlet);
        if labels.is_resident() {
            let edges = if let Start::Fresh(edges) = &start { Some(edges) } else { None };
            outlet = Outlet::new(storage, destination, &labels)?;
            labels.list(storage, (shape, edges), &mut outlet.writer)?;
            let emit = &mut |forest: &[E]| outlet.translate(&labels, forest);
            (strategy, counters) = self.find_forest(start, (&labels, None), journal, emit)?;
        } else {
            let forest;
            if let Start::Saved(Level::Name, mut from) = start {
                (strategy, counters, forest) = (from.get()?, Counters::new(), from.tape()?);
            } else {
                let tape = TapeWriter::new(storage, output_memory(storage))?;
                (strategy, counters) =
                    self.find_forest(start, (&labels, None), journal, &mut |edges| tape.append(edges))?;
                forest = tape.finish()?;
                storage.save(&mut |to| {
                    self.save(Level::Name, &labels, to)?;
                    to.put(strategy);
                    to.tape(&forest);
                    Ok(())
                })?;
            }
            outlet = Outlet::new(storage, destination, &labels)?;
            journal.begin("name", "edges", Some(forest.len()));
            labels.list::<E>(storage, (shape, None), &mut outlet.writer)?;
            labels.translate_tape(storage, forest, &mut |batch| {
                storage.monitor.advance(batch.rows.len() as u64);
                outlet.write(batch)
            })?;
            journal.end(shape.vertices - outlet.edges, outlet.edges);
        }
        Outcome::new(outlet, (strategy, counters), shape.vertices, journal)
    }

    /// Solves a graph whose ids are a `guess`. `None` leaves the `destination` untouched, for a run that surveys them.
    fn try_guess<E: Edge>(
        &self,
        (edges, labels, guess): (EdgeStore, &Labels, &Guess),
        destination: &mut Option<Destination<'_>>,
        journal: &mut Journal,
    ) -> Result<Option<Outcome>> {
        let (storage, memory) = (&self.setup.storage, output_memory(&self.setup.storage));
        if !destination.as_ref().is_some_and(|destination| destination.can_wait(contents(labels), memory)) {
            return Ok(None);
        }
        let (mut reserved, mut outlet) = (Some(storage.budget.reserve(memory, "writing the output")?), None);
        let mut emit = |forest: &[E]| {
            if outlet.is_none() {
                guess.confirm()?;
                reserved = None;
                outlet = destination.take().map(|destination| Outlet::new(storage, destination, labels)).transpose()?;
            }
            outlet.iter_mut().try_for_each(|outlet| outlet.translate(labels, forest))
        };
        let start = Start::Fresh(edges.open::<E>(storage)?);
        let mut some = |forest: &[E]| if forest.is_empty() { Ok(()) } else { emit(forest) };
        let found = self.find_forest(start, (labels, Some(guess)), journal, &mut some);
        // Even a forest of no edges starts the output.
        let found = match found.and_then(|found| emit(&[]).map(|()| found)) {
            Err(_) if guess.is_wrong() => return Ok(None),
            found => found?,
        };
        Outcome::new(outlet.expect("it has started"), found, guess.vertices(), journal).map(Some)
    }

    /// Emits the forest in order, and says which strategy found it and what its kernel counted.
    fn find_forest<E: Edge>(
        &self,
        start: Start<Edges<E>>,
        (labels, guess): (&Labels, Option<&Guess>),
        journal: &mut Journal,
        emit: Emit<'_, E>,
    ) -> Result<(Strategy, Counters)> {
        let (setup, shape) = (self.setup, self.shape);
        let (storage, kernel, vertices) = (&setup.storage, setup.kernel, shape.span as usize);
        let origin = Origin {
            vertices: &|| guess.map_or(shape.vertices, Guess::vertices),
            save: &|to| self.save(Level::Solve, labels, to),
            reopen: &|from| reopen(self.files.lock().as_ref(), setup.wishes, from),
        };
        let mut job = Job::new(storage, journal, (kernel, setup.seed), origin, emit);
        let source = match start {
            Start::Saved(_, from) => return Ok((reduce::resume(&mut job, from)?, job.finish()?)),
            Start::Fresh(Edges::Stored(source)) => source,
            Start::Fresh(Edges::Loaded { mut buffer, len })
                if kernel.need::<E>(storage, vertices, len) <= storage.budget.free() =>
            {
                reduce::finish_in_memory(&mut job, &mut buffer[..len], vertices)?;
                let streamed = shape.folded || setup.strategy == Strategy::Stream;
                return Ok((if streamed { Strategy::Stream } else { Strategy::Memory }, job.finish()?));
            }
            // The kernel that was named needs more than the default, for which the edges were kept in memory.
            Start::Fresh(Edges::Loaded { buffer, len }) => {
                let tape = TapeWriter::new(storage, output_memory(storage))?;
                tape.append(&buffer[..len])?;
                Box::new(tape.finish()?)
            }
        };
        let problem = Problem { storage, room: storage.budget.free(), kernel, vertices, edges: source.len() };
        let strategy = match setup.strategy {
            Strategy::Auto => problem.choose_for(&*source),
            _ => choose::<E>(setup, problem)?,
        };
        reduce::run(&mut job, problem, strategy, source)?;
        Ok((strategy, job.finish()?))
    }
}

/// The strategy that will run, or an error that says what the one asked for needs.
pub(super) fn choose<E: Edge>(setup: &Setup, problem: Problem<'_>) -> Result<Strategy> {
    match setup.strategy {
        Strategy::Auto => Ok(problem.choose::<E>()),
        named if problem.need::<E>(named) <= problem.room => Ok(named),
        named => {
            let least = least_memory::<E>(problem, named).div_ceil(1 << 20);
            let message = format!(
                "--strategy {named} needs --memory {least}M for {} vertices and {} edges, and the budget is {}; raise it, or use --strategy auto",
                problem.vertices,
                problem.edges,
                Bytes(setup.memory)
            );
            Err(Error::new(ErrorKind::Memory, message))
        }
    }
}

/// The smallest `--memory` in which `strategy` works. Buffers grow with the budget, so it is found by search.
pub(super) fn least_memory<E: Edge>(problem: Problem<'_>, strategy: Strategy) -> u64 {
    const LEAST_MIB: usize = 16;
    let held = problem.storage.budget.total().saturating_sub(problem.room + output_memory(problem.storage));
    let too_small = |extra: usize| {
        let storage =
            &problem.storage.resized(buffer_memory(((LEAST_MIB + extra) as u64 - 1) << 20, problem.storage.threads));
        Problem { storage, ..problem }.need::<E>(strategy)
            > storage.budget.total().saturating_sub(output_memory(storage) + held)
    };
    ((LEAST_MIB + largest_fitting(1 << 42, too_small)) as u64) << 20
}
