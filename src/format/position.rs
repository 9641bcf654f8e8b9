//! How far a read has come, so that a later process can continue it.
//!
//! Checkpoints store these types as JSON, so the serialised names must not change. No field depends on the size of a
//! chunk or on the number of threads.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::metadata::GraphMetadata;
use crate::graph::IdKind;

/// A point in the input. Every edge before the point has been delivered or held back, and no edge after it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ReadPosition {
    pub files: FinishedFiles,
    /// The point in the first unfinished file. `None` is the start of that file.
    pub within: Option<WithinFile>,
    /// The reader of that file delivers its edges only at the end, so it must do the same when it resumes.
    #[serde(default)]
    pub is_held_back: bool,
    /// One entry for each finished `.spw` file.
    #[serde(rename = "wholes")]
    pub metadata: Vec<GraphMetadata>,
    #[serde(flatten)]
    pub counts: RowCounts,
    #[serde(default)]
    pub notes: RowNotes,
    /// The warnings so far, which a resumed read repeats.
    pub warnings: Vec<String>,
}

/// What has become of the rows so far.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RowCounts {
    /// The rows that gave an edge.
    pub edges: u64,
    /// The edges dropped by `skip_nan`.
    pub skipped: u64,
    /// The rows that failed a condition.
    #[serde(default)]
    pub filtered: u64,
    /// The rows that had neither end.
    #[serde(default)]
    pub without_ends: u64,
}

impl RowCounts {
    pub(crate) fn add(&mut self, more: Self) {
        self.edges += more.edges;
        self.skipped += more.skipped;
        self.filtered += more.filtered;
        self.without_ends += more.without_ends;
    }
}

/// What single rows have shown, which can be judged only when the whole input has been read.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RowNotes {
    /// The place of the first row that had neither end.
    pub without_ends: Option<String>,
    /// The place and spelling of the first id such as `1e+05` that was read as a number.
    pub exponent: Option<String>,
    /// The kind of all ids so far.
    pub ids: IdKind,
}

/// What is known from the files that have been read to their end.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FinishedFiles {
    /// The number of finished files.
    pub done: usize,
    /// The vertices of each file that declares its vertices in a header.
    pub declared: Vec<Range<u64>>,
    /// Whether the first file with edges had weights.
    pub weighted: Option<bool>,
    /// A line for each distinct way in which the files were read.
    pub descriptions: Vec<String>,
    /// The column names of the latest edge list that had any.
    pub header: Option<Vec<String>>,
    /// The columns that were chosen in the first text file with each header. The unfinished file may be among them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<ColumnChoice>,
}

/// The columns that were chosen in one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ColumnChoice {
    pub file: String,
    /// The checksum of the names and the number of the file's columns.
    pub header: u32,
    /// The ends and the weight, as a summary shows them.
    pub chosen: String,
}

/// A point inside one file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum WithinFile {
    Stream(StreamPosition),
    /// The next row group of a Parquet file.
    RowGroup(usize),
}

/// A point between two chunks of a file that is read from start to end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StreamPosition {
    /// The number of finished passes over the file. Only a PHYLIP matrix takes a second pass.
    pub pass: u32,
    #[serde(rename = "position")]
    pub location: Location,
    /// `None` for a file that is not text.
    pub charset: Option<Charset>,
    /// The number of edges before this point in the file, including dropped ones.
    pub rows: u64,
    /// The result of `Parser::save_state`. With `None`, the file is parsed again from its start.
    #[serde(rename = "memo")]
    pub parser_state: Option<String>,
}

/// A byte of a file, after any decompression and conversion to UTF-8.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Location {
    pub offset: u64,
    /// Counted from 1.
    pub line: u64,
}

impl Location {
    pub(crate) const START: Self = Self { offset: 0, line: 1 };
}

/// What the bytes above 127 mean. If neither the file nor the user says, the first line with such a byte decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Charset {
    /// No byte above 127 has been seen yet.
    Ascii,
    Utf8,
    /// Windows-1252, which gives every byte a character of its own, so different names stay different.
    Western,
}
