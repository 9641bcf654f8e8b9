//! Converting text in other encodings to UTF-8.

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use super::stream::{ByteStream, Peekable};
use crate::error::{Error, Result};

/// Recognises UTF-16 that has no byte-order mark, by the zero bytes of its ASCII characters.
pub(crate) fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let head = &head[..head.len().min(256)];
    let units = head.len() / 2;
    let count = |unit: fn(&[u8]) -> bool| head.chunks_exact(2).filter(|pair| unit(pair)).count();
    let mostly = |unit| units >= 3 && count(unit) * 4 > units * 3 && count(|pair| pair == [0, 0]) == 0;
    if mostly(|pair| matches!(pair, [9..127, 0])) {
        return Some(UTF_16LE);
    }
    mostly(|pair| matches!(pair, [0, 9..127])).then_some(UTF_16BE)
}

/// Text in another encoding, converted to UTF-8. Malformed text is an error, since replacing it by U+FFFD would merge
/// different names.
pub(crate) struct Transcoded<'a> {
    inner: Peekable<'a>,
    decoder: Decoder,
    name: &'a str,
    line: u64,
    malformed: bool,
    ended: bool,
}

impl<'a> Transcoded<'a> {
    pub(crate) fn new(inner: Peekable<'a>, encoding: &'static Encoding, name: &'a str) -> Self {
        let decoder = encoding.new_decoder_without_bom_handling();
        Self { inner, decoder, name, line: 1, malformed: false, ended: false }
    }
}

impl ByteStream for Transcoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        loop {
            if self.malformed {
                let encoding = self.decoder.encoding().name();
                return Err(Error::input(
                    format_args!("{}, line {}", self.name, self.line),
                    format_args!("the text is not valid {encoding}; the file is cut off, or needs another --encoding"),
                ));
            }
            if self.ended {
                return Ok(0);
            }
            let next = self.inner.peek()?;
            let last = next.is_empty();
            let (result, read, written) = self.decoder.decode_to_utf8_without_replacement(next, buffer, last);
            self.inner.consume(read);
            self.line += memchr::memchr_iter(b'\n', &buffer[..written]).count() as u64;
            self.malformed = matches!(result, DecoderResult::Malformed(..));
            self.ended = last && result == DecoderResult::InputEmpty;
            if written > 0 {
                return Ok(written);
            }
        }
    }
}
