//! Recognising text as Spanwood saves it. The first vertex name in such a file may be anything, even the banner of
//! another format, so those formats check here before they claim a file.

use crate::format::parse::{number, text};

/// Whether each of the first lines of `sample` is two names and a weight, separated by tabs.
pub(super) fn recognise(sample: &[u8]) -> bool {
    text::lines(sample).take(100).all(|line| {
        let fields: Vec<_> = line.split(|&byte| byte == b'\t').take(4).collect();
        matches!(fields[..], [_, _, weight] if number::is_number(weight))
    })
}
