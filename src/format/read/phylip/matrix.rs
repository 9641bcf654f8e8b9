//! The rows of a PHYLIP matrix. The lengths of the first two tell its shape, and every later one is held to that.

use super::naming::Naming;
use super::taxon_names::TaxonNames;
use crate::error::{Result, quoted};
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, SymmetryCheck, WeightOptions, charset, number, text};
use crate::format::position::Charset;
use crate::graph::{Vertex, Weight};

/// Far above any file path or FASTA header, and far below a page of the roll.
const LONGEST_NAME: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Square,
    Lower { diagonal: bool },
    Upper { diagonal: bool },
}

impl Shape {
    /// The column of a row's first distance, and how many it has.
    #[inline]
    fn columns(self, row: u64, taxa: u64) -> (u64, u64) {
        match self {
            Self::Square => (0, taxa),
            Self::Lower { diagonal } => (0, row + u64::from(diagonal)),
            Self::Upper { diagonal } => (row + u64::from(!diagonal), taxa - row - u64::from(!diagonal)),
        }
    }
}

/// What one pass over the rows has seen.
#[derive(Default)]
pub(super) struct Progress {
    /// The rows begun, and the distances in the last of them.
    pub rows: u64,
    pub count: u64,
    /// The length of all names, and how well the naming suits their lines.
    pub name_bytes: u64,
    pub fit: i64,
    /// Some taxon is not at distance 0 from itself.
    pub odd_diagonal: bool,
    pub symmetry: SymmetryCheck,
    name: String,
    /// The row's first distance, and the one in the place that has the row's number.
    first: Option<Weight>,
    own: Option<Weight>,
    /// The second row's first distance is not yet put out, as it may turn out to be the diagonal.
    held: bool,
    /// Of the first row: its name's indent, whether that name is a decimal, and its first distance.
    indent: usize,
    decimal_names: bool,
    corner: Option<f64>,
}

pub(crate) struct Matrix {
    pub(super) taxa: u64,
    pub(super) naming: Naming,
    /// Those that fit the rows so far. Never empty.
    pub(super) shapes: Vec<Shape>,
    pub(super) seen: Progress,
    /// This is the second pass, which knows all names and puts out what lies above the diagonal.
    pub(super) upper: bool,
    weight_options: WeightOptions,
    names: TaxonNames,
}

fn vertex(name: &str) -> Vertex<'_> {
    number::plain_id(name.as_bytes()).unwrap_or(Vertex::Name(name))
}

impl Matrix {
    pub(super) fn new(taxa: u64, naming: Naming, weight_options: WeightOptions, names: TaxonNames) -> Self {
        let triangles = [true, false].map(|diagonal| [Shape::Lower { diagonal }, Shape::Upper { diagonal }]);
        let shapes = [&[Shape::Square], triangles.as_flattened()].concat();
        Self { taxa, naming, shapes, seen: Progress::default(), upper: false, weight_options, names }
    }

    /// How many distances the present row has, under each shape.
    #[inline]
    fn lengths(&self) -> impl Iterator<Item = u64> {
        self.shapes.iter().map(|shape| shape.columns(self.seen.rows - 1, self.taxa).1)
    }

    fn miscount(&self, found: impl std::fmt::Display) -> String {
        let mut lengths: Vec<_> = self.lengths().collect();
        lengths.sort_unstable();
        lengths.dedup();
        let lengths: Vec<_> = lengths.iter().map(u64::to_string).collect();
        let (name, lengths, taxa) = (quoted(self.seen.name.as_bytes()), lengths.join(" or "), self.taxa);
        format!("the row of {name} has {found} distances, but in a matrix of {taxa} taxa it should have {lengths}")
    }

    /// Whether the line that starts with `word` starts a row, rather than going on with one.
    fn starts_row(&self, word: &[u8], indent: usize) -> bool {
        let seen = &self.seen;
        if seen.rows == 0 || self.lengths().all(|len| len == seen.count) {
            return true;
        }
        if self.lengths().all(|len| len != seen.count) {
            return number::fortran_weight(word).is_err();
        }
        !word.iter().any(u8::is_ascii_digit)
            || !number::is_number(word)
            || indent <= seen.indent && (seen.decimal_names || !word.contains(&b'.'))
    }

    /// The error is a message.
    fn end_row(&mut self) -> Result<(), String> {
        let Some(row) = self.seen.rows.checked_sub(1) else { return Ok(()) };
        let (taxa, count) = (self.taxa, self.seen.count);
        if self.lengths().all(|len| len != count) {
            return Err(self.miscount(count));
        }
        self.shapes.retain(|shape| shape.columns(row, taxa).1 == count);
        let seen = &mut self.seen;
        let diagonal = match self.shapes[self.shapes.len() - 1] {
            Shape::Square | Shape::Lower { diagonal: true } => seen.own,
            Shape::Upper { diagonal: true } => seen.first,
            _ => return Ok(()),
        };
        let diagonal = diagonal.map(Weight::to_f64);
        seen.odd_diagonal |= diagonal.is_some_and(|diagonal| diagonal != 0.0);
        // In a triangle, a diagonal that varies is the sign of columns that have moved.
        if row > 0 && self.shapes[0] != Shape::Square && diagonal != seen.corner {
            let name = quoted(seen.name.as_bytes());
            return Err(format!(
                "the rows are as long as if they had a diagonal, but that of {name} differs from the first"
            ));
        }
        Ok(())
    }

