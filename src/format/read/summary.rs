//! What a read reports about the input, apart from the edges.

use std::ops::Range;

use crate::format::metadata::Direction;

/// What a finished read found. Checkpoints store this type as JSON, so the names of its fields must not change.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct ReadSummary {
    /// The number of edges delivered.
    pub edges: u64,
    /// The number of edges dropped by `skip_nan`. Their ends are still vertices, and come in `lone` batches.
    pub skipped: u64,
    /// The number of rows that failed a condition. Their ends come in `lone` batches too.
    #[serde(default)]
    pub filtered: u64,
    /// The vertices are exactly these ids, and every id delivered is among them.
    pub declared: Option<Range<u64>>,
    /// The direction of the saved forests among the files, if there are any.
    pub direction: Option<Direction>,
    /// A line for each distinct way in which files were read.
    pub descriptions: Vec<String>,
}

/// How one file was read.
#[derive(Default)]
pub(super) struct FileSummary {
    pub description: String,
    /// The file declares the vertices from 1 to this number.
    pub vertices: Option<u64>,
    /// Whether the edges have weights. `None` if the file has no edges, or if its format does not tell.
    pub weighted: Option<bool>,
}

/// What a file's header or body showed about its edges.
pub(super) struct EdgeFacts {
    pub count: u64,
    pub weighted: bool,
}

impl FileSummary {
    /// The summary of a file in `format`, which may declare a number of `vertices`.
    pub(super) fn new(format: String, vertices: Option<u64>, edges: EdgeFacts) -> Self {
        let description = if edges.weighted { format } else { format + "; every edge weighs 1" };
        Self { description, vertices, weighted: (edges.count > 0).then_some(edges.weighted) }
    }
}
