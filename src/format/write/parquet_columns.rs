//! A Parquet file of any schema, written by the `parquet` crate one whole column of a row group at a time.
//!
//! Values are plain, in small snappy pages that go straight to the file. So a row group of any size takes no memory
//! beyond its entry in the footer.

use std::io;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::writer::ColumnWriter;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::TypePtr;

use super::destination::{Destination, Opened};
use super::output_format::OutputFormat;
use super::sink::Sink;
use super::target::Target;
use crate::error::{Error, Result};
use crate::storage::{Reservation, Storage};

const WHAT: &str = "writing Parquet";
const PAGE: usize = 64 << 10;
/// A page as it is encoded, assembled and compressed, each with a batch of values more.
const WORKING_BYTES: usize = 8 * PAGE;
/// What the crate keeps of a column chunk until the end, and what it adds to write the footer.
const FOOTER_BYTES_PER_CHUNK: usize = 1 << 10;

/// A Parquet output that has been opened, and has no schema yet.
pub(crate) struct ParquetTarget(Target);

impl Destination<'_> {
    /// The output as Parquet, or else the output as it was. A terminal is never given Parquet.
    pub(crate) fn into_parquet(self) -> Result<ParquetTarget, Box<Self>> {
        match self.opened {
            Opened::File(OutputFormat::Parquet, target) if !target.is_terminal() => Ok(ParquetTarget(target)),
            _ => Err(Box::new(self)),
        }
    }
}

struct SinkWriter(Sink);

impl io::Write for SinkWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.put(bytes).map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Dropping it unfinished leaves an existing file as it was.
pub(crate) struct ColumnsWriter {
    writer: SerializedFileWriter<SinkWriter>,
    name: String,
    storage: Storage,
    memory: Vec<Reservation>,
}

impl ColumnsWriter {
    pub(crate) fn new(
        storage: &Storage,
        ParquetTarget(target): ParquetTarget,
        schema: TypePtr,
        metadata: Option<Vec<KeyValue>>,
    ) -> Result<Self> {
        let (name, memory) = (target.name().to_owned(), vec![storage.budget.reserve(WORKING_BYTES, WHAT)?]);
        let sink = SinkWriter(Sink::new(storage, target, 4 * PAGE)?);
        let properties = WriterProperties::builder()
            .set_created_by(concat!("spanwood version ", env!("CARGO_PKG_VERSION")).to_owned())
            .set_key_value_metadata(metadata)
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_offset_index_disabled(true)
            .set_data_page_size_limit(PAGE);
        let writer = SerializedFileWriter::new(sink, schema, Arc::new(properties.build()));
        Ok(Self { writer: writer.map_err(|cause| failed(&name, cause))?, name, storage: storage.clone(), memory })
    }

    /// Writes a row group. `write` gets the number and the writer of each leaf of the schema.
    pub(crate) fn row_group(
        &mut self,
        mut write: impl FnMut(usize, &mut ColumnWriter<'_>) -> Result<(), ParquetError>,
    ) -> Result<()> {
        let footer_bytes = FOOTER_BYTES_PER_CHUNK * self.writer.schema_descr().num_columns();
        self.memory.push(self.storage.budget.reserve(footer_bytes, "a further row group of the Parquet output")?);
        let mut write_group = || {
            let (mut group, mut leaf) = (self.writer.next_row_group()?, 0);
            while let Some(mut column) = group.next_column()? {
                write(leaf, column.untyped())?;
                column.close()?;
                leaf += 1;
            }
            group.close().map(drop)
        };
        write_group().map_err(|cause| failed(&self.name, cause))
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.writer.into_inner().map_err(|cause| failed(&self.name, cause))?.0.finish()
    }
}

fn failed(file: &str, cause: ParquetError) -> Error {
    crate::format::parquet_error::unwrap(cause)
        .unwrap_or_else(|cause| Error::io(format_args!("write {file}"), io::Error::other(cause)))
}