    /// Checks that the file ends where its last row does. The error is a message.
    pub(super) fn finish(&mut self) -> Result<(), String> {
        const CAUSE: &str = "the file is cut off, or the count is wrong";
        let (taxa, rows) = (self.taxa, self.seen.rows);
        if rows < taxa {
            return Err(format!("this line announces {taxa} taxa, but the file has rows for {rows}; {CAUSE}"));
        }
        self.end_row().map_err(|fault| format!("{fault}; {CAUSE}"))
    }

    fn name(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        indent: usize,
        out: Option<&mut BatchBuilder<'_>>,
    ) -> Result<usize> {
        self.end_row().map_err(|fault| chunk.error(at, fault))?;
        // No more than this is sure to be in the chunk.
        let line = &chunk.bytes[at - indent..chunk.bytes.len().min(at + chunk.row_limit)];
        let line = &line[..text::line_end(line, 0)];
        if self.seen.rows == self.taxa {
            let (taxa, line) = (self.taxa, quoted(line));
            return Err(chunk.error(at, format_args!("{line} follows the last of the {taxa} declared taxa")));
        }
        let end = self.naming.end(line, indent);
        let (name, longest) = (&line[indent..end], LONGEST_NAME.min(chunk.row_limit / 2));
        if name.len() > longest {
            let name = quoted(name);
            return Err(chunk.error(at, format_args!("the name {name} is longer than the limit of {longest} bytes")));
        }
        let seen = &mut self.seen;
        if seen.rows == 0 {
            (seen.indent, seen.decimal_names) = (indent, name.contains(&b'.') && number::is_number(name));
        }
        (seen.rows, seen.count, seen.held) = (seen.rows + 1, 0, false);
        seen.name_bytes += name.len() as u64;
        seen.fit += self.naming.fit(line, end);
        let Some(out) = out else { return Ok(at - indent + end) };
        seen.name = chunk.charset.decode(name).map_err(|fault| chunk.error(at, fault))?.into_owned();
        if chunk.charset == Charset::Western && !name.is_ascii() {
            out.warn("encoding", || charset::read_as_western(&chunk.place(at), &seen.name));
        }
        if !self.upper {
            self.names.push(&seen.name)?;
            out.add_vertex(vertex(&seen.name))?;
        }
        Ok(at - indent + end)
    }

    #[inline(always)]
    fn distance(&mut self, chunk: &Chunk<'_>, at: usize, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let (weight, end) = tokenizer::weight(chunk, at)?;
        let (taxa, row, index) = (self.taxa, self.seen.rows - 1, self.seen.count);
        if self.lengths().all(|len| len <= index) {
            return Err(chunk.error(at, self.miscount(format_args!("more than {index}"))));
        }
        if row == 1 {
            self.shapes.retain(|shape| shape.columns(row, taxa).1 > index);
        }
        let seen = &mut self.seen;
        seen.count += 1;
        if index == 0 {
            (seen.first, seen.held) = (weight, row == 1 && !self.upper);
            if row == 0 {
                seen.corner = weight.map(Weight::to_f64);
            }
        }
        if index == row {
            seen.own = weight;
        }
        let Some(out) = out else { return Ok(end) };
        if self.shapes[0] == Shape::Square {
            seen.symmetry.add(row, index, weight);
        }
        let column = self.shapes[0].columns(row, taxa).0 + index;
        let due = if self.upper { column > row } else { column < row && row > 1 };
        let (column, weight) = match self.shapes[..] {
            [Shape::Square | Shape::Lower { .. }] if seen.held => (0, seen.first),
            _ if due => (column, weight),
            _ => return Ok(end),
        };
        let other = self.names.get(column)?;
        if other == seen.name {
            let (name, rows) = (quoted(other.as_bytes()), [row.min(column) + 1, row.max(column) + 1]);
            let fault = format!("taxa {} and {} are both named {name}; give each a name of its own", rows[0], rows[1]);
            return Err(chunk.error(at, fault));
        }
        if std::mem::take(&mut seen.held) && weight.is_none() && self.weight_options.needs_weights() {
            return Err(chunk.error(at, number::no_weight(b"")));
        }
        self.weight_options.add_edge([vertex(&seen.name), vertex(other)], weight, chunk, at, out).map(|()| end)
    }
}

impl Grammar for Matrix {
    const COMMENTS: bool = false;

    #[inline(always)]
    fn word(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        in_line: InLine,
        out: Option<&mut BatchBuilder<'_>>,
    ) -> Result<usize> {
        if in_line == InLine::First {
            let indent = chunk.bytes[..at].iter().rev().take_while(|byte| b" \t".contains(byte)).count();
            let word = tokenizer::word(chunk, at)?;
            if self.starts_row(word, indent) {
                return self.name(chunk, at, indent, out);
            }
        }
        self.distance(chunk, at, out)
    }
}
