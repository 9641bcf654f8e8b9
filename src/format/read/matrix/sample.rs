//! The first lines of a file, split at one delimiter. Of a long line, only the first cells are kept.

use super::cells;
use crate::format::parse::text;

/// The lines, and the cells of a line, that are kept.
const KEPT: usize = 100;

/// A line that is neither blank nor a comment.
#[derive(Default)]
pub(super) struct Line<'a> {
    pub start: usize,
    pub cells: Vec<&'a [u8]>,
    /// The number of cells, the same without blank ones at the end, and the number that are not blank.
    pub len: usize,
    pub width: usize,
    pub filled: usize,
    /// The number of cells after the first that cannot be entries.
    pub words: usize,
}

impl<'a> Line<'a> {
    /// The line at `start`, and where the next one starts. `None` if the text ends within quotes.
    pub(super) fn split(text: &'a [u8], start: usize, delimiter: u8) -> Option<(Self, usize)> {
        let mut line = Self { start, ..Self::default() };
        let next = cells::split(text, start, delimiter, |field| {
            line.words += usize::from(line.len > 0 && !cells::is_entry(field.text));
            line.cells.extend((line.len <= KEPT).then_some(field.text));
            line.len += 1;
            if !field.text.is_empty() {
                line.width = line.len;
                line.filled += 1;
            }
        })?;
        Some((line, next))
    }

    pub(super) fn cell(&self, index: usize) -> &'a [u8] {
        self.cells.get(index).copied().unwrap_or_default()
    }
}

pub(super) struct Sample<'a> {
    pub delimiter: u8,
    /// The last comment above the lines, without its mark. It may be a header.
    pub comment: Option<Line<'a>>,
    pub lines: Vec<Line<'a>>,
    /// The file has no more lines.
    pub is_all: bool,
}

/// The start of a file.
#[derive(Clone, Copy)]
pub(super) struct Head<'a> {
    pub text: &'a [u8],
    pub is_all: bool,
}

impl<'a> Sample<'a> {
    pub(super) fn of(Head { text, is_all }: Head<'a>, delimiter: u8) -> Self {
        let (mut comment, mut lines, mut at) = (None, Vec::new(), 0);
        while at < text.len() && lines.len() < KEPT {
            let rest = &text[cells::skip_padding(text, at, delimiter)..];
            if text::is_surely_comment(rest) || text::is_marked(rest) && lines.is_empty() {
                let end = text::line_end(text, at);
                let start = text.len() - rest.len() + rest.iter().take_while(|byte| b"#%".contains(byte)).count();
                if lines.is_empty() {
                    comment = Line::split(&text[..end], start, delimiter).map(|(line, _)| line);
                }
                at = text::next_line(text, end);
                continue;
            }
            let Some((line, next)) = Line::split(text, at, delimiter) else { break };
            lines.extend((line.width > 0).then_some(line));
            at = next;
        }
        Self { delimiter, comment, lines, is_all: is_all && at == text.len() }
    }
}
