//! Evidence of a text file's format, for the formats' `recognise` functions.

use crate::format::parse::tokenizer::{self, Grammar, Line};
use crate::format::parse::{Chunk, number, text};
use crate::format::pipeline::Chunker;
use crate::format::position::{Charset, Location};

/// Whether the name `file` has one of `endings`, before the ending of any compressor.
pub(super) fn has_ending(file: &str, endings: &[&str]) -> bool {
    let mut parts = file.rsplit('.').skip_while(|ending| ["gz", "zst", "bz2", "xz"].contains(ending));
    let matches = parts.next().is_some_and(|found| endings.iter().any(|ending| found.eq_ignore_ascii_case(ending)));
    matches && parts.next().is_some()
}

/// Whether each of the first lines of `sample` is two names and a weight, separated by tabs, as Spanwood saves them.
/// The first name may be anything, even the banner of another format, so formats check here before they claim a file.
pub(super) fn is_plain_tsv(sample: &[u8]) -> bool {
    text::lines(sample).take(100).all(|line| {
        let fields: Vec<_> = line.split(|&byte| byte == b'\t').take(4).collect();
        matches!(fields[..], [_, _, weight] if number::is_number(weight))
    })
}

/// The start of a file, from which formats without a banner are recognised.
pub(super) struct BodySample<'a> {
    /// The first line that is neither blank nor a comment.
    pub header: &'a [u8],
    /// As much of what follows as the chunker's window holds.
    pub body: Chunk<'a>,
    /// The body reaches the end of the file.
    pub is_all: bool,
}

impl<'a> BodySample<'a> {
    pub(super) fn of(chunker: &'a Chunker<'_, '_>) -> Self {
        /// A shorter start of a line is left out, since it may end inside a name.
        const SHORTEST_PART: usize = 64;
        let (window, is_all) = (chunker.window(), chunker.sample_is_all());
        let mut rest = if is_all { window } else { &window[..tokenizer::cut(window, SHORTEST_PART)] };
        let mut header: &[u8] = b"";
        while !rest.is_empty() && (header.is_empty() || text::is_marked(header)) {
            let end = text::line_end(rest, 0);
            header = rest[..end].trim_ascii();
            rest = &rest[text::next_line(rest, end)..];
        }
        let (options, row_limit) = (chunker.options, chunker.row_limit());
        let body = Chunk { bytes: rest, file: "", start: Location::START, charset: Charset::Ascii, row_limit, options };
        Self { header, body, is_all }
    }

    /// The body without its last line, if that line is incomplete.
    pub(super) fn whole_lines(&self) -> &'a [u8] {
        if self.is_all { self.body.bytes } else { &self.body.bytes[..text::last_line(self.body.bytes)] }
    }

    /// The number of words in each whole line that is neither blank nor a comment.
    pub(super) fn widths(&self) -> impl Iterator<Item = usize> {
        text::lines(self.whole_lines()).filter(|line| !text::is_marked(line)).map(|line| text::words(line).count())
    }

    /// Whether `grammar` finds no error in the body.
    pub(super) fn passes(&self, grammar: &mut impl Grammar) -> bool {
        let mut line = Line::Blank;
        tokenizer::scan(grammar, &mut line, &self.body, None).is_ok()
            && (!self.is_all || tokenizer::end_last_line(grammar, line, "").is_ok())
    }
}
