//! Recognising a table with a row and a column for each vertex, so that its first columns are not taken for edges.
//!
//! This catches what the reader of text matrices has declined, and matrices in formats that hold only edges.

use std::ops::Range;

use super::sample::{Row, counts_rows};
use crate::format::parse::number;

/// A wider table of nothing but numbers is not an edge list.
const MOST_LIST_COLUMNS: usize = 32;

/// As [`recognise`], for a table that may have a data frame's `index` in its last columns.
pub(super) fn recognise_indexed(body: &[Row<'_>], names: Option<&[String]>, index: Range<usize>) -> bool {
    let Some(names) = names.filter(|names| !index.is_empty() && names.len() == index.end) else {
        return recognise(body, names);
    };
    // The index is left out, and then put first, where a text file has it.
    [index.end, index.end - 1].into_iter().any(|first| {
        let order = || (first..index.end).chain(0..index.start);
        let rows =
            body.iter().map(|row| Row { fields: order().flat_map(|at| row.fields.get(at)).copied().collect(), ..*row });
        recognise(&rows.collect::<Vec<_>>(), Some(&order().map(|at| names[at].clone()).collect::<Vec<_>>()))
    })
}

/// Whether `body`, the first rows below a header of `names`, is a matrix.
fn recognise(body: &[Row<'_>], names: Option<&[String]>) -> bool {
    let [first, rest @ ..] = body else { return false };
    // pandas numbers the columns that have no names.
    let numbered = first.width() > 3 && first.cells().zip(0..).all(|(cell, i)| number::unsigned(cell) == Some(i));
    names.is_some_and(|names| is_labelled(body, names))
        || (0..2).any(|skip| is_square(body, skip))
        || numbered && is_square(rest, 0)
        || names.is_none()
            && (square_size(body, 0) > Some(MOST_LIST_COLUMNS) || is_triangle(body) || is_all_fractions(body, 0))
        || names.is_some_and(|names| names.first().is_some_and(String::is_empty)) && is_all_fractions(body, 1)
}

/// Whether the rows begin with the names of the columns.
fn is_labelled(body: &[Row<'_>], names: &[String]) -> bool {
    let labels = &names[usize::from(names.len() == body[0].fields.len()).min(names.len())..];
    (2..=labels.len()).contains(&body.len())
        && body.iter().zip(labels).all(|(row, label)| row.cell(0) == label.as_bytes())
        && (body.len() == labels.len() || labels.len() > 8)
        && !counts_rows(body)
}

fn is_entry(cell: &[u8]) -> bool {
    number::is_number(cell) || number::is_missing(cell) || cell == b"-"
}

/// The number of columns from `skip` on, if they hold only entries and are as many as the rows.
fn square_size(body: &[Row<'_>], skip: usize) -> Option<usize> {
    let width = body.iter().map(Row::width).max().unwrap_or(0);
    let size = width.saturating_sub(skip);
    // The sample shows all of a small matrix, and only the top of a large one.
    let is_square = size >= 3
        && (body.len() == size || body.len() < size && size > MOST_LIST_COLUMNS)
        && body.iter().all(|row| row.fields.len() >= width && row.cells().take(width).skip(skip).all(is_entry));
    is_square.then_some(size)
}

/// Whether the columns from `skip` on are as many as the rows, and have a matrix's diagonal or symmetry.
fn is_square(body: &[Row<'_>], skip: usize) -> bool {
    let Some(size) = square_size(body, skip) else { return false };
    let seen = body.len();
    let cell = |row: usize, column: usize| body[row].cell(column + skip);
    let symmetric = || (0..seen).all(|row| (0..row).all(|column| cell(row, column) == cell(column, row)));
    let zero = |text| matches!(number::respelled_weight(text, b',', b'.'), Ok(Some(value)) if value.to_f64() == 0.0);
    if size == 3 {
        let equal_diagonal = (0..seen).all(|i| cell(i, i) == cell(0, 0));
        return equal_diagonal && (zero(cell(0, 0)) || cell(0, 1).contains(&b'.')) && symmetric();
    }
    (0..seen).all(|i| zero(cell(i, i)) || !number::is_number(cell(i, i))) || symmetric()
}

/// Whether each row has one number more than the row before it, or each has one fewer.
fn is_triangle(body: &[Row<'_>]) -> bool {
    let steps = || body.windows(2).map(|pair| pair[1].width() as isize - pair[0].width() as isize);
    body.len() >= 3
        && (steps().all(|step| step == 1) || steps().all(|step| step == -1))
        && body.iter().all(|row| row.cells().skip(1).all(is_entry))
}

/// Whether there are four columns or more, with only numbers from column `skip` on and fractions where the ends would be.
fn is_all_fractions(body: &[Row<'_>], skip: usize) -> bool {
    let fraction = |cell| matches!(number::weight(cell), Ok(Some(value)) if value.to_f64().fract() != 0.0);
    body.iter().all(|row| row.width() > 3 && row.cells().skip(skip).all(is_entry))
        && body.iter().all(|row| fraction(row.cell(skip)) || fraction(row.cell(skip + 1)))
}
