//! Spanwood's own format, as docs/spw.md specifies it: a header, blocks of edges or vertices, and an end block.
//!
//! Each block has its own types and a checksum of its bytes and its offset. So a writer needs to know nothing ahead,
//! and a reader can check and decode blocks on every core.

mod block;
mod header;
mod pack;
#[cfg(test)]
mod tests;

pub(crate) use block::{Block, Content};
pub(crate) use header::{HEADER, LARGEST_BLOCK, MAGIC, VERSION, check_header, file_header};
pub(crate) use pack::Packer;
