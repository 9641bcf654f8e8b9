//! Sorting records that come one at a time into a list.

use super::{SortKey, Sorter};
use crate::error::Result;
use crate::storage::{List, ListWriter, Storage};

/// The bytes of the records that wait to be handed to the sorter together.
const WAITING_BYTES: usize = 4096;

/// Takes records in any order, and gives a list of the distinct ones in ascending order.
pub(crate) struct SortingWriter<T> {
    storage: Storage,
    sorter: Sorter<T>,
    waiting: Vec<T>,
    len: u64,
}

impl<T: SortKey> SortingWriter<T> {
    /// Takes up to a third of the memory that is free now, and that must stay free.
    pub(crate) fn new(storage: &Storage) -> Result<Self> {
        let sorter = Sorter::new(storage, storage.budget.free() / 3)?;
        Ok(Self {
            storage: storage.clone(),
            sorter,
            waiting: Vec::with_capacity(WAITING_BYTES / size_of::<T>()),
            len: 0,
        })
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, record: T) -> Result<()> {
        if self.waiting.len() == self.waiting.capacity() {
            self.flush()?;
        }
        self.waiting.push(record);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.len += self.waiting.len() as u64;
        self.sorter.extend(&self.waiting).map(|()| self.waiting.clear())
    }

    pub(crate) fn finish(mut self) -> Result<List<T>> {
        self.flush()?;
        let mut sorted = ListWriter::new(&self.storage, self.len)?;
        self.sorter.finish(|records| sorted.extend(records))?;
        sorted.finish()
    }
}
