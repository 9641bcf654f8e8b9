//! One part of an input, which a process reads while other processes read the rest.
//!
//! A scheduler sends a [`PartSpec`] and gets [`PartFindings`] back, both as JSON. The Python package relies on the
//! names of their fields.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::layout::RecordLayout;
use super::position::{Charset, ColumnChoice};
use crate::error::{Error, ErrorKind};
use crate::graph::{IdKind, WeightKind};

/// Which part of an input a run reads, and what the run found out about the part. Clones share the findings.
#[derive(Clone, Debug)]
pub struct Part {
    pub(crate) spec: Arc<PartSpec>,
    pub(crate) found: Arc<Mutex<PartFindings>>,
}

impl Part {
    /// The number that messages give to the first line of a range, since the lines before it are not counted yet.
    pub const FIRST_LINE: u64 = 1 << 62;

    pub(crate) fn new(spec: PartSpec) -> Self {
        Self { spec: spec.into(), found: Arc::default() }
    }
}

/// What to read, and what the scheduler already knows about the rest of the graph.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PartSpec {
    pub extent: PartExtent,
    /// The column names of the latest edge list before this part that had any.
    pub header: Option<Vec<String>>,
    /// The files and folders that the user named, of which this part has only some files.
    pub named: Vec<std::path::PathBuf>,
    /// The kinds of the whole graph, once they are known.
    pub kinds: Option<ValueKinds>,
    /// The layout of the graph's raw records, in a run that merges the forests of such parts.
    #[serde(deserialize_with = "parse_layout")]
    pub record: Option<RecordLayout>,
}

fn parse_layout<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Option<RecordLayout>, D::Error> {
    Option::<String>::deserialize(from)?.map(|text| text.parse().map_err(serde::de::Error::custom)).transpose()
}

/// How much of the input is read. Every variant but `Whole` is for a single file.
#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum PartExtent {
    #[default]
    Whole,
    /// Only enough to tell how the file can be divided. The read then ends with [`head_is_read`].
    Head,
    /// The rows that start in `start..end`. With `exact`, a row is known to start at `start`, as raw records always do.
    Bytes { start: u64, end: u64, exact: bool, charset: Option<Charset> },
    /// Some row groups of a Parquet file or record batches of an Arrow file, and their stored size.
    #[cfg_attr(
        not(any(feature = "arrow", feature = "parquet")),
        expect(dead_code, reason = "only their readers use it")
    )]
    RowGroups { groups: Range<usize>, bytes: u64 },
    /// No rows: only the final check of a file that was read in ranges. `memos` has each range's last parser state.
    Tail { rows: u64, memos: Vec<String>, charset: Option<Charset> },
}

/// The kinds of a graph's ids and weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ValueKinds {
    pub ids: IdKind,
    /// `None` if there are no edges.
    pub weights: Option<WeightKind>,
    /// Some weights are distinct integers that may become equal when converted to decimals.
    pub may_tie: bool,
}

/// What the read of a part has found so far.
#[derive(Debug, Default, Serialize)]
pub(crate) struct PartFindings {
    /// The file can be divided at multiples of this many bytes: 1 for text, and otherwise the size of a record.
    pub unit: Option<u64>,
    /// The stored size of each Parquet row group.
    pub row_groups: Vec<u64>,
    /// The column names of the latest edge list that had any.
    pub header: Option<Vec<String>>,
    /// The first file that has edges, and whether they have weights.
    pub weighted: Option<(String, bool)>,
    /// The columns that were chosen in the first text file with each header.
    pub choices: Vec<ColumnChoice>,
    /// The line at which the file's body starts.
    pub first_line: u64,
    /// The offset of the range's first row.
    pub start: Option<u64>,
    pub ending: Option<RangeEnd>,
    /// The rows that were skipped for having neither end, and the place of the first.
    pub rows_without_ends: u64,
    pub first_without_ends: Option<String>,
    /// The place and spelling of the first id such as `1e+05` that was read as a number.
    pub first_exponent: Option<String>,
    pub kinds: Option<ValueKinds>,
}

/// The state at the end of a range of bytes.
#[derive(Debug, Serialize)]
pub(crate) struct RangeEnd {
    pub offset: u64,
    pub lines: u64,
    pub rows: u64,
    /// `None` if all the text was ASCII.
    pub charset: Option<Charset>,
    #[serde(rename = "memo")]
    pub parser_state: Option<String>,
}

/// The error that stops a read of [`PartExtent::Head`] before the first row.
pub(super) fn head_is_read() -> Error {
    Error::new(ErrorKind::Cancelled, "only the head was wanted")
}
