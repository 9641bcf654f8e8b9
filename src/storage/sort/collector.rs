//! Sorting records that come one at a time into a list.

use super::{SortKey, Sorter};
use crate::error::Result;
use crate::storage::{List, ListWriter, Storage};

/// The bytes of the records that wait to be handed to the sorter together.
const WAITING_BYTES: usize = 4096;

/// Takes records in any order, and gives a list of the distinct ones in ascending order.
pub(crate) struct SortingWriter<T> {
    sorter: Sorter<T>,
    waiting: Vec<T>,
    sorted: ListWriter<T>,
}

impl<T: SortKey> SortingWriter<T> {
    /// Starts a list for the `expected` number of records. The sorter takes up to a third of the memory that is then
    /// free, and that must stay free.
    pub(crate) fn new(storage: &Storage, expected: u64) -> Result<Self> {
        let sorted = ListWriter::new(storage, expected)?;
        let sorter = Sorter::new(storage, storage.budget.free() / 3)?;
        Ok(Self { sorter, waiting: Vec::with_capacity(WAITING_BYTES / size_of::<T>()), sorted })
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
        self.sorter.extend(&self.waiting).map(|()| self.waiting.clear())
    }

    pub(crate) fn finish(mut self) -> Result<List<T>> {
        self.flush()?;
        self.sorter.finish(|records| self.sorted.extend(records))?;
        self.sorted.finish()
    }
}
