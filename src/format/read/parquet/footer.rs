//! A Parquet file's footer, which says where its columns are.

use std::ops::Range;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::file::metadata::{
    ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};
use parquet::file::reader::Length;

use super::column::ColumnCursor;
use super::errors::{catch_damage, damaged};
use super::pages::{self, SharedFile};
use super::types;
use crate::error::{Error, Result};
use crate::format::bytes::memory;
use crate::format::options::{Format, ReadOptions};
use crate::format::read::columnar::{ColumnMemory, Schema, Table};
use crate::storage::{InputFile, Reservation, Storage};

/// A column chunk takes at least this much of a footer.
const LEAST_CHUNK_BYTES: usize = 32;
/// What the crate's zstd decoder keeps between pages.
const ZSTD_STATE: usize = 160 << 10;

/// No number is written with this many bytes.
const LONG_VALUE: i64 = 40;

/// Whether `head` starts a Parquet file. A page header or the footer follows the signature, and both start with a
/// 32-bit field.
pub(super) fn has_signature(head: &[u8]) -> bool {
    matches!(head, [b'P', b'A', b'R', b'1', 0x15, ..] | [b'P', b'A', b'R', b'E', _, _, 0, 0, ..])
}

/// Whether a file that starts with `head` is to be read as Parquet.
pub(crate) fn recognise(head: &[u8], options: &ReadOptions) -> bool {
    match options.format {
        Format::Auto | Format::Matrix => options.record.is_none() && has_signature(head),
        format => format == Format::Parquet,
    }
}

pub(super) struct Footer {
    pub file: SharedFile,
    pub metadata: ParquetMetaData,
    schema: Schema,
    /// The number of rows before each row group, and then the number of all rows.
    pub starts: Vec<u64>,
    /// The most memory that decoding the footer took.
    memory: usize,
    _reservation: Reservation,
}

impl Footer {
    pub(super) fn open(storage: &Storage, file: InputFile) -> Result<Self> {
        let file = SharedFile(Arc::new(file));
        let name = file.0.name();
        let len = file.len();
        let refuse = |message| Err(Error::input(name, message));
        let size = match file.bytes(len.saturating_sub(8), 8)?[..] {
            [a, b, c, d, b'P', b'A', b'R', b'1'] => u32::from_le_bytes([a, b, c, d]) as usize,
            [.., b'P', b'A', b'R', b'E'] => return refuse("the Parquet file is encrypted; save it without encryption"),
            _ => return refuse("no Parquet footer ends the file; it is cut off, or still being written"),
        };
        let start =
            (len - 8).checked_sub(size as u64).ok_or_else(|| damaged(name, "its footer is longer than itself"))?;
        let what = format!("{name}: its Parquet footer");
        let memory = size.saturating_mul(2 + size_of::<ColumnChunkMetaData>() / LEAST_CHUNK_BYTES);
        let decoding = memory::reserve(storage, memory, &what)?;
        let skipping = ParquetMetaDataOptions::new()
            .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_size_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_encoding_stats_policy(ParquetStatisticsPolicy::SkipAll);
        let bytes = file.bytes(start, size)?;
        let metadata =
            catch_damage(name, || ParquetMetaDataReader::decode_metadata_with_options(&bytes, Some(&skipping)))?;
        drop((bytes, decoding));
        let _reservation = storage.budget.reserve(metadata.memory_size().min(memory), &what)?;

        let mut starts = vec![0u64];
        for group in metadata.row_groups() {
            let end = u64::try_from(group.num_rows()).ok().and_then(|rows| starts[starts.len() - 1].checked_add(rows));
            starts.push(end.ok_or_else(|| damaged(name, "a row count is impossible"))?);
        }
        if starts.last().copied() != u64::try_from(metadata.file_metadata().num_rows()).ok() {
            return Err(damaged(name, "its row counts do not add up"));
        }
        let about = metadata.file_metadata();
        let pandas = about.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
        let leaves = about.schema_descr().columns().iter().map(|leaf| (leaf.path().string(), types::kind(leaf)));
        let schema = Schema::new(leaves, pandas.and_then(|entry| entry.value.as_deref()));
        Ok(Self { file, metadata, schema, starts, memory, _reservation })
    }

