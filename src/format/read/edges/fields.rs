//! Splitting a row into fields, with quotes as in RFC 4180. Chunks are cut and parsed by the same code, so both steps
//! agree on where rows end.

use memchr::memchr;

use crate::error::{Bytes, quoted};
use crate::format::parse::text;
use crate::format::read::table::Field;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SplitError {
    OpenQuote,
    AfterQuote,
    TooLong,
}

/// How rows are split.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Splitter {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    pub row_limit: usize,
}

impl Splitter {
    #[inline]
    fn is_padding(self, byte: u8) -> bool {
        byte == b' ' || byte == b'\t' && self.delimiter != b'\t'
    }

    #[inline]
    fn ends_field(self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r' || byte == b'\t' && self.delimiter == b' '
    }

    #[inline]
    fn skip_padding(self, text: &[u8], at: usize) -> usize {
        at + text[at..].iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    /// Calls `visit` with each field of the row at `start`, and returns where the row ends, before its line break.
    #[inline]
    pub(crate) fn split<'a>(
        self,
        text: &'a [u8],
        start: usize,
        mut visit: impl FnMut(Field<'a>),
    ) -> Result<usize, SplitError> {
        let mut text = &text[..text.len().min(start + self.row_limit + 1)];
        // Files that were joined end to end keep their byte-order marks.
        let mut at =
            self.skip_padding(text, start + if text[start..].starts_with(text::BOM) { text::BOM.len() } else { 0 });
        // A quote in what may be a comment must not swallow the lines below.
        let marked = text::is_marked(&text[at..]);
        if marked {
            text = &text[..text::line_end(text, at)];
        }
        let spaced = self.delimiter == b' ';
        let ends_row = |at: usize| matches!(text.get(at), None | Some(b'\n' | b'\r'));
        for index in 0.. {
            let (field, end) = match (text.get(at) == Some(&b'"')).then(|| self.quoted(text, at)) {
                Some(Ok(found)) => found,
                Some(Err(error)) if !marked => return Err(error),
                _ => self.unquoted_field(text, at),
            };
            if spaced && index >= 2 && field.text == b"#" && !field.quoted {
                at = text::line_end(text, at);
                break;
            }
            visit(field);
            at = if spaced { self.skip_padding(text, end) } else { end };
            if ends_row(at) {
                break;
            }
            at = self.skip_padding(text, at + usize::from(!spaced));
        }
        if at - start > self.row_limit { Err(SplitError::TooLong) } else { Ok(at) }
    }

    #[inline]
    fn unquoted_field(self, text: &[u8], at: usize) -> (Field<'_>, usize) {
        let end = at + text[at..].iter().take_while(|&&byte| !self.ends_field(byte)).count();
        (Field { text: text[at..end].trim_ascii_end(), quoted: false, at }, end)
    }

    fn quoted(self, text: &[u8], at: usize) -> Result<(Field<'_>, usize), SplitError> {
        let mut close = at + 1;
        loop {
            close += memchr(b'"', &text[close..]).ok_or(SplitError::OpenQuote)?;
            if text.get(close + 1) != Some(&b'"') {
                break;
            }
            close += 2;
        }
        let end = if self.delimiter == b' ' { close + 1 } else { self.skip_padding(text, close + 1) };
        if text.get(end).is_none_or(|&byte| self.ends_field(byte)) {
            return Ok((Field { text: &text[at + 1..close], quoted: true, at }, end));
        }
        // Tab-separated files often leave quotes as they are: `"Big" Joe`.
        let (field, end) = self.unquoted_field(text, at);
        if self.delimiter == b'\t' && end > close { Ok((field, end)) } else { Err(SplitError::AfterQuote) }
    }

    /// The length of the whole rows that `text` starts with, when more text follows.
    pub(crate) fn whole_rows(self, text: &[u8]) -> usize {
        let text = &text[..text::whole_lines(text)];
        let mut at = 0;
        while let Some(ahead) = memchr(b'"', &text[at..]) {
            let start = at + text::last_line(&text[at..at + ahead]);
            match self.split(text, start, |_| {}) {
                Ok(end) => at = end,
                Err(SplitError::OpenQuote) => return start,
                // The parser will meet the same error, and report it.
                Err(_) => break,
            }
        }
        text.len()
    }

    /// The start of the first row that begins at or after `at`. `text` holds whole rows.
    pub(crate) fn row_from(self, text: &[u8], at: usize) -> usize {
        let mut start = self.whole_rows(&text[..at]);
        while start < at {
            // The parser will meet the same error, and report it.
            start = self.split(text, start, |_| {}).map_or(text.len(), |end| text::next_line(text, end));
        }
        start
    }

    /// A guess at where a row starts: the first line of `text` from which a few rows look like a table of `width`
    /// columns, and not like the rest of a quoted field.
    pub(crate) fn likely_row(self, text: &[u8], width: usize) -> usize {
        /// More rows seldom tell more, and a wrong guess costs only time.
        const ROWS: usize = 16;
        const LINES: usize = 256;
        let next_row = |start: usize| {
            let mut count = 0;
            let mut stray = false;
            let line = text[start..text::line_end(text, start)].trim_ascii();
            let end = self.split(text, start, |field| {
                count += 1;
                stray |= !field.quoted && field.text.ends_with(b"\"");
            });
            let fits = count >= width && !stray || line.is_empty() || text::is_marked(line);
            end.ok().filter(|_| fits).map(|end| text::next_line(text, end))
        };
        let lines = std::iter::successors(Some(0), |&at| Some(text::next_line(text, text::line_end(text, at))));
        let mut lines = lines.take(if text.contains(&b'"') { LINES } else { 0 }).take_while(|&at| at < text.len());
        lines.find(|&at| (0..ROWS).try_fold(at, |at, _| next_row(at)).is_some()).unwrap_or(0)
    }

    /// The message for an error in the row that `text` starts with.
    pub(crate) fn explain(self, error: SplitError, text: &[u8]) -> String {
        let line = &text[..text::line_end(text, 0)];
        match error {
            _ if line.len() > self.row_limit => text::too_long(line, self.row_limit),
            SplitError::TooLong => text::too_long(line, self.row_limit),
            SplitError::OpenQuote => format!(
                "a quote in {} is not closed before the file ends, or within the limit of {} for a row",
                quoted(line),
                Bytes(self.row_limit as u64)
            ),
            SplitError::AfterQuote => format!(
                "a quoted field in {} is not closed, or has text after its closing quote; write a quote within quotes twice",
                quoted(line)
            ),
        }
    }
}
