//! The parts that `filter` has yet to solve, and solving those that fit in memory.

use super::model::is_worth_reading_twice;
use crate::error::Result;
use crate::graph::Record;
use crate::kernel::{FilteredUnionFind, Filtering, Kernel, SharedFilteredUnionFind};
use crate::reduce::pass::load;
use crate::reduce::state::{SavedFilter, SavedPart, SavedPass, SavedStage};
use crate::reduce::stored::{Resume, load_edges, save_edges, save_sets};
use crate::reduce::{Job, Stored, Strategy};
use crate::storage::checkpoint::Saver;
use crate::storage::sort::{RangeSorter, Stages, StoredSorter};
use crate::storage::{Buffer, Scanner, Storage, alongside};

/// Edges that are heavier than all solved edges, and lighter than the edges of later parts.
pub(super) struct Part<R> {
    pub source: Stored<R>,
    /// The edges up to this one have been taken from the source already.
    pub above: Option<R>,
    /// Whether a sample has already taken the part for smaller than it is.
    pub underestimated: bool,
}

impl<R: Record> Part<R> {
    pub(super) fn new(source: Stored<R>) -> Self {
        Self { source, above: None, underestimated: false }
    }

    /// Whether the part is loaded whole into `capacity` slots, rather than split.
    pub(super) fn fits(&self, capacity: usize, vertices: usize) -> bool {
        let len = self.source.len();
        len <= capacity as u64 && !(self.source.is_in_memory() && is_worth_reading_twice(vertices, len))
    }

    pub(super) fn save(&self, to: &mut Saver<'_>) -> SavedPart {
        let above = save_edges(self.above.as_slice());
        SavedPart { source: self.source.save(to), above, underestimated: self.underestimated }
    }

    pub(super) fn load(resume: &mut Resume<'_, R>, saved: &SavedPart) -> Result<Self> {
        let above = load_edges(&saved.above).pop();
        Ok(Self { source: resume.source(&saved.source)?, above, underestimated: saved.underestimated })
    }
}

/// The memory for one part.
pub(super) struct Workspace<R> {
    pub edges: Buffer<R>,
    pub sorter: RangeSorter<R>,
    pub scanner: Scanner,
}

pub(super) struct Filter<R: Record> {
    pub vertices: usize,
    /// The number of edges that the workspace holds.
    pub capacity: usize,
    pub before_first_pass: bool,
    /// The lightest part is last.
    pub parts: Vec<Part<R>>,
    /// Absent until the first edge is united, so that the first split can use the memory.
    pub sets: Option<FilteredUnionFind<R::Id>>,
    pub workspace: Option<Workspace<R>>,
}

