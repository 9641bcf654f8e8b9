//! The cells of a text matrix: where one ends, and what it holds.

use memchr::memchr;

use crate::format::parse::{number, text};
use crate::format::read::table::Field;
use crate::graph::Weight;

/// What people put on the diagonal, or in the triangle that they leave out.
const MARKS: [&str; 8] = ["-", "--", "---", "*", "***", "\u{2013}", "\u{2014}", "."];

/// Whether `byte` ends a field. A `delimiter` that is a space stands for any run of spaces and tabs.
pub(super) fn ends_field(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || byte == b'\n' || byte == b'\r' || byte == b'\t' && delimiter == b' '
}

/// The first byte from `at` on that is not padding.
pub(super) fn skip_padding(text: &[u8], at: usize, delimiter: u8) -> usize {
    at + text[at..].iter().take_while(|&&byte| byte == b' ' || byte == b'\t' && delimiter != b'\t').count()
}

/// Whether a line or the text ends at `at`.
pub(super) fn ends_line(text: &[u8], at: usize) -> bool {
    matches!(text.get(at), None | Some(b'\n' | b'\r'))
}

/// The field that starts at `at`, and where it ends. `None` if the text ends within quotes.
pub(super) fn field(text: &[u8], at: usize, delimiter: u8) -> Option<(Field<'_>, usize)> {
    if text.get(at) == Some(&b'"') {
        let mut close = at + 1 + memchr(b'"', &text[at + 1..])?;
        while text.get(close + 1) == Some(&b'"') {
            close += 2 + memchr(b'"', &text[close + 2..])?;
        }
        let end = if delimiter == b' ' { close + 1 } else { skip_padding(text, close + 1, delimiter) };
        if text.get(end).is_none_or(|&byte| ends_field(byte, delimiter)) {
            return Some((Field { text: &text[at + 1..close], quoted: true, at }, end));
        }
    }
    let end = at + text[at..].iter().take_while(|&&byte| !ends_field(byte, delimiter)).count();
    Some((Field { text: text[at..end].trim_ascii_end(), quoted: false, at }, end))
}

/// Calls `visit` with each field of the line at `at`, and returns where the next line starts. `None` if the text ends
/// within quotes.
pub(super) fn split<'a>(
    text: &'a [u8],
    mut at: usize,
    delimiter: u8,
    mut visit: impl FnMut(Field<'a>),
) -> Option<usize> {
    loop {
        at = skip_padding(text, at, delimiter);
        if delimiter != b' ' || !ends_line(text, at) {
            let (field, end) = field(text, at, delimiter)?;
            visit(field);
            at = end;
        }
        if ends_line(text, at) {
            return Some(text::next_line(text, at));
        }
        at += 1;
    }
}

/// The weight in `cell`, with either decimal sign. `None` is NaN, a missing value or a mark. The error is a message.
pub(super) fn weight(cell: &[u8]) -> Result<Option<Weight>, String> {
    match cell.trim_ascii() {
        cell if MARKS.iter().any(|mark| mark.as_bytes() == cell) => Ok(None),
        cell if cell.contains(&b',') => number::respelled_weight(cell, b',', b'.'),
        cell => number::fortran_weight(cell),
    }
}

/// Whether `cell` can be an entry. A name such as `1d2` is not taken for one.
pub(super) fn is_entry(cell: &[u8]) -> bool {
    let is_fortran = || cell.contains(&b'.') && number::fortran_weight(cell).is_ok();
    number::is_number(cell) && !cell.ends_with(b",")
        || number::is_missing(cell)
        || MARKS.iter().any(|mark| mark.as_bytes() == cell)
        || is_fortran()
}

/// Whether `cell` is a number that is not whole.
pub(super) fn is_fraction(cell: &[u8]) -> bool {
    matches!(weight(cell), Ok(Some(value)) if value.to_f64().fract() != 0.0)
}
