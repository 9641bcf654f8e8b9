//! The body of a DIMACS or Matrix Market file: a stated number of entries on the vertices 1 to n.

use crate::error::{Error, Result, quoted};
use crate::format::parse::fast::NumberLines;
use crate::format::parse::{BatchBuilder, Chunk, Parser, number, text};
use crate::graph::{Vertex, Weight};

/// What the entries hold after their two ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Values {
    None,
    /// Integers stay integers.
    AsWritten,
    Decimal,
}

impl Values {
    #[inline]
    pub(super) fn convert(self, weight: Weight) -> Weight {
        if self == Self::Decimal { Weight::Float64(weight.to_f64()) } else { weight }
    }
}

/// The parser of a file's body, which holds what the header says.
pub(super) struct Entries {
    /// The file and line of the counts, for messages.
    pub header: String,
    pub vertices: u64,
    pub entries: u64,
    pub values: Values,
    /// The letter that each entry starts with.
    pub letter: Option<u8>,
    /// The first bytes of lines that hold no entry.
    pub ignored: &'static [u8],
}

impl Entries {
    fn vertex(&self, word: &[u8]) -> Result<Vertex<'static>, String> {
        let id = number::unsigned(word).filter(|id| (1..=self.vertices).contains(id));
        id.map(Vertex::Unsigned).ok_or_else(|| undeclared(word, self.vertices))
    }

    /// Adds the entry in `line`, which starts at the byte `at` of `chunk`.
    fn add_entry(&self, chunk: &Chunk<'_>, at: usize, line: &[u8], out: &mut BatchBuilder<'_>) -> Result<()> {
        let Self { letter, values, .. } = *self;
        let failed = |message: String| chunk.error(at, message);
        let mut words = text::words(line).peekable();
        let has_letter = letter.is_none_or(|letter| words.next() == Some(&[letter]));
        let (source, target) = (words.next(), words.next());
        let value = if values == Values::None { None } else { Some(words.next().unwrap_or_default()) };
        // Some pattern matrices have values, although their banner says that they have none.
        let is_unused_value = |word: &&[u8]| letter.is_none() && values == Values::None && number::is_number(word);
        words.next_if(is_unused_value);
        let (true, Some(source), Some(target), None) = (has_letter, source, target, words.next()) else {
            let letter = letter.map_or(String::new(), |letter| format!("{} ", char::from(letter)));
            let weight = if values == Values::None { "" } else { " WEIGHT" };
            return Err(failed(format!("expected \"{letter}VERTEX VERTEX{weight}\", but found {}", quoted(line))));
        };
        let (source, target) = (self.vertex(source).map_err(failed)?, self.vertex(target).map_err(failed)?);
        let Some(value) = value.filter(|_| !chunk.options.unweighted) else {
            return out.add_edge(source, target, Weight::Integer(1));
        };
        match number::fortran_weight(value).map_err(failed)? {
            Some(weight) => out.add_edge(source, target, values.convert(weight)),
            None if chunk.options.skip_nan => out.skip_edge(source, target),
            None => Err(failed(number::no_weight(value))),
        }
    }
}

impl Parser for Entries {
    fn save_state(&self) -> Option<String> {
        Some(String::new())
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let weighted = self.values != Values::None;
        let decimal = self.values == Values::Decimal;
        let fast = NumberLines { letter: self.letter, delimiter: b' ', weighted, decimal, ids: 1..self.vertices + 1 };
        let bytes = chunk.bytes;
        let mut at = 0;
        while at < bytes.len() {
            let end = text::line_end(bytes, at);
            if end - at > chunk.row_limit {
                return Err(chunk.error(at, text::too_long(&bytes[at..end], chunk.row_limit)));
            }
            let line = bytes[at..end].trim_ascii();
            if line.first().is_some_and(|first| !self.ignored.contains(first)) {
                self.add_entry(chunk, at, line, out)?;
            }
            at = text::next_line(bytes, end);
            if !(weighted && chunk.options.unweighted) {
                at = fast.read(bytes, at, out)?;
            }
        }
        Ok(())
    }

    fn finish(&self, _: &str, rows: u64) -> Result<Option<String>> {
        let Self { ref header, entries, .. } = *self;
        // Some collections of `p edge` graphs count each edge at both its ends, and list it once.
        if self.letter == Some(b'e') && rows > 0 && rows.checked_mul(2) == Some(entries) {
            let cause = "either the line counts each edge twice, or the file is cut off";
            return Ok(Some(format!(
                "{header}: this line announces {entries} edges, but the file has {rows}; {cause}"
            )));
        }
        if rows == entries { Ok(None) } else { Err(miscount(header, entries, rows)) }
    }
}

/// Fails if the line at `place` declares more vertices than can be numbered.
pub(super) fn check_count(place: &str, vertices: u64) -> Result<()> {
    let message = || Error::input(place, format_args!("{vertices} vertices are more than can be numbered"));
    i64::try_from(vertices).map(drop).map_err(|_| message())
}

/// The message for a `word` that is not one of the vertices 1 to `count`.
pub(super) fn undeclared(word: &[u8], count: u64) -> String {
    format!("the vertex {} is not one of the declared vertices, 1 to {count}", quoted(word))
}

/// The error for a line, at `place`, that states a number of edges which the file does not have.
pub(super) fn miscount(place: &str, stated: u64, found: u64) -> Error {
    let cause = if found < stated { "the file is cut off, or the count is wrong" } else { "the count is wrong" };
    Error::input(place, format_args!("this line announces {stated} edges, but the file has {found}; {cause}"))
}
