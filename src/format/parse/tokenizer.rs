//! Splitting text into words, for formats in which a word's meaning depends on all the words before it.
//!
//! Such a file is parsed by one thread at a time. A chunk may end inside a line, so a line can be of any length.

use std::sync::Arc;

use memchr::memrchr2;
use parking_lot::Mutex;

use super::builder::BatchBuilder;
use super::parser::{Chunk, Parser};
use super::{fast, number, text};
use crate::error::{Bytes, Error, Result, quoted};
use crate::graph::{IdKind, Vertex, Weight, WeightKind};

/// A parser that is shown each word and each line's end in turn.
pub(crate) trait Grammar: Send + 'static {
    /// Whether a line that begins with `%` or `#` is a comment.
    const COMMENTS: bool;

    /// Consumes the word at `at`, or several words of its line, and returns where they end. `out` is `None` in a trial,
    /// which only checks whether a sample fits the format.
    fn word(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        in_line: InLine,
        out: Option<&mut BatchBuilder<'_>>,
    ) -> Result<usize>;

    /// Ends a line that is not a comment. The error is a message.
    fn line_end(&mut self) -> Result<(), String> {
        Ok(())
    }
}

/// Where in its line a word stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum InLine {
    First,
    Later,
}

/// What the current line has held so far.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Line {
    #[default]
    Blank,
    Words,
    Comment,
}

/// Whether `byte` separates words. Ctrl-Z does, since DOS ends a file with it.
#[inline(always)]
pub(crate) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | 0x0C | 0x1A)
}

/// Shows `grammar` the words and line ends of `chunk`. `line` carries the state of a line from chunk to chunk.
pub(crate) fn scan<G: Grammar>(
    grammar: &mut G,
    line: &mut Line,
    chunk: &Chunk<'_>,
    mut out: Option<&mut BatchBuilder<'_>>,
) -> Result<()> {
    let bytes = chunk.bytes;
    let mut at = if *line == Line::Comment { text::line_end(bytes, 0) } else { 0 };
    while let Some(&byte) = bytes.get(at) {
        at = match byte {
            b'\n' | b'\r' => {
                if std::mem::take(line) != Line::Comment {
                    grammar.line_end().map_err(|message| chunk.error(at, message))?;
                }
                text::next_line(bytes, at)
            }
            _ if is_blank(byte) => at + 1,
            b'%' | b'#' if G::COMMENTS && *line == Line::Blank => {
                *line = Line::Comment;
                text::line_end(bytes, at)
            }
            _ => {
                let in_line =
                    if std::mem::replace(line, Line::Words) == Line::Blank { InLine::First } else { InLine::Later };
                grammar.word(chunk, at, in_line, out.as_deref_mut())?
            }
        };
    }
    Ok(())
}

/// Ends a last line that has no line break.
pub(crate) fn end_last_line(grammar: &mut impl Grammar, line: Line, file: &str) -> Result<()> {
    let cut_off = |message| Error::input(format_args!("{file}, last line"), message).advise("the file may be cut off");
    if line == Line::Words { grammar.line_end().map_err(cut_off) } else { Ok(()) }
}

/// The length of the whole lines in `bytes`, or of the whole words if the last line is longer than `longest`.
pub(crate) fn cut(bytes: &[u8], longest: usize) -> usize {
    let lines = text::whole_lines(bytes);
    let words = || memrchr2(b' ', b'\t', &bytes[lines..]).map_or(0, |blank| blank + 1);
    if bytes.len() - lines > longest { lines + words() } else { lines }
}

/// The [`Parser`] that runs a [`Grammar`]. It is shared, so that the grammar can be taken back after the last chunk.
pub(crate) struct Tokenizer<G> {
    pub state: Mutex<(G, Line)>,
    pub row_limit: usize,
}

impl<G: Grammar> Parser for Arc<Tokenizer<G>> {
    fn cut(&self, bytes: &[u8]) -> usize {
        cut(bytes, self.row_limit)
    }

    fn is_serial(&self) -> bool {
        true
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let (grammar, line) = &mut *self.state.lock();
        scan(grammar, line, chunk, Some(out))
    }
}

#[inline]
pub(crate) fn word<'a>(chunk: &Chunk<'a>, at: usize) -> Result<&'a [u8]> {
    let rest = &chunk.bytes[at..];
    let word = &rest[..rest.iter().position(|&byte| is_blank(byte)).unwrap_or(rest.len())];
    if word.len() > chunk.row_limit {
        let limit = Bytes(chunk.row_limit as u64);
        return Err(chunk.error(at, format_args!("the word {} is longer than the limit of {limit}", quoted(word))));
    }
    Ok(word)
}

#[inline(always)]
fn ends_word(chunk: &Chunk<'_>, end: usize) -> bool {
    chunk.bytes.get(end).is_some_and(|&byte| is_blank(byte))
}

/// The value of the word at `at`, or `None` if the word is not an unsigned integer; and the word's end.
#[inline(always)]
pub(crate) fn unsigned(chunk: &Chunk<'_>, at: usize) -> Result<(Option<u64>, usize)> {
    match fast::id(chunk.bytes, at, IdKind::Unsigned) {
        Some((id, end)) if ends_word(chunk, end) => Ok((Some(id), end)),
        _ => word(chunk, at).map(|word| (number::unsigned(word), at + word.len())),
    }
}

/// The weight at `at`, or `None` if it is NaN or missing; and the weight's end.
#[inline(always)]
pub(crate) fn weight(chunk: &Chunk<'_>, at: usize) -> Result<(Option<Weight>, usize)> {
    match fast::weight(chunk.bytes, at, WeightKind::Signed) {
        Some((bits, end)) if ends_word(chunk, end) => return Ok((Some(Weight::Integer(bits as i64)), end)),
        Some((_, end)) if chunk.bytes.get(end) == Some(&b'.') => {
            let decimal = fast::weight(chunk.bytes, at, WeightKind::Float64);
            if let Some((bits, end)) = decimal.filter(|&(_, end)| ends_word(chunk, end) && end - at <= chunk.row_limit)
            {
                return Ok((Some(Weight::Float64(f64::from_bits(bits))), end));
            }
        }
        _ => {}
    }
    let word = word(chunk, at)?;
    Ok((number::fortran_weight(word).map_err(|message| chunk.error(at, message))?, at + word.len()))
}

/// Adds an edge whose `weight` was read at `at`, as the user's options say. `None` is NaN or a missing weight.
#[inline(always)]
pub(crate) fn add_edge(
    chunk: &Chunk<'_>,
    at: usize,
    [source, target]: [Vertex<'_>; 2],
    weight: Option<Weight>,
    out: &mut BatchBuilder<'_>,
) -> Result<()> {
    match weight {
        _ if chunk.options.unweighted => out.add_edge(source, target, Weight::Integer(1)),
        Some(weight) => out.add_edge(source, target, weight),
        None if chunk.options.skip_nan => out.skip_edge(source, target),
        None => Err(chunk.error(at, number::no_weight(word(chunk, at)?))),
    }
}
