//! The sections of a Pajek file, and the lines of each.

use super::labels::Labels;
use crate::error::{Error, Result, quoted};
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, charset, number, text};
use crate::format::position::Charset;
use crate::format::read::numbered::{check_count, undeclared};
use crate::graph::Weight;
use crate::storage::Storage;

/// The parameters that say how an edge is drawn. They may stand in the place of a weight.
const DRAWING: [&str; 20] = [
    "w", "c", "p", "s", "a", "ap", "l", "lp", "lr", "lphi", "lc", "la", "fos", "font", "h1", "h2", "a1", "a2", "k1",
    "k2",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    /// Before `*Vertices`.
    Start,
    Vertices,
    Edges,
    /// Each line has a vertex and then its neighbours.
    Lists {
        source: u64,
    },
    /// So many entries have been read.
    Matrix {
        entries: u64,
    },
    /// A project file's values for the vertices, such as a partition.
    Ignored,
}

pub(super) struct Network {
    /// Set by `*Vertices`.
    pub labels: Option<Labels>,
    pub edges: u64,
    pub has_weights: bool,
    /// In a two-mode network, the number of vertices of the first kind. Otherwise 0.
    first_mode: u64,
    section: Section,
    storage: Storage,
    file: String,
}

impl Network {
    pub(super) fn new(storage: &Storage, file: &str) -> Self {
        let (storage, file) = (storage.clone(), file.to_owned());
        Self { labels: None, edges: 0, has_weights: false, first_mode: 0, section: Section::Start, storage, file }
    }

    fn count(&self) -> u64 {
        self.labels.as_ref().map_or(0, |labels| labels.count)
    }

    /// The numbers of rows and columns of a matrix.
    fn matrix_shape(&self) -> (u64, u64) {
        (if self.first_mode > 0 { self.first_mode } else { self.count() }, self.count() - self.first_mode)
    }

    /// Checks the section that ends at `place`.
    pub(super) fn end_section(&mut self, place: impl FnOnce() -> String) -> Result<()> {
        let (rows, columns) = self.matrix_shape();
        match (self.section, &mut self.labels) {
            (Section::Vertices, Some(labels)) => labels.finish(&self.file),
            (Section::Matrix { entries }, _) if Some(entries) != rows.checked_mul(columns) => {
                let message = format!("the matrix has {entries} entries, but needs {rows} rows of {columns}");
                Err(Error::input(place(), message).advise("the file may be cut off"))
            }
            _ => Ok(()),
        }
    }

    fn begin_section(&mut self, chunk: &Chunk<'_>, at: usize, line: &[u8]) -> Result<()> {
        self.end_section(|| chunk.place(at))?;
        let refuse = |problem: &str| Err(chunk.error(at, format_args!("{} {problem}", quoted(line))));
        let mut words = text::words(line).take_while(|word| !text::is_marked(word));
        let name = words.next().unwrap_or_default().to_ascii_lowercase();
        self.section = match &name[1..] {
            b"vertices" if self.section == Section::Ignored => Section::Ignored,
            b"network" | b"vertices" if self.labels.is_some() => {
                return refuse("starts a second network, and only one is read; save each in a file of its own");
            }
            b"network" => Section::Start,
            b"vertices" => {
                let (count, first_mode) = match words.take(3).map(number::unsigned).collect::<Vec<_>>()[..] {
                    [Some(count)] => (count, 0),
                    [Some(count), Some(first_mode)] if first_mode <= count => (count, first_mode),
                    _ => return refuse("must give the number of vertices, and may then give that of the first mode"),
                };
                check_count(&chunk.place(at), count)?;
                (self.labels, self.first_mode) = (Some(Labels::new(&self.storage, count)), first_mode);
                Section::Vertices
            }
            b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy" => Section::Ignored,
            _ if self.labels.is_none() => return refuse("must follow a line such as \"*Vertices 5\""),
            b"edges" | b"arcs" | b"links" => Section::Edges,
            b"edgeslist" | b"arcslist" => Section::Lists { source: 0 },
            b"matrix" => Section::Matrix { entries: 0 },
            _ => return refuse("is no known section; use *Edges, *Arcs, *Edgeslist, *Arcslist or *Matrix"),
        };
        Ok(())
    }

    fn vertex(&self, chunk: &Chunk<'_>, at: usize, word: &[u8]) -> Result<u64> {
        let number = number::unsigned(word).filter(|number| (1..=self.count()).contains(number));
        number.ok_or_else(|| chunk.error(at, undeclared(word, self.count())))
    }

    fn add_label(&mut self, chunk: &Chunk<'_>, at: usize, line: &[u8], out: &mut BatchBuilder<'_>) -> Result<()> {
        let failed = |message: String| chunk.error(at, message);
        let first = text::words(line).next().unwrap_or_default();
        let number = self.vertex(chunk, at, first)?;
        let label = label(line[first.len()..].trim_ascii_start());
        let label =
            label.ok_or_else(|| failed(format!("the label in {} has no closing quote; add one", quoted(line))))?;
        let mut label = chunk.charset.decode(label).map_err(failed)?;
        if chunk.charset == Charset::Western && !label.is_ascii() {
            out.warn("encoding", || charset::read_as_western(&chunk.place(at), &label));
        }
        // This is how igraph writes a quote.
        if label.contains("&#34;") {
            label = label.replace("&#34;", "\"").into();
        }
        match self.labels.as_mut().expect("the section has set them").set(number, &label, &self.file)? {
            true => Ok(()),
            false => Err(failed(format!(
                "the vertex {number} is listed twice; remove one line, or put *Edges above the edges"
            ))),
        }
    }

