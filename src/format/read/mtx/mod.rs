//! Matrix Market files (Boisvert, Pozo and Remington, NISTIR 5935). Each stored entry is an edge.

mod array;

use super::numbered::{EntryFormat, Values};
use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Result, quoted};
use crate::format::options::ReadOptions;
use crate::format::parse::{charset, number, text};
use crate::format::pipeline::Chunker;

/// Whether `line` is a banner. Some collections write it with a single `%`.
pub(super) fn recognise(line: &[u8]) -> bool {
    ["%%MatrixMarket", "%MatrixMarket"].iter().any(|banner| text::starts_with_any_case(line, banner))
}

pub(super) fn read(mut chunker: Chunker<'_, '_>, options: &ReadOptions) -> Result<FileSummary> {
    let line = chunker.find_line(|_| false)?;
    let banner = charset::lenient(&line).to_ascii_lowercase();
    let words: Vec<_> = banner.split_ascii_whitespace().take(6).collect();
    let undirected =
        |kind| chunker.error(format_args!("a {kind} matrix has no reading as an undirected weighted graph"));
    let (form, field, symmetry) = match words[..] {
        [_, _, _, "complex", _] => return Err(undirected("complex")),
        [_, _, _, _, kind @ ("skew-symmetric" | "hermitian")] => return Err(undirected(kind)),
        [
            _,
            "matrix",
            form @ ("coordinate" | "array"),
            field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
            symmetry @ ("general" | "symmetric"),
        ] if recognise(&line) && (form, field) != ("array", "pattern") => (form, field, symmetry),
        _ => {
            let example = "\"%%MatrixMarket matrix coordinate real general\"";
            return Err(chunker.error(format_args!("expected a banner such as {example}, but found {}", quoted(&line))));
        }
    };
    let line = chunker.find_line(text::is_marked)?;
    let sizes: Option<Vec<_>> = text::words(&line).take(4).map(number::unsigned).collect();
    let (rows, columns, entries) = match (form, sizes.as_deref()) {
        ("coordinate", Some(&[rows, columns, entries])) => (rows, columns, entries),
        ("array", Some(&[rows, columns])) => (rows, columns, rows.saturating_sub(1)),
        _ => {
            let last = if form == "array" { "" } else { " ENTRIES" };
            let found = quoted(&line);
            let message = format!("expected the Matrix Market size line \"ROWS COLUMNS{last}\", but found {found}");
            return Err(chunker.error(message).advise("--format edges reads the file as a plain edge list"));
        }
    };
    if rows != columns {
        return Err(
            chunker.error(format_args!("the matrix is rectangular, {rows} by {columns}; only a square one is a graph"))
        );
    }
    let values = match field {
        "pattern" => Values::None,
        "real" | "double" => Values::Decimal,
        _ => Values::AsWritten,
    };
    if form == "array" {
        array::read(chunker, array::Shape { size: rows, symmetric: symmetry == "symmetric", values }, options)?;
    } else {
        let header = chunker.place(0);
        chunker.consume_line();
        EntryFormat { header, vertices: rows, entries, values, letter: None, ignored: b"%#" }.read(chunker, options)?;
    }
    let edges = EdgeFacts { count: entries, weighted: values != Values::None && !options.unweighted };
    Ok(FileSummary::new(format!("Matrix Market, {form} {field} {symmetry}"), Some(rows), edges))
}
