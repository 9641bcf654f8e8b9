//! The body of a DIMACS or Matrix Market file: a stated number of entries on the vertices 1 to n.

use crate::error::{Error, Result, quoted};
use crate::format::options::ReadOptions;
use crate::format::parse::fast::NumberLines;
use crate::format::parse::{BatchBuilder, Chunk, Parser, number, text};
use crate::format::pipeline::Chunker;
use crate::graph::{Vertex, Weight};

/// What the entries hold after their two ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Values {
    None,
    /// Integers stay integers.
    AsWritten,
    Decimal,
}

/// What a file's header says about its body.
pub(super) struct EntryFormat {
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

impl EntryFormat {
    /// Reads the entries, which are next in `chunker`.
    pub(super) fn read(self, chunker: Chunker<'_, '_>, options: &ReadOptions) -> Result<()> {
        check_count(&self.header, self.vertices)?;
        let weighted = self.values != Values::None;
        let fast = NumberLines {
            letter: self.letter,
            delimiter: b' ',
            weighted,
            decimal: self.values == Values::Decimal,
            ids: 1..self.vertices + 1,
        };
        let unweighted = options.unweighted;
        let skip_nan = options.skip_nan;
        let fast = Some(fast).filter(|_| !(unweighted && weighted));
        chunker.parse(Entries { format: self, fast, unweighted, skip_nan }).map(drop)
    }
}

struct Entries {
    format: EntryFormat,
    fast: Option<NumberLines>,
    unweighted: bool,
    skip_nan: bool,
}

impl Entries {
    fn vertex(&self, word: &[u8]) -> Result<Vertex<'static>, String> {
        let count = self.format.vertices;
        let id = number::unsigned(word).filter(|id| (1..=count).contains(id));
        id.map(Vertex::Unsigned).ok_or_else(|| undeclared(word, count))
    }

    /// The ends and weight of the entry in `line`. The weight is `None` if the edge is to be dropped. The error is a
    /// message.
    fn entry(&self, line: &[u8]) -> Result<(Vertex<'static>, Vertex<'static>, Option<Weight>), String> {
        let EntryFormat { letter, values, .. } = self.format;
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
            return Err(format!("expected \"{letter}VERTEX VERTEX{weight}\", but found {}", quoted(line)));
        };
        let (source, target) = (self.vertex(source)?, self.vertex(target)?);
        let Some(value) = value.filter(|_| !self.unweighted) else {
            return Ok((source, target, Some(Weight::Integer(1))));
        };
        let weight = match number::fortran_weight(value)? {
            None if !self.skip_nan => return Err(number::no_weight(value)),
            Some(weight) if values == Values::Decimal => Some(Weight::Float64(weight.to_f64())),
            weight => weight,
        };
        Ok((source, target, weight))
    }
}

impl Parser for Entries {
    fn save_state(&self) -> Option<String> {
        Some(String::new())
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let bytes = chunk.bytes;
        let mut at = 0;
        while at < bytes.len() {
            let end = text::line_end(bytes, at);
            if end - at > chunk.row_limit {
                return Err(chunk.error(at, text::too_long(&bytes[at..end], chunk.row_limit)));
            }
            let line = bytes[at..end].trim_ascii();
            if line.first().is_some_and(|first| !self.format.ignored.contains(first)) {
                match self.entry(line).map_err(|message| chunk.error(at, message))? {
                    (source, target, Some(weight)) => out.add_edge(source, target, weight)?,
                    (source, target, None) => out.skip_edge(source, target)?,
                }
            }
            at = text::next_line(bytes, end);
            if let Some(fast) = &self.fast {
                at = fast.read(bytes, at, out)?;
            }
        }
        Ok(())
    }

    fn finish(&self, _: &str, rows: u64) -> Result<Option<String>> {
        if rows == self.format.entries {
            Ok(None)
        } else {
            Err(miscount(&self.format.header, self.format.entries, rows))
        }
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