/// Goes on with Kruskal's algorithm over the edges that `sort` delivers.
pub(super) fn kruskal_step<R: Record>(
    job: &mut Job<'_, R::Edge>,
    sets: &SharedFilteredUnionFind<'_, R::Id>,
    sort: impl FnOnce(Stages<'_, R>) -> Result<()>,
) -> Result<()> {
    // After a contraction, the vertex numbers are not the graph's own.
    if job.strategy == Strategy::Filter {
        sets.expect_only((job.count_vertices)());
    }
    let filtering = if job.problem.kernel == Kernel::Kruskal { Filtering::Off } else { Filtering::On };
    sets.kruskal_step(filtering, &mut |found| job.forest.extend(found), sort)
}

/// The sorter for parts that a thread can take alone, in the memory that holds `capacity` edges.
pub(super) fn stored_sorter<R>(storage: &Storage, capacity: usize) -> StoredSorter {
    StoredSorter::new(storage, capacity * size_of::<R>())
}

impl<R: Record> Filter<R> {
    pub(super) fn save(
        &self,
        job: &mut Job<'_, R::Edge>,
        pass: impl Fn(&mut Saver<'_>) -> Result<Option<SavedPass>>,
    ) -> Result<()> {
        job.save::<R>(&mut |to| {
            Ok(SavedStage::Filter(SavedFilter {
                vertices: self.vertices,
                before_first_pass: self.before_first_pass,
                parts: self.parts.iter().map(|part| part.save(to)).collect(),
                sets: self.sets.as_ref().map(|sets| save_sets(to, sets)).transpose()?,
                pass: pass(to)?,
            }))
        })
    }

    fn is_complete(&mut self) -> bool {
        self.sets.as_mut().is_some_and(|sets| sets.share().is_complete())
    }

    pub(super) fn end_phase(&mut self, job: &mut Job<'_, R::Edge>) {
        if self.is_complete() {
            self.parts.clear();
        }
        match self.parts.iter().map(|part| part.source.len()).sum() {
            0 => job.end_last_phase(),
            edges => job.end_phase(edges),
        }
    }

    /// Allocates the union-find, and a workspace for parts that are read `least_buffer` bytes at a time.
    pub(super) fn allocate(&mut self, storage: &Storage, least_buffer: usize) -> Result<()> {
        if self.sets.is_none() {
            self.sets = Some(FilteredUnionFind::new(storage, self.vertices)?);
        }
        if self.workspace.as_ref().is_none_or(|workspace| !workspace.scanner.suits(least_buffer)) {
            self.workspace = None;
            self.workspace = Some(Workspace {
                edges: storage.budget.buffer(self.capacity, "a part of the edges")?,
                sorter: RangeSorter::new(storage, self.capacity)?,
                scanner: Scanner::new(storage, least_buffer, storage.sizes().scan())?,
            });
        }
        Ok(())
    }

    /// Solves the lightest parts, as long as they fit in memory.
    pub(super) fn solve_small_parts(&mut self, job: &mut Job<'_, R::Edge>) -> Result<()> {
        let Self { capacity, vertices, .. } = *self;
        let is_small = |part: &Part<R>| part.fits(capacity, vertices);
        let small = self.parts.iter().rev().take_while(|part| is_small(part));
        job.phases.begin("join", "edges", Some(small.clone().map(|part| part.source.len()).sum()));
        let least_buffer = small.map(|part| part.source.least_buffer()).max().unwrap_or(0);
        let stored = stored_sorter::<R>(job.storage, self.capacity);
        while self.parts.last().is_some_and(is_small) && !self.is_complete() {
            self.save(job, |_| Ok(None))?;
            if self.parts.last().is_some_and(|part| stored.fits(&*part.source)) {
                self.join_tiny(job, stored)?;
            } else {
                self.allocate(job.storage, least_buffer)?;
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
        let sets = self.sets.take().map_or_else(|| FilteredUnionFind::new(storage, self.vertices), Ok)?;
        let sets = self.sets.insert(sets).share();
        let mut next = || {
            let part = self.parts.pop_if(|part| !stopping && sorter.fits(&*part.source))?;
            storage.monitor.advance(part.source.len());
            stopping = storage.is_save_due() || sets.is_complete();
            Some(part.source.into_source())
        };
        kruskal_step(job, &sets, |stages| sorter.run(storage, &mut next, stages))
    }

    /// Unites small parts until a checkpoint is due. A part that leaves room for the next is united while
    /// the next is read.
    fn join_some(&mut self, job: &mut Job<'_, R::Edge>) -> Result<()> {
        let (Some(sets), Some(Workspace { edges, sorter, scanner })) = (&mut self.sets, &mut self.workspace) else {
            unreachable!("the caller has allocated them")
        };
        let (storage, sets) = (job.storage, sets.share());
        // `loaded` has the edges that are not yet united. They lie at the start or in the second half of the buffer.
        let (mut loaded, mut stopping) = (0..0, false);
        while !sets.is_complete() {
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
            let next = self.parts.pop_if(|part| !stopping && part.fits(slots.len(), self.vertices));
            if next.is_none() && waiting.is_empty() {
                break;
            }
            let read = || {
                let Some(Part { source, .. }) = next else { return Ok(0) };
                storage.monitor.advance(source.len());
                load(storage, scanner, &*source, slots, |piece| sets.filter(piece))
            };
            let (len, ()) = alongside(read, || kruskal_step(job, &sets, |stages| sorter.run(waiting, stages)))?;
            (loaded, stopping) = (if len == 0 { 0..0 } else { start..start + len }, storage.is_save_due());
        }
        Ok(())
    }
}
