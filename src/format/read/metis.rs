//! METIS graph files (Karypis, METIS manual, "Graph file"): a line `n m [fmt [ncon]]`, then a line for each vertex with
//! its size, its weights and its neighbours. An edge is listed at both ends, and is delivered from the line of the
//! smaller.

use super::detect::{BodySample, has_ending};
use super::numbered;
use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::format::options::Format;
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, SymmetryCheck, number, text};
use crate::format::pipeline::Chunker;
use crate::graph::Weight;

/// An edge list does not by chance have this many edges that are listed at both ends, and no edge that is listed at
/// one.
const CONVINCING_EDGES: u64 = 8;

struct AdjacencyLists {
    vertices: u64,
    edges: u64,
    /// The number of fields, for a vertex's size and weights, that come before its neighbours.
    vertex_fields: u64,
    weighted: bool,
    /// Only arcs among the vertices up to this one are counted, since a trial does not see the lines of later vertices.
    last_counted: u64,
    /// The vertex of the current line.
    vertex: u64,
    /// The number of words so far in the current line.
    words_seen: u64,
    /// A neighbour whose weight is the next word.
    neighbour: Option<u64>,
    arcs: u64,
    loops: u64,
    symmetry: SymmetryCheck,
}

impl AdjacencyLists {
    fn new(header: &[u8]) -> Option<Self> {
        let numbers: Vec<_> = text::words(header).take(5).map(number::unsigned).collect::<Option<_>>()?;
        let (vertices, edges, format, constraints) = match numbers[..] {
            [vertices, edges] => (vertices, edges, 0, 0),
            [vertices, edges, format] => (vertices, edges, format, 0),
            [vertices, edges, format, constraints] => (vertices, edges, format, constraints),
            _ => return None,
        };
        let [sizes, vertex_weights, edge_weights] = [format / 100, format / 10 % 10, format % 10];
        // Some writers state one constraint for a file that has no vertex weights.
        let valid = (sizes | vertex_weights | edge_weights) <= 1 && (vertex_weights == 1 || constraints <= 1);
        (valid && vertices <= i64::MAX as u64).then(|| Self {
            vertices,
            edges,
            vertex_fields: sizes.saturating_add(vertex_weights * constraints.max(1)),
            weighted: edge_weights == 1,
            last_counted: vertices,
            vertex: 1,
            words_seen: 0,
            neighbour: None,
            arcs: 0,
            loops: 0,
            symmetry: SymmetryCheck::default(),
        })
    }

    /// Checks the whole file against its header. The error is a message.
    fn finish(&self) -> Result<(), String> {
        let Self { vertices, edges, arcs, .. } = *self;
        let lines = self.vertex - 1;
        // A self-loop is listed once or twice, and counted or not.
        let counted = [arcs, arcs + self.loops, arcs - self.loops].map(Some).contains(&edges.checked_mul(2));
        // The blank line of a last vertex with no neighbours need not end in a line break.
        if lines + u64::from(self.vertex_fields == 0 && counted) < vertices {
            let cause = "the file is cut off, or the count is wrong";
            return Err(format!(
                "this line announces {vertices} vertices, but the file has lines for {lines}; {cause}"
            ));
        }
        if !counted {
            return Err(format!(
                "this line announces {edges} edges, each listed at both ends, but the file lists {arcs} neighbours; \
                 the file is cut off, or the count or the fmt is wrong"
            ));
        }
        if !self.symmetry.holds() {
            return Err("some edge is not listed at both its ends with the same weight, as METIS requires; \
                        the file is damaged or cut off, or the fmt is wrong"
                .to_owned());
        }
        Ok(())
    }
}

impl Grammar for AdjacencyLists {
    const COMMENTS: bool = true;

    #[inline(always)]
    fn word(&mut self, chunk: &Chunk<'_>, at: usize, _: InLine, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let (vertex, count) = (self.vertex, self.vertices);
        if vertex > count {
            return Err(chunk.error(at, format_args!("there are more lines than the {count} declared vertices")));
        }
        self.words_seen += 1;
        if self.words_seen <= self.vertex_fields {
            return tokenizer::weight(chunk, at).map(|(_, end)| end);
        }
        let (neighbour, (weight, end)) = match self.neighbour.take() {
            Some(neighbour) => (neighbour, tokenizer::weight(chunk, at)?),
            None => {
                let (id, end) = tokenizer::unsigned(chunk, at)?;
                let Some(id) = id.filter(|id| (1..=count).contains(id)) else {
                    return Err(chunk.error(at, numbered::undeclared(&chunk.bytes[at..end], count)));
                };
                if self.weighted {
                    self.neighbour = Some(id);
                    return Ok(end);
                }
                (id, (Some(Weight::Integer(1)), end))
            }
        };
        if neighbour.max(vertex) <= self.last_counted {
            self.arcs += 1;
            self.loops += u64::from(neighbour == vertex);
            self.symmetry.add(vertex, neighbour, weight);
        }
        if let Some(out) = out.filter(|_| vertex <= neighbour) {
            tokenizer::add_edge(chunk, at, [vertex.into(), neighbour.into()], weight, out)?;
        }
        Ok(end)
    }

