//! From an input to a [`Graph`]: edges with vertex numbers and weight keys, and the map back to the ids.
//!
//! Raw files and arrays with dense ids are read in place. Any other input is parsed once, into the row buffer. Whenever
//! the row buffer is full, `plan` decides what becomes of the rows.

mod collect;
mod context;
mod convert;
mod distinct;
mod estimate;
mod graph;
mod in_place;
mod number;
mod read;
mod renumber;
mod row_buffer;
mod screen;
mod sketch;
mod sparsify;
pub(crate) mod state;
mod stats;
#[cfg(test)]
mod tests;

pub(crate) use context::Context;
pub(crate) use estimate::{IngestEstimate, estimate};
pub(crate) use graph::{Edges, Graph, OpenEdges};
pub(crate) use in_place::{IdBound, Speculation};
pub(crate) use number::{number, resume_numbering};
pub(crate) use read::read;
pub(crate) use row_buffer::RowEdges;
pub(crate) use screen::{Inspect, Screen};

use crate::error::Result;
use crate::format::Input;
use crate::storage::PhaseLog;

/// Reads `input`, unless it can be read in place, and numbers its vertices.
pub(crate) fn ingest(input: Input<'_>, context: &Context<'_>, phases: &mut PhaseLog, bound: IdBound) -> Result<Graph> {
    match graph::open_in_place(&input, context, phases, bound)? {
        Some(graph) => Ok(graph),
        None => number(read(input, context, phases, None)?, context, phases),
    }
}
