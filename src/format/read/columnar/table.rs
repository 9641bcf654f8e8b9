//! What a format must provide for its tables to be read.

use std::ops::Range;

use super::schema::Schema;
use super::values::Value;
use crate::error::{Error, Result};
use crate::format::bytes::memory;
use crate::storage::{InputFile, Reservation, Storage};

/// The most rows that are decoded in one step. Their three columns stay in the first-level cache.
pub(crate) const STEP: usize = 1024;
/// The size at which a batch of edges is delivered.
pub(crate) const BATCH: usize = 64 << 10;
/// The memory of a thread apart from its cursors: its batch, the values of a step, and the state of the codecs.
const WORKER_BYTES: usize = 2 * BATCH + (256 << 10);

/// A table in groups of rows. Its columns are numbered in the order in which they are stored.
pub(crate) trait Table: Sized + Sync {
    type Cursor: Cursor;
    const FORMAT: &'static str;
    /// What the format calls a group of rows.
    const GROUP: &'static str;

    /// Opens a file. `None` if the file, which starts with `head`, is of another format.
    fn open_part(storage: &Storage, file: InputFile, head: &[u8]) -> Result<Option<Self>>;

    fn name(&self) -> &str;

    fn schema(&self) -> &Schema;

    fn groups(&self) -> Range<usize>;

    /// The indices in the file of a group's rows.
    fn rows(&self, group: usize) -> Range<u64>;

    /// The bytes of the file that reading `columns` of a group gets through.
    fn stored_bytes(&self, group: usize, columns: &[usize]) -> u64;

    /// Orders the groups by the memory that reading `columns` is likely to take.
    fn decoded_bytes(&self, group: usize, columns: &[usize]) -> u64 {
        self.stored_bytes(group, columns)
    }

    /// The memory that an open table takes, apart from its cursors.
    fn own_memory(&self) -> usize;

    /// Checks the stated sizes of `columns` in a group, and returns the memory of a cursor over each.
    fn cursor_memory(&self, group: usize, columns: &[usize]) -> Result<Vec<ColumnMemory>>;

    /// Cursors over `columns`, which [`cursor_memory`](Self::cursor_memory) has checked. No more than the first `rows`
    /// of the group will be read. Together, the cursors may take `spare` bytes of their optional memory.
    fn cursors(&self, group: usize, columns: &[usize], rows: u64, spare: usize) -> Result<Vec<Self::Cursor>>;

    /// Whether the values of `column` are on average too long to be numbers.
    fn has_long_values(&self, _group: usize, _column: usize) -> bool {
        false
    }

    /// Frees what cursors have left behind for later cursors.
    fn forget_cursors(&self) {}

    fn damaged(&self, cause: &str) -> Error;
}

/// One column of one group, decoded in steps.
pub(crate) trait Cursor {
    /// The number of rows that the next step may have. It is 0 only at the end of the column.
    fn ready(&mut self) -> Result<usize>;

    /// Makes the next `count` rows, which are [`ready`](Self::ready), the step.
    fn decode(&mut self, count: usize) -> Result<()>;

    /// The step's values, if each is a [`Value::Word`].
    fn words(&self) -> Option<&[u64]>;

    /// The value at index `at` of the step.
    fn value(&self, at: usize) -> Value<'_>;
}

/// The memory that reading one column of one group takes.
#[derive(Clone, Copy, Default)]
pub(crate) struct ColumnMemory {
    /// The most that is held between loads.
    pub held: usize,
    /// The most that is added during a load. One column loads at a time.
    pub loading: usize,
    /// Further memory that spares the cursor the use of scratch space.
    pub optional: usize,
}

/// The memory that a thread takes to read some columns of one group.
pub(crate) struct GroupMemory {
    pub total: usize,
    /// The part of `total` that is optional.
    pub spare: usize,
}

/// How much memory a thread may take.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// Optional memory is taken only up to this total.
    pub most: usize,
    /// The bytes that the caller has reserved already.
    pub reserved: usize,
}

impl Allowance {
    /// Three eighths of the budget leave the table's own memory a quarter, below the limit on decoding.
    pub(super) fn of(storage: &Storage) -> Self {
        Self { most: storage.budget.total() / 8 * 3, reserved: 0 }
    }

    pub(crate) fn plan(self, columns: &[ColumnMemory]) -> GroupMemory {
        let sum = |part: fn(&ColumnMemory) -> usize| columns.iter().map(part).fold(0, usize::saturating_add);
        let loading = columns.iter().map(|column| column.loading).max().unwrap_or(0);
        let least = WORKER_BYTES.saturating_add(loading).saturating_add(sum(|column| column.held));
        let spare = sum(|column| column.optional).min(self.most.saturating_sub(least));
        GroupMemory { total: least + spare, spare }
    }

    /// Reserves what `planned` takes beyond the caller's reservation.
    pub(crate) fn reserve(self, storage: &Storage, planned: &GroupMemory, what: &str) -> Result<Reservation> {
        let fits = planned.total <= memory::decoding_limit(storage.budget.total());
        memory::reserve(storage, planned.total.saturating_sub(if fits { self.reserved } else { 0 }), what)
    }
}
