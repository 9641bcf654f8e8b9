//! The body of a Matrix Market array: every entry, column by column; of a symmetric matrix, from the diagonal down.

use crate::error::{Error, Result};
use crate::format::options::ReadOptions;
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, WeightOptions};
use crate::format::pipeline::Chunker;
use crate::format::read::numbered::{self, Values};
use crate::graph::Weight;

/// What the banner and the size line say about the matrix.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The number of rows, and of columns.
    pub size: u64,
    pub symmetric: bool,
    pub values: Values,
}

struct Entries {
    shape: Shape,
    weight_options: WeightOptions,
    /// The row and column of the next entry, counted from 1.
    row: u64,
    column: u64,
    count: u64,
}

impl Grammar for Entries {
    const COMMENTS: bool = true;

    #[inline(always)]
    fn word(&mut self, chunk: &Chunk<'_>, at: usize, _: InLine, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let Self { shape: Shape { size, symmetric, values }, row, column, count, .. } = *self;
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
        let weight =
            weight.map(|weight| if values == Values::Decimal { Weight::Float64(weight.to_f64()) } else { weight });
        self.weight_options.add_edge([row.into(), column.into()], weight, chunk, at, out).map(|()| end)
    }
}

/// Reads the entries of a matrix whose size line is next in `chunker`.
pub(super) fn read(mut chunker: Chunker<'_, '_>, shape: Shape, options: &ReadOptions) -> Result<()> {
    let Shape { size, symmetric, .. } = shape;
    let header = chunker.place(0);
    numbered::check_count(&header, size)?;
    chunker.consume_line();
    let entries = Entries { shape, weight_options: WeightOptions::new(options), row: 1, column: 1, count: 0 };
    let Entries { column, count, .. } = chunker.tokenize(entries)?;
    if column > size {
        return Ok(());
    }
    let size = u128::from(size);
    let stated = if symmetric { size * (size + 1) / 2 } else { size * size };
    let cause = "the file is cut off, or the size is wrong";
    Err(Error::input(header, format_args!("this line announces {stated} entries, but the file has {count}; {cause}")))
}
