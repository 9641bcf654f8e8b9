//! Telling UTF-8 from Windows-1252 in a file that does not state its encoding, and decoding names.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::text::line_end;
use crate::error::quoted;
use crate::format::position::Charset;

impl Charset {
    /// The charset once `text`, which holds whole lines, has been seen.
    pub(crate) fn after(self, text: &[u8]) -> Self {
        if self != Self::Ascii || text.is_ascii() {
            return self;
        }
        let first = Encoding::ascii_valid_up_to(text);
        if str::from_utf8(&text[first..line_end(text, first)]).is_ok() { Self::Utf8 } else { Self::Western }
    }

    /// Converts `name` to UTF-8, and refuses a name that contradicts the charset. The error is a message.
    pub(crate) fn decode(self, name: &[u8]) -> Result<Cow<'_, str>, String> {
        const ADVICE: &str = "give --encoding, or save the file as UTF-8";
        // Words in Windows-1252 have no long runs of accented letters, and none of its five unassigned bytes.
        let unlikely_western = || {
            name.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii()))
                || name.iter().any(|byte| b"\x81\x8D\x8F\x90\x9D".contains(byte))
        };
        let message = match (str::from_utf8(name), self == Self::Western) {
            _ if name.contains(&0) => return Err(format!("{} holds a NUL byte; the file is damaged", quoted(name))),
            (Ok(name), western) if !western || name.is_ascii() => return Ok(name.into()),
            (Ok(_), _) => "is UTF-8, but earlier text is not",
            (Err(_), false) => "is not valid UTF-8, as the file's other text is",
            (Err(_), true) if name.utf8_chunks().any(|part| !part.valid().is_ascii()) => "is only partly UTF-8",
            (Err(_), true) if unlikely_western() => "is neither UTF-8 nor likely to be Windows-1252",
            (Err(_), true) => return Ok(lenient(name)),
        };
        Err(format!("{} {message}; {ADVICE}", quoted(name)))
    }
}

/// Decodes `text` as UTF-8 if it is valid UTF-8, and otherwise as Windows-1252.
pub(crate) fn lenient(text: &[u8]) -> Cow<'_, str> {
    str::from_utf8(text).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(text).0, Cow::from)
}

/// The warning for a `name` at `place` whose encoding had to be guessed.
pub(crate) fn read_as_western(place: &str, name: &str) -> String {
    format!("{place}: {} is not UTF-8 and was read as Windows-1252; --encoding sets another", quoted(name.as_bytes()))
}
