//! What every parser works with: chunks of bytes in, batches of edges out, and tools for lines, words and numbers.

mod builder;
pub(crate) mod charset;
pub(crate) mod fast;
pub(crate) mod number;
mod parser;
mod symmetry;
pub(crate) mod text;
pub(crate) mod tokenizer;

pub(crate) use builder::{BatchBuilder, BatchReceiver};
pub(crate) use parser::{Chunk, Parser};
pub(crate) use symmetry::SymmetryCheck;
