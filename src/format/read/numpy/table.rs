//! An array with one edge a row: two or three numbers, or named fields.

use npyz::DType;

use super::header::{Kind, Scalar, check_size};
use crate::error::{Error, Result};
use crate::format::parse::{BatchBuilder, Cell, Chunk, Parser};
use crate::format::pipeline::Chunker;
use crate::format::read::summary::FileSummary;
use crate::format::read::table::{Selection, TableRow, TypedSample};

/// The names of the columns of a plain array.
const COLUMNS: [&str; 3] = ["source", "target", "weight"];

/// The fields of a row.
#[derive(Default)]
pub(super) struct Record {
    names: Vec<String>,
    /// Each field after its offset.
    fields: Vec<(usize, Scalar)>,
    pub bytes: usize,
}

impl Record {
    /// A row of `width` values of one type.
    pub(super) fn plain(value: Scalar, width: usize) -> Self {
        let name =
            |column: usize| if width <= COLUMNS.len() { COLUMNS[column].to_owned() } else { format!("f{column}") };
        let fields = (0..width).map(|column| (column * value.bytes, value)).collect();
        Self { names: (0..width).map(name).collect(), fields, bytes: width * value.bytes }
    }

    pub(super) fn structured(fields: &[npyz::Field]) -> Self {
        let mut record = Self::default();
        for npyz::Field { name, dtype } in fields {
            let value = Scalar::of(dtype);
            let is_padding = name.is_empty() && matches!((dtype, value.kind), (DType::Plain(_), Kind::Other(_)));
            if !is_padding {
                record.names.push(name.clone());
                record.fields.push((record.bytes, value));
            }
            record.bytes += value.bytes;
        }
        record
    }

    fn cell<'r>(&self, row: &'r [u8], column: usize) -> Result<Cell<'r>, String> {
        let (offset, value) = self.fields[column];
        value.cell(&row[offset..])
    }
}

/// Reads the `rows` records that `chunker` holds.
pub(super) fn read(chunker: Chunker<'_, '_>, record: Record, rows: u64) -> Result<FileSummary> {
    let (file, shared) = (chunker.file, chunker.dispatcher.shared);
    if !(1..=chunker.row_limit()).contains(&record.bytes) {
        let message = format!("a row has {} bytes, and must have from 1 to {}", record.bytes, chunker.row_limit());
        return Err(Error::input(file, message).advise("save only the ends and the weight"));
    }
    let as_text = |row| {
        let cells = (0..record.fields.len()).map(|column| record.cell(row, column).unwrap_or(Cell::Other("bytes")));
        cells.map(|cell| cell.to_text().into_owned()).collect()
    };
    let first_rows = chunker.window().chunks_exact(record.bytes).take(TypedSample::ROWS).map(as_text).collect();
    let sample = TypedSample { names: record.names.clone(), rows: first_rows };
    let selection = sample.select(&chunker.dispatcher.folder_columns, chunker.options);
    let selection = selection.map_err(|message| Error::input(file, message))?;
    selection.warn_of_direction(file, shared);
    let description = format!("NumPy array of rows; {}", selection.describe());
    let weighted = (rows > 0).then_some(selection.weight.is_some());
    let stated = rows * record.bytes as u64;
    let found = chunker.parse_counting(Rows { record, selection, rows })?;
    check_size(stated, found, file).map(|()| FileSummary { description, vertices: None, weighted })
}

struct Rows {
    record: Record,
    selection: Selection,
    rows: u64,
}

struct Row<'a> {
    record: &'a Record,
    bytes: &'a [u8],
    file: &'a str,
    index: u64,
}

impl TableRow for Row<'_> {
    #[inline]
    fn cell(&self, column: usize) -> Result<Cell<'_>, String> {
        self.record.cell(self.bytes, column)
    }

    fn place(&self, label: &str) -> String {
        format!("{}, row {}, {label}", self.file, self.index + 1)
    }
}

impl Parser for Rows {
    fn save_state(&self) -> Option<String> {
        Some(String::new())
    }

    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.len() - bytes.len() % self.record.bytes
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let Self { record, selection, rows } = self;
        let indexes = chunk.start.offset / record.bytes as u64..*rows;
        for (index, bytes) in indexes.zip(chunk.bytes.chunks_exact(record.bytes)) {
            selection.add_row(&Row { record, bytes, file: chunk.file, index }, out)?;
        }
        Ok(())
    }
}
