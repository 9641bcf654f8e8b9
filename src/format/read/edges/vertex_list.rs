//! A list of vertices: one a line, or the first column of a table.

use std::path::Path;

use super::fields::Splitter;
use crate::error::{Result, printable, quoted};
use crate::format::options::IdType;
use crate::format::parse::{BatchBuilder, Chunk, Parser, SampledIds, number, text};
use crate::format::pipeline::Chunker;
use crate::format::read::summary::FileSummary;
use crate::format::read::table::{Field, not_plain};
use crate::graph::Vertex;

/// How the description of such a file starts.
pub(crate) const VERTEX_LIST: &str = "vertex list";

/// First lines that are taken for a header and not for a vertex.
const HEADERS: [&str; 10] =
    ["id", "ids", "node", "nodes", "node_id", "vertex", "vertices", "vertex_id", "name", "label"];

/// Reads a list of vertices. Commas and semicolons separate fields only in a `.csv` file, since elsewhere they may be
/// part of names.
pub(crate) fn read(mut chunker: Chunker<'_, '_>, path: &Path) -> Result<FileSummary> {
    let line = chunker.find_line(text::is_surely_comment)?;
    let csv = path.file_name().is_some_and(|name| name.to_string_lossy().to_ascii_lowercase().contains(".csv"));
    let delimiter = match line.iter().find(|byte| b",;\t".contains(byte)) {
        found if csv => *found.unwrap_or(&b','),
        _ => b'\t',
    };
    let splitter = Splitter { delimiter, row_limit: chunker.row_limit() };
    let first_fields = text::lines(chunker.sample()).filter(|line| !text::is_surely_comment(line)).take(100);
    let first_fields: Vec<_> =
        first_fields.filter_map(|line| Some(first_field(splitter, line, 0).ok()?.0.text)).collect();
    let numeric = first_fields.len() > 1 && SampledIds::of(first_fields[1..].iter().copied()) == SampledIds::Numbers;
    let header = first_fields.first().filter(|first| {
        HEADERS.iter().any(|name| first.eq_ignore_ascii_case(name.as_bytes())) || numeric && !number::is_number(first)
    });
    let sampled = SampledIds::of(first_fields[header.iter().len()..].iter().copied());
    let header = header.map(|name| quoted(name));
    if let Some(name) = &header {
        if !numeric || !HEADERS.iter().any(|known| name.trim_matches('"').eq_ignore_ascii_case(known)) {
            let doubt = "was read as a header; if it is a vertex, put a line with the word id above it";
            chunker.warn("header", format!("{}: {name} {doubt}", chunker.place(0)));
        }
        chunker.consume_line();
    }
    chunker.parse(VertexListParser { splitter, numeric, sampled })?;
    let header = header.map_or("no header".to_owned(), |name| format!("header {}", printable(&name)));
    Ok(FileSummary { description: format!("{VERTEX_LIST}, {header}"), ..FileSummary::default() })
}

/// The first field of the row at `at`, and where the row ends.
fn first_field(splitter: Splitter, text: &[u8], at: usize) -> Result<(Field<'_>, usize), String> {
    let mut first = None;
    let end = splitter.split(text, at, |field| first = first.or(Some(field)));
    Ok((first.unwrap_or_default(), end.map_err(|error| splitter.explain(error, &text[at..]))?))
}

struct VertexListParser {
    splitter: Splitter,
    /// The sampled ids are numbers.
    numeric: bool,
    sampled: SampledIds,
}

impl Parser for VertexListParser {
    fn cut(&self, bytes: &[u8]) -> usize {
        self.splitter.whole_rows(bytes)
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let mut at = 0;
        while at < chunk.bytes.len() {
            let failed = |message: String| chunk.error(at, message);
            let (field, end) = first_field(self.splitter, chunk.bytes, at).map_err(failed)?;
            if !field.text.is_empty() && !text::is_surely_comment(chunk.bytes[at..end].trim_ascii()) {
                let value = field.value();
                let name = chunk.charset.decode(&value).map_err(failed)?;
                let id = out.read_id(&name, self.sampled, || chunk.place(at)).map_err(failed)?;
                let numbers = || !field.quoted && text::words(&value).all(number::is_number);
                if matches!(id, Vertex::Name(_)) && chunk.options.ids == IdType::Auto && (self.numeric || numbers()) {
                    out.warn("names", || format!("{}: {}", chunk.place(at), not_plain(&value)));
                }
                out.add_vertex(id)?;
            }
            at = text::next_line(chunk.bytes, end);
        }
        Ok(())
    }
}
