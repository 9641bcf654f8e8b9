//! What a checkpoint stores of ingest. The names of these types' fields are a stored format.

use serde::{Deserialize, Serialize};

use crate::format::{ReadPosition, ReadSummary};
use crate::graph::{IdKind, WeightCode, WeightKind, Width};
use crate::ids::state::{SavedDictionary, SavedIdMap, SavedRanks};
use crate::storage::checkpoint::SavedTape;

/// What is known of a graph once its vertices are numbered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GraphStats {
    /// Vertex numbers are below this. Some may be unused.
    pub id_bound: u64,
    pub vertices: u64,
    pub input_edges: u64,
    pub skipped_edges: u64,
    #[serde(default)]
    pub filtered_edges: u64,
    pub width: Width,
    pub code: WeightCode,
    /// Whether edges that cannot be in the forest were dropped while reading.
    pub sparsified: bool,
    /// A line for each distinct way in which files were read.
    pub descriptions: Vec<String>,
}

/// What is known of a graph once it has been read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ReadStats {
    pub summary: ReadSummary,
    pub id_kind: IdKind,
    pub code: WeightCode,
    pub sparsified: bool,
}

/// The kinds and ranges of the ids and weights in a set of rows.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ColumnStats {
    pub kind: IdKind,
    /// The lowest and highest id. `None` for names, and for no rows.
    pub ids: Option<[i128; 2]>,
    /// The kind of the weights, and the bits of the lowest and the highest. `None` for no edges.
    pub weights: Option<(WeightKind, [u64; 2])>,
}

/// How rows are packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RowLayout {
    pub width: Width,
    pub weights: WeightKind,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedRead {
    pub position: ReadPosition,
    /// A bit for each small id that has come, up to the last word that has one.
    pub id_bitmap: SavedTape,
    pub collector: SavedCollector,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedNumbering {
    pub read: ReadStats,
    pub rows: SavedRowEdges,
    /// The number of those rows that the step has finished.
    pub position: u64,
    pub step: SavedNumberingStep,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedNumberingStep {
    /// Scattered numeric ids are going through the dictionary.
    Encode(SavedCollector),
    /// The rows are being copied under their vertex numbers.
    Renumber { id_map: SavedIdMap, vertices: u64, ranks: Option<SavedRanks>, copied: SavedRows },
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedCollector {
    pub rows: SavedRows,
    pub sparsified: bool,
    pub dictionary: Option<SavedDictionary>,
    pub partitions: Option<Vec<SavedTape>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedRows {
    pub stats: ColumnStats,
    pub spilled: bool,
    pub segments: Vec<SavedRowSegment>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedRowSegment {
    pub layout: RowLayout,
    pub len: u64,
    /// The rows. If they were in memory, padding may follow them.
    pub rows: SavedTape,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedRowEdges {
    pub rows: SavedRows,
    pub first_id: u64,
    pub ranks: Option<SavedTape>,
    pub code: WeightCode,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedIngest {
    Read(SavedRead),
    Number(SavedNumbering),
}
