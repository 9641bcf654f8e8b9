//! Working out an edge list's layout from its first rows: the delimiter, the header, the columns and the decimal sign.

use std::collections::VecDeque;

use super::decimals::DecimalSign;
use super::fields::Splitter;
use super::head::{self, ExpectedRows, Head};
use super::rows::{self, RowParser, WeightSource};
use super::sample::{self, MOST_COLUMNS, RowKind};
use super::{attributes, doubts, verbatim};
use crate::error::{Error, Result, printable, quoted};
use crate::format::options::Format;
use crate::format::parse::{number, text};
use crate::format::pipeline::Chunker;
use crate::format::read::summary::FileSummary;
use crate::format::read::table::{self, Row, Selection, Table, WeightPlace, counts_rows, names};

/// Works out the layout, moves `chunker` to the first edge, and returns the parser for the rows. `comments` are the
/// last comments above the sample. `delimiter` is set if the user or the file stated one.
pub(super) fn find(
    chunker: &mut Chunker<'_, '_>,
    delimiter: Option<u8>,
    comments: &VecDeque<Vec<u8>>,
    earlier_header: &mut Option<Vec<String>>,
) -> Result<(RowParser, FileSummary)> {
    let options = chunker.options;
    let text = chunker.sample();
    let row_limit = chunker.row_limit();
    let refuse = |at: usize, message: String| Error::input(chunker.place(at), message);
    let all_marked = text::lines(text).all(text::is_marked);
    let row_kind = if all_marked { RowKind::Marked } else { RowKind::Unmarked };
    let delimiter = delimiter.map_or_else(|| super::delimiter::find(chunker, row_kind), Ok)?;
    let splitter = Splitter { delimiter, row_limit };
    let mut rows = sample::rows(text, splitter, row_kind);
    rows.retain(|row| !all_marked || row.width() >= 2);
    if let Some(row) = rows.iter().find(|row| row.fields.len() > MOST_COLUMNS) {
        return Err(refuse(row.start, format!("the row has more than the limit of {MOST_COLUMNS} columns")));
    }

    let mut head = head::find(chunker, &rows, splitter)?;
    // A part of a table may have too few rows to show that its first row is the header.
    let repeats_header = |row: &Row<'_>| Some(row.names()) == *earlier_header && !row.cells().any(number::is_number);
    if head.rows == 0 && options.header.is_none() && rows.first().is_some_and(repeats_header) {
        head = Head { rows: 1, names: earlier_header.clone(), ..Head::default() };
    }
    let Head { rows: above, mut names, count, skipped } = head;
    let body = &rows[above..];
    let mut start = above.checked_sub(1).map_or(0, |last| rows[last].next);
    let at = rows.get(above.saturating_sub(1)).map_or(0, |row| row.start);
    let mut header = if names.is_some() { "header" } else { "no header" };
    if let Some(first) = body.first().filter(|_| names.is_none() && options.header != Some(false)) {
        let width = body.iter().map(Row::width).max().unwrap_or(0);
        let marked = sample::rows(&text[..first.start], splitter, RowKind::Marked);
        let near = marked.iter().rev().map(|row| (text[row.start..row.next].trim_ascii(), row.next));
        let mut candidates = near.chain(comments.iter().rev().map(|comment| (&comment[..], 0)));
        let found =
            candidates.find_map(|(line, next)| Some((head::names_in_comment(line, width, splitter, options)?, next)));
        if let Some((found, next)) = found {
            names = Some(found);
            start = start.max(next);
            header = "header in a comment";
        } else if let Some(earlier) = earlier_header.as_ref().filter(|earlier| earlier.len() == width) {
            names = Some(earlier.clone());
            header = "header of an earlier file";
        }
    }
    if names.is_some() {
        earlier_header.clone_from(&names);
    }

    let width = table_width(&mut names, body);
    let has_attributes = names.is_none() && body.first().is_some_and(|row| row.cell(2).starts_with(b"{"));
    let weight_place = if has_attributes { WeightPlace::Attributes } else { WeightPlace::Column };
    let table = Table { names, width, body, folder_columns: &chunker.dispatcher.folder_columns, weight_place };
    let columns = match table::choose(table, options) {
        // With no row in the sample, the parser will either find no edges or report an error of its own.
        Err(_) if rows.is_empty() => Selection::without_rows(),
        chosen => chosen.map_err(|message| refuse(at, message))?,
    };
    columns.warn_of_direction(chunker.file, chunker.dispatcher.shared);
    let weights = if has_attributes {
        let dictionaries = body.iter().filter_map(|row| Some(rows::dictionary(text, *row.fields.get(2)?)));
        let key = attributes::weight_key(dictionaries, options).map_err(|message| refuse(at, message))?;
        key.iter().for_each(|key| names::warn_of_direction(key, chunker.file, chunker.dispatcher.shared));
        WeightSource::Attribute(key)
    } else {
        columns.weight.map_or(WeightSource::None, WeightSource::Column)
    };
    doubts::check(chunker, body, &columns, delimiter)?;
    let decimals = match weights {
        WeightSource::Column(column) => DecimalSign::of(body.iter().map(|row| row.cell(column)), delimiter),
        _ => DecimalSign::Point,
    };
    let commented = commented_count(comments);
    let expected = match count {
        Some(ExpectedRows::Stated { .. }) => count,
        Some(_) if options.format == Format::Auto && commented.is_none() => count,
        _ => commented.map(ExpectedRows::Commented),
    };
    let description = if text.is_empty() {
        "empty".to_owned()
    } else {
        describe(&columns, &weights, delimiter, skipped, header, decimals)
    };
    let header_row = rows[..above].last().filter(|_| header == "header").map(|row| &text[row.start..row.next]);
    let heading = || verbatim::heading(&columns, header_row, delimiter, weight_place);
    let has_weights = !matches!(weights, WeightSource::None | WeightSource::Attribute(None));
    let weighted = (!body.is_empty()).then_some(has_weights);
    let parser = RowParser {
        may_be_forest: options.may_be_forest,
        kept_heading: options.keep_rows.then(heading),
        marked_names: body.iter().any(|row| columns.first_ends().iter().any(|&end| text::is_marked(row.cell(end)))),
        splitter,
        columns,
        weights,
        decimals,
        expected,
        ragged: options.source.is_some() && options.target.is_some(),
        may_be_tgf: false,
        seen: Default::default(),
    };
    if weighted.is_some() && weight_place == WeightPlace::Column {
        table::check_agreement(&parser.columns, chunker)?;
    }
    chunker.consume(start);
    Ok((parser, FileSummary { description: printable(&description), vertices: None, weighted }))
}

