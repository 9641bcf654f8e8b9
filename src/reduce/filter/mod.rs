//! `filter`: filter-Kruskal on disk. A word a vertex.
//!
//! Edges are split by sampled keys into parts that fit in memory, and the parts are solved from the lightest up,
//! each first losing the edges whose ends are joined by then: one read, one write, one read. In a dense graph the
//! lightest few edges a vertex are solved first, and the input is read again, which leaves little to write: about
//! two reads. A part that comes out too large is split again, so a bad sample costs time but nothing else.

mod pass;

use self::pass::Pass;
use super::Strategy;
use super::cost::{Cost, Size};
use super::job::{Job, Stored, load, scan_memory};
use super::resume::{Keep, Stage};
use crate::error::Result;
use crate::graph::Record;
use crate::kernel::{Joins, Kernel, SharedJoins};
use crate::storage::sort::{RangeSorter, Stages, StoredSorter};
use crate::storage::{Buffer, Loader, Saver, Scanner, Storage, alongside};

/// What it does, in a plan's words.
pub(super) const STEP: &str = "split the edges by weight, and filter and join each part";

/// How full parts are planned to be. The rest is for sampling error.
const FILL: f64 = 0.85;

/// The least memory beside the union-find with which parts and blocks have a useful size.
fn least_work(storage: &Storage) -> usize {
    (storage.budget.total() / 4).min(256 << 20)
}

pub(super) fn need<R: Record>(storage: &Storage, vertices: usize) -> usize {
    Joins::<R::Id>::need(vertices).saturating_add(least_work(storage))
}

/// How many edges fit in memory at once.
fn capacity<R: Record>(storage: &Storage, room: usize, vertices: usize) -> usize {
    let beside = Joins::<R::Id>::need(vertices) + scan_memory(storage) + 2 * storage.small_block();
    RangeSorter::<R>::capacity(storage, room - beside)
}

/// How many of the lightest edges to solve before reading the input again, if that moves fewer bytes than
/// splitting it all. On random weights, 1.2 edges a vertex rule out three quarters of the others, and 2.5 all but 1%.
fn lightest_first(size: Size, capacity: f64) -> Option<f64> {
    if capacity * FILL >= 1.2 * size.vertices {
        Some((capacity * FILL).min((4.0 * size.vertices).max(size.edges / 16.0)))
    } else {
        (size.edges >= 6.0 * size.vertices).then_some(2.0 * size.vertices)
    }
}

pub(super) fn cost<R: Record>(storage: &Storage, room: usize, size: Size) -> Cost {
    let capacity = capacity::<R>(storage, room, size.vertices as usize) as f64;
    let fan_out = storage.most_buckets(room - Joins::<R::Id>::need(size.vertices as usize) / 2) as f64;
    let split = |edges: f64| {
        let levels = if edges <= capacity { 0.0 } else { (edges / capacity / FILL).log(fan_out).ceil() };
        Cost::scan(size.bytes::<R>()) + Cost::spill(edges * size_of::<R>() as f64, levels)
    };
    match lightest_first(size, capacity).filter(|_| size.edges > capacity) {
        // They are then likely to join all vertices, which ends the run.
        Some(light) if size.vertices * (-2.0 * light / size.vertices).exp() < 0.5 => split(light),
        Some(light) => {
            split(light) + split((size.edges - light) * (1.0 - Size { edges: light, ..size }.giant_share().powi(2)))
        }
        None => split(size.edges),
    }
}

/// Whether to take the lightest edges first even if all fit: a dense graph in the caller's memory is then not copied.
pub(super) fn is_read_twice<R>(source: &dyn Keep<R>, vertices: usize) -> bool {
    source.is_resident() && source.len() >= (vertices as u64).saturating_mul(8).max(1 << 20)
}

/// Edges that are heavier than all those solved, and lighter than those of the parts after it.
struct Part<R> {
    source: Stored<R>,
    /// The edges up to this one have been taken from it already.
    above: Option<R>,
    /// Whether a sample has already taken it for smaller than it is.
    underrated: bool,
}

impl<R: Record> Part<R> {
    fn new(source: Stored<R>) -> Self {
        Self { source, above: None, underrated: false }
    }

    /// Whether it is loaded whole, rather than taken apart.
    fn is_small(&self, (capacity, vertices): (usize, usize)) -> bool {
        self.source.len() <= capacity as u64 && !is_read_twice(&*self.source, vertices)
    }

    fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put(self.underrated);
        to.few(self.above.as_slice());
        self.source.save(to)
    }

    fn load(job: &Job<'_, R::Edge>, from: &mut Loader) -> Result<Self> {
        Ok(Self { underrated: from.get()?, above: from.few()?.pop(), source: job.reopen(from)? })
    }
}

/// Room for one part.
struct Workspace<R> {
    edges: Buffer<R>,
    sorter: RangeSorter<R>,
    scanner: Scanner,
}

struct Filter<R: Record> {
    vertices: usize,
    capacity: usize,
    /// Whether no part has been taken apart yet.
    first: bool,
    /// The lightest is last.
    parts: Vec<Part<R>>,
    /// Absent until the first edge is united, so that the first split has its memory.
    joins: Option<Joins<R::Id>>,
    workspace: Option<Workspace<R>>,
}

/// Returns the forest's trees as sets.
pub(super) fn run<R: Record>(job: &mut Job<'_, R::Edge>, source: Stored<R>, vertices: usize) -> Result<Joins<R::Id>> {
    job.forest.begin_saved()?;
    let capacity = capacity::<R>(job.storage, job.storage.budget.free(), vertices).min(source.len() as usize);
    Filter { vertices, capacity, first: true, parts: vec![Part::new(source)], joins: None, workspace: None }.run(job)
}

pub(super) fn resume<R: Record>(job: &mut Job<'_, R::Edge>, mut from: Loader) -> Result<Joins<R::Id>> {
    let (vertices, capacity, first, count, has_joins, in_pass): (_, _, _, usize, bool, bool) = from.get()?;
    let parts = (0..count).map(|_| Part::load(job, &mut from)).collect::<Result<_>>()?;
    let joins = has_joins.then(|| Joins::load(&mut from)).transpose()?;
    let mut filter = Filter::<R> { vertices, capacity, first, parts, joins, workspace: None };
    match in_pass {
        true => Pass::load(job, &mut filter, from)?.run(job, &mut filter)?,
        false => drop(from),
    }
    filter.run(job)
}

