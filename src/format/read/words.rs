//! Formats in which a word's meaning depends on all the words before it. They are parsed by one thread at a time, in
//! chunks that may end within a line, so a line can be of any length.

use std::sync::Arc;

use memchr::memrchr2;
use parking_lot::Mutex;

use super::feed::Feed;
use super::output::Output;
use super::pipeline::{Chunk, Parser, Position};
use super::text::Charset;
use super::{ReadOptions, fast, number, text};
use crate::error::{Bytes, Error, Result, quoted};
use crate::graph::{IdKind, Vertex, Weight, WeightKind};

/// A parser that is shown each word and each line's end in turn.
pub(super) trait Grammar: Send + 'static {
    /// Whether a line that begins with `%` or `#` is a comment.
    const COMMENTS: bool;

    /// Takes the word at `at`, or several of its line, and says where they end. A trial has no `out`.
    fn word(&mut self, chunk: &Chunk<'_>, at: usize, starts_line: bool, out: Option<&mut Output<'_>>) -> Result<usize>;

    /// Ends a line that is not a comment. The error is a message.
    fn line_end(&mut self) -> Result<(), String> {
        Ok(())
    }
}

/// How much of the present line has been seen.
#[derive(Clone, Copy, Default, PartialEq)]
enum Line {
    #[default]
    Blank,
    Words,
    Comment,
}

/// DOS ends a file with Ctrl-Z.
#[inline(always)]
pub(super) fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | 0x0C | 0x1A)
}

fn scan<G: Grammar>(
    grammar: &mut G,
    line: &mut Line,
    chunk: &Chunk<'_>,
    mut out: Option<&mut Output<'_>>,
) -> Result<()> {
    let bytes = chunk.bytes;
    let mut at = if *line == Line::Comment { text::line_end(bytes, 0) } else { 0 };
    while let Some(&byte) = bytes.get(at) {
        at = match byte {
            b'\n' | b'\r' => {
                if std::mem::take(line) != Line::Comment {
                    grammar.line_end().map_err(|fault| chunk.error(at, fault))?;
                }
                text::next_line(bytes, at)
            }
            _ if is_blank(byte) => at + 1,
            b'%' | b'#' if G::COMMENTS && *line == Line::Blank => {
                *line = Line::Comment;
                text::line_end(bytes, at)
            }
            _ => grammar.word(chunk, at, std::mem::replace(line, Line::Words) == Line::Blank, out.as_deref_mut())?,
        };
    }
    Ok(())
}

/// Ends a last line that has no line break.
fn close(grammar: &mut impl Grammar, line: Line, file: &str) -> Result<()> {
    let cut_off = |fault| Error::input(format_args!("{file}, last line"), fault).advise("the file may be cut off");
    if line == Line::Words { grammar.line_end().map_err(cut_off) } else { Ok(()) }
}

/// The length of the whole lines in `bytes`, or of the whole words if the last line is longer than `longest`.
fn cut(bytes: &[u8], longest: usize) -> usize {
    let lines = text::whole_lines(bytes);
    let words = || memrchr2(b' ', b'\t', &bytes[lines..]).map_or(0, |blank| blank + 1);
    if bytes.len() - lines > longest { lines + words() } else { lines }
}

struct Serial<G> {
    state: Arc<Mutex<Option<(G, Line)>>>,
    row_limit: usize,
}

impl<G: Grammar> Parser for Serial<G> {
    fn cut(&self, bytes: &[u8]) -> usize {
        cut(bytes, self.row_limit)
    }

    fn is_serial(&self) -> bool {
        true
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut Output<'_>) -> Result<()> {
        let mut state = self.state.lock();
        let (grammar, line) = state.as_mut().expect("it is taken only after the last chunk");
        scan(grammar, line, chunk, Some(out))
    }
}

/// Shows `grammar` the rest of the file, and gives it back for its final checks.
pub(super) fn read<G: Grammar>(feed: Feed<'_, '_>, grammar: G) -> Result<G> {
    let (file, row_limit) = (feed.file, feed.dispatcher.sizes.row_limit);
    let state = Arc::new(Mutex::new(Some((grammar, Line::Blank))));
    feed.parse(Serial { state: state.clone(), row_limit })?;
    let (mut grammar, line) = state.lock().take().expect("it is taken once");
    close(&mut grammar, line, file).map(|()| grammar)
}

/// What follows a file's first line of counts, as far as it can be seen without reading on.
#[derive(Clone, Copy)]
pub(super) struct Preview<'a> {
    pub header: &'a [u8],
    pub body: &'a [u8],
    /// The body is all of the file.
    pub is_all: bool,
    row_limit: usize,
}

