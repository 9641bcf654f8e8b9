//! What a checkpoint stores of ids. The names of these types' fields are a stored format.

use serde::{Deserialize, Serialize};

use crate::graph::IdKind;
use crate::storage::checkpoint::SavedTape;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedIdMap {
    pub kind: IdKind,
    pub ids: SavedIds,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedIds {
    Offset { first: u64 },
    InMemory { entries: SavedTape, starts: SavedTape, longest: usize },
    OnDisk { entries: SavedTape, index: Vec<IndexEntry>, end: IndexEntry, longest: usize },
}

/// A place between two entries of a key run.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct IndexEntry {
    /// The number of keys, and of bytes, before the place.
    pub rank: u64,
    pub offset: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedDictionary {
    /// The entries, each padded to whole cells. More padding may follow the last.
    pub entries: SavedTape,
    pub cells: usize,
    pub keys: usize,
    pub longest: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedRanks {
    /// The provisional numbers from the full dictionary, and the rank of each.
    pub numbers: SavedTape,
    pub ranks: SavedTape,
    pub cells: usize,
    /// Whether a rank in a partition takes two words.
    pub wide: bool,
    /// The ranks of each hash partition's keys, and how many words of each have been read.
    pub partitions: Vec<SavedTape>,
    pub positions: Vec<u64>,
}