    fn add_edge_line(&mut self, chunk: &Chunk<'_>, at: usize, line: &[u8], out: &mut BatchBuilder<'_>) -> Result<()> {
        let mut words = text::words(line).take_while(|word| !text::is_marked(word)).peekable();
        // In a network of several relations, a line may start with the number of its relation.
        words.next_if(|word| word.strip_suffix(b":").and_then(number::unsigned).is_some());
        let (Some(source), Some(target)) = (words.next(), words.next()) else {
            return Err(chunk.error(at, format_args!("expected \"VERTEX VERTEX WEIGHT\", but found {}", quoted(line))));
        };
        let ends = [self.vertex(chunk, at, source)?, self.vertex(chunk, at, target)?];
        // Brackets hold the times at which an edge is present.
        let is_other = |word: &[u8]| {
            word[0] == b'['
                || word[0].is_ascii_alphabetic()
                    && DRAWING.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()))
        };
        let weight = words.next().filter(|word| !is_other(word) && !chunk.options.unweighted);
        self.has_weights |= weight.is_some();
        let weight = weight.map_or(Ok(Some(Weight::Integer(1))), number::weight);
        self.add_edge(chunk, at, ends, weight.map_err(|message| chunk.error(at, message))?, out)
    }

    /// `None` is NaN or a missing weight.
    fn add_edge(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        ends: [u64; 2],
        weight: Option<Weight>,
        out: &mut BatchBuilder<'_>,
    ) -> Result<()> {
        if weight.is_none() && !chunk.options.skip_nan && !chunk.options.unweighted {
            return Err(chunk.error(at, "the weight is NaN or missing; --skip-nan drops such edges"));
        }
        self.edges += 1;
        let labels = self.labels.as_ref().expect("edges follow the vertices");
        let mut id = |number| labels.id(number, out).map_err(|message| chunk.error(at, message));
        let ends = [id(ends[0])?, id(ends[1])?];
        tokenizer::add_edge(chunk, at, ends, weight, out)
    }

    /// Reads the entry at `at`, which follows `entries` others, and returns its end.
    fn add_entry(&mut self, chunk: &Chunk<'_>, at: usize, entries: u64, out: &mut BatchBuilder<'_>) -> Result<usize> {
        let (rows, columns) = self.matrix_shape();
        let Some(row) = entries.checked_div(columns).filter(|&row| row < rows) else {
            return Err(chunk.error(at, format_args!("the matrix has more than {rows} rows of {columns} entries")));
        };
        (self.section, self.has_weights) = (Section::Matrix { entries: entries + 1 }, true);
        let (weight, end) = tokenizer::weight(chunk, at)?;
        if weight.is_none_or(|weight| weight.to_f64() != 0.0) {
            self.add_edge(chunk, at, [row + 1, self.first_mode + entries % columns + 1], weight, out)?;
        }
        Ok(end)
    }
}

/// The label that `rest` starts with, or `None` if its quote is not closed. A quote within a word does not close it.
fn label(rest: &[u8]) -> Option<&[u8]> {
    let Some(inner) = rest.strip_prefix(b"\"") else { return Some(text::words(rest).next().unwrap_or_default()) };
    let closes = |&at: &usize| inner.get(at + 1).is_none_or(u8::is_ascii_whitespace);
    // NetworkX does not escape the quotes in a label. Those come in pairs, and the closing one is the odd one out.
    let mut quotes = memchr::memchr_iter(b'"', inner);
    quotes.clone().step_by(2).find(closes).or_else(|| quotes.find(closes)).map(|end| &inner[..end])
}

impl Grammar for Network {
    const COMMENTS: bool = true;

    fn word(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        in_line: InLine,
        out: Option<&mut BatchBuilder<'_>>,
    ) -> Result<usize> {
        let out = out.expect("a network is not recognised by a trial");
        let is_heading = in_line == InLine::First && chunk.bytes[at] == b'*';
        match self.section {
            _ if is_heading => {}
            Section::Ignored => return Ok(text::line_end(chunk.bytes, at)),
            Section::Matrix { entries } => return self.add_entry(chunk, at, entries, out),
            Section::Lists { source } => {
                let word = tokenizer::word(chunk, at)?;
                let vertex = self.vertex(chunk, at, word)?;
                match in_line {
                    InLine::First => self.section = Section::Lists { source: vertex },
                    InLine::Later => self.add_edge(chunk, at, [source, vertex], Some(Weight::Integer(1)), out)?,
                }
                return Ok(at + word.len());
            }
            _ => {}
        }
        // The other lines are read whole. A chunk ends inside a line only if that line is over the limit.
        let end = text::line_end(chunk.bytes, at);
        let line = chunk.bytes[at..end].trim_ascii_end();
        if in_line == InLine::Later || end - at > chunk.row_limit {
            return Err(chunk.error(at, text::too_long(line, chunk.row_limit)));
        }
        match self.section {
            _ if is_heading => self.begin_section(chunk, at, line),
            Section::Vertices => self.add_label(chunk, at, line, out),
            Section::Edges => self.add_edge_line(chunk, at, line, out),
            _ => {
                Err(chunk
                    .error(at, format_args!("expected a line such as \"*Vertices 5\", but found {}", quoted(line))))
            }
        }?;
        Ok(end)
    }
}
