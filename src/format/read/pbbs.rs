//! The edge arrays of the Problem Based Benchmark Suite: `EdgeArray` or `WeightedEdgeArray`, then pairs or triples
//! of numbers with any white space between them. The file states no counts.

use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Error, Result, quoted};
use crate::format::options::{ReadOptions, check_id};
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, WeightOptions, text};
use crate::format::pipeline::Chunker;
use crate::graph::{Vertex, Weight};

/// After so many lines of one edge each, a line of another length is damage rather than the writer's style.
const TIDY_LINES: u64 = 2;

/// Whether the edges are weighted, if `line` starts with a banner.
fn banner(line: &[u8]) -> Option<bool> {
    match text::words(line).next()? {
        b"EdgeArray" => Some(false),
        b"WeightedEdgeArray" => Some(true),
        _ => None,
    }
}

/// Whether `line`, the first, is a banner. An edge list may have a vertex of that name.
pub(super) fn recognise(line: &[u8]) -> bool {
    banner(line).is_some() && text::words(line).skip(1).take(2).all(|word| word.iter().all(u8::is_ascii_digit))
}

struct Array {
    /// The words of an edge.
    width: usize,
    weight_options: WeightOptions,
    vertex_count: Option<u64>,
    ends: [Vertex<'static>; 2],
    /// The words seen of the present edge, and in the present line.
    filled: usize,
    seen: usize,
    edges: u64,
    /// The lines so far, while each has held one edge.
    tidy: Option<u64>,
    /// All lines so far have had this many words.
    usual: Option<usize>,
}

impl Grammar for Array {
    const COMMENTS: bool = false;

    #[inline(always)]
    fn word(&mut self, chunk: &Chunk<'_>, at: usize, _: InLine, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let (weight, end) = if self.filled == 2 {
            tokenizer::weight(chunk, at)?
        } else {
            let (id, end) = tokenizer::unsigned(chunk, at)?;
            let no_id = || format!("the vertex {} is not a number from 0 up", quoted(&chunk.bytes[at..end]));
            let id = id.map(Vertex::Unsigned).ok_or_else(|| chunk.error(at, no_id()))?;
            check_id(id, self.vertex_count).map_err(|fault| chunk.error(at, fault))?;
            self.ends[self.filled] = id;
            (Some(Weight::Integer(1)), end)
        };
        (self.filled, self.seen) = (self.filled + 1, self.seen + 1);
        if self.filled == self.width {
            (self.filled, self.edges) = (0, self.edges + 1);
            out.map_or(Ok(()), |out| self.weight_options.add_edge(self.ends, weight, chunk, at, out))?;
        }
        Ok(end)
    }

    fn line_end(&mut self) -> Result<(), String> {
        let (seen, width) = (std::mem::take(&mut self.seen), self.width);
        if seen == 0 {
            return Ok(());
        }
        if self.filled > 0 && self.tidy >= Some(TIDY_LINES) {
            return Err(format!("the line has {seen} numbers, but those above have the {width} of one edge"));
        }
        self.usual = Some(seen).filter(|_| self.tidy == Some(0) || self.usual == Some(seen));
        self.tidy = self.tidy.filter(|_| seen == width).map(|lines| lines + 1);
        Ok(())
    }
}

pub(super) fn read(mut chunker: Chunker<'_, '_>, options: &ReadOptions) -> Result<FileSummary> {
    let (file, start) = (chunker.file, chunker.window().trim_ascii_start());
    let Some(weighted) = banner(start) else {
        let found = quoted(&start[..text::line_end(start, 0)]);
        return Err(chunker.error(format_args!("expected \"EdgeArray\" or \"WeightedEdgeArray\", but found {found}")));
    };
    let (name, width) = if weighted { ("WeightedEdgeArray", 3) } else { ("EdgeArray", 2) };
    chunker.consume(chunker.window().len() - start.len() + name.len());
    let array = Array {
        width,
        weight_options: WeightOptions::new(options),
        vertex_count: options.vertex_count,
        ends: [Vertex::Unsigned(0); 2],
        filled: 0,
        seen: 0,
        edges: 0,
        tidy: Some(0),
        usual: None,
    };
    let array = chunker.tokenize(array)?;
    if let Some(other @ (2 | 3)) = array.usual.filter(|&usual| usual != width && array.edges > 0) {
        let fault = format!("every line has {other} numbers, but an edge of a {name} has {width}; mend the first line");
        return Err(Error::input(file, fault));
    }
    if array.filled > 0 {
        let fault = format!("the last edge has {} of its {width} numbers; the file is cut off", array.filled);
        return Err(Error::input(file, fault));
    }
    Ok(FileSummary::new(
        format!("PBBS {name}"),
        None,
        EdgeFacts { count: array.edges, weighted: weighted && !options.unweighted },
    ))
}
