//! Edges that a strategy reads in passes, and putting what several strategies hold into a checkpoint and back.

use std::ops::Deref;
use std::sync::Arc;

use bytemuck::Pod;

use super::state::{SavedEdges, SavedSets, SavedSorter, SavedSource};
use crate::error::Result;
use crate::graph::Word;
use crate::kernel::FilteredUnionFind;
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::sort::{SortKey, Sorter};
use crate::storage::{Source, Tape};

/// Edges that are not loaded.
pub(crate) enum Stored<R> {
    /// The graph's own edges.
    Input(Arc<dyn Source<R>>),
    /// Edges that an earlier stage wrote.
    Tape(Tape<R>),
}

impl<R: Pod> Stored<R> {
    pub(super) fn save(&self, to: &mut Saver<'_>) -> SavedSource {
        match self {
            Self::Input(_) => SavedSource::Input,
            Self::Tape(tape) => SavedSource::Tape(to.tape(tape)),
        }
    }

    pub(super) fn into_source(self) -> Arc<dyn Source<R>> {
        match self {
            Self::Input(source) => source,
            Self::Tape(tape) => Arc::new(tape),
        }
    }
}

impl<R: Pod> Deref for Stored<R> {
    type Target = dyn Source<R>;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Input(source) => &**source,
            Self::Tape(tape) => tape,
        }
    }
}

/// What a stage that works on records `R` resumes from.
pub(super) struct Resume<'a, R> {
    pub from: Loader<'a>,
    /// The graph's own edges, until the stage takes them.
    pub input: Option<Stored<R>>,
}

impl<R: Pod> Resume<'_, R> {
    pub(super) fn source(&mut self, saved: &SavedSource) -> Result<Stored<R>> {
        match saved {
            SavedSource::Input => self.input.take().ok_or_else(|| self.from.inconsistent()),
            SavedSource::Tape(tape) => self.from.tape(tape).map(Stored::Tape),
        }
    }
}

pub(super) fn save_edges<R: Pod>(edges: &[R]) -> SavedEdges {
    bytemuck::cast_slice(edges).to_vec()
}

pub(super) fn load_edges<R: Pod>(saved: &SavedEdges) -> Vec<R> {
    bytemuck::cast_slice(saved).chunks_exact(size_of::<R>()).map(bytemuck::pod_read_unaligned).collect()
}

pub(super) fn save_sets<I: Word>(to: &mut Saver<'_>, sets: &FilteredUnionFind<I>) -> Result<SavedSets> {
    Ok(SavedSets { cells: to.array(sets.cells())?, unions: sets.unions() })
}

pub(super) fn load_sets<I: Word>(from: Loader<'_>, saved: &SavedSets) -> Result<FilteredUnionFind<I>> {
    FilteredUnionFind::from_cells(from.storage, from.array(&saved.cells, "the union-find")?, saved.unions)
}

pub(super) fn save_sorter<T: SortKey>(to: &mut Saver<'_>, sorter: &Sorter<T>) -> Result<SavedSorter> {
    Ok(SavedSorter { runs: to.tapes(sorter.runs()), unsorted: to.array(sorter.unsorted())? })
}

/// A sorter of `memory` bytes that has the saved records.
pub(super) fn load_sorter<T: SortKey>(from: Loader<'_>, saved: &SavedSorter, memory: usize) -> Result<Sorter<T>> {
    let mut sorter = Sorter::new(from.storage, memory)?;
    for run in &saved.runs {
        sorter.add_run(from.tape(run)?);
    }
    from.for_each(&saved.unsorted, &mut |records| sorter.extend(records)).map(|()| sorter)
}