    fn line_end(&mut self) -> Result<(), String> {
        let Self { vertex, vertex_fields, words_seen, .. } = *self;
        if let Some(neighbour) = self.neighbour {
            return Err(format!("the edge from vertex {vertex} to {neighbour} has no weight, though the fmt says so"));
        }
        if words_seen < vertex_fields && vertex <= self.vertices {
            return Err(format!(
                "vertex {vertex} has {words_seen} of the {vertex_fields} sizes and weights that the fmt calls for"
            ));
        }
        self.vertex = vertex + 1;
        self.words_seen = 0;
        Ok(())
    }
}

fn has_fmt_100(header: &[u8]) -> bool {
    text::words(header).skip(2).eq([b"100"])
}

/// Whether the file is METIS and not an edge list. Fails if it could equally be either.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> Result<bool> {
    let sample = BodySample::of(chunker);
    let Some(mut lists) = AdjacencyLists::new(sample.header) else { return Ok(false) };
    if !sample.is_all {
        let comments = text::lines(sample.whole_lines()).filter(|line| text::is_marked(line)).count();
        lists.last_counted = text::count_lines(sample.whole_lines()) - comments as u64;
    }
    let passes = sample.passes(&mut lists);
    let symmetric = passes && lists.symmetry.holds();
    let mutual_edges = (lists.arcs - lists.loops) / 2;
    let complete = symmetric && sample.is_all && lists.finish().is_ok();
    let width = sample.widths().next();
    let tabular = width.is_none_or(|width| width >= 2) && sample.widths().all(|other| Some(other) == width);
    if has_ending(chunker.file, &["graph", "metis", "mgraph"]) {
        return Ok(passes && (width.is_some() || complete || !sample.is_all)
            || !tabular
            || width.is_some_and(|width| width != text::words(sample.header).count()));
    }
    if tabular && width.is_some_and(|width| width <= 3) && mutual_edges < CONVINCING_EDGES {
        let doubt = "this could be a METIS graph or an edge list; give --format metis or --format edges";
        return if complete && mutual_edges > 0 { Err(chunker.error(doubt)) } else { Ok(false) };
    }
    let long_line = !sample.is_all && width.is_none() && text::words(sample.body.bytes).nth(16).is_some();
    // A damaged file still counts as METIS if its lines vary in length as no table's do, so that the error names the
    // damage.
    let varied = sample.widths().any(|other| other.abs_diff(width.unwrap_or(0)) > 1);
    Ok(symmetric && (mutual_edges > 0 || !tabular || long_line) || (passes || has_fmt_100(sample.header)) && varied)
}

pub(super) fn read(mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let options = chunker.options;
    let line = chunker.find_line(text::is_marked)?;
    let may_be_multigraph = has_fmt_100(&line);
    let advise = |error: Error| match options.format {
        _ if may_be_multigraph && error.kind() == ErrorKind::Input => error.advise(
            "in METIS the fmt 100 means that vertices have sizes, but in DIMACS10 it marks a multigraph; \
             for such a file, remove the 100 and state half the number of listed neighbours as the edges",
        ),
        Format::Auto if error.kind() == ErrorKind::Input => {
            error.advise("if this is no METIS file but an edge list, give --format edges")
        }
        _ => error,
    };
    let Some(lists) = AdjacencyLists::new(&line) else {
        let form = "\"VERTICES EDGES [FMT [NCON]]\", with FMT of up to three binary digits";
        return Err(chunker.error(format_args!("expected the METIS line {form}, but found {}", quoted(&line))));
    };
    let header = chunker.place(0);
    chunker.consume_line();
    let lists = chunker.tokenize(lists).map_err(advise)?;
    lists.finish().map_err(|message| advise(Error::input(header, message)))?;
    let format = if lists.vertex_fields > 0 { "METIS, vertex weights and sizes ignored" } else { "METIS" };
    let edges = EdgeFacts { count: lists.edges, weighted: lists.weighted && !options.unweighted };
    Ok(FileSummary::new(format.to_owned(), Some(lists.vertices), edges))
}
