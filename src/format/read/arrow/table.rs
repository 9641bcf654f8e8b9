//! The record batches of a file, or the latest ones of a stream, as a table.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;

use super::array::Array;
use super::buffer::Room;
use super::cursor::{ArrayCursor, long_block_memory};
use super::dictionary::Dictionaries;
use super::fields::{Fields, Layout};
use super::framing::{Bytes, Footer, SIGNATURE, Stream};
use super::message::{Batch, CONTINUATION, Message, PARSED_SIZE};
use super::region::{Context, Region, RegionWriter};
use crate::error::{Error, Result};
use crate::format::bytes::memory;
use crate::format::read::columnar::{ColumnMemory, Schema, Table};
use crate::format::read::table::TypedSample;
use crate::storage::{Budget, InputFile, Reservation, Storage};

/// Whether `head` starts the file format.
pub(super) fn is_file(head: &[u8]) -> bool {
    head.strip_prefix(SIGNATURE).is_some_and(|rest| rest.starts_with(&[0, 0]))
}

/// Whether `head` starts the stream format: with the length of a schema, which is padded to eight bytes.
pub(super) fn is_stream(head: &[u8]) -> bool {
    matches!(head.strip_prefix(&CONTINUATION), Some([low, _, _, 0..8, _, _, 0, 0, ..]) if low % 8 == 0)
}

struct RecordBatch {
    message: Message,
    rows: Range<u64>,
    dictionaries: Arc<Dictionaries>,
}

pub(super) struct Batches {
    context: Context,
    fields: Fields,
    batches: Vec<RecordBatch>,
    /// The number of batches that came before `batches`, and have been dropped.
    dropped: usize,
    /// The number of rows so far.
    pub rows: u64,
    /// The dictionaries for the next batch.
    dictionaries: Arc<Dictionaries>,
    /// The memory for the dictionaries' values.
    allowance: Budget,
    /// The number and the metadata of the batch that was parsed last. A wide table's columns are opened one by one.
    parsed: Mutex<Option<(usize, Arc<Batch>)>>,
    memory: usize,
    _reservation: Option<Reservation>,
}

impl Batches {
    fn new(context: Context, fields: Fields, allowance: Budget) -> Self {
        let (batches, dictionaries, parsed) = Default::default();
        Self {
            context,
            fields,
            batches,
            dropped: 0,
            rows: 0,
            dictionaries,
            allowance,
            parsed,
            memory: 0,
            _reservation: None,
        }
    }

    /// All batches of a `file`. The dictionaries' values take `allowance`, or else memory of their own.
    pub(super) fn of_file(file: &Region, allowance: Option<Budget>) -> Result<Self> {
        let (footer, Context { storage, name }) = (Footer::read(file)?, &file.context);
        let mut table = Self::new(file.context.clone(), footer.fields, Budget::new(0));
        let what = format!("{name}: its Arrow footer");
        let parsed = footer.len * PARSED_SIZE / 2 + footer.batches.len() * size_of::<RecordBatch>();
        let metadata = memory::reserve(storage, parsed, &what)?;
        table.batches.reserve_exact(footer.batches.len());
        footer.dictionaries.iter().chain(&footer.batches).try_for_each(|block| table.add(block.message(file)?))?;
        if table.batches.len() != footer.batches.len() {
            return Err(table.damaged("its footer lists a dictionary as a record batch"));
        }
        let wanted = if allowance.is_some() { 0 } else { table.dictionaries.decoded_bytes };
        let values = wanted.min(storage.budget.total() as u64 / 5) as usize;
        table.allowance = allowance.unwrap_or(Budget::new(values));
        table.memory = parsed + values;
        drop(metadata);
        table._reservation = Some(memory::reserve(storage, table.memory, &what)?);
        Ok(table)
    }

    /// Enough of the first batches of `stream` to choose columns by, or all if it is square. The dictionaries' values take `allowance`.
    pub(super) fn of_stream(stream: &mut Stream<'_>, allowance: Budget) -> Result<Self> {
        let mut table = Self::new(stream.context.clone(), stream.schema()?, allowance);
        let wanted = TypedSample::ROWS.max(table.fields.schema.width() + 1) as u64;
        while table.rows < wanted && table.add_from(stream)? {}
        Ok(table)
    }

    /// Adds the next batch of `stream` that has rows. Returns false if there is none.
    pub(super) fn add_from(&mut self, stream: &mut Stream<'_>) -> Result<bool> {
        let before = self.rows;
        while self.rows == before {
            let Some(message) = stream.next()? else { return Ok(false) };
            self.add(message)?;
            self.batches.pop_if(|batch| batch.rows.is_empty());
        }
        Ok(true)
    }

    /// Drops the batches so far. Later batches keep their numbers.
    pub(super) fn drop_batches(&mut self) {
        *self.parsed.get_mut() = None;
        self.dropped += std::mem::take(&mut self.batches).len();
    }

