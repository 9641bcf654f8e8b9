//! Turning chunks of XML into events. A chunk may end inside a tag, whose start is then kept for the next chunk.

use std::borrow::Cow;
use std::sync::Arc;

use encoding_rs::WINDOWS_1252;
use parking_lot::Mutex;
use quick_xml::Reader;
use quick_xml::errors::{Error as XmlError, SyntaxError};
use quick_xml::events::Event;

use super::attributes::LONGEST;
use super::document::Document;
use crate::error::{Bytes, Error, Result, quoted};
use crate::format::parse::{BatchBuilder, Chunk, Parser, charset, text};
use crate::format::position::Charset;

/// How much of a chunk is decoded and parsed at once.
const PIECE: usize = 16 << 10;

pub(super) struct EventParser {
    document: Document,
    /// The text that has not yet given an event.
    pending: String,
}

impl EventParser {
    pub(super) fn new(document: Document) -> Self {
        Self { document, pending: String::new() }
    }

    /// Checks that the file is complete.
    pub(super) fn finish(self) -> Result<Document> {
        if self.document.is_complete() && !self.pending.contains('<') {
            return Ok(self.document);
        }
        Err(self.document.error("the file ends before </graphml>; it may be cut off"))
    }

    fn add_piece(&mut self, piece: &[u8], charset: Charset, out: &mut BatchBuilder<'_>) -> Result<()> {
        let decoded = match str::from_utf8(piece) {
            _ if charset == Charset::Western && !piece.is_ascii() => {
                let line = text::lines(piece).find(|line| !line.is_ascii()).unwrap_or_default();
                out.warn("encoding", || charset::read_as_western(&self.document.file, &charset::lenient(line)));
                WINDOWS_1252.decode_without_bom_handling(piece).0
            }
            Ok(text) => Cow::Borrowed(text),
            Err(error) => {
                self.document.line += count_lines(self.pending.as_bytes()) + count_lines(&piece[..error.valid_up_to()]);
                return Err(self.document.error("the text is not valid UTF-8; give --encoding"));
            }
        };
        self.pending.push_str(&decoded);
        let parsed = self.parse_pending(out)?;
        self.pending.drain(..parsed);
        if self.pending.len() <= LONGEST {
            return Ok(());
        }
        if self.pending.starts_with('<') {
            return Err(self.too_long(&self.pending));
        }
        // Text may be of any length, as a picture in a file from yEd is, but it cannot be a weight.
        let len = self.pending.find('<').unwrap_or(self.pending.len());
        self.document.add_long_text()?;
        self.document.line += count_lines(self.pending.drain(..len).as_str().as_bytes());
        Ok(())
    }

    fn too_long(&self, markup: &str) -> Error {
        let (start, limit) = (quoted(markup.as_bytes()), Bytes(LONGEST as u64));
        self.document.error(format_args!("{start} is longer than the limit of {limit}; shorten it, or close it"))
    }

    /// Shows the document each complete event, and returns the length of their text.
    fn parse_pending(&mut self, out: &mut BatchBuilder<'_>) -> Result<usize> {
        let text = &self.pending[..self.pending.rfind('>').map_or(0, |last| last + 1)];
        // The reader would drop a byte-order mark at its start, which here is in the middle of the file.
        let mut parsed = text.len() - text.trim_start_matches('\u{FEFF}').len();
        self.document.add_text(&text[..parsed])?;
        let mut reader = Reader::from_str(&text[parsed..]);
        let config = reader.config_mut();
        // The document matches the tags, since it outlives this reader.
        (config.check_end_names, config.allow_unmatched_ends) = (false, true);
        // `text` may end between a `&` and its `;`, so the document judges a `&` that starts no reference.
        config.allow_dangling_amp = true;
        loop {
            let event = match reader.read_event() {
                Ok(Event::Eof) => return Ok(text.len()),
                Ok(event) => event,
                Err(XmlError::Syntax(error)) if error != SyntaxError::InvalidBangMarkup => return Ok(parsed),
                Err(error) => return Err(self.document.malformed(error)),
            };
            let end = text.len() - reader.get_ref().len();
            if end - parsed > LONGEST && !matches!(event, Event::Text(_) | Event::GeneralRef(_)) {
                return Err(self.too_long(&text[parsed..]));
            }
            self.document.add_event(&event, out)?;
            self.document.line += count_lines(&text.as_bytes()[parsed..end]);
            parsed = end;
        }
    }
}

/// Only LF counts, since a piece may end between a CR and its LF.
fn count_lines(text: &[u8]) -> u64 {
    text.iter().filter(|&&byte| byte == b'\n').count() as u64
}

impl Parser for Arc<Mutex<EventParser>> {
    /// A chunk may end anywhere but inside a character.
    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.iter().rposition(u8::is_ascii).map_or(0, |last| last + 1)
    }

    fn is_serial(&self) -> bool {
        true
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let parser = &mut *self.lock();
        // The table layer applies `--where`.
        out.rows_are_filtered = true;
        let mut rest = chunk.bytes;
        while !rest.is_empty() {
            let len = PIECE.min(rest.len());
            let continuing = rest[len..].iter().take(3).take_while(|&&byte| byte & 0xC0 == 0x80).count();
            let piece;
            (piece, rest) = rest.split_at(len + continuing);
            parser.add_piece(piece, chunk.charset, out)?;
        }
        Ok(())
    }
}
