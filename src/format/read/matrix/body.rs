//! The parser of a text matrix's rows. It sees the chunks in order, and a chunk may end after any cell, so a row can
//! be of any length.

use std::sync::Arc;

use parking_lot::Mutex;

use super::cells;
use super::fast::NumberCells;
use super::layout::{Layout, Naming};
use super::memory::Memory;
use super::rows::{Pass, Rows};
use crate::error::{Error, Result, quoted};
use crate::format::parse::{BatchBuilder, Chunk, Parser, charset, number, text};
use crate::format::position::{Charset, Location};
use crate::format::read::table::Field;
use crate::graph::WeightKind;

/// Far above any file path or FASTA header.
const LONGEST_CELL: usize = 4096;

/// The start of the file, which was read to find the layout. It is parsed with the first chunk.
pub(super) struct KeptHead {
    pub text: Vec<u8>,
    pub start: Location,
    pub memory: Memory,
}

pub(super) struct Body {
    pub layout: Layout,
    pub rows: Rows,
    head: Option<KeptHead>,
    /// The vertex of the current line.
    row: usize,
    /// The number of cells so far in the current line, with its name.
    cells: usize,
    /// The current line has had a cell that is not blank.
    is_row: bool,
    in_comment: bool,
    /// The start of a quoted cell that the last chunk ended in.
    open_quote: Vec<u8>,
}

impl Body {
    pub(super) fn new(layout: Layout, rows: Rows, head: KeptHead) -> Self {
        let (row, head, open_quote) = (layout.first_row, Some(head), Vec::new());
        Self { layout, rows, head, row, cells: 0, is_row: false, in_comment: false, open_quote }
    }

    fn read_head(&mut self, head: KeptHead, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let chunk = &Chunk { bytes: &head.text, start: head.start, ..*chunk };
        let (size, place) = (self.layout.size.unwrap_or(0), chunk.place(self.layout.start));
        self.rows.widen(size, &place)?;
        match self.layout.naming {
            Naming::Header { start, has_corner } => {
                let (mut index, mut outcome) = (0, Ok(()));
                cells::split(chunk.bytes, start, self.layout.delimiter, |field| {
                    if outcome.is_ok() && index >= usize::from(has_corner) && self.rows.names.len() < size {
                        outcome = self.name(field, chunk, field.at, out).map(|name| self.rows.names.push(&name));
                    }
                    index += 1;
                });
                outcome?;
                self.rows.widen(size, &place)?;
                self.rows.names.rank().map_err(|message| chunk.error(start, message))?;
            }
            Naming::None => self.rows.number(size, &place, chunk.options.vertex_count)?,
            Naming::Rows => {}
        }
        let outcome = self.scan(chunk, self.layout.start, out);
        drop(head.memory);
        outcome
    }

    fn scan(&mut self, chunk: &Chunk<'_>, mut at: usize, out: &mut BatchBuilder<'_>) -> Result<()> {
        let (bytes, delimiter) = (chunk.bytes, self.layout.delimiter);
        while at < bytes.len() {
            if self.open_quote.is_empty() && !self.in_comment {
                at = cells::skip_padding(bytes, self.read_fast(bytes, at), delimiter);
                let is_marked = text::is_marked(&bytes[at..]) && !self.layout.has_row_names;
                self.in_comment = self.cells == 0 && (is_marked || text::is_surely_comment(&bytes[at..]));
            }
            if self.in_comment {
                at = text::line_end(bytes, at);
            } else if !self.open_quote.is_empty() || delimiter != b' ' || !cells::ends_line(bytes, at) {
                at = self.read_cell(chunk, at, out)?;
            }
            match bytes.get(at) {
                Some(b'\n' | b'\r') => {
                    self.end_line(&|| chunk.place(at), out)?;
                    at = text::next_line(bytes, at);
                }
                _ => at += 1,
            }
        }
        Ok(())
    }

    /// The column of the next cell, unless that cell is the row's name.
    fn column(&self) -> Option<usize> {
        Some(self.layout.shape.first_column(self.row) + self.cells.checked_sub(self.layout.has_row_names.into())?)
    }

