//! What stands above an edge list's first edge: a title, a line or two of counts, a header.

use std::collections::HashSet;

use super::fields::Splitter;
use super::sample::{self, RowKind};
use crate::error::{Error, Result, quoted};
use crate::format::options::{Column, Format, ReadOptions};
use crate::format::parse::{number, text};
use crate::format::pipeline::Chunker;
use crate::format::read::table::{Row, names};

/// How many rows may stand above a header.
const MOST_TITLE_ROWS: usize = 20;

/// What the head of the file says about the number of rows.
pub(super) enum ExpectedRows {
    /// The line of counts at `place` states the number.
    Stated { place: String, edges: u64 },
    /// The first row, at `place`, could be a line of counts if exactly `edges` rows follow it.
    Ambiguous { place: String, edges: u64 },
    /// A comment states the number. A mismatch is only a warning, since people edit rows and not comments.
    Commented(u64),
}

#[derive(Default)]
pub(super) struct Head {
    /// How many of the sampled rows are not edges.
    pub rows: usize,
    pub names: Option<Vec<String>>,
    pub count: Option<ExpectedRows>,
    /// What stood above the header or the edges, for the file's description.
    pub skipped: Option<&'static str>,
}

/// Whether the user has named a column, and `names` has every column that the user has named.
fn has_named_columns(names: &[String], options: &ReadOptions) -> bool {
    let given = [&options.source, &options.target, &options.weight].into_iter().flatten();
    let is_there = |column: Column| !matches!(column, Column::Name(name) if names::find(names, &name).is_empty());
    options.names_a_column() && given.flat_map(|column| names::parts(column, names)).all(is_there)
}

/// Whether `cell` is a word: not a number, a mistyped number or a missing value.
fn is_word(cell: &[u8]) -> bool {
    !number::is_number(cell) && !number::is_missing(cell) && !matches!(cell, [b'0'..=b'9' | b'-' | b'.' | b'{', ..])
}

/// Whether `row` has a word above a column of numbers, from column `first` on.
fn has_word_above_numbers(row: &Row<'_>, body: &[Row<'_>], first: usize) -> bool {
    (first..row.width()).any(|column| {
        let numbers = body.iter().filter(|below| number::is_number(below.cell(column))).count();
        let words = body.iter().filter(|below| is_word(below.cell(column))).count();
        is_word(row.cell(column)) && numbers > 0 && if column < 2 { numbers == body.len() } else { numbers >= words }
    })
}

/// How alike two ids must be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    Equal,
    /// Equal but for the last digits or the last letter, as `n1` and `n7`, or `a` and `c`.
    SameStem,
}

/// Whether one of the first two cells of `row` is like an id in `body`.
fn resembles_ids(row: &Row<'_>, body: &[Row<'_>], likeness: Likeness) -> bool {
    fn stem(cell: &[u8]) -> &[u8] {
        let digits = cell.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        &cell[..cell.len().saturating_sub(digits.max(1))]
    }
    let alike = |a: &[u8], b: &[u8]| {
        !a.is_empty() && (a == b || likeness == Likeness::SameStem && is_word(b) && stem(a) == stem(b))
    };
    let mut others = body.iter().filter(|below| !below.cells().eq(row.cells()));
    others.any(|below| (0..4).any(|pair| alike(row.cell(pair / 2), below.cell(pair % 2))))
}

/// Whether `row` names the columns of the rows in `body`.
fn is_header(row: &Row<'_>, body: &[Row<'_>], splitter: Splitter, options: &ReadOptions) -> bool {
    let names = row.names();
    let width = row.width();
    let widths = |below: &Row<'_>| (width..=width + 1).contains(&below.width());
    // Split at spaces, a title has any number of fields and may hold any word.
    if width < 2 || splitter.delimiter == b' ' && !body.is_empty() && !body.iter().take(3).any(widths) {
        return false;
    }
    let numbers = row.cells().any(number::is_number);
    // pandas writes `level_0,level_1,0` above a stacked matrix.
    if has_named_columns(&names, options) || names.ends_with(&["level_0", "level_1", "0"].map(String::from)) {
        return true;
    }
    if names::ends(&names).is_some() && !numbers {
        let weight = names.iter().any(|name| names::weight_rank(name).is_some());
        return weight || has_word_above_numbers(row, body, 0) || !resembles_ids(row, body, Likeness::SameStem);
    }
    // pandas numbers the columns that have no names.
    let indexed = row.cell(0).is_empty();
    let counted =
        row.cells().take(width).skip(indexed.into()).zip(0..).all(|(cell, i)| number::unsigned(cell) == Some(i));
    if counted && splitter.delimiter != b' ' && !body.is_empty() {
        return indexed || body.iter().all(|below| !below.is_integer(0) && !below.is_integer(1));
    }
    let full = body.first().is_none_or(|below| below.width() <= width + usize::from(row.fields[0].quoted));
    let typed = has_word_above_numbers(row, body, 2)
        || !numbers && has_word_above_numbers(row, body, 0)
        || indexed && has_word_above_numbers(row, body, 1);
    let named_weight = names.iter().skip(2).any(|name| names::weight_rank(name).is_some());
    full && (named_weight && !row.has_weight()
        || typed
            && !row.has_integer_ids()
            && (indexed && !row.has_weight() || !resembles_ids(row, body, Likeness::Equal)))
}

