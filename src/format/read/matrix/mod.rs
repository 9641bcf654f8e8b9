//! Matrices of all pairs: reading them from text, and turning the rows of any matrix into edges.

mod body;
mod cells;
mod fast;
mod forest;
mod layout;
mod measure;
mod memory;
mod names;
mod reading;
mod rows;
mod sample;
mod shape;
mod sparsifier;
#[cfg(test)]
pub(super) mod tests;

use std::sync::Arc;

use parking_lot::Mutex;

use self::body::{Body, BodyParser, KeptHead};
pub(super) use self::fast::NumberCells;
use self::layout::{DELIMITERS, Layout, Naming};
pub(super) use self::measure::Measure;
pub(super) use self::memory::Memory;
pub(super) use self::names::Names;
use self::reading::Certainty;
pub(super) use self::rows::{Pass, Rows};
use self::sample::{Head, Line};
pub(super) use self::shape::Shape;
pub(super) use self::sparsifier::{LaterNames, Sparsifier, is_too_long};
use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::options::Format;
use crate::format::parse::text;
use crate::format::pipeline::Chunker;
use crate::format::position::Charset;

/// The question for a file that can be read both ways.
pub(super) const MATRIX_OR_EDGES: &str =
    "this could be a matrix of all pairs or an edge list; give --format matrix or --format edges";
/// The number of rows that are read beyond the chunker's window, so that a sample has some rows however long they are.
const FURTHER_ROWS: usize = 4;
/// A long row with fewer cells may be an edge with long names or notes.
const LEAST_LONG_ROW_CELLS: usize = 128;

/// Whether the user has chosen columns, which only an edge list has.
fn has_chosen_columns(chunker: &Chunker<'_, '_>) -> bool {
    [&chunker.options.source, &chunker.options.target, &chunker.options.weight].iter().any(|column| column.is_some())
}

/// Whether the chunker's window ends among the first lines of a table that is too wide for an edge list.
pub(super) fn has_long_rows(chunker: &Chunker<'_, '_>) -> bool {
    let (window, is_long) = (chunker.window(), |line: &&[u8]| line.len() > chunker.row_limit() / 8);
    let mut long_lines = text::lines(window).filter(is_long);
    let (Some(first), second) = (long_lines.next(), long_lines.next()) else { return false };
    let is_wide = |delimiter| {
        let whole = second.unwrap_or(first);
        let line = &whole[..whole.iter().rposition(|&byte| byte == delimiter).unwrap_or(0)];
        // A header that fills the window has any words, and may end within quotes.
        let is_row = || Line::split(line, 0, delimiter).is_some_and(|(line, _)| line.words == 0);
        let is_header = || second.is_none() && !b"{[<(".contains(&first[0]) && window.trim_ascii_end().ends_with(first);
        memchr::memchr_iter(delimiter, line).count() > LEAST_LONG_ROW_CELLS && (is_header() || is_row())
    };
    let is_cut =
        chunker.rest().len() > window.len() && text::lines(chunker.sample()).filter(is_long).count() < FURTHER_ROWS;
    let stated = chunker.options.delimiter.map(|delimiter| delimiter as u8);
    is_cut && !has_chosen_columns(chunker) && DELIMITERS.into_iter().chain(stated).any(is_wide)
}

/// Whether the file is a matrix, or could equally be a matrix and an edge list.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> bool {
    let head = Head { text: chunker.sample(), is_all: chunker.sample_is_all() };
    let fits = |layout: Layout| layout.evidence.certainty > Certainty::Possible;
    let is_saved_forest = text::lines(head.text).next() == Some(b"source,target,weight");
    !has_chosen_columns(chunker)
        && !is_saved_forest
        && (has_long_rows(chunker) || Layout::find(head, chunker.options).is_some_and(fits))
}

/// Takes the whole lines of the chunker's window, and then some more rows.
fn take_head(chunker: &mut Chunker<'_, '_>) -> Result<KeptHead> {
    let (mut text, mut memory, start) = (Vec::new(), Memory::new(chunker.dispatcher.shared), chunker.location());
    let (file, mut further) = (chunker.file, 0);
    while further < FURTHER_ROWS && !chunker.rest().is_empty() {
        let line = text.len();
        chunker.take_line(&mut text, |len| memory.cover(len, || format!("{file}: reading the first rows")))?;
        let line = text[line..].trim_ascii();
        further += usize::from(text.len() > chunker.row_limit() && !line.is_empty() && !text::is_marked(line));
    }
    Ok(KeptHead { text, start, memory })
}

/// Reads a matrix. If it has entries above the diagonal for names that came too late, leaves its rows in `unfinished`.
/// Given such rows, makes the second pass.
pub(super) fn read(mut chunker: Chunker<'_, '_>, unfinished: &mut Option<Box<Rows>>) -> Result<FileSummary> {
    let (file, options, shared) = (chunker.file, chunker.options, chunker.dispatcher.shared);
    let kept = take_head(&mut chunker)?;
    let layout = Layout::find(Head { text: &kept.text, is_all: chunker.rest().is_empty() }, options);
    let place = format!("{file}, line {}", kept.start.line);
    let Some(layout) = layout else {
        let message = "expected a matrix of all pairs, with a row and a column of numbers for each vertex";
        return Err(Error::input(place, message).advise("if the rows are edges, give --source and --target"));
    };
    if options.format != Format::Matrix && layout.evidence.certainty < Certainty::Sure {
        return Err(Error::input(place, MATRIX_OR_EDGES));
    }
    if layout.may_lack_header {
        let message = "the first row may hold the names of the columns, or entries; give --header or --no-header";
        return Err(Error::input(place, message));
    }
    if layout.may_start_with_ids {
        return Err(Error::input(place, "the first column may hold the names of the rows, or entries").advise(
            "if they are names, add a first line with the word id and those names; if not, give --vertex-count with \
             the number of vertices",
        ));
    }
    if layout.naming == Naming::None && layout.shape != Shape::Square && !layout.evidence.has_diagonal {
        let warning = "the triangle was read as having no names, and no diagonal, since the entries there would not all be 0, 1 or 100";
        chunker.warn("diagonal", format!("{file}: {warning}"));
    }
    let pass = if layout.naming == Naming::Rows { Pass::First } else { Pass::Only };
    let rows = unfinished.take().map_or_else(|| Rows::new(shared, file, pass), |rows| Ok(*rows))?;
    let delimiter = layout.delimiter;
    let body = Arc::new(Mutex::new(Body::new(layout, rows, kept)));
    let charset = chunker.parse(BodyParser { body: body.clone(), delimiter })?;
    let mut body = Arc::into_inner(body).expect("a serial job is dropped when it is closed").into_inner();
    let mut out = shared.builder_while_idle();
    body.finish(file, &mut out)?;
    out.end()?;
    drop(out);

    let Body { layout, mut rows, .. } = body;
    let mut description = layout.describe(rows.shape());
    if charset == Some(Charset::Western) {
        description += "; windows-1252";
    }
    let weighted = (rows.names.len() > 1).then_some(!options.unweighted);
    if rows.begin_second_pass() {
        description += if description.ends_with("square") { " and not symmetric" } else { "" };
        *unfinished = Some(rows.into());
    } else {
        rows.finish(file, shared)?;
    }
    Ok(FileSummary { description, vertices: None, weighted })
}
