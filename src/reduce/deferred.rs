//! What waits while a sweep solves only the lightest edges. `giant` describes the method.

use super::state::{PermutationKeys, SavedDeferred};
use super::stored::{Resume, Stored};
use crate::error::Result;
use crate::graph::Edge;
use crate::storage::checkpoint::Saver;
use crate::storage::{Storage, TapeWriter};

pub(super) struct Deferred<E: Edge> {
    /// All the edges. `None` while the lightest are being taken from them.
    pub source: Option<Stored<E>>,
    /// Each label that the sweep removes, and the label that it merges into.
    pub merge_log: TapeWriter<[E::Id; 2]>,
    /// The number of labels, and the keys of the permutation that gave them to the vertices.
    pub labels: usize,
    pub keys: PermutationKeys,
}

/// An entry of the log is about half the size of a forest edge.
fn log_memory(storage: &Storage) -> usize {
    storage.sizes().forest_tape() / 2
}

impl<E: Edge> Deferred<E> {
    pub(super) fn new(storage: &Storage, labels: usize, keys: PermutationKeys) -> Result<Self> {
        Ok(Self { source: None, merge_log: TapeWriter::new(storage, log_memory(storage))?, labels, keys })
    }

    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<SavedDeferred> {
        let source = self.source.as_ref().map(|source| source.save(to));
        Ok(SavedDeferred { source, merge_log: to.writer(&self.merge_log)?, labels: self.labels, keys: self.keys })
    }

    pub(super) fn load(resume: &mut Resume<'_, E>, saved: SavedDeferred) -> Result<Self> {
        let source = saved.source.map(|source| resume.source(&source)).transpose()?;
        let merge_log = resume.from.writer(&saved.merge_log, log_memory(resume.from.storage))?;
        Ok(Self { source, merge_log, labels: saved.labels, keys: saved.keys })
    }
}
