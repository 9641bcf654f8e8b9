//! The Python dictionary that NetworkX writes after an edge's ends: `{'weight': 0.5, 'kind': 'road'}`.

use std::iter;

use crate::error::quoted;
use crate::format::options::{Column, ReadOptions};
use crate::format::parse::number;
use crate::format::read::table::{names, several_weights};

/// The length of the item that `text` starts with: up to the first of `ends` outside strings and brackets.
fn item(text: &[u8], ends: &[u8]) -> Option<usize> {
    let mut depth = 0usize;
    let mut quote = None;
    let mut escaped = false;
    text.iter().position(|&byte| {
        match (quote, byte) {
            _ if escaped => escaped = false,
            (Some(_), b'\\') => escaped = true,
            (Some(open), _) => quote = Some(open).filter(|&open| open != byte),
            (None, _) if depth == 0 && ends.contains(&byte) => return true,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
        false
    })
}

fn unquoted(text: &[u8]) -> &[u8] {
    match text.trim_ascii() {
        [b'\'', inner @ .., b'\''] | [b'"', inner @ .., b'"'] => inner,
        text => text,
    }
}

/// Whether `text` is one whole dictionary.
pub(super) fn is_whole(text: &[u8]) -> bool {
    matches!(text.trim_ascii_end(), [b'{', rest @ ..] if item(rest, b"}").map(|len| len + 1) == Some(rest.len()))
}

/// The keys and values of `dictionary`, without quotes or a wrapper such as `np.float64(0.5)`.
pub(super) fn entries(dictionary: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut rest = dictionary.get(1..).unwrap_or_default();
    iter::from_fn(move || {
        let (key, after) = rest.split_at(item(rest, b":")?);
        let (value, after) = after[1..].split_at(item(&after[1..], b",}")?);
        rest = &after[1..];
        let value = value.trim_ascii();
        let wrapped =
            value.strip_prefix(b"np.").and_then(|call| call.strip_suffix(b")")?.splitn(2, |&byte| byte == b'(').nth(1));
        Some((unquoted(key), unquoted(wrapped.unwrap_or(value))))
    })
}

/// The key of the weight among the NetworkX attributes in `dictionaries`.
pub(super) fn weight_key<'a>(
    dictionaries: impl Iterator<Item = &'a [u8]>,
    options: &ReadOptions,
) -> Result<Option<String>, String> {
    match &options.weight {
        Some(Column::Name(name)) => return Ok(Some(name.clone())),
        _ if options.unweighted => return Ok(None),
        _ => {}
    }
    let numeric = dictionaries.flat_map(entries).filter(|(_, value)| number::weight(value).is_ok());
    let mut keys: Vec<_> = numeric.map(|(key, _)| String::from_utf8_lossy(key).into_owned()).collect();
    keys.sort_unstable();
    keys.dedup();
    let best = keys.iter().filter_map(|key| names::weight_rank(key)).min();
    keys.retain(|key| names::weight_rank(key) == best);
    if keys.len() > 1 { Err(several_weights(keys.iter().map(|key| quoted(key.as_bytes())))) } else { Ok(keys.pop()) }
}
