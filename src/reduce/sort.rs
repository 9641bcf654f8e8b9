//! `sort`: semi-external Kruskal, the base case of Dementiev, Sanders, Schultes and Sibeyn (2004).
//!
//! The last merge of an external sort feeds a union-find. It takes sort(m) I/O and a word a vertex. `filter`
//! needs the same memory and moves no more bytes, so `sort` is here for comparison.

use super::Job;
use super::cost::{Cost, Size};
use super::pass::scanner;
use super::state::{SavedMerge, SavedSort, SavedSorter, SavedStage};
use super::stored::{Resume, Stored, load_sets, load_sorter, save_sets, save_sorter};
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::kernel::FilteredUnionFind;
use crate::storage::checkpoint::{Loader, SavedTape};
use crate::storage::sort::{Sorter, retain};
use crate::storage::{After, Storage};

/// Edges united at a time. Enough to keep the union-find's prefetching busy.
const UNITED: usize = 1024;

fn sorter_memory<R: Record>(storage: &Storage, free_bytes: usize, vertices: usize) -> usize {
    free_bytes.saturating_sub(FilteredUnionFind::<R::Id>::min_bytes(vertices).max(storage.sizes().scan()))
}

pub(super) fn cost<R: Record>(storage: &Storage, free_bytes: usize, size: Size) -> Cost {
    let memory = sorter_memory::<R>(storage, free_bytes, size.vertices as usize);
    Cost::scan(size.bytes::<R>()) + Cost::spill(size.bytes::<R>(), Sorter::<R>::passes(storage, memory, size.edges))
}

/// Stored edges on their way into an external sort. Loops are dropped.
pub(super) struct RunFormation<E> {
    source: Stored<E>,
    position: u64,
    pub sorter: Sorter<E>,
    /// The number of edges given to the sorter.
    kept: u64,
}

impl<E: Edge> RunFormation<E> {
    pub(super) fn new(source: Stored<E>, sorter: Sorter<E>) -> Self {
        Self { source, position: 0, sorter, kept: 0 }
    }

    pub(super) fn load(mut resume: Resume<'_, E>, saved: SavedSort, sorter_memory: usize) -> Result<Self> {
        let source = resume.source(&saved.source)?;
        let sorter = load_sorter(resume.from, &saved.sorter, sorter_memory)?;
        Ok(Self { source, position: saved.position, sorter, kept: saved.kept })
    }

    fn save(&self, job: &mut Job<'_, E>, stage: fn(SavedSort) -> SavedStage) -> Result<()> {
        job.save::<E>(&mut |to| {
            let sorter = save_sorter(to, &self.sorter)?;
            Ok(stage(SavedSort { source: self.source.save(to), position: self.position, kept: self.kept, sorter }))
        })
    }

    pub(super) fn unread(&self) -> u64 {
        self.source.len() - self.position
    }

    /// Forms the runs and does all merges but the last. Saves its progress as `stage`.
    pub(super) fn run(&mut self, job: &mut Job<'_, E>, stage: fn(SavedSort) -> SavedStage) -> Result<()> {
        let storage = job.storage;
        while self.unread() > 0 {
            self.save(job, stage)?;
            let (source, range) = (&*self.source, self.position..self.source.len());
            let worker = &mut [(&mut self.sorter, &mut self.kept)];
            self.position = scanner(storage, source)?.scan_some(
                source,
                range,
                After::Discard,
                worker,
                |(sorter, kept), piece| {
                    storage.monitor.advance(piece.len() as u64);
                    let proper = retain(piece, |edge| !edge.is_loop());
                    **kept += proper as u64;
                    sorter.extend(&piece[..proper])
                },
            )?;
        }
        while self.sorter.merge_some()? {
            self.save(job, stage)?;
        }
        self.save(job, stage)
    }
}

pub(super) fn run<E: Edge>(job: &mut Job<'_, E>, source: Stored<E>) -> Result<()> {
    job.forest.begin_saved()?;
    let memory = sorter_memory::<E>(job.storage, job.storage.budget.free(), job.problem.vertices);
    sort_and_merge(job, RunFormation::new(source, Sorter::new(job.storage, memory)?))
}

pub(super) fn resume<E: Edge>(job: &mut Job<'_, E>, resume: Resume<'_, E>, saved: SavedSort) -> Result<()> {
    let memory = sorter_memory::<E>(job.storage, job.storage.budget.free(), job.problem.vertices);
    sort_and_merge(job, RunFormation::load(resume, saved, memory)?)
}

fn sort_and_merge<E: Edge>(job: &mut Job<'_, E>, mut formation: RunFormation<E>) -> Result<()> {
    job.phases.begin("sort", "edges", Some(formation.unread()));
    formation.run(job, SavedStage::Sort)?;
    job.end_phase(formation.kept);
    let sets = FilteredUnionFind::new(job.storage, job.problem.vertices)?;
    merge(job, formation.sorter, sets, Some(formation.kept))
}

/// Edges that were united before the save may come again. Their ends are joined, so they change nothing.
pub(super) fn resume_merge<E: Edge>(job: &mut Job<'_, E>, from: Loader<'_>, saved: SavedMerge) -> Result<()> {
    let memory = sorter_memory::<E>(job.storage, job.storage.budget.free(), job.problem.vertices);
    merge(job, load_sorter(from, &saved.sorter, memory)?, load_sets(from, &saved.sets)?, None)
}

fn merge<E: Edge>(
    job: &mut Job<'_, E>,
    sorter: Sorter<E>,
    mut sets: FilteredUnionFind<E::Id>,
    len: Option<u64>,
) -> Result<()> {
    job.phases.begin("merge", "edges", len);
    let mut edges = Vec::with_capacity(UNITED);
    sorter.finish_merge(&mut |sorted, readers| {
        job.storage.monitor.advance(sorted.len() as u64);
        for sorted in sorted.chunks(UNITED) {
            edges.clear();
            edges.extend_from_slice(sorted);
            let found = sets.share().unite(&mut edges);
            job.forest.extend(&edges[..found])?;
        }
        if readers.is_empty() {
            return Ok(());
        }
        job.save::<E>(&mut |to| {
            let runs = readers.iter().map(|reader| to.tape(&reader.rest())).collect();
            let sorter = SavedSorter { runs, unsorted: SavedTape::default() };
            Ok(SavedStage::Merge(SavedMerge { sorter, sets: save_sets(to, &sets)? }))
        })
    })?;
    job.end_last_phase();
    Ok(())
}
