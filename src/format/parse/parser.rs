//! The interface between a format and the pipeline that runs it.

use std::fmt::Display;

use super::builder::BatchBuilder;
use super::text;
use crate::error::{Error, Result};
use crate::format::options::ReadOptions;
use crate::format::position::{Charset, Location};

/// Turns the body of one file into edges. The default methods suit a text format with one row a line.
pub(crate) trait Parser: Send + Sync {
    /// Where to end a chunk: the length of the whole rows that `bytes` starts with, given that more bytes follow.
    fn cut(&self, bytes: &[u8]) -> usize {
        text::whole_lines(bytes)
    }

    /// The start of the first row that begins at or after `at`. `bytes` holds whole rows, and `at` is not 0.
    fn row_from(&self, bytes: &[u8], at: usize) -> usize {
        text::next_line(bytes, text::line_end(bytes, at - 1))
    }

    /// A guess at where the first row starts, in whole lines taken from the middle of a file.
    fn likely_row(&self, _lines: &[u8]) -> usize {
        0
    }

    /// Whether chunks must be parsed one at a time and in order, because each depends on the chunks before it.
    fn is_serial(&self) -> bool {
        false
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()>;

    /// Everything that the parser has learnt from the chunks so far. With this state, another process can start in the
    /// middle of the file. `None` means that the parser must see every chunk. Checkpoints store the string.
    fn save_state(&self) -> Option<String> {
        None
    }

    /// Takes in a `state` from [`save_state`](Self::save_state).
    fn restore_state(&self, _state: &str) {}

    /// Checks the file after its last chunk, and may return a warning. `rows` counts its edges, dropped ones too.
    fn finish(&self, _file: &str, _rows: u64) -> Result<Option<String>> {
        Ok(None)
    }
}

/// Consecutive whole rows of one file.
pub(crate) struct Chunk<'a> {
    pub bytes: &'a [u8],
    /// The file's name, for messages.
    pub file: &'a str,
    pub start: Location,
    pub charset: Charset,
    /// The length of the longest row that is allowed.
    pub row_limit: usize,
    pub options: &'a ReadOptions,
}

impl Chunk<'_> {
    /// The file and line of the byte `at`, for a message.
    pub(crate) fn place(&self, at: usize) -> String {
        format!("{}, line {}", self.file, self.start.line + text::count_lines(&self.bytes[..at]))
    }

    /// An input error at the byte `at`.
    #[cold]
    pub(crate) fn error(&self, at: usize, message: impl Display) -> Error {
        Error::input(self.place(at), message)
    }
}
