//! How far a read has come, so that a later process can continue it.
//!
//! Checkpoints store these types as JSON, so the serialised names must not change. No field depends on the size of a
//! chunk or on the number of threads.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::metadata::GraphMetadata;

/// A point in the input. Every edge before the point has been delivered, and no edge after it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct ReadPosition {
    pub files: FinishedFiles,
    /// The point in the first unfinished file. `None` is the start of that file.
    pub within: Option<WithinFile>,
    /// One entry for each finished `.spw` file.
    #[serde(rename = "wholes")]
    pub metadata: Vec<GraphMetadata>,
    /// The number of edges delivered.
    pub edges: u64,
    /// The number of edges dropped by `skip_nan`.
    pub skipped: u64,
    /// The warnings so far, which a resumed read repeats.
    pub warnings: Vec<String>,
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
