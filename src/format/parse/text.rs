//! Lines and words. A line ends with LF, CRLF or a lone CR, in any mix.

use memchr::{memchr, memchr_iter, memchr2, memrchr2};

use crate::error::{Bytes, quoted};

pub(crate) const BOM: &[u8] = b"\xEF\xBB\xBF";

/// Where the line that holds `at` ends, before its line break.
#[inline]
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |len| at + len)
}

/// Where the next line starts, given the `end` of the line before it.
#[inline]
pub(crate) fn next_line(text: &[u8], end: usize) -> usize {
    if text[end..].starts_with(b"\r\n") { end + 2 } else { text.len().min(end + 1) }
}

/// Where the last line of `text` starts.
pub(crate) fn last_line(text: &[u8]) -> usize {
    memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)
}

/// The length of the lines that are certainly complete. A final CR does not count, since it may be half of a CRLF.
pub(crate) fn whole_lines(text: &[u8]) -> usize {
    last_line(text.strip_suffix(b"\r").unwrap_or(text))
}

/// The number of line breaks, so a last line without one is not counted.
pub(crate) fn count_lines(text: &[u8]) -> u64 {
    let mut count = memchr_iter(b'\n', text).count() as u64;
    if memchr(b'\r', text).is_some() {
        // Sums that fit a byte let the compiler compare a whole vector at a time.
        for (these, next) in text.chunks(128).zip(text[1..].chunks(128)) {
            count +=
                u64::from(these.iter().zip(next).map(|(&a, &b)| u8::from((a == b'\r') & (b != b'\n'))).sum::<u8>());
        }
        count += u64::from(text.ends_with(b"\r"));
    }
    count
}

/// The lines that are not blank, without their padding.
pub(crate) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
}

pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(crate) fn starts_with_any_case(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// Whether `text` starts with a comment mark.
#[inline]
pub(crate) fn is_marked(text: &[u8]) -> bool {
    matches!(text.first(), Some(b'#' | b'%'))
}

/// Whether the line that starts `text`, after any padding, is a comment under any layout. `#rust` is not, since it may
/// be a name.
pub(crate) fn is_surely_comment(text: &[u8]) -> bool {
    is_marked(text) && matches!(text.iter().find(|byte| !b"#%".contains(byte)), None | Some(b' ' | b'\n' | b'\r'))
}

/// The message for a `line` that is longer than `limit`.
pub(crate) fn too_long(line: &[u8], limit: usize) -> String {
    format!("the line that starts {} is longer than the limit of {}", quoted(line), Bytes(limit as u64))
}