    /// Reads blank cells, and plain numbers up to the diagonal or the end of the row. Returns where they end.
    fn read_fast(&mut self, bytes: &[u8], mut at: usize) -> usize {
        let delimiter = self.layout.delimiter;
        if delimiter != b' ' && (self.is_row || !self.layout.has_row_names) {
            let blanks = bytes[at..].iter().take_while(|&&byte| byte == delimiter).count();
            self.cells += blanks;
            at += blanks;
        }
        let Some(column) = self.column().filter(|_| self.is_row) else { return at };
        let end = if column <= self.row { self.row } else { self.rows.weights.len() };
        let Some(weights) = self.rows.weights.get_mut(column..end) else { return at };
        let point = if self.layout.has_decimal_commas { b',' } else { b'.' };
        let read = NumberCells { delimiter, joins_runs: delimiter == b' ', point }.read(bytes, at, weights);
        self.cells += read.count;
        if read.has_decimals {
            self.rows.kind = WeightKind::Float64;
        }
        read.end
    }

    /// Reads the cell at `at`, or the rest of the cell that the last chunk ended in. Returns where the cell ends.
    fn read_cell(&mut self, chunk: &Chunk<'_>, at: usize, out: &mut BatchBuilder<'_>) -> Result<usize> {
        let longest = LONGEST_CELL.min(chunk.row_limit);
        let mut joined = std::mem::take(&mut self.open_quote);
        let (earlier, rest) = (joined.len(), &chunk.bytes[at..chunk.bytes.len().min(at + longest + 1)]);
        joined.extend(rest.iter().take(if earlier > 0 { usize::MAX } else { 0 }));
        let text = if earlier > 0 { &joined[..] } else { rest };
        match cells::field(text, 0, self.layout.delimiter) {
            Some((field, end)) if (earlier..=longest).contains(&end) => {
                self.add_cell(field, chunk, at, out).map(|()| at + end - earlier)
            }
            None if text.len() <= longest => {
                self.open_quote = text.to_vec();
                Ok(chunk.bytes.len())
            }
            _ => {
                let message = format!("the cell {} has an open quote, or more than {longest} bytes", quoted(text));
                Err(chunk.error(at, message))
            }
        }
    }

    fn add_cell(&mut self, field: Field<'_>, chunk: &Chunk<'_>, at: usize, out: &mut BatchBuilder<'_>) -> Result<()> {
        let column = self.column();
        self.cells += 1;
        if field.text.is_empty() {
            return Ok(());
        }
        if !std::mem::replace(&mut self.is_row, true) {
            self.begin_row(column.is_none().then_some(field), chunk, at, out)?;
        }
        let Some(column) = column else { return Ok(()) };
        let (cell, has_commas) = (field.text, self.layout.has_decimal_commas);
        let weight = match cells::weight(cell) {
            Err(_) if column == self.row && cell.eq_ignore_ascii_case(b"x") => None,
            weight => weight.map_err(|message| chunk.error(at, message))?,
        };
        let Some(weight) = weight else { return Ok(()) };
        if cell.contains(if has_commas { &b'.' } else { &b',' }) {
            let (cell, sign) =
                (quoted(cell), if has_commas { "point, but others have decimal commas" } else { "comma" });
            let remedy = "write all with decimal points, and with nothing between thousands";
            return Err(chunk.error(at, format_args!("the weight {cell} has a {sign}; {remedy}")));
        }
        if column >= self.rows.weights.len() {
            let shape =
                self.layout.size.map_or("lower triangle".to_owned(), |size| format!("matrix of {size} vertices"));
            let (row, cell) = (self.row + 1, quoted(cell));
            return Err(chunk.error(at, format_args!("{cell} is one entry more than row {row} of a {shape} has")));
        }
        self.rows.set(self.row, column, weight);
        Ok(())
    }

