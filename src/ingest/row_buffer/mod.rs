//! Parsed rows, kept so that no text is parsed twice: in memory at first, and in scratch space once that is full.

mod buffer;
mod edges;
mod layout;

pub(super) use buffer::RowBuffer;
pub(crate) use edges::RowEdges;