    fn add(&mut self, message: Message) -> Result<()> {
        let batch = message.batch()?;
        let Some(header) = batch.dictionary else {
            batch.check_end(self.fields.end)?;
            let end = self.rows.checked_add(batch.rows).ok_or_else(|| self.damaged("a row count is impossible"))?;
            let rows = std::mem::replace(&mut self.rows, end)..end;
            self.batches.push(RecordBatch { message, rows, dictionaries: self.dictionaries.clone() });
            return Ok(());
        };
        // A dictionary that no column has is one of a list's.
        let mut all = self.fields.fields.iter().filter_map(|field| field.dictionary);
        let Some((_, layout)) = all.find(|&(id, _)| id == header.id) else { return Ok(()) };
        Arc::make_mut(&mut self.dictionaries).add(batch, header, layout)
    }

    fn batch(&self, group: usize) -> &RecordBatch {
        &self.batches[group - self.dropped]
    }

    fn arrays(&self, group: usize, columns: &[usize]) -> Result<Vec<Array>> {
        let known = self.parsed.lock().clone().filter(|(number, _)| *number == group);
        let batch = known.map_or_else(|| self.batch(group).message.batch().map(Arc::new), |(_, batch)| Ok(batch))?;
        *self.parsed.lock() = Some((group, batch.clone()));
        columns.iter().map(|&column| Array::new(&batch, &self.fields.fields[column])).collect()
    }
}

impl Table for Batches {
    type Cursor = ArrayCursor;
    const FORMAT: &'static str = "Arrow";
    const GROUP: &'static str = "record batch";

    fn open_part(storage: &Storage, file: InputFile, head: &[u8]) -> Result<Option<Self>> {
        let file = Region::of_file(storage, file);
        if is_stream(head) {
            return Self::of_stream(&mut Stream::new(file.context.clone(), Bytes::File(file)), Budget::new(0))
                .map(Some);
        }
        is_file(head).then(|| Self::of_file(&file, None)).transpose()
    }

    fn name(&self) -> &str {
        &self.context.name
    }

    fn schema(&self) -> &Schema {
        &self.fields.schema
    }

    fn groups(&self) -> Range<usize> {
        self.dropped..self.dropped + self.batches.len()
    }

    fn rows(&self, group: usize) -> Range<u64> {
        self.batch(group).rows.clone()
    }

    fn stored_bytes(&self, group: usize, _: &[usize]) -> u64 {
        self.batch(group).message.body.len
    }

    fn own_memory(&self) -> usize {
        self.memory + RegionWriter::MEMORY
    }

    fn cursor_memory(&self, group: usize, columns: &[usize]) -> Result<Vec<ColumnMemory>> {
        let memory = |(array, &column): (Array, &usize)| {
            let has_dictionary = self.fields.fields[column].dictionary.is_some();
            let own = array.memory(has_dictionary);
            if !has_dictionary {
                return own;
            }
            let Dictionaries { decoding, decoded_bytes, .. } = *self.batch(group).dictionaries;
            let may_spill = decoded_bytes > self.allowance.total() as u64;
            let rows = self.rows(group);
            let long_block = if may_spill { long_block_memory(rows.end - rows.start) } else { 0 };
            let optional = own.optional.saturating_add(long_block).max(decoding.optional);
            ColumnMemory { loading: own.loading.max(decoding.loading), optional, ..own }
        };
        Ok(self.arrays(group, columns)?.into_iter().zip(columns).map(memory).collect())
    }

    fn cursors(&self, group: usize, columns: &[usize], rows: u64, spare: usize) -> Result<Vec<ArrayCursor>> {
        let (spare, dictionaries) = (&Budget::new(spare), &self.batch(group).dictionaries);
        let lookup = |(id, layout): (i64, Layout)| Ok((dictionaries.lookup(id, spare, &self.allowance)?, layout));
        let lookups = columns.iter().map(|&column| self.fields.fields[column].dictionary.map(lookup).transpose());
        let lookups = lookups.collect::<Result<Vec<_>>>()?;
        let arrays = self.arrays(group, columns)?.into_iter().zip(lookups).zip(1..);
        let mut cursors = arrays
            .map(|((array, lookup), number)| array.open(rows, lookup, Room { spare, is_last: number == columns.len() }))
            .collect::<Result<Vec<_>>>()?;
        let spilled: Vec<_> = cursors.iter_mut().filter(|cursor| cursor.has_spilled_dictionary()).collect();
        let share = spare.free() / spilled.len().max(1);
        spilled.into_iter().for_each(|cursor| cursor.lengthen_blocks(share, spare));
        Ok(cursors)
    }

    fn forget_cursors(&self) {
        self.batches.iter().take(TypedSample::ROWS).for_each(|batch| batch.dictionaries.forget_entries());
    }

    fn damaged(&self, cause: &str) -> Error {
        self.context.damaged(cause)
    }
}
