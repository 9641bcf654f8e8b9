//! Version 2 of a checkpoint's state. It is stored as JSON, so the names of the fields are a stored format.
//!
//! The parts lie beside the code that fills them, in the `state.rs` of `ids`, `ingest` and `reduce`. A field may be
//! added with `#[serde(default)]`. Any other change needs a new version, and a reader for this one.

use serde::{Deserialize, Serialize};

use crate::ids::state::SavedIdMap;
use crate::ingest::state::{GraphStats, SavedIngest, SavedRowEdges};
use crate::reduce::Strategy;
use crate::reduce::state::SavedChain;
use crate::storage::checkpoint::{PipedInput, SavedTape};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedRun {
    /// A line for each file that is read, and for each option that bears on the work.
    pub identity: Vec<String>,
    pub piped: PipedInput,
    /// The `--memory` of the run that saved. No size follows from it: it is a budget in which the state surely fits.
    pub memory: u64,
    pub step: Step,
}

/// How far the run had come.
#[derive(Debug, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "there is only one at a time")]
pub(crate) enum Step {
    Ingest(SavedIngest),
    /// A strategy was running. Without `rows`, it reads raw files in place, or no longer reads the graph's own edges.
    Solve {
        graph: SavedGraph,
        rows: Option<SavedRowEdges>,
        chain: SavedChain,
    },
    /// The forest was found, and its ids were yet to be looked up on disk.
    Name {
        graph: SavedGraph,
        strategy: Strategy,
        forest: SavedTape,
    },
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedGraph {
    pub stats: GraphStats,
    pub id_map: SavedIdMap,
    /// For an output that lists the vertices: a bit for each vertex number that has an id, if not all do.
    pub used_numbers: Option<SavedTape>,
}
