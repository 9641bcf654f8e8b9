//! The edge arrays of the Problem Based Benchmark Suite: `EdgeArray` or `WeightedEdgeArray`, then pairs or triples
//! of numbers with any white space between them. The file states no counts.

use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Error, Result, quoted};
use crate::format::options::check_id;
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, text};
use crate::format::pipeline::Chunker;
use crate::graph::{Vertex, Weight};

/// After this many lines of one edge each, a line of another length is damage and not the writer's style.
const CONVINCING_LINES: u64 = 2;

/// Whether the edges are weighted, if `line` starts with a banner.
fn banner(line: &[u8]) -> Option<bool> {
    match text::words(line).next()? {
        b"EdgeArray" => Some(false),
        b"WeightedEdgeArray" => Some(true),
        _ => None,
    }
}

/// Whether `line`, the first of a file, is a banner. An edge list may have a vertex with the banner's name.
pub(super) fn recognise(line: &[u8]) -> bool {
    banner(line).is_some() && text::words(line).skip(1).take(2).all(|word| word.iter().all(u8::is_ascii_digit))
}

struct EdgeArray {
    /// The number of words in an edge.
    width: usize,
    ends: [Vertex<'static>; 2],
    /// The number of words so far in the current edge.
    edge_words: usize,
    /// The number of words so far in the current line.
    line_words: usize,
    edges: u64,
    /// The number of lines so far, or `None` once a line has not held exactly one edge.
    one_edge_lines: Option<u64>,
    /// The number of words in a line, if all lines so far agree.
    common_width: Option<usize>,
}

impl Grammar for EdgeArray {
    const COMMENTS: bool = false;

    #[inline(always)]
    fn word(&mut self, chunk: &Chunk<'_>, at: usize, _: InLine, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let (weight, end) = if self.edge_words == 2 {
            tokenizer::weight(chunk, at)?
        } else {
            let (id, end) = tokenizer::unsigned(chunk, at)?;
            let no_id = || format!("the vertex {} is not a number from 0 up", quoted(&chunk.bytes[at..end]));
            let id = id.map(Vertex::Unsigned).ok_or_else(|| chunk.error(at, no_id()))?;
            check_id(id, chunk.options.vertex_count).map_err(|message| chunk.error(at, message))?;
            self.ends[self.edge_words] = id;
            (Some(Weight::Integer(1)), end)
        };
        self.edge_words += 1;
        self.line_words += 1;
        if self.edge_words == self.width {
            self.edge_words = 0;
            self.edges += 1;
            out.map_or(Ok(()), |out| tokenizer::add_edge(chunk, at, self.ends, weight, out))?;
        }
        Ok(end)
    }

    fn line_end(&mut self) -> Result<(), String> {
        let line_words = std::mem::take(&mut self.line_words);
        let width = self.width;
        if line_words == 0 {
            return Ok(());
        }
        if self.edge_words > 0 && self.one_edge_lines >= Some(CONVINCING_LINES) {
            return Err(format!("the line has {line_words} numbers, but those above have the {width} of one edge"));
        }
        self.common_width =
            Some(line_words).filter(|_| self.one_edge_lines == Some(0) || self.common_width == Some(line_words));
        self.one_edge_lines = self.one_edge_lines.filter(|_| line_words == width).map(|lines| lines + 1);
        Ok(())
    }
}

pub(super) fn read(mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let Chunker { file, options, .. } = chunker;
    let start = chunker.window().trim_ascii_start();
    let Some(weighted) = banner(start) else {
        let found = quoted(&start[..text::line_end(start, 0)]);
        return Err(chunker.error(format_args!("expected \"EdgeArray\" or \"WeightedEdgeArray\", but found {found}")));
    };
    let (name, width) = if weighted { ("WeightedEdgeArray", 3) } else { ("EdgeArray", 2) };
    chunker.consume(chunker.window().len() - start.len() + name.len());
    let array = EdgeArray {
        width,
        ends: [Vertex::Unsigned(0); 2],
        edge_words: 0,
        line_words: 0,
        edges: 0,
        one_edge_lines: Some(0),
        common_width: None,
    };
    let array = chunker.tokenize(array)?;
    if let Some(other @ (2 | 3)) = array.common_width.filter(|&common_width| common_width != width && array.edges > 0) {
        let message =
            format!("every line has {other} numbers, but an edge of a {name} has {width}; mend the first line");
        return Err(Error::input(file, message));
    }
    if array.edge_words > 0 {
        let message = format!("the last edge has {} of its {width} numbers; the file is cut off", array.edge_words);
        return Err(Error::input(file, message));
    }
    let edges = EdgeFacts { count: array.edges, weighted: weighted && !options.unweighted };
    Ok(FileSummary::new(format!("PBBS {name}"), None, edges))
}
