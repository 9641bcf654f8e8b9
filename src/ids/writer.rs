//! Making an id map from ids that come in the order of their vertices.

use super::id_map::{IdMap, Ids};
use super::key::{entry_bytes, header, number_key};
use super::key_run::KeyWriter;
use super::sorted_keys::SortedKeys;
use crate::error::Result;
use crate::graph::IdKind;
use crate::storage::{Growable, Storage};

const WHAT: &str = "the vertex ids";
const NUMBER_BYTES: usize = size_of::<u64>();

pub(crate) struct IdMapWriter {
    kind: IdKind,
    keys: Keys,
}

enum Keys {
    InMemory(SortedKeys),
    OnDisk(KeyWriter),
}

impl IdMapWriter {
    /// A map of exactly `count` numbers of a `kind`. It is in memory if it fits the lists' share of the budget.
    pub(crate) fn for_numbers(storage: &Storage, kind: IdKind, count: u64) -> Result<Self> {
        let (count, entry) = (count as usize, entry_bytes(NUMBER_BYTES));
        if count * (entry + size_of::<u64>()) + storage.sizes().beside_lists() > storage.budget.free() {
            return Ok(Self { kind, keys: Keys::OnDisk(KeyWriter::new(storage)?) });
        }
        let entries = Growable::new(&storage.budget, (count * entry).max(1), count * entry, WHAT)?;
        let mut starts = storage.budget.buffer::<u64>(count, WHAT)?;
        starts.iter_mut().zip((0..).step_by(entry)).for_each(|(slot, start)| *slot = start);
        Ok(Self { kind, keys: Keys::InMemory(SortedKeys { entries, starts, longest: NUMBER_BYTES }) })
    }

    /// A map of names on disk. The names need not ascend.
    pub(crate) fn for_names(storage: &Storage) -> Result<Self> {
        Ok(Self { kind: IdKind::Name, keys: Keys::OnDisk(KeyWriter::new(storage)?) })
    }

    /// Adds the number that has these `bits`.
    pub(crate) fn push_number(&mut self, bits: u64) -> Result<()> {
        self.push_key(&number_key(self.kind, bits))
    }

    /// Adds `name`, and returns its vertex number.
    pub(crate) fn push_name(&mut self, name: &str) -> Result<u64> {
        let Keys::OnDisk(keys) = &mut self.keys else { unreachable!("names are on disk") };
        keys.push(name.as_bytes()).map(|()| keys.len() - 1)
    }

    fn push_key(&mut self, key: &[u8]) -> Result<()> {
        match &mut self.keys {
            Keys::OnDisk(keys) => keys.push(key),
            Keys::InMemory(keys) => {
                let (header, size) = header(key.len());
                keys.entries.extend(&header[..size])?;
                keys.entries.extend(key)
            }
        }
    }

    pub(crate) fn finish(self) -> Result<IdMap> {
        let ids = match self.keys {
            Keys::InMemory(keys) => Ids::InMemory(keys),
            Keys::OnDisk(keys) => Ids::OnDisk(keys.finish()?),
        };
        Ok(IdMap { kind: self.kind, ids })
    }
}
