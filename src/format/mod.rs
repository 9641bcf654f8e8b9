//! File formats: reading edges into batches, and writing batches out. Knows no algorithms.
//!
//! Reading has four layers, and each imports only from the layers before it:
//!
//! - `bytes` turns a file into a stream of bytes, decompressed and in UTF-8.
//! - `parse` has the `Parser` trait, and the tools that parsers share.
//! - `pipeline` cuts a stream into chunks and parses them on worker threads. It knows no format.
//! - `read` has one file or folder for each format, and the entry point [`read_edges`].
//!
//! `write` has the output formats, and `spw` the blocks of Spanwood's own format. `copy` joins the two sides to copy
//! whole rows from or to Parquet. The single files here are plain data.

mod bytes;
pub(crate) mod columns;
mod condition;
#[cfg(feature = "parquet")]
pub(crate) mod copy;
pub(crate) mod folder;
mod input;
mod layout;
mod metadata;
mod options;
#[cfg(feature = "parquet")]
mod parquet_error;
mod parse;
pub(crate) mod part;
mod pipeline;
pub(crate) mod position;
mod read;
mod spw;
pub(crate) mod write;

pub use condition::Condition;
pub use input::{AsVertex, Input};
pub use layout::RecordLayout;
pub use options::{Column, Format, IdType, ReadOptions};
#[cfg(fuzzing)]
pub use read::fuzz;
pub(crate) use {
    bytes::looks_compressed,
    layout::is_nan,
    metadata::Direction,
    options::{Goal, NAN_WEIGHT},
    parse::number::plain_id,
    pipeline::{Checkpoints, Delivery},
    position::ReadPosition,
    read::{ReadSummary, raw, read_edges, read_edges_from, split_row},
};
