//! JSON Lines (jsonlines.org): one object or array a line, each of which is a row of a table.

mod columns;
mod rows;
#[cfg(test)]
mod tests;
mod values;

use self::columns::Sample;
use self::rows::RowParser;
use super::detect::is_plain_tsv;
use super::summary::FileSummary;
use super::table::check_agreement;
use crate::error::{Error, Result};
use crate::format::parse::{charset, text};
use crate::format::pipeline::Chunker;

/// Whether the text whose start is in `chunker` is JSON, of any layout.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> bool {
    let mut lines = text::lines(chunker.window());
    let (first, second) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    let is_valid = |line| values::for_each(&values::standard(&charset::lenient(line)), &mut |_, _| {}).is_ok();
    let is_json = match first {
        [open @ (b'{' | b'['), inside @ ..] => {
            matches!((open, inside.trim_ascii_start()), (_, [] | [b'"', ..]) | (b'[', [b'[' | b'{', ..]))
                || is_valid(first)
        }
        // A title or a comment above JSON is an error, and does not make an edge list of it.
        _ => second.starts_with(b"{\"") && is_valid(second),
    };
    is_json && !is_plain_tsv(chunker.window())
}

pub(super) fn read(mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let (options, file) = (chunker.options, chunker.file);
    if options.delimiter.is_some() {
        return Err(Error::usage(format_args!("{file}: --delimiter does not apply to JSON Lines")));
    }
    let is_one_long_line = chunker.sample().trim_ascii().is_empty() && !chunker.window().trim_ascii().is_empty();
    let first = chunker.find_line(|_| false);
    if first.map_err(|error| if is_one_long_line { error.advise(columns::ONE_A_LINE) } else { error })?.is_empty() {
        return Ok(FileSummary { description: "empty".to_owned(), ..FileSummary::default() });
    }
    let sample = Sample::of(&chunker)?;
    let header_len = sample.header_len;
    let columns = sample.choose(&chunker)?;
    check_agreement(&columns.selection, &mut chunker)?;
    columns.selection.warn_of_direction(file, chunker.dispatcher.shared);
    let description = format!("JSON Lines; {}", columns.selection.describe());
    let weighted = Some(columns.selection.weight.is_some());
    chunker.consume(header_len);
    chunker.parse(RowParser::new(columns))?;
    Ok(FileSummary { description, vertices: None, weighted })
}
