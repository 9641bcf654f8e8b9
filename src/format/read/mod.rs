//! The input formats, one a file or folder, and the functions that read a whole [`Input`](super::Input).
//!
//! To add a format, write its `recognise` and `read` functions, add a variant to `Format`, and name both in `open`.

mod decoding_memory;
mod detect;
mod dimacs;
mod driver;
mod edges;
mod files;
#[cfg(fuzzing)]
pub mod fuzz;
mod in_memory;
mod metis;
mod mtx;
mod numbered;
mod open;
#[cfg(feature = "parquet")]
mod parquet;
mod pbbs;
mod phylip;
pub(crate) mod raw;
mod spw;
mod summary;
#[cfg(test)]
mod tests;
mod unsupported;

pub(crate) use driver::{read_edges, read_edges_from};
pub(crate) use edges::split_row;
pub(crate) use summary::ReadSummary;

// OLD-PATH: everything from here to the end of the file.
#[rustfmt::skip]
pub use super::{input::{AsVertex, Input}, options::{Column, Format, ReadOptions}};
#[rustfmt::skip]
pub(crate) use {
    super::{bytes::looks_compressed, columns, options::NAN_WEIGHT, parse::number::plain_id, part, pipeline::Delivery},
    super::position::ReadPosition as Bookmark, driver::read_edges as read, summary::ReadSummary as Reading,
};

#[allow(clippy::type_complexity)]
pub(crate) fn read_from(
    (input, start): (Input<'_>, Bookmark),
    storage: &crate::storage::Storage,
    delivery: Delivery,
    sink: &super::pipeline::Sink<'_>,
    save: Option<&(dyn Fn(&Bookmark) -> crate::error::Result<()> + Sync)>,
) -> crate::error::Result<Reading> {
    let is_due = &|| storage.is_save_due();
    read_edges_from(
        input,
        start,
        storage,
        delivery,
        save.map(|save| super::pipeline::Checkpoints { is_due, save }),
        sink,
    )
}