    /// The stored size of all columns of a row group.
    pub(super) fn group_bytes(&self, group: usize) -> u64 {
        self.stored_bytes(group, &(0..self.metadata.row_group(group).num_columns()).collect::<Vec<_>>())
    }

    pub(super) fn chunk(&self, group: usize, column: usize) -> Result<ColumnChunkMetaData> {
        let chunk = self.metadata.row_group(group).column(column).clone();
        // Some writers give a dictionary the offset 0 to say that there is none, or that it is the first page.
        let offset = chunk.dictionary_page_offset().filter(|&offset| offset != 0);
        catch_damage(self.name(), || chunk.into_builder().set_dictionary_page_offset(offset).build())
    }

    /// Checks the page headers of `chunk`, and returns the memory that its pages will take.
    fn page_memory(&self, chunk: &ColumnChunkMetaData) -> Result<ColumnMemory> {
        let unread = match chunk.compression() {
            _ if chunk.file_path().is_some() => Some("its data is in other files; give those"),
            Compression::LZO => Some("LZO compression is not read; save it with snappy or zstd"),
            _ => None,
        };
        if let Some(message) = unread {
            return Err(Error::input(self.name(), message));
        }
        let (start, len) = catch_damage(self.name(), || Ok(chunk.byte_range()))?;
        let range = start..start.saturating_add(len);
        if range.end > self.file.len() {
            return Err(self.damaged("a column lies beyond its end"));
        }
        let mut pages = pages::page_memory(&self.file, chunk, range)?;
        pages.held += if matches!(chunk.compression(), Compression::ZSTD(_)) { ZSTD_STATE } else { 0 };
        Ok(pages)
    }
}

impl Table for Footer {
    type Cursor = ColumnCursor;
    const FORMAT: &'static str = "Parquet";
    const GROUP: &'static str = "row group";

    fn open_part(storage: &Storage, file: InputFile, head: &[u8]) -> Result<Option<Self>> {
        has_signature(head).then(|| Self::open(storage, file)).transpose()
    }

    fn name(&self) -> &str {
        self.file.0.name()
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn groups(&self) -> Range<usize> {
        0..self.metadata.num_row_groups()
    }

    fn rows(&self, group: usize) -> Range<u64> {
        self.starts[group]..self.starts[group + 1]
    }

    fn stored_bytes(&self, group: usize, columns: &[usize]) -> u64 {
        let sizes = columns.iter().map(|&column| self.metadata.row_group(group).column(column).compressed_size());
        sizes.map(|size| size as u64).fold(0, u64::saturating_add)
    }

    fn decoded_bytes(&self, group: usize, columns: &[usize]) -> u64 {
        let sizes = columns.iter().map(|&column| self.metadata.row_group(group).column(column).uncompressed_size());
        sizes.map(|size| size as u64).fold(0, u64::saturating_add)
    }

    fn own_memory(&self) -> usize {
        self.memory
    }

    fn cursor_memory(&self, group: usize, columns: &[usize]) -> Result<Vec<ColumnMemory>> {
        columns.iter().map(|&column| self.page_memory(&self.chunk(group, column)?)).collect()
    }

    fn cursors(&self, group: usize, columns: &[usize], _: u64, _: usize) -> Result<Vec<ColumnCursor>> {
        columns.iter().map(|&column| ColumnCursor::new(&self.file, self.chunk(group, column)?)).collect()
    }

    fn has_long_values(&self, group: usize, column: usize) -> bool {
        let chunk = self.metadata.row_group(group).column(column);
        chunk.uncompressed_size() / LONG_VALUE > chunk.num_values()
    }

    fn damaged(&self, cause: &str) -> Error {
        damaged(self.name(), cause)
    }
}