/// Goes on with Kruskal's algorithm over the edges that `sort` delivers.
fn absorb<R: Record>(
    job: &mut Job<'_, R::Edge>,
    joins: &SharedJoins<'_, R::Id>,
    sort: impl FnOnce(Stages<'_, R>) -> Result<()>,
) -> Result<()> {
    // After another strategy, the numbers are not the graph's own.
    if job.outline.strategy == Strategy::Filter {
        joins.expect_only((job.origin.vertices)());
    }
    joins.absorb(job.kernel != Kernel::Kruskal, &mut |found| job.forest.extend(found), sort)
}

/// The sorter for parts that a thread can take alone, in the memory that holds `capacity` edges.
fn stored_sorter<R>(storage: &Storage, capacity: usize) -> StoredSorter {
    StoredSorter::new(storage, capacity * size_of::<R>())
}

impl<R: Record> Filter<R> {
    fn run(mut self, job: &mut Job<'_, R::Edge>) -> Result<Joins<R::Id>> {
        while let Some(part) = self.parts.last() {
            if !part.is_small((self.capacity, self.vertices)) {
                Pass::begin(job, &mut self)?.run(job, &mut self)?;
            } else {
                self.solve_small_parts(job)?;
            }
        }
        Ok(self.joins.expect("the last part was united"))
    }

    fn save(&self, job: &mut Job<'_, R::Edge>, pass: Option<&Pass<R>>) -> Result<()> {
        job.save::<R>(Stage::Filter, &mut |to| {
            to.put((self.vertices, self.capacity, self.first, self.parts.len(), self.joins.is_some(), pass.is_some()));
            self.parts.iter().try_for_each(|part| part.save(to))?;
            self.joins.iter().try_for_each(|joins| joins.save(to))?;
            pass.iter().try_for_each(|pass| pass.save(self, to))
        })
    }

    fn is_complete(&mut self) -> bool {
        self.joins.as_mut().is_some_and(|joins| joins.share().is_complete())
    }

    fn end_phase(&mut self, job: &mut Job<'_, R::Edge>) {
        if self.is_complete() {
            self.parts.clear();
        }
        match self.parts.iter().map(|part| part.source.len()).sum() {
            0 => job.end_last_phase(),
            edges => job.end_phase(edges),
        }
    }

    /// Makes room for parts that are read `least_buffer` bytes at a time.
    fn make_room(&mut self, storage: &Storage, least_buffer: usize) -> Result<()> {
        if self.joins.is_none() {
            self.joins = Some(Joins::new(storage, self.vertices)?);
        }
        if self.workspace.as_ref().is_none_or(|workspace| !workspace.scanner.suits(least_buffer)) {
            self.workspace = None;
            self.workspace = Some(Workspace {
                edges: storage.budget.buffer(self.capacity, "a part of the edges")?,
                sorter: RangeSorter::new(storage, self.capacity)?,
                scanner: Scanner::new(storage, least_buffer, scan_memory(storage))?,
            });
        }
        Ok(())
    }

    /// Solves the lightest parts, as long as they fit in memory.
    fn solve_small_parts(&mut self, job: &mut Job<'_, R::Edge>) -> Result<()> {
        let sizes = (self.capacity, self.vertices);
        let is_small = |part: &Part<R>| part.is_small(sizes);
        let small = self.parts.iter().rev().take_while(|part| is_small(part));
        job.journal.begin("join", "edges", Some(small.clone().map(|part| part.source.len()).sum()));
        let least_buffer = small.map(|part| part.source.least_buffer()).max().unwrap_or(0);
        let stored = stored_sorter::<R>(job.storage, self.capacity);
        while self.parts.last().is_some_and(is_small) && !self.is_complete() {
            self.save(job, None)?;
            if self.parts.last().is_some_and(|part| stored.fits(&*part.source)) {
                self.join_tiny(job, stored)?;
            } else {
                self.make_room(job.storage, least_buffer)?;
                self.join_some(job)?;
            }
        }
        self.end_phase(job);
        Ok(())
    }

    /// Unites parts that a thread can take alone, until a checkpoint is due.
    fn join_tiny(&mut self, job: &mut Job<'_, R::Edge>, sorter: StoredSorter) -> Result<()> {
        let (storage, mut stopping) = (job.storage, false);
        self.workspace = None;
        let joins = self.joins.take().map_or_else(|| Joins::new(storage, self.vertices), Ok)?;
        let joins = self.joins.insert(joins).share();
        let mut next = || {
            let part = self.parts.pop_if(|part| !stopping && sorter.fits(&*part.source))?;
            storage.monitor.advance(part.source.len());
            stopping = storage.is_save_due() || joins.is_complete();
            Some(part.source as _)
        };
        absorb(job, &joins, |stages| sorter.run(storage, &mut next, stages))
    }

    /// Unites small parts until a checkpoint is due. One that leaves room for the next is united while that is read.
    fn join_some(&mut self, job: &mut Job<'_, R::Edge>) -> Result<()> {
        let (Some(joins), Some(Workspace { edges, sorter, scanner })) = (&mut self.joins, &mut self.workspace) else {
            unreachable!("the caller has made room")
        };
        let (storage, joins) = (job.storage, joins.share());
        // The edges that are loaded and not yet united. They lie at the start or in the second half.
        let (mut loaded, mut stopping) = (0..0, false);
        while !joins.is_complete() {
            let (slots, waiting, start) = match loaded.start {
                0 => {
                    let start = if loaded.is_empty() { 0 } else { loaded.end.max(self.capacity / 2) };
                    let (waiting, slots) = edges.split_at_mut(start);
                    (slots, &mut waiting[loaded], start)
                }
                start => {
                    let (slots, waiting) = edges.split_at_mut(start);
                    (slots, &mut waiting[..loaded.len()], 0)
                }
            };
            let next = self.parts.pop_if(|part| !stopping && part.is_small((slots.len(), self.vertices)));
            if next.is_none() && waiting.is_empty() {
                break;
            }
            let read = || {
                let Some(Part { source, .. }) = next else { return Ok(0) };
                storage.monitor.advance(source.len());
                load(storage, scanner, &*source, slots, |piece| joins.sift(piece))
            };
            let (len, ()) = alongside(read, || absorb(job, &joins, |stages| sorter.run(waiting, stages)))?;
            (loaded, stopping) = (if len == 0 { 0..0 } else { start..start + len }, storage.is_save_due());
        }
        Ok(())
    }
}
