//! Matrix Market files (Boisvert, Pozo and Remington, NISTIR 5935). Each stored entry is an edge.

use super::numbered::{self, Entries, Values};
use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Error, Result, quoted};
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, charset, number, text};
use crate::format::pipeline::Chunker;

/// Whether `line` is a banner. Some collections write it with a single `%`.
pub(super) fn recognise(line: &[u8]) -> bool {
    ["%%MatrixMarket", "%MatrixMarket"].iter().any(|banner| text::starts_with_any_case(line, banner))
}

pub(super) fn read(mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let line = chunker.find_line(|_| false)?;
    let banner = charset::lenient(&line).to_ascii_lowercase();
    let words: Vec<_> = banner.split_ascii_whitespace().take(6).collect();
    let undirected =
        |kind| chunker.error(format_args!("a {kind} matrix has no reading as an undirected weighted graph"));
    let (form, field, symmetry) = match words[..] {
        [_, _, _, "complex", _] => return Err(undirected("complex")),
        [_, _, _, _, kind @ "skew-symmetric"] => return Err(undirected(kind)),
        [
            _,
            "matrix",
            form @ ("coordinate" | "array"),
            field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
            symmetry @ ("general" | "symmetric" | "hermitian"),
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
    let edges = EdgeFacts { count: entries, weighted: values != Values::None && !chunker.options.unweighted };
    let header = chunker.place(0);
    numbered::check_count(&header, rows)?;
    chunker.consume_line();
    if form == "array" {
        // A Hermitian matrix of real numbers is symmetric.
        let array = Array { size: rows, symmetric: symmetry != "general", values, row: 1, column: 1, count: 0 };
        chunker.tokenize(array)?.finish().map_err(|message| Error::input(header, message))?;
    } else {
        chunker.parse(Entries { header, vertices: rows, entries, values, letter: None, ignored: b"%#" })?;
    }
    Ok(FileSummary::new(format!("Matrix Market, {form} {field} {symmetry}"), Some(rows), edges))
}

/// The body of an array: every entry, column by column; of a symmetric matrix, from the diagonal down.
struct Array {
    /// The number of rows, and of columns.
    size: u64,
    symmetric: bool,
    values: Values,
    /// The row and column of the next entry, counted from 1.
    row: u64,
    column: u64,
    count: u64,
}

impl Array {
    /// Checks that the file has held every entry. The error is a message.
    fn finish(&self) -> Result<(), String> {
        if self.column > self.size {
            return Ok(());
        }
        let size = u128::from(self.size);
        let stated = if self.symmetric { size * (size + 1) / 2 } else { size * size };
        let cause = "the file is cut off, or the size is wrong";
        Err(format!("this line announces {stated} entries, but the file has {}; {cause}", self.count))
    }
}

impl Grammar for Array {
    const COMMENTS: bool = true;

    #[inline(always)]
    fn word(&mut self, chunk: &Chunk<'_>, at: usize, _: InLine, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let Self { size, symmetric, values, row, column, count } = *self;
        if column > size {
            return Err(chunk.error(at, format_args!("there are more than the {count} entries of the declared matrix")));
        }
        let (weight, end) = tokenizer::weight(chunk, at)?;
        self.count += 1;
        (self.row, self.column) = match row < size {
            true => (row + 1, column),
            false => (if symmetric { column + 1 } else { 1 }, column + 1),
        };
        let Some(out) = out.filter(|_| row != column) else { return Ok(end) };
        if weight.is_some_and(|weight| weight.to_f64() == 0.0) {
            out.warn("zeros", || {
                let advice = "if a zero means no edge, save the matrix in coordinate form";
                format!("{}: a zero in an array is an edge of weight 0; {advice}", chunk.place(at))
            });
        }
        let weight = weight.map(|weight| values.convert(weight));
        tokenizer::add_edge(chunk, at, [row.into(), column.into()], weight, out).map(|()| end)
    }
}
