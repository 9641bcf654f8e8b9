//! Tab- and comma-separated text. A decimal weight always has a point or an exponent, so it reads back as a decimal.

use super::contents::Unwritable;
use crate::error::quoted;
use crate::format::parse::tokenizer::InLine;
use crate::graph::{Batch, Vertex, Weight};

/// The longest row of numbers: two ids of 20 characters, a weight of 24, and what ends each.
pub(crate) const ROW_BYTES: usize = 2 * 21 + 25;

pub(super) fn encode(delimiter: u8, batch: &Batch, rows: &[[u64; 3]], out: &mut Vec<u8>) -> Result<(), Unwritable> {
    let (mut integer, mut decimal) = (itoa::Buffer::new(), zmij::Buffer::new());
    for &[source, target, weight] in rows {
        for (id, column) in [(source, InLine::First), (target, InLine::Later)] {
            match batch.vertex(id) {
                Vertex::Unsigned(id) => out.extend_from_slice(integer.format(id).as_bytes()),
                Vertex::Signed(id) => out.extend_from_slice(integer.format(id).as_bytes()),
                Vertex::Name(name) => put_name(name.as_bytes(), delimiter, column, out)?,
            }
            out.push(delimiter);
        }
        let weight = match batch.weights.weight(weight) {
            Weight::Integer(weight) => integer.format(weight),
            Weight::Unsigned(weight) => integer.format(weight),
            Weight::Float32(weight) => decimal.format(weight),
            Weight::Float64(weight) => decimal.format(weight),
        };
        out.extend_from_slice(weight.as_bytes());
        out.push(b'\n');
    }
    Ok(())
}

/// Appends a name. It is quoted, as in RFC 4180, only if it would otherwise be read back as something else.
pub(super) fn put_name(bytes: &[u8], delimiter: u8, column: InLine, out: &mut Vec<u8>) -> Result<(), Unwritable> {
    // Most names have none of these bytes, and a loop with no early exit is faster.
    let odd = bytes.iter().fold(false, |odd, &byte| odd | (byte <= b'%') | (byte >= 0xEF) | (byte == delimiter));
    if !odd && !bytes.is_empty() {
        out.extend_from_slice(bytes);
        return Ok(());
    }
    let splits = bytes.iter().any(|&byte| byte == delimiter || byte == b'\n' || byte == b'\r');
    if splits && delimiter == b'\t' {
        let name = quoted(bytes);
        return Err(Unwritable(format!("the name {name} has a tab or line break, which TSV cannot hold; write .csv")));
    }
    let padded = bytes.first().is_none_or(u8::is_ascii_whitespace) || bytes.last().is_some_and(u8::is_ascii_whitespace);
    let comment_or_mark =
        column == InLine::First && ["#", "%", "\u{feff}"].iter().any(|mark| bytes.starts_with(mark.as_bytes()));
    let quote = if delimiter == b'\t' { bytes.starts_with(b"\"") } else { bytes.contains(&b'"') };
    if !(splits || padded || comment_or_mark || quote) {
        out.extend_from_slice(bytes);
        return Ok(());
    }
    out.push(b'"');
    for &byte in bytes {
        if byte == b'"' {
            out.push(byte);
        }
        out.push(byte);
    }
    out.push(b'"');
    Ok(())
}
