//! The input formats, one a file or folder, and the functions that read a whole [`Input`](super::Input).
//!
//! To add a format, write its `recognise` and `read` functions, add a variant to `Format`, and name both in `open`.

#[cfg(feature = "arrow")]
mod arrow;
#[cfg(any(feature = "arrow", feature = "parquet"))]
mod columnar;
mod decoding_memory;
mod detect;
mod dimacs;
mod driver;
mod edges;
#[cfg(any(feature = "numpy", feature = "xlsx"))]
mod file_cursor;
mod files;
#[cfg(fuzzing)]
pub mod fuzz;
#[cfg(feature = "graphml")]
mod graphml;
mod in_memory;
mod jsonl;
mod matrix;
mod metis;
mod mtx;
mod numbered;
#[cfg(feature = "numpy")]
mod numpy;
mod open;
mod pajek;
#[cfg(feature = "parquet")]
pub(super) mod parquet;
mod pbbs;
mod phylip;
pub(crate) mod raw;
mod spw;
mod summary;
pub(crate) mod table;
#[cfg(test)]
mod tests;
mod unsupported;
#[cfg(feature = "xlsx")]
mod xlsx;

pub(crate) use driver::{read_edges, read_edges_from};
pub(crate) use edges::split_row;
pub(crate) use summary::ReadSummary;
