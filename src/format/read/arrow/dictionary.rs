//! The dictionaries that columns refer to. A dictionary is decoded when a column first needs it.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::array::Array;
use super::buffer::Room;
use super::entries::{ENTRY_BYTES, Entries, Lookup};
use super::fields::{Field, Layout, Place};
use super::message::{Batch, DictionaryHeader};
use crate::error::Result;
use crate::format::read::columnar::ColumnMemory;
use crate::storage::Budget;

/// One batch of a dictionary.
struct Part {
    batch: Batch,
    layout: Layout,
    entries: Mutex<Option<Entries>>,
}

impl Part {
    fn array(&self) -> Result<Array> {
        Array::new(
            &self.batch,
            &Field { place: Place::default(), layout: self.layout, parents: Vec::new(), dictionary: None },
        )
    }
}

/// The dictionaries as they are at one record batch.
#[derive(Clone, Default)]
pub(super) struct Dictionaries {
    parts: BTreeMap<i64, Vec<Arc<Part>>>,
    /// The most memory that decoding one part takes.
    pub decoding: ColumnMemory,
    /// The memory that all parts would take, if they were decoded.
    pub decoded_bytes: u64,
}

impl Dictionaries {
    /// Adds a `batch` of values that have `layout`.
    pub(super) fn add(&mut self, batch: Batch, header: DictionaryHeader, layout: Layout) -> Result<()> {
        let part = Part { batch, layout, entries: Mutex::default() };
        let array = part.array()?;
        let memory = array.memory(false);
        self.decoding.loading = self.decoding.loading.max(memory.loading.saturating_add(memory.held));
        self.decoding.optional = self.decoding.optional.max(memory.optional);
        let bytes = part.batch.rows.saturating_mul(ENTRY_BYTES).saturating_add(array.len());
        self.decoded_bytes = self.decoded_bytes.saturating_add(bytes);
        let parts = self.parts.entry(header.id).or_default();
        if !header.is_delta {
            parts.clear();
        }
        parts.push(part.into());
        Ok(())
    }

    /// The values of the dictionary `id`. They are decoded with `spare` memory, and stay in memory as far as `allowance`
    /// goes.
    pub(super) fn lookup(&self, id: i64, spare: &Budget, allowance: &Budget) -> Result<Lookup> {
        let mut lookup = Lookup::default();
        for part in self.parts.get(&id).into_iter().flatten().filter(|part| part.layout != Layout::Nothing) {
            let mut entries = part.entries.lock();
            if entries.is_none() {
                let mut cursor = part.array()?.open(part.batch.rows, None, Room { spare, is_last: true })?;
                *entries = Some(Entries::new(part.batch.context(), &mut cursor, allowance)?);
            }
            lookup.push(entries.as_ref().expect("it is decoded"));
        }
        Ok(lookup)
    }

    /// Frees the decoded values.
    pub(super) fn forget_entries(&self) {
        self.parts.values().flatten().for_each(|part| *part.entries.lock() = None);
    }
}