impl<'a> Preview<'a> {
    /// The header is the first line that is neither blank nor a comment.
    pub(super) fn of(feed: &'a Feed<'_, '_>) -> Self {
        /// Keeps the name that a line may start with in one piece.
        const SHORTEST_PART: usize = 64;
        let (window, is_all, mut at) = (feed.window(), feed.sample_is_all(), 0);
        let window = if is_all { window } else { &window[..cut(window, SHORTEST_PART)] };
        loop {
            let end = text::line_end(window, at);
            let header = window[at..end].trim_ascii();
            at = text::next_line(window, end);
            if at == window.len() || !header.is_empty() && !text::is_marked(header) {
                return Self { header, body: &window[at..], is_all, row_limit: feed.dispatcher.sizes.row_limit };
            }
        }
    }

    /// The body without a line that is only begun.
    pub(super) fn whole_lines(&self) -> &'a [u8] {
        if self.is_all { self.body } else { &self.body[..text::last_line(self.body)] }
    }

    /// The number of words in each whole line that is neither blank nor a comment.
    pub(super) fn widths(&self) -> impl Iterator<Item = usize> {
        text::lines(self.whole_lines()).filter(|line| !text::is_marked(line)).map(|line| text::words(line).count())
    }

    /// Whether `grammar` finds no fault in the body.
    pub(super) fn passes(&self, grammar: &mut impl Grammar) -> bool {
        let start = Position { offset: 0, line: 1 };
        let chunk = Chunk { bytes: self.body, file: "", start, charset: Charset::Ascii, row_limit: self.row_limit };
        let mut line = Line::Blank;
        scan(grammar, &mut line, &chunk, None).is_ok() && (!self.is_all || close(grammar, line, "").is_ok())
    }
}

/// The word at `at`.
#[inline]
pub(super) fn word<'a>(chunk: &Chunk<'a>, at: usize) -> Result<&'a [u8]> {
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

/// The value, if it is all digits, and the end of the word at `at`.
#[inline(always)]
pub(super) fn unsigned(chunk: &Chunk<'_>, at: usize) -> Result<(Option<u64>, usize)> {
    match fast::id(chunk.bytes, at, IdKind::Unsigned) {
        Some((id, end)) if ends_word(chunk, end) => Ok((Some(id), end)),
        _ => word(chunk, at).map(|word| (number::unsigned(word), at + word.len())),
    }
}

/// The value, unless it is NaN or missing, and the end of the weight at `at`.
#[inline(always)]
pub(super) fn weight(chunk: &Chunk<'_>, at: usize) -> Result<(Option<Weight>, usize)> {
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
    Ok((number::fortran_weight(word).map_err(|fault| chunk.error(at, fault))?, at + word.len()))
}

/// What the options say of weights.
#[derive(Clone, Copy)]
pub(super) struct Weighing {
    unweighted: bool,
    skip_nan: bool,
}

impl Weighing {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self { unweighted: options.unweighted, skip_nan: options.skip_nan }
    }

    /// Whether a missing weight is an error.
    pub(super) fn needs_weights(self) -> bool {
        !self.unweighted && !self.skip_nan
    }

    /// Puts out an edge whose `weight` was read at `at`.
    #[inline(always)]
    pub(super) fn put(
        self,
        [source, target]: [Vertex<'_>; 2],
        weight: Option<Weight>,
        (chunk, at): (&Chunk<'_>, usize),
        out: &mut Output<'_>,
    ) -> Result<()> {
        match weight {
            _ if self.unweighted => out.edge(source, target, Weight::Integer(1)),
            Some(weight) => out.edge(source, target, weight),
            None if self.skip_nan => out.skip(source, target),
            None => Err(chunk.error(at, number::no_weight(word(chunk, at)?))),
        }
    }
}

/// Tells whether every arc has a twin of the same weight in the other direction, without keeping any: it adds a
/// 64-bit hash of each arc, and takes away that of its twin.
#[derive(Default)]
pub(super) struct Symmetry(u64);

impl Symmetry {
    #[inline(always)]
    pub(super) fn add(&mut self, from: u64, to: u64, weight: Option<Weight>) {
        // The finaliser of SplitMix64.
        let mix = |x: u64| {
            let x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            x ^ x >> 31
        };
        let bits = match weight {
            Some(Weight::Integer(weight)) if weight.unsigned_abs() > 1 << 53 => weight as u64,
            Some(Weight::Unsigned(weight)) => weight,
            Some(weight) => (weight.to_f64() + 0.0).to_bits(),
            None => f64::NAN.to_bits(),
        };
        let hash = mix(mix(mix(!from.min(to)) ^ from.max(to)) ^ bits);
        self.0 = self.0.wrapping_add(hash.wrapping_mul(from.cmp(&to) as i64 as u64));
    }

    pub(super) fn holds(&self) -> bool {
        self.0 == 0
    }
}
