//! Working out an edge list's layout from its first rows: the delimiter, the header, the columns and the decimal sign.

use std::collections::VecDeque;

use super::columns::{self, Columns, Weights};
use super::comments::commented_count;
use super::decimals::Decimals;
use super::fields::Splitter;
use super::head::{self, Count, Head};
use super::rows::{self, Expected, Table};
use super::sample::{self, MOST_COLUMNS, Row};
use super::{doubts, verbatim};
use crate::error::{Error, Result, quoted};
use crate::format::options::{Format, ReadOptions};
use crate::format::parse::{number, text};
use crate::format::pipeline::Chunker;

pub(super) struct Layout {
    pub table: Table,
    /// Where in the sample the edges start.
    pub start: usize,
    pub description: String,
    pub has_edges: bool,
}

impl Layout {
    pub(super) fn find(
        chunker: &Chunker<'_, '_>,
        delimiter: Option<u8>,
        comments: &VecDeque<Vec<u8>>,
        options: &ReadOptions,
        inherited: &mut Option<Vec<String>>,
    ) -> Result<Self> {
        let (text, row_limit) = (chunker.sample(), chunker.row_limit());
        let refuse = |at: usize, fault: String| Error::input(chunker.place(at), fault);
        let all_marked = text::lines(text).all(text::is_marked);
        let delimiter = delimiter.unwrap_or_else(|| sample::delimiter(text, row_limit, all_marked));
        let splitter = Splitter { delimiter, row_limit };
        let mut rows = sample::rows(text, splitter, all_marked);
        rows.retain(|row| !all_marked || row.width() >= 2);
        if let Some(row) = rows.iter().find(|row| row.fields.len() > MOST_COLUMNS) {
            return Err(refuse(row.start, format!("the row has more than the limit of {MOST_COLUMNS} columns")));
        }

        let Head { rows: above, mut names, count, skipped } =
            head::find(&rows, splitter, options).map_err(|(at, fault)| refuse(at, fault))?;
        let body = &rows[above..];
        let mut start = above.checked_sub(1).map_or(0, |last| rows[last].next);
        let at = rows.get(above.saturating_sub(1)).map_or(0, |row| row.start);
        let mut header = if names.is_some() { "header" } else { "no header" };
        if let Some(first) = body.first().filter(|_| names.is_none() && options.header != Some(false)) {
            let width = body.iter().map(Row::width).max().unwrap_or(0);
            let marked = sample::rows(&text[..first.start], splitter, true);
            let near = marked.iter().rev().map(|row| (text[row.start..row.next].trim_ascii(), row.next));
            let mut candidates = near.chain(comments.iter().rev().map(|comment| (&comment[..], 0)));
            let found =
                candidates.find_map(|(line, next)| Some((head::behind_marker(line, width, splitter, options)?, next)));
            if let Some((found, next)) = found {
                (names, start, header) = (Some(found), start.max(next), "header in a comment");
            } else if let Some(earlier) = inherited.as_ref().filter(|earlier| earlier.len() == width) {
                (names, header) = (Some(earlier.clone()), "header of an earlier file");
            }
        }
        if names.is_some() {
            inherited.clone_from(&names);
        }

        let mut columns = match columns::choose(names, body, options) {
            // With no row to read, the parser can only find a fault of its own to report, or nothing.
            Err(_) if rows.is_empty() => {
                Columns { source: 0, target: 1, weights: Weights::None, width: 2, names: None }
            }
            chosen => chosen.map_err(|fault| refuse(at, fault))?,
        };
        if let Weights::Attribute(key) = &mut columns.weights {
            let dictionaries = body.iter().filter_map(|row| Some(rows::dictionary(text, *row.fields.get(2)?)));
            *key = columns::weight_key(dictionaries, options).map_err(|fault| refuse(at, fault))?;
        }
        let ids = || body.iter().flat_map(|row| [columns.source, columns.target].map(|end| (row.start, row.cell(end))));
        doubts::check(chunker, body, &columns, delimiter, options)?;
        let decimals = match columns.weights {
            Weights::Column(column) => Decimals::of(body.iter().map(|row| row.cell(column)), delimiter),
            _ => Decimals::Point,
        };
        let commented = commented_count(comments);
        let expected = match count {
            Some(Count::Stated { at, edges }) => Some(Expected::Exactly(chunker.place(at), edges)),
            Some(Count::Possible { at, edges }) if options.format == Format::Auto && commented.is_none() => {
                Some(Expected::Not(chunker.place(at), edges))
            }
            _ => commented.map(Expected::About),
        };
        let description =
            if text.is_empty() { "empty".to_owned() } else { describe(&columns, delimiter, skipped, header, decimals) };
        let header_row = rows[..above].last().filter(|_| header == "header").map(|row| &text[row.start..row.next]);
        let attributes = matches!(columns.weights, Weights::Attribute(_));
        let heading = || verbatim::heading(columns.names.as_deref(), header_row, delimiter, attributes);
        let table = Table {
            kept: options.keep_rows.then(heading),
            numeric: !body.is_empty() && ids().all(|(_, id)| number::plain_id(id).is_some()),
            marked_names: ids().any(|(_, id)| text::is_marked(id)),
            splitter,
            columns,
            decimals,
            expected,
            skip_nan: options.skip_nan,
            unweighted: options.unweighted,
            vertex_count: options.vertex_count,
            ragged: options.source.is_some() && options.target.is_some(),
            seen: Default::default(),
        };
        Ok(Self { table, start, description, has_edges: !body.is_empty() })
    }
}

fn describe(columns: &Columns, delimiter: u8, skipped: Option<&str>, header: &str, decimals: Decimals) -> String {
    let separator = match delimiter {
        b' ' => "space".to_owned(),
        b'\t' => "tab".to_owned(),
        b',' => "comma".to_owned(),
        b';' => "semicolon".to_owned(),
        other => quoted(&[other]),
    };
    let weight = match &columns.weights {
        Weights::Column(column) => format!("weight {}", columns.label(*column)),
        Weights::Attribute(Some(key)) => format!("weight attribute {}", quoted(key.as_bytes())),
        Weights::None | Weights::Attribute(None) => "every edge weighs 1".to_owned(),
    };
    format!(
        "edge list, {separator}-separated, {}{header}; source {}, target {}, {weight}{}",
        skipped.map_or(String::new(), |skipped| format!("{skipped}, ")),
        columns.label(columns.source),
        columns.label(columns.target),
        if decimals == Decimals::Comma { " with decimal commas" } else { "" },
    )
}
