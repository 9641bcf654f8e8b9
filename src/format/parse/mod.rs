//! What every parser works with: chunks of bytes in, batches of edges out, and tools for lines, words and numbers.

mod builder;
mod cell;
pub(crate) mod charset;
pub(crate) mod fast;
mod filter;
pub(crate) mod number;
mod parser;
mod symmetry;
pub(crate) mod text;
pub(crate) mod tokenizer;

pub(crate) use builder::{BatchBuilder, BatchReceiver, Note, SampledIds};
pub(crate) use cell::Cell;
pub(crate) use filter::Filter;
pub(crate) use parser::{Chunk, Parser};
pub(crate) use symmetry::SymmetryCheck;
