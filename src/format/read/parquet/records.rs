//! Copying chosen rows of one column chunk as values and levels, so that types, nulls and nesting need no conversion.

use std::sync::Arc;

use parquet::column::reader::{ColumnReader as Reader, ColumnReaderImpl, get_column_reader};
use parquet::column::writer::{ColumnWriter as Writer, ColumnWriterImpl};
use parquet::data_type::{AsBytes, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::pages::SharedFile;
use crate::format::parquet_error::wrap;
use crate::storage::Reservation;

/// Rows go to the writer once they take this many bytes. A dictionary can make short pages of long values.
const BATCH_BYTES: usize = 32 << 10;
/// The writer holds a batch as it is encoded, as a page, and compressed.
const COPIES_IN_WRITER: usize = 4;

/// The numbers of some rows of a file, in ascending order.
pub(crate) trait Rows {
    fn next(&mut self) -> crate::error::Result<Option<u64>>;
}

pub(super) struct ChunkCopy<'a> {
    /// The number of the chunk's first row in its file.
    pub first_row: u64,
    /// The rows that are decoded at a time.
    pub step: usize,
    /// Sets memory aside for a row that is longer than a batch.
    pub reserve: &'a dyn Fn(usize) -> crate::error::Result<Reservation>,
}

/// Some rows of a column. A kind of level that the column does not have is left empty.
struct Records<V> {
    values: Vec<V>,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

impl<V> Records<V> {
    fn new() -> Self {
        Self { values: Vec::new(), definitions: Vec::new(), repetitions: Vec::new() }
    }

    fn clear(&mut self) {
        self.values.clear();
        self.definitions.clear();
        self.repetitions.clear();
    }
}

impl ChunkCopy<'_> {
    pub(super) fn run(
        &self,
        file: &SharedFile,
        chunk: &ColumnChunkMetaData,
        rows: &mut dyn Rows,
        writer: &mut Writer<'_>,
    ) -> Result<()> {
        let pages = SerializedPageReader::new(Arc::new(file.clone()), chunk, 0, None)?;
        match (get_column_reader(chunk.column_descr_ptr(), Box::new(pages)), writer) {
            (Reader::BoolColumnReader(from), Writer::BoolColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::Int32ColumnReader(from), Writer::Int32ColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::Int64ColumnReader(from), Writer::Int64ColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::Int96ColumnReader(from), Writer::Int96ColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::FloatColumnReader(from), Writer::FloatColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::DoubleColumnReader(from), Writer::DoubleColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::ByteArrayColumnReader(from), Writer::ByteArrayColumnWriter(to)) => self.copy(from, rows, to),
            (Reader::FixedLenByteArrayColumnReader(from), Writer::FixedLenByteArrayColumnWriter(to)) => {
                self.copy(from, rows, to)
            }
            _ => Err(ParquetError::General("a column has another type than its schema says".to_owned())),
        }
    }

    fn copy<T: DataType>(
        &self,
        mut reader: ColumnReaderImpl<T>,
        rows: &mut dyn Rows,
        writer: &mut ColumnWriterImpl<'_, T>,
    ) -> Result<()> {
        let present = writer.get_descriptor().max_def_level();
        let (mut read, mut kept) = (Records::<T::T>::new(), Records::<T::T>::new());
        let (mut row, mut wanted) = (self.first_row, rows.next().map_err(wrap)?);
        while wanted.is_some() {
            read.clear();
            let Records { values, definitions, repetitions } = &mut read;
            let (_, _, levels) = reader.read_records(self.step, Some(definitions), Some(repetitions), values)?;
            if levels == 0 {
                return Err(ParquetError::General("a column has fewer rows than its row group".to_owned()));
            }
            let (mut values, mut kept_bytes) = (values.iter(), 0);
            for at in 0..levels {
                let has_value = definitions.get(at).is_none_or(|&level| level == present);
                let value = if has_value { values.next() } else { None };
                let is_kept = wanted == Some(row);
                if is_kept {
                    kept_bytes += size_of::<i16>() + value.map_or(0, |value| value.as_bytes().len());
                    kept.values.extend(value.cloned());
                    kept.definitions.extend(definitions.get(at));
                    kept.repetitions.extend(repetitions.get(at));
                }
                let ends_row = repetitions.get(at + 1).is_none_or(|&level| level == 0);
                row += u64::from(ends_row);
                if ends_row && is_kept {
                    wanted = rows.next().map_err(wrap)?;
                }
                if ends_row && kept_bytes >= BATCH_BYTES || at + 1 == levels && kept_bytes > 0 {
                    self.write(&mut kept, std::mem::take(&mut kept_bytes), writer)?;
                }
            }
        }
        Ok(())
    }

    fn write<T: DataType>(
        &self,
        records: &mut Records<T::T>,
        bytes: usize,
        writer: &mut ColumnWriterImpl<'_, T>,
    ) -> Result<()> {
        let _memory = (bytes > 2 * BATCH_BYTES).then(|| (self.reserve)(COPIES_IN_WRITER * bytes).map_err(wrap));
        let _memory = _memory.transpose()?;
        let [definitions, repetitions] =
            [&records.definitions, &records.repetitions].map(|levels| Some(&levels[..]).filter(|all| !all.is_empty()));
        writer.write_batch(&records.values, definitions, repetitions)?;
        records.clear();
        Ok(())
    }
}
