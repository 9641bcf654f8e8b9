//! The first rows of an edge list, and the delimiter that they show.

use super::fields::Splitter;
use crate::format::parse::{number, text};
use crate::format::read::table::{Row, names};

/// Enough rows to see past a title and to tell the columns' types, and few enough to be quick for many small files.
const MOST_ROWS: usize = 100;
/// As many as a spreadsheet has.
pub(crate) const MOST_COLUMNS: usize = 16_384;

fn is_usual_header(row: &Row<'_>) -> bool {
    names::ends(&row.names()).is_some()
}

fn row_kind(row: &Row<'_>) -> RowKind {
    if !row.fields[0].quoted && text::is_marked(row.cell(0)) { RowKind::Marked } else { RowKind::Unmarked }
}

/// Whether a row starts with `#` or `%`. Such a row may be a comment, or an edge whose source starts with that mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowKind {
    Marked,
    Unmarked,
}

/// The first rows of `sample` that are of one `kind`, up to any malformed row.
pub(crate) fn rows(sample: &[u8], splitter: Splitter, kind: RowKind) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    let mut start = 0;
    let mut cells = 0;
    while start < sample.len() && rows.len() < MOST_ROWS && (cells < MOST_COLUMNS || rows.len() < 2) {
        let mut fields = Vec::new();
        let keep = |field| fields.extend((fields.len() <= MOST_COLUMNS).then_some(field));
        let Ok(end) = splitter.split(sample, start, keep) else { break };
        let row = Row { start, next: text::next_line(sample, end), fields };
        start = row.next;
        if row.width() > 0 && row_kind(&row) == kind && !text::is_surely_comment(sample[row.start..end].trim_ascii()) {
            cells += row.fields.len();
            rows.push(row);
        }
    }
    rows
}

fn most(rows: &[Row<'_>], test: impl Fn(&Row<'_>) -> bool) -> bool {
    rows.iter().filter(|row| test(row)).count() * 2 > rows.len()
}

/// The later half of `rows`, which has no title rows.
fn later_half<'r, 'a>(rows: &'r [Row<'a>]) -> &'r [Row<'a>] {
    &rows[rows.len() / 2..]
}

/// Whether all `rows` have the same width, of two or more.
fn uniform(rows: &[Row<'_>]) -> bool {
    rows.iter().all(|row| row.width() == rows[0].width() && row.width() >= 2)
}

/// The most likely delimiter of the rows of one `kind`.
pub(crate) fn delimiter(sample: &[u8], row_limit: usize, kind: RowKind) -> u8 {
    let split = |delimiter| rows(sample, Splitter { delimiter, row_limit }, kind);
    let spaced = split(b' ');
    let candidates = || b"\t;,|".iter().copied().filter(|&delimiter| memchr::memchr(delimiter, sample).is_some());
    // Names may hold spaces and numbers, but no other delimiter fits a usual header with rows as wide as itself.
    let fits_header = |rows: &[Row<'_>]| uniform(rows) && rows.first().is_some_and(is_usual_header);
    if let Some(delimiter) = candidates().find(|&delimiter| delimiter != b'\t' && fits_header(&split(delimiter))) {
        return delimiter;
    }
    let mut best = None;
    for delimiter in candidates() {
        let rows = split(delimiter);
        let splits = |row: &Row<'_>| row.fields.len() >= 2 && !(delimiter == b'\t' && is_padded_by_tabs(row));
        if !(most(&rows, splits) || most(later_half(&rows), splits)) || spaces_are_likelier(delimiter, &rows, &spaced) {
            continue;
        }
        // Names between tabs may hold commas and numbers, but no name between commas holds a tab.
        let holds_tab = |row: &Row<'_>| row.fields.iter().any(|field| !field.quoted && field.text.contains(&b'\t'));
        if best == Some(b'\t') && most(&rows, holds_tab) {
            break;
        }
        if most(later_half(&rows), |row| row.has_weight() || row.has_integer_ids()) {
            return delimiter;
        }
        best = best.or(Some(delimiter));
    }
    // A first row with a bad quote is best explained under the delimiter that follows its first field.
    let after_quote = || sample.iter().copied().find(|byte| spaced.is_empty() && b"\t;,".contains(byte));
    best.or_else(after_quote).unwrap_or(b' ')
}

/// Whether the tabs in `row` only follow a comma or semicolon, or the last field.
fn is_padded_by_tabs(row: &Row<'_>) -> bool {
    let follows_delimiter = |column: usize| matches!(row.cell(column).last(), Some(b',' | b';'));
    row.width() < 2 || !row.fields[0].quoted && follows_delimiter(0) && (row.width() == 2 || follows_delimiter(1))
}

/// Whether the sample makes more sense as `spaced`, split at spaces and tabs, than as `rows`, split at `delimiter`.
fn spaces_are_likelier(delimiter: u8, rows: &[Row<'_>], spaced: &[Row<'_>]) -> bool {
    let (later, later_spaced) = (later_half(rows), later_half(spaced));
    let weighted = |row: &Row<'_>| number::is_number(row.cell(2)) || row.cell(2).starts_with(b"{");
    let two_numbers = |cell| text::words(cell).filter(|word| number::is_number(word)).count() >= 2;
    if spaced.is_empty() {
        return false;
    }
    // A few names hold the delimiter.
    if uniform(spaced) && rows.iter().any(|row| row.fields.len() < 2) {
        return true;
    }
    match delimiter {
        // Tabs mixed with spaces, or repeated to line up the columns.
        b'\t' => {
            let mixed = later.iter().any(|row| two_numbers(row.cell(0)) != two_numbers(row.cell(1)));
            let indented = later.iter().all(|row| row.cell(0).is_empty()) && spaced[0].width() > 2;
            let lined_up = !uniform(rows) || indented || later.iter().all(|row| row.cell(1).is_empty());
            let gaps = rows.iter().any(|row| row.cells().take(row.width()).any(<[u8]>::is_empty));
            let one_tab = later.iter().all(|row| row.width() == 2) && later_spaced.iter().all(|row| row.width() == 3);
            mixed && later_spaced.iter().all(|row| row.has_integer_ids())
                || uniform(spaced)
                    && (lined_up && gaps
                        || one_tab && later_spaced.iter().all(weighted) && rows[0].width() < spaced[0].width())
        }
        // Sequence ids such as `sp|P69905|HBA` hold bars.
        b'|' => most(later_spaced, |row| (0..2).all(|end| row.cell(end).contains(&b'|'))),
        // Decimal commas and attributes come after the ids; ids such as `3,4` are coordinates.
        _ => {
            let clear = |row: &Row<'_>| !row.cell(0).contains(&delimiter) && !row.cell(1).contains(&delimiter);
            later_spaced.iter().all(|row| clear(row) && weighted(row))
                || uniform(later_spaced) && later.iter().all(|row| row.is_integer(0) && two_numbers(row.cell(1)))
        }
    }
}