/// Whether `row` only underlines a header, as in Markdown and in what database clients print.
fn is_underline(row: &Row<'_>) -> bool {
    let dashes = |cell: &[u8]| cell.len() >= 3 && cell.iter().all(|byte| b"-=+: ".contains(byte));
    row.cells().all(|cell| cell.is_empty() || dashes(cell))
}

/// The integers of a row that holds nothing else.
fn counts(row: &Row<'_>) -> Option<Vec<u64>> {
    let words = row.cells().flat_map(text::words);
    words.take(4).map(number::unsigned).collect()
}

fn distinct_ids(rows: &[Row<'_>]) -> u64 {
    let edges = rows.iter().filter(|row| row.has_weight());
    edges.flat_map(|row| [row.cell(0), row.cell(1)]).collect::<HashSet<_>>().len() as u64
}

/// Lines of counts at the top: `n`, `n` then `m`, `n m`, or `n n m`.
fn leading_counts(chunker: &Chunker<'_, '_>, rows: &[Row<'_>]) -> Head {
    let numbers = |index: usize| rows.get(index).and_then(counts).unwrap_or_default();
    let stated = |index: usize, edges| Head {
        rows: index + 1,
        count: Some(ExpectedRows::Stated { place: chunker.place(rows[index].start), edges }),
        skipped: Some("counts first"),
        names: None,
    };
    let possible = |vertices: u64, edges: u64| {
        let within = |cell: &[u8]| number::unsigned(cell).is_some_and(|id| id <= vertices);
        let all = |test: &dyn Fn(&[u8]) -> bool| rows[1..].iter().all(|row| test(row.cell(0)) && test(row.cell(1)));
        let fits = edges >= 2 && (all(&within) || all(&is_word));
        let count = fits.then(|| ExpectedRows::Ambiguous { place: chunker.place(rows[0].start), edges });
        Head { count, ..Head::default() }
    };
    let below = rows.get(1).map(Row::width);
    match (&numbers(0)[..], &numbers(1)[..]) {
        (&[_], &[edges]) => stated(1, edges),
        (&[_], numbers) if below.is_some() => {
            if rows.len() == 2 && numbers.len() == 2 && chunker.options.format == Format::Auto {
                let doubt = "was read as a count; if this is a triangle of three distances, give --format matrix";
                chunker.warn("count", format!("{}: {} {doubt}", chunker.place(rows[0].start), quoted(rows[0].cell(0))));
            }
            Head { rows: 1, skipped: Some("a count first"), ..Head::default() }
        }
        // If the rows below have more vertices than the line would state, the line is an edge that lacks its weight.
        (&[vertices, edges], _) if below > Some(rows[0].width()) && distinct_ids(&rows[1..]) <= vertices => {
            stated(0, edges)
        }
        (&[vertices, edges], _) => possible(vertices, edges),
        (&[n, also, edges], _) if n == also && below == Some(2) => stated(0, edges),
        (&[n, also, edges], _) if n == also && n > 2 => possible(n, edges),
        _ => Head::default(),
    }
}

/// Finds the leading rows that are not edges.
pub(super) fn find(chunker: &Chunker<'_, '_>, rows: &[Row<'_>], splitter: Splitter) -> Result<Head> {
    let options = chunker.options;
    if options.header == Some(false) || rows.is_empty() {
        return Ok(Head::default());
    }
    let with_header = |index: usize| Head {
        rows: index + 1 + usize::from(rows.get(index + 1).is_some_and(is_underline)),
        names: Some(rows[index].names()),
        count: None,
        skipped: (index > 0).then_some("a title"),
    };
    let width = rows[rows.len() / 2..].iter().map(Row::width).max().unwrap_or(0);
    let is_edge = |row: &Row<'_>| row.width() >= width.min(3) && (row.has_weight() || row.has_integer_ids());
    let title_rows = rows.iter().take(MOST_TITLE_ROWS + 1).take_while(|row| !is_edge(row)).count().max(1);
    let mut headers = (0..title_rows).filter(|&i| is_header(&rows[i], &rows[i + 1..], splitter, options));
    let is_usual = |i: &usize| {
        let names = rows[*i].names();
        has_named_columns(&names, options) || names::ends(&names).is_some()
    };
    if let Some(index) = headers.clone().find(is_usual).or_else(|| headers.next()) {
        let (header, body) = (&rows[index], &rows[index + 1..]);
        let filled = |row: &Row<'_>| row.cells().filter(|cell| !cell.is_empty()).count();
        // Rows of words are a title if a usual header and numbers follow them. Otherwise those rows may be edges.
        let sure = is_usual(&index) && has_word_above_numbers(header, body, 0);
        match rows[..index].iter().find(|row| filled(row) == filled(header) && !sure) {
            None => return Ok(with_header(index)),
            Some(row) if is_usual(&index) && !resembles_ids(row, &rows[1..], Likeness::Equal) => {
                let message =
                    format!("{} looks like a header, but the rows above it look like edges", quoted(header.cell(0)));
                return Err(
                    Error::input(chunker.place(header.start), message).advise("remove the title, or give --no-header")
                );
            }
            Some(_) => {}
        }
    }
    if options.header == Some(true) {
        return Ok(with_header(rows.iter().position(|row| row.width() >= 2).unwrap_or(0)));
    }
    // A title has several fields if it is split at spaces or padded by a spreadsheet. Such a row is certainly not an
    // edge only if the vertices below it are numbers.
    let numbered = rows.len() > title_rows + 1 && rows[title_rows..].iter().all(Row::has_integer_ids);
    let is_title = |row: &&Row<'_>| {
        row.cells().take(row.width()).all(is_word) && (row.fields.len() == 1 || numbered && row.width() != width)
    };
    let titles = rows[..title_rows].iter().take_while(is_title).count();
    if titles > 0 && rows.get(titles).is_some_and(is_edge) {
        return Ok(Head { rows: titles, skipped: Some("a title"), ..Head::default() });
    }
    // Above names without weights, one field of several words is a title. One word may be a vertex that has no edge.
    let is_sentence =
        |row: &&Row<'_>| row.width() == 1 && text::words(row.cell(0)).nth(1).is_some() && is_word(row.cell(0));
    let titles = rows.iter().take(MOST_TITLE_ROWS).take_while(is_sentence).count();
    if (1..rows.len()).contains(&titles) && rows[titles..].iter().all(|row| row.width() == 2) {
        chunker.warn(
            "title",
            format!("{}: {} was skipped as a title", chunker.place(rows[0].start), quoted(rows[0].cell(0))),
        );
        return Ok(Head { rows: titles, skipped: Some("a title"), ..Head::default() });
    }
    Ok(leading_counts(chunker, rows))
}

/// The column names in `comment`, if it is a header for rows of `width` fields.
pub(super) fn names_in_comment(
    comment: &[u8],
    width: usize,
    splitter: Splitter,
    options: &ReadOptions,
) -> Option<Vec<String>> {
    let line = comment[comment.iter().take_while(|byte| b"#%".contains(byte)).count()..].trim_ascii_start();
    [splitter, Splitter { delimiter: b' ', ..splitter }].into_iter().find_map(|splitter| {
        let row = sample::rows(line, splitter, RowKind::Unmarked).pop()?;
        let names = row.names();
        let weight = names.iter().position(|name| names::weight_rank(name).is_some());
        // A sentence may hold "from" and "to", or "distance", and have the right number of words.
        let usual = match names::ends(&names) {
            Some(ends) => ends == (0, 1) || weight.is_some() || splitter.delimiter != b' ',
            None => splitter.delimiter != b' ' && width > 2 && row.cells().take(width).skip(2).all(is_word),
        };
        let wanted = has_named_columns(&names, options) || usual && !row.cells().any(number::is_number);
        (names.len() == width && wanted).then_some(names)
    })
}
