//! What a decision goes by, and what it can be.

use crate::graph::Width;
use crate::kernel::Kernel;
use crate::reduce::{Problem, Strategy};
use crate::storage::Storage;

/// What the user has asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub strategy: Strategy,
    pub kernel: Kernel,
    /// The value of `--memory`, for messages.
    pub memory: u64,
    /// Whether the caller needs the edges that are not in the forest too.
    pub needs_all_edges: bool,
}

impl Request {
    /// Makes ingest keep every edge, and leave the edges in scratch space.
    pub(crate) fn keeping_edges_on_disk(memory: u64) -> Self {
        Self { strategy: Strategy::Sort, kernel: Kernel::Auto, memory, needs_all_edges: true }
    }

    /// Whether edges may be dropped while the input is read. Any other strategy or kernel must get the edges
    /// themselves, to do the work.
    pub(crate) fn may_sparsify(&self) -> bool {
        !self.needs_all_edges
            && self.kernel.resolved() == Kernel::FilterKruskal
            && matches!(self.strategy, Strategy::Auto | Strategy::Stream)
    }
}

/// What is known of a graph and of the memory when a decision is due. A prediction fills in estimates.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub storage: &'a Storage,
    pub location: Location,
    /// The bytes for the edges and for solving them, including the bytes that the edges take now.
    pub free_bytes: usize,
    /// The counts so far. Vertex numbers are below `id_bound`.
    pub id_bound: u64,
    pub edges: u64,
    pub width: Width,
    /// Whether rows that cannot be in the forest have been dropped.
    pub sparsified: bool,
}

/// Where the edges lie. In the first three places the counts are not final.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Location {
    /// The row buffer has filled the part of its memory that leaves room to sparsify.
    BufferAtLimit {
        /// The bytes that all rows would take, if the input's size tells.
        projected_bytes: Option<u64>,
        /// The share of the limit that the rows took after the last attempt to sparsify them, or 0.
        kept_share: f64,
    },
    /// The row buffer leaves little memory for a dictionary that is about to start.
    BufferCrowded,
    /// The row buffer and the dictionary have filled all their memory.
    BufferFull { projected_bytes: Option<u64> },
    /// All rows are in the row buffer, and their ids have no final numbers yet.
    BufferUnnumbered,
    /// All rows are in the row buffer, and the output has not started.
    Buffer,
    /// The edges are in one array, and the output has its memory.
    Loaded,
    /// The edges are in the caller's arrays, which cost no I/O to read again.
    CallerMemory,
    /// The edges are in raw files or in scratch space.
    Disk,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decision {
    /// Keep the rows in memory, and let them take all of it.
    Grow,
    /// Drop the rows that cannot be in the forest.
    Sparsify,
    /// Move the edges to scratch space.
    Spill,
    /// Solve the edges where they are.
    Solve(Strategy),
}

impl<'a> Facts<'a> {
    pub(crate) fn problem(&self, kernel: Kernel) -> Problem<'a> {
        let Self { storage, free_bytes, edges, .. } = *self;
        Problem { storage, free_bytes, kernel, vertices: self.id_bound as usize, edges }
    }
}
