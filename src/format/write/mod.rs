//! Writing edges: to a file in the format that its ending names, to standard output, or to a function.
//!
//! An [`Output`] is opened before any work, so that a bad one is found at once. The resulting [`Destination`] takes
//! memory only when it is started, and a file appears under its name only when the [`Writer`] is finished.

mod compress;
mod contents;
mod deferred;
mod destination;
mod encoding;
mod formatter;
mod formulas;
mod gathered;
pub(crate) mod html;
mod numbered;
mod output;
mod output_format;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod parquet_columns;
mod preview;
mod raw;
mod sink;
mod table;
mod target;
#[cfg(test)]
mod tests;
mod text;
#[cfg(feature = "parquet")]
mod thrift;
mod typed_table;
mod writer;

pub(crate) use contents::{ColumnSpec, Contents};
pub(crate) use destination::Destination;
pub(crate) use formulas::without_spreadsheet_guard;
pub use gathered::Gathered;
pub use output::Output;
#[cfg(feature = "parquet")]
pub(crate) use parquet_columns::{ColumnsWriter, ParquetTarget};
pub(crate) use sink::Sink;
pub(crate) use table::Table;
pub(crate) use target::Target;
pub(crate) use text::ROW_BYTES;
pub(crate) use typed_table::TypedTable;
pub use writer::ForestEdge;
pub(crate) use writer::Writer;
pub(crate) use {compress::without_compression_ending, deferred::DeferredRows};