/// The number of columns. Adds a name for the column of row names, which R leaves out of the header.
fn table_width(names: &mut Option<Vec<String>>, body: &[Row<'_>]) -> usize {
    let Some(names) = names else {
        return body.iter().filter(|row| row.width() > 2).map(|row| row.fields.len()).min().unwrap_or(2);
    };
    let row_names =
        body.iter().all(|row| row.fields[0].quoted) || names.len() > 2 && counts_rows(body) && body.len() > 2;
    if row_names && !body.is_empty() && body.iter().all(|row| row.width() == names.len() + 1) {
        names.insert(0, String::new());
    }
    names.len().max(2)
}

/// The number of edges in SNAP's `# Nodes: 5 Edges: 7`, or in the `% 7 5 5` below KONECT's first line.
fn commented_count(comments: &VecDeque<Vec<u8>>) -> Option<u64> {
    let konect = comments.front().is_some_and(|first| first.starts_with(b"% sym") || first.starts_with(b"% asym"));
    comments.iter().find_map(|comment| match text::words(comment).collect::<Vec<_>>()[..] {
        [b"#", b"Nodes:", _, b"Edges:", edges] => number::unsigned(edges),
        [b"%", edges, _, _] if konect => number::unsigned(edges),
        _ => None,
    })
}

/// The line that tells the user how the file was read.
fn describe(
    columns: &Selection,
    weights: &WeightSource,
    delimiter: u8,
    skipped: Option<&str>,
    header: &str,
    decimals: DecimalSign,
) -> String {
    let separator = match delimiter {
        b' ' => "space".to_owned(),
        b'\t' => "tab".to_owned(),
        b',' => "comma".to_owned(),
        b';' => "semicolon".to_owned(),
        other => quoted(&[other]),
    };
    let columns = match weights {
        WeightSource::Attribute(Some(key)) => {
            format!("{}, weight attribute {}", columns.describe_ends(), quoted(key.as_bytes()))
        }
        _ => columns.describe(),
    };
    format!(
        "edge list, {separator}-separated, {}{header}; {columns}{}",
        skipped.map_or(String::new(), |skipped| format!("{skipped}, ")),
        if decimals == DecimalSign::Comma { " with decimal commas" } else { "" },
    )
}
