//! First rows that have a likely reading but not a certain one. The user is warned, or asked to choose.

use std::collections::HashSet;

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::format::options::{Format, IdType};
use crate::format::parse::{number, text};
use crate::format::pipeline::Chunker;
use crate::format::read::table::{Row, Selection, not_plain};

/// An integer above this many decimal weights is unlikely to be a weight itself.
const TELLING_ROWS: usize = 8;

/// Warns about doubtful rows in `body`, the sampled edges, or refuses them if a misreading is likely.
pub(super) fn check(chunker: &Chunker<'_, '_>, body: &[Row<'_>], columns: &Selection, delimiter: u8) -> Result<()> {
    let about = |row: &Row<'_>, column: usize, doubt: &str| {
        format!("{}: {} {doubt}", chunker.place(row.start), quoted(row.cell(column)))
    };
    let ends = columns.first_ends();
    let is_decimal = |cell: &[u8]| cell.contains(&b'.') && number::is_number(cell);
    let ids = || body.iter().flat_map(|row| ends.map(|end| (row, end)));
    let mostly_numbers = ids().filter(|(row, end)| row.is_integer(*end)).count() > body.len();
    let is_odd = |row: &Row<'_>, end: usize| {
        let id = row.cell(end);
        let is_number = is_decimal(id) || id.contains(&b'+') && number::is_number(id);
        !id.is_empty() && (mostly_numbers && !row.is_integer(end) || is_number) && number::exponent_id(id).is_none()
    };
    let judges_ids = chunker.options.ids == IdType::Auto && !columns.joins_columns();
    if let Some((row, end)) = ids().find(|(row, end)| judges_ids && is_odd(row, *end)) {
        chunker.warn("names", format!("{}: {}", chunker.place(row.start), not_plain(row.cell(end))));
    }
    let headless = columns.names.is_none() && chunker.options.header.is_none();
    if let [first, rest @ ..] = body
        && headless
        && b",\t".contains(&delimiter)
        && first.cells().eq([b"0", b"1", b"2"])
        && !rest.is_empty()
        && rest.iter().all(|row| is_decimal(row.cell(2)))
    {
        let doubt =
            "this row may be an edge, or the numbers that pandas gives to columns; give --no-header or --header";
        if rest.len() >= TELLING_ROWS {
            return Err(Error::input(chunker.place(first.start), doubt));
        }
        chunker.warn("header", format!("{}: {doubt}", chunker.place(first.start)));
    }
    match (columns.weight, body) {
        // Where semicolons separate fields, points often separate thousands.
        (Some(column), _) if delimiter == b';' && chunker.options.format == Format::Auto => {
            let pointed = || body.iter().filter(|row| is_decimal(row.cell(column)));
            if let Some(row) =
                pointed().next().filter(|_| pointed().all(|row| number::may_be_grouped(row.cell(column), b'.')))
            {
                let doubt =
                    "may have a point between thousands; remove it, or give --format edges if it is a decimal point";
                if body.iter().any(|row| row.is_integer(column)) {
                    return Err(Error::new(ErrorKind::Input, about(row, column, doubt)));
                }
                chunker.warn("thousands", about(row, column, doubt));
            }
        }
        (None, [first, rest @ ..]) if headless && !rest.is_empty() && !first.cell(2).starts_with(b"{") => {
            let is_blank_between = |above: &Row<'_>, below: &Row<'_>| {
                above.next < below.start && text::lines(&chunker.sample()[above.next..below.start]).next().is_none()
            };
            let recurs = |id: &[u8]| rest.iter().any(|row| ends.iter().any(|&end| row.cell(end) == id));
            if ends.iter().all(|&end| !first.is_integer(end) && !recurs(first.cell(end))) {
                let stands_apart = rest.len() > 1
                    && is_blank_between(first, &rest[0])
                    && !rest.windows(2).any(|pair| is_blank_between(&pair[0], &pair[1]));
                if chunker.options.format == Format::Auto && (stands_apart || is_unlike(first, rest, ends)) {
                    let doubt =
                        "may begin a title, a header or an edge; give --header to skip this row, or --no-header";
                    return Err(Error::new(ErrorKind::Input, about(first, ends[0], doubt)));
                }
                let ids = || rest.iter().flat_map(|row| ends.map(|end| row.cell(end)));
                // Between spaces or tabs a header is rare, so it takes ids that do recur to raise the doubt.
                if b",;".contains(&delimiter) || ids().collect::<HashSet<_>>().len() < rest.len() {
                    let doubt = "was read as a vertex; if this row is a title or names the columns, give --header";
                    chunker.warn("header", about(first, ends[0], doubt));
                }
            }
        }
        _ => {}
    }
    Ok(())
}

/// Whether the `ends` of the `first` row have a word for a graph, or are written in another style than all the `rest`.
fn is_unlike(first: &Row<'_>, rest: &[Row<'_>], ends: [usize; 2]) -> bool {
    const TITLE_WORDS: [&str; 8] = ["network", "networks", "graph", "edges", "edgelist", "links", "list", "data"];
    let is_title_word = |word: &[u8]| TITLE_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()));
    let style = |id: &[u8]| (id.first().is_some_and(u8::is_ascii_uppercase), id.iter().any(u8::is_ascii_digit));
    let usual = style(rest[0].cell(ends[0]));
    let ids = || rest.iter().flat_map(|row| ends.map(|end| row.cell(end)));
    let has_title_word = ends.iter().flat_map(|&end| text::words(first.cell(end))).any(is_title_word);
    has_title_word && !ids().flat_map(text::words).any(is_title_word)
        || rest.len() > 1
            && ids().all(|id| style(id) == usual && id.is_ascii())
            && ends.iter().any(|&end| style(first.cell(end)) != usual)
}
