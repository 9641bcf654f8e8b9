//! The way back from vertex numbers to the user's ids.

use std::convert::Infallible;

use bytemuck::Pod;

use super::join::join;
use super::key::id;
use super::key_run::{KeyReader, KeyRun};
use super::sorted_keys::SortedKeys;
use super::state::{SavedIdMap, SavedIds};
use crate::error::Result;
use crate::graph::{IdKind, Vertex};
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{Growable, Storage, Tape};

/// The id of each vertex number.
pub(crate) struct IdMap {
    pub kind: IdKind,
    pub ids: Ids,
}

pub(crate) enum Ids {
    /// Vertex 0 has the id with the bits `first`, and the other ids follow.
    Offset {
        first: u64,
    },
    InMemory(SortedKeys),
    OnDisk(KeyRun),
}

impl Ids {
    pub(crate) fn on_disk(storage: &Storage, keys: &SortedKeys) -> Result<Self> {
        KeyRun::write(storage, keys).map(Self::OnDisk)
    }
}

impl IdMap {
    pub(crate) fn save(&self, to: &mut Saver<'_>) -> Result<SavedIdMap> {
        let ids = match self.ids {
            Ids::Offset { first } => SavedIds::Offset { first },
            Ids::InMemory(SortedKeys { ref entries, ref starts, longest }) => {
                SavedIds::InMemory { entries: to.array(entries)?, starts: to.array(starts)?, longest }
            }
            Ids::OnDisk(KeyRun { ref tape, ref index, end, longest }) => {
                SavedIds::OnDisk { entries: to.tape(tape), index: index.clone(), end, longest }
            }
        };
        Ok(SavedIdMap { kind: self.kind, ids })
    }

    /// Keys that take more than their share of this run's budget move to scratch space.
    pub(crate) fn load(from: Loader<'_>, saved: SavedIdMap) -> Result<Self> {
        const WHAT: &str = "the vertex ids";
        let (storage, sizes) = (from.storage, from.storage.sizes());
        let ids = match saved.ids {
            SavedIds::Offset { first } => Ids::Offset { first },
            SavedIds::InMemory { entries: saved, starts, longest } => {
                let mut entries = Growable::new(&storage.budget, saved.bytes().max(1), saved.bytes(), WHAT)?;
                from.fill(&saved, entries.grow(saved.bytes())?)?;
                let keys = SortedKeys { entries, starts: from.array(&starts, WHAT)?, longest };
                if keys.bytes() <= sizes.resident_ids() { Ids::InMemory(keys) } else { Ids::on_disk(storage, &keys)? }
            }
            SavedIds::OnDisk { entries, index, end, longest } => {
                let run = KeyRun { tape: from.tape_in_blocks(&entries, sizes.key_block())?, index, end, longest };
                Ids::OnDisk(run.with_usable_index(storage)?)
            }
        };
        Ok(Self { kind: saved.kind, ids })
    }

    /// The length of the longest key, or 0 if the ids have no keys.
    pub(crate) fn longest_key(&self) -> usize {
        match &self.ids {
            Ids::Offset { .. } => 0,
            Ids::InMemory(SortedKeys { longest, .. }) | Ids::OnDisk(KeyRun { longest, .. }) => *longest,
        }
    }

    /// Visits the ids of the vertices `vertex(0)` to `vertex(count - 1)`. The map must hold keys in memory.
    #[inline(always)]
    pub(crate) fn look_up(
        &self,
        count: usize,
        vertex: impl Fn(usize) -> usize,
        mut visit: impl FnMut(usize, Vertex<'_>),
    ) {
        let Ids::InMemory(keys) = &self.ids else { unreachable!("the caller has seen the keys") };
        let Ok(()) = keys.visit::<Infallible>(count, vertex, |i, key| {
            visit(i, id(self.kind, key));
            Ok(())
        });
    }

    /// Visits the ids of both `ends` of each of `records`, in order. The map must hold keys on disk. May use all that
    /// is free in the budget.
    pub(crate) fn join<T: Pod>(
        &self,
        storage: &Storage,
        records: Tape<T>,
        ends: impl Fn(&T) -> [u64; 2],
        mut visit: impl FnMut(&T, Vertex<'_>) -> Result<()>,
    ) -> Result<()> {
        let Ids::OnDisk(keys) = &self.ids else { unreachable!("the caller has seen the keys") };
        join(storage, keys, records, ends, &mut |record, key| visit(record, id(self.kind, key)))
    }

    /// Visits all ids that have keys, in ascending order.
    pub(crate) fn for_each_keyed(
        &self,
        storage: &Storage,
        mut visit: impl FnMut(Vertex<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut visit = |key: &[u8]| visit(id(self.kind, key));
        match &self.ids {
            Ids::Offset { .. } => Ok(()),
            Ids::InMemory(keys) => keys.visit(keys.starts.len(), |rank| rank, |_, key| visit(key)),
            Ids::OnDisk(run) => KeyReader::new(storage, run.tape.clone())?
                .for_each(|keys| keys.iter().copied().try_for_each(&mut visit)),
        }
    }
}