    /// The id that `field` stands for, in its usual spelling.
    fn name(&self, field: Field<'_>, chunk: &Chunk<'_>, at: usize, out: &mut BatchBuilder<'_>) -> Result<String> {
        let (value, failed) = (field.value(), |message| chunk.error(at, message));
        let name = chunk.charset.decode(&value).map_err(failed)?;
        if name.is_empty() || name.len() > LONGEST_CELL {
            return Err(failed(format!(
                "a name must have from 1 to {LONGEST_CELL} bytes, and {} has not",
                quoted(&value)
            )));
        }
        if chunk.charset == Charset::Western && !name.is_ascii() {
            out.warn("encoding", || charset::read_as_western(&chunk.place(at), &name));
        }
        Ok(out.read_id(&name, self.layout.sampled_ids, || chunk.place(at)).map_err(failed)?.to_string())
    }

    fn begin_row(
        &mut self,
        name: Option<Field<'_>>,
        chunk: &Chunk<'_>,
        at: usize,
        out: &mut BatchBuilder<'_>,
    ) -> Result<()> {
        let row = self.row;
        if self.layout.size == Some(row) {
            let message =
                format!("the table has {row} columns of entries, and more rows; only a square one is a graph");
            return Err(chunk.error(at, message));
        }
        let Some(field) = name else {
            return match self.layout.naming {
                _ if self.layout.has_row_names => Err(chunk.error(at, "the row has no name")),
                Naming::None => self.rows.number(row + 1, chunk.file, chunk.options.vertex_count),
                _ => Ok(()),
            };
        };
        let name = self.name(field, chunk, at, out)?;
        if self.rows.pass == Pass::First {
            self.rows.names.push(&name);
            self.rows.widen(row + 1, chunk.file)?;
            return self.rows.names.rank().map_err(|message| chunk.error(at, message));
        }
        let wanted = if row < self.rows.names.len() { self.rows.names.get(row) } else { "" };
        let is_same_number = || number::whole_id(name.as_bytes()).is_some_and(|id| id.to_string() == wanted);
        if name == wanted || name.ends_with(".0") && is_same_number() {
            return Ok(());
        }
        let (number, name, wanted) = (row + 1, quoted(name.as_bytes()), quoted(wanted.as_bytes()));
        Err(chunk
            .error(at, format_args!("row {number} is named {name}, but column {number} is named {wanted}"))
            .advise("a matrix of all pairs has the same names, in the same order, for its rows and its columns"))
    }

    fn end_line(&mut self, place: &dyn Fn() -> String, out: &mut BatchBuilder<'_>) -> Result<()> {
        let stored = self.layout.shape.first_column(self.row)..self.column().unwrap_or(0);
        (self.cells, self.in_comment) = (0, false);
        if std::mem::take(&mut self.is_row) {
            self.rows.end_row(self.row, stored, place, out)?;
            self.row += 1;
        }
        Ok(())
    }

    /// Ends a last line that has no line break, and checks that `file` has had all its rows.
    pub(super) fn finish(&mut self, file: &str, out: &mut BatchBuilder<'_>) -> Result<()> {
        let place = || format!("{file}, last line");
        if !self.open_quote.is_empty() {
            return Err(Error::input(place(), "a quote is not closed; the file may be cut off"));
        }
        self.end_line(&place, out)?;
        let (rows, size) = (self.row, self.layout.size.unwrap_or(self.row));
        // The last row of an upper triangle has no entries, and is needed only for its name.
        if rows == size || rows + 1 == size && self.rows.is_upper_triangle() && self.rows.names.len() == size {
            return Ok(());
        }
        let rows = rows - self.layout.first_row;
        let message = format!("the matrix has {size} columns, but {rows} rows; it is cut off, or is not square");
        Err(Error::input(file, message))
    }
}

/// The [`Parser`] that runs a [`Body`]. It is shared, so that the body can be taken back after the last chunk.
pub(super) struct BodyParser {
    pub body: Arc<Mutex<Body>>,
    pub delimiter: u8,
}

impl Parser for BodyParser {
    fn cut(&self, bytes: &[u8]) -> usize {
        let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        bytes.iter().rposition(|&byte| cells::ends_field(byte, self.delimiter)).map_or(0, |last| last + 1)
    }

    fn is_serial(&self) -> bool {
        true
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let body = &mut *self.body.lock();
        if let Some(head) = body.head.take() {
            body.read_head(head, chunk, out)?;
        }
        body.scan(chunk, 0, out)
    }
}
