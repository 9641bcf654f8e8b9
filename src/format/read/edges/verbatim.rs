//! The rows of an edge list as they were written, for a caller that copies them.

use std::sync::Arc;

use super::fields::Splitter;
use crate::format::parse::{charset, text};
use crate::format::position::Charset;
use crate::format::read::table::{Selection, WeightPlace};
use crate::graph::{Batch, TableLayout};

/// The heading of a file. `row` is the header line, unless the column names came from a comment or from another file.
pub(super) fn heading(
    columns: &Selection,
    row: Option<&[u8]>,
    delimiter: u8,
    weights: WeightPlace,
) -> Arc<TableLayout> {
    let (names, attributes) = (columns.names.as_deref(), weights == WeightPlace::Attributes);
    let quote = |name: &String| match name.contains([delimiter.into(), '"']) {
        true => format!("\"{}\"", name.replace('"', "\"\"")),
        false => name.clone(),
    };
    let joined =
        |names: &[String]| names.iter().map(quote).collect::<Vec<_>>().join(&char::from(delimiter).to_string());
    let header = match row {
        Some(row) => Some(charset::lenient(row).trim_end_matches(['\r', '\n']).to_owned()),
        None => names.map(joined),
    };
    let (ends, weight) = (columns.ends.clone(), columns.weight.filter(|_| !attributes));
    Arc::new(TableLayout { header, names: columns.names.clone(), delimiter, attributes, ends, weight })
}

/// Adds `row`, without its line break and in UTF-8, as the text of the edge that was last added to `batch`.
pub(super) fn keep(heading: &Arc<TableLayout>, row: &[u8], charset: Charset, batch: &mut Batch) {
    let row = row.strip_prefix(text::BOM).unwrap_or(row);
    let row = &row[..row.iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1)];
    if charset == Charset::Western {
        batch.texts.push(heading, charset::lenient(row).as_bytes());
    } else {
        batch.texts.push(heading, row);
    }
}

/// Calls `visit` with the value of each field of `row`, which was read under `heading`.
pub(crate) fn split_row(heading: &TableLayout, row: &[u8], mut visit: impl FnMut(&[u8])) {
    let mut column = 0;
    let splitter = Splitter { delimiter: heading.delimiter, row_limit: row.len() };
    // The row was split without error when it was read.
    let _ = splitter.split(row, 0, |field| {
        match column {
            2 if heading.attributes && !field.quoted => visit(&row[field.at..]),
            3.. if heading.attributes => {}
            _ => visit(&field.value()),
        }
        column += 1;
    });
}
