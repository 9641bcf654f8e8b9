//! The values in one line of JSON, each under the key of its column.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::quoted;
use crate::format::parse::Cell;

/// An object under a longer key than this is not looked into, which bounds the depth of nesting.
const LONGEST_PREFIX: usize = 128;

/// `line` with Python's `NaN` and `Infinity` respelled as standard JSON.
pub(super) fn standard(line: &str) -> Cow<'_, str> {
    const WORDS: [(&str, &str); 3] = [("NaN", "null"), ("Infinity", "\"Infinity\""), ("-Infinity", "\"-Infinity\"")];
    let bytes = line.as_bytes();
    if memchr::memchr2(b'N', b'I', bytes).is_none() {
        return line.into();
    }
    let (mut respelled, mut copied, mut at, mut in_string) = (String::new(), 0, 0, false);
    while let Some(&byte) = bytes.get(at) {
        in_string ^= byte == b'"';
        if !in_string && let Some((old, new)) = WORDS.iter().find(|word| bytes[at..].starts_with(word.0.as_bytes())) {
            respelled.extend([&line[copied..at], new]);
            at += old.len();
            copied = at;
        } else {
            at += 1 + usize::from(in_string && byte == b'\\');
        }
    }
    if copied == 0 { line.into() } else { (respelled + &line[copied..]).into() }
}

/// Calls `visit` with the key and the JSON text of each value in `line`. The key of an array's item is its number from
/// 1. A nested object is visited itself, and then its members are, under keys such as `start.id`.
pub(super) fn for_each<'a>(line: &'a str, visit: &mut impl FnMut(&str, &'a str)) -> serde_json::Result<()> {
    walk(line, "", visit)
}

fn walk<'a>(json: &'a str, prefix: &str, visit: &mut impl FnMut(&str, &'a str)) -> serde_json::Result<()> {
    let mut deserializer = serde_json::Deserializer::from_str(json);
    deserializer.deserialize_any(Members { prefix, visit })?;
    deserializer.end()
}

/// A key that is borrowed from the line unless it has escapes.
#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

struct Members<'v, F> {
    prefix: &'v str,
    visit: &'v mut F,
}

impl<'a, F: FnMut(&str, &'a str)> Visitor<'a> for Members<'_, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<(), M::Error> {
        while let Some((Key(key), value)) = map.next_entry::<Key<'a>, &RawValue>()? {
            let key = if self.prefix.is_empty() { key } else { format!("{}.{key}", self.prefix).into() };
            (self.visit)(&key, value.get());
            if value.get().starts_with('{') && (1..=LONGEST_PREFIX).contains(&key.len()) {
                walk(value.get(), &key, self.visit).map_err(serde::de::Error::custom)?;
            }
        }
        Ok(())
    }

    fn visit_seq<S: SeqAccess<'a>>(self, mut items: S) -> Result<(), S::Error> {
        let (mut key, mut number) = (String::new(), 0);
        while let Some(value) = items.next_element::<&RawValue>()? {
            number += 1;
            key.clear();
            let _ = write!(key, "{number}");
            // NetworkX lists an edge as two ids and an object of attributes, whose keys need no prefix.
            if number > 2 && value.get().starts_with('{') {
                walk(value.get(), "", self.visit).map_err(serde::de::Error::custom)?;
            } else {
                (self.visit)(&key, value.get());
            }
        }
        Ok(())
    }
}

/// The cell that the JSON text `value` stands for. A number stays text, as in a CSV file, so that no digit is lost.
/// The error is a message.
pub(super) fn cell(value: &str) -> Result<Cell<'_>, String> {
    Ok(match value.as_bytes() {
        b"null" => Cell::Null,
        [b'{', ..] => Cell::Other("objects"),
        [b'[', ..] => Cell::Other("lists"),
        [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => Cell::Text(value[1..value.len() - 1].into()),
        [b'"', ..] => match serde_json::from_str::<String>(value) {
            Ok(text) if !text.contains('\0') => Cell::Text(text.into()),
            _ => {
                return Err(format!(
                    "{} escapes a NUL or half a character; mend it",
                    quoted(&value.as_bytes()[1..value.len() - 1])
                ));
            }
        },
        _ => Cell::Text(value.into()),
    })
}

/// The message for a `line` that [`for_each`] has refused with `error`.
pub(super) fn explain(line: &str, error: &serde_json::Error) -> String {
    let cause = error.to_string();
    let cause = cause.split(" at line ").next().unwrap_or_default();
    let remedy = if error.is_eof() { "the file may be cut off" } else { "mend the line, or remove it" };
    format!("{} is not one JSON object or array ({cause}); {remedy}", quoted(line.as_bytes()))
}
