//! An array with an entry for every pair: a square matrix, or SciPy's condensed distances.

use std::sync::Arc;

use parking_lot::Mutex;

use super::header::{Header, Kind, Scalar};
use crate::error::{Error, Result};
use crate::format::parse::{BatchBuilder, Chunk, Parser};
use crate::format::pipeline::Chunker;
use crate::format::read::matrix::{Pass, Rows};
use crate::format::read::summary::FileSummary;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Row by row or column by column, which give the same edges.
    Square,
    /// The entries above the diagonal, row by row.
    Condensed,
}

/// The number of vertices that have so many `pairs`, if there is such a number.
pub(super) fn vertices_with(pairs: u64) -> Option<u64> {
    let vertices = (2 * u128::from(pairs)).isqrt() + 1;
    (vertices * (vertices - 1) / 2 == u128::from(pairs)).then_some(vertices as u64)
}

/// Reads the entries that `chunker` holds, of a matrix of `size` vertices.
pub(super) fn read(chunker: Chunker<'_, '_>, header: &Header, form: Form, size: u64) -> Result<FileSummary> {
    let (file, options, shared) = (chunker.file, chunker.options, chunker.dispatcher.shared);
    let (value, size) = (Scalar::of(&header.dtype), size as usize);
    let mut rows = Rows::new(shared, file, Pass::Only)?;
    rows.kind = value.weight_kind().map_err(|message| Error::input(file, message))?;
    rows.is_transposed = form == Form::Square && header.is_column_major;
    rows.number(size, file, options.vertex_count)?;
    let state = Arc::new(Mutex::new(Position { rows, row: 0, column: form.first_column(0) }));
    header.check_size(chunker.parse_counting(Entries { state: state.clone(), value, form, size })?, file)?;
    let rows = &mut state.lock().rows;
    rows.finish(file, shared)?;
    let description = match form {
        Form::Square => format!("NumPy matrix, vertices numbered from 0; {}", rows.shape()),
        Form::Condensed => "NumPy array of condensed distances, vertices numbered from 0".to_owned(),
    };
    Ok(FileSummary { description, vertices: None, weighted: (size > 1).then_some(!options.unweighted) })
}

impl Form {
    fn first_column(self, row: usize) -> usize {
        if self == Self::Condensed { row + 1 } else { 0 }
    }
}

/// The matrix so far, and the place of the next entry.
struct Position {
    rows: Rows,
    row: usize,
    column: usize,
}

struct Entries {
    state: Arc<Mutex<Position>>,
    value: Scalar,
    form: Form,
    size: usize,
}

impl Parser for Entries {
    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.len() - bytes.len() % self.value.bytes
    }

    fn is_serial(&self) -> bool {
        true
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let Self { value, form, size, .. } = *self;
        let Position { rows, row, column } = &mut *self.state.lock();
        let mut values = chunk.bytes.chunks_exact(value.bytes);
        while values.len() > 0 && *column < size && *row < size {
            let columns = *column..size.min(*column + values.len());
            *column = columns.end;
            if value.kind == Kind::Float || value.bytes < size_of::<f64>() {
                let entries = rows.weights[columns].iter_mut().zip(&mut values);
                entries.for_each(|(weight, bytes)| *weight = value.number(bytes).to_f64());
            } else {
                columns.zip(&mut values).for_each(|(column, bytes)| rows.set(*row, column, value.number(bytes)));
            }
            if *column == size {
                rows.end_row(*row, form.first_column(*row)..size, &|| chunk.file.to_owned(), out)?;
                *row += 1;
                *column = form.first_column(*row);
            }
        }
        Ok(())
    }
}
