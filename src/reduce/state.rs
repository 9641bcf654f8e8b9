//! What a checkpoint stores of a chain of strategies. The names of these types' fields are a stored format.
//!
//! Each stage saves its own state, when it starts and between steps. What follows a stage is worked out again on
//! resuming. A state holds data only: no buffer size, and no share of the budget.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Strategy;
use crate::storage::checkpoint::SavedTape;

/// A few edges, as their 32-bit words.
pub(crate) type SavedEdges = Vec<u32>;

/// The keys of the sweep's permutation of the vertices: a factor and a mask for each of four hashes.
pub(crate) type PermutationKeys = [[u64; 2]; 4];

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedChain {
    pub strategy: Strategy,
    /// The number of edges that the chain began with.
    pub edges: u64,
    pub forest: SavedForest,
    pub deferred: Option<SavedDeferred>,
    /// The number of edges that wait while the lightest are solved.
    pub deferred_edges: u64,
    /// Whether the stage works on contracted edges.
    pub contracted: bool,
    pub stage: SavedStage,
}

/// The forest's edges so far.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedForest {
    pub len: u64,
    /// The edges from earlier stages that came in no order.
    pub unordered: SavedTape,
    /// The edges from each earlier stage that came in ascending order.
    pub runs: Vec<SavedTape>,
    /// The present stage's edges, if they wait in scratch space too, and whether they ascend.
    pub waiting: Option<SavedTape>,
    pub ascending: bool,
    /// The edges that have gone to the output.
    pub emitted: Option<SavedTape>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedDeferred {
    pub source: Option<SavedSource>,
    pub merge_log: SavedTape,
    pub labels: usize,
    pub keys: PermutationKeys,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedSource {
    /// The graph's own edges, which the caller saves.
    Input,
    Tape(SavedTape),
}

/// A `position` is the number of a source's edges that have been read.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedStage {
    Stream(SavedStream),
    Filter(SavedFilter),
    Sort(SavedSort),
    Merge(SavedMerge),
    Boruvka(SavedBoruvka),
    Blocks(SavedBlocks),
    Relabel(SavedDistribution),
    Sweep(SavedSweep),
    Giant(SavedGiant),
    Order(SavedSort),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedStream {
    pub source: SavedSource,
    pub position: u64,
    pub forest: SavedTape,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedSets {
    pub cells: SavedTape,
    pub unions: usize,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedFilter {
    pub vertices: usize,
    pub before_first_pass: bool,
    pub parts: Vec<SavedPart>,
    pub sets: Option<SavedSets>,
    pub pass: Option<SavedPass>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedPart {
    pub source: SavedSource,
    pub above: SavedEdges,
    pub underestimated: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedPass {
    pub part: SavedPart,
    pub up_to: SavedEdges,
    pub position: u64,
    pub target: SavedTarget,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedTarget {
    Gather { edges: SavedTape, overflow: SavedTape },
    Split { splitters: SavedEdges, buckets: Vec<SavedTape> },
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedSorter {
    pub runs: Vec<SavedTape>,
    pub unsorted: SavedTape,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedSort {
    pub source: SavedSource,
    pub position: u64,
    pub kept: u64,
    pub sorter: SavedSorter,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedMerge {
    pub sorter: SavedSorter,
    pub sets: SavedSets,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedBoruvka {
    pub source: SavedSource,
    pub position: u64,
    /// The edges before the position that join two components.
    pub crossing: u64,
    /// `None` in the first pass, where each vertex is a component.
    pub components: Option<SavedComponents>,
    /// `None` between two steps.
    pub step: Option<SavedStep>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedComponents {
    pub labels: SavedTape,
    pub count: usize,
    pub most_crossing: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum SavedStep {
    Pass { lightest: SavedTape, rewritten: Option<SavedTape> },
    Sort(SavedSorter),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedBlocks {
    pub waiting: Vec<SavedBlock>,
    pub left: SavedTape,
    pub split: Option<SavedSplit>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedBlock {
    pub vertices: Range<usize>,
    pub edges: SavedSource,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedSplit {
    pub block: SavedBlock,
    pub position: u64,
    pub buckets: Vec<SavedTape>,
}

/// One of the sweep's buckets, which adjoin from label 0 up.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedBucket {
    pub labels: Range<usize>,
    pub edges: SavedTape,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedDistribution {
    pub source: SavedSource,
    pub position: u64,
    pub up_to: SavedEdges,
    pub keys: PermutationKeys,
    pub buckets: Vec<SavedBucket>,
    pub distributed: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedSweep {
    pub buckets: Vec<SavedBucket>,
    pub distributed: u64,
    /// The edges of a bucket that is being split.
    pub splitting: SavedTape,
    pub position: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedGiant {
    pub source: SavedSource,
    pub position: u64,
    /// A bit for each vertex outside the largest tree.
    pub outside: SavedTape,
    pub left: SavedTape,
}
