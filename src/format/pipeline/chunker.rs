//! A buffered view of one file, through which a format reads the file's head line by line.

use std::fmt::Display;
use std::mem;

use super::dispatcher::Dispatcher;
use crate::error::{Error, Result};
use crate::format::bytes::{ByteStream, MIN_READ_BYTES};
use crate::format::options::ReadOptions;
use crate::format::parse::text;
use crate::format::position::{Charset, Location};
use crate::storage::Block;

pub(crate) struct Chunker<'a, 'd> {
    /// The file's name, for messages.
    pub file: &'a str,
    pub options: &'d ReadOptions,
    pub dispatcher: &'a mut Dispatcher<'d>,
    stream: &'a mut dyn ByteStream,
    /// `buffer[start..end]` holds the bytes that are read but not consumed.
    pub(super) buffer: Block,
    pub(super) start: usize,
    end: usize,
    /// The location of `buffer[start]` in the file.
    pub(super) location: Location,
    /// `None` for input that is not text.
    pub(super) charset: Option<Charset>,
    /// The stream has no bytes beyond the buffer.
    pub(super) ended: bool,
    /// An error from the stream, held back until the rows before it have been sent.
    pending_error: Option<Error>,
}

impl<'a, 'd> Chunker<'a, 'd> {
    /// Reads the start of `stream`, and passes over a byte-order mark. `charset` is `None` for binary input.
    pub(crate) fn new(
        dispatcher: &'a mut Dispatcher<'d>,
        file: &'a str,
        stream: &'a mut dyn ByteStream,
        charset: Option<Charset>,
    ) -> Result<Self> {
        let mut chunker = Self {
            file,
            options: dispatcher.shared.options,
            buffer: dispatcher.buffer()?,
            dispatcher,
            stream,
            start: 0,
            end: 0,
            location: Location::START,
            charset,
            ended: false,
            pending_error: None,
        };
        chunker.fill();
        if charset.is_some() && chunker.rest().starts_with(text::BOM) {
            chunker.consume(text::BOM.len());
        }
        Ok(chunker)
    }

    /// The length of the longest row that is allowed.
    pub(crate) fn row_limit(&self) -> usize {
        self.dispatcher.shared.sizes.row_limit
    }

    /// The buffered bytes that are not consumed yet.
    pub(crate) fn rest(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The next whole lines, up to the row limit. A format is told from the sample, so the size of a chunk must not
    /// affect it.
    pub(crate) fn sample(&self) -> &[u8] {
        let rest = self.rest();
        if rest.len() <= self.row_limit() {
            return rest;
        }
        let last = text::last_line(&rest[..=self.row_limit()]);
        &rest[..last.checked_sub(1).map_or(0, |end| text::next_line(rest, end))]
    }

    /// The next bytes, up to the row limit. Unlike the sample, the window may end inside a line.
    pub(crate) fn window(&self) -> &[u8] {
        &self.rest()[..self.rest().len().min(self.row_limit())]
    }

    /// Whether the sample reaches the end of the file.
    pub(crate) fn sample_is_all(&self) -> bool {
        self.ended && self.sample().len() == self.rest().len()
    }

    /// Moves to the next line that is neither blank nor accepted by `skip`, and returns that line without its padding.
    /// The line is empty at the end of the file.
    pub(crate) fn find_line(&mut self, mut skip: impl FnMut(&[u8]) -> bool) -> Result<Vec<u8>> {
        loop {
            self.look_ahead()?;
            let line = self.rest()[..text::line_end(self.rest(), 0)].trim_ascii();
            if self.rest().is_empty() || !(line.is_empty() || skip(line)) {
                return Ok(line.to_vec());
            }
            self.consume_line();
        }
    }

    /// Moves the next line, which may have any length, to the end of `text`. `allow` is told each new length first.
    pub(crate) fn take_line(&mut self, text: &mut Vec<u8>, mut allow: impl FnMut(usize) -> Result<()>) -> Result<()> {
        let start = text.len();
        loop {
            self.fill_window()?;
            let end = text::line_end(self.window(), 0);
            let is_last = end < self.row_limit();
            let len = if is_last { text::next_line(self.rest(), end) } else { end };
            allow(text.len() + len)?;
            text.extend_from_slice(&self.rest()[..len]);
            self.consume(len);
            if is_last {
                self.charset = self.charset.map(|charset| charset.after(&text[start..]));
                return self.fill_window();
            }
        }
    }

    pub(crate) fn location(&self) -> Location {
        self.location
    }

    pub(crate) fn consume_line(&mut self) {
        self.consume(text::next_line(self.rest(), text::line_end(self.rest(), 0)));
    }

    pub(crate) fn consume(&mut self, len: usize) {
        if self.charset.is_some() {
            self.location.line += text::count_lines(&self.rest()[..len]);
        }
        self.location.offset += len as u64;
        self.start += len;
    }

    /// The file and line of the sample's byte `at`, for a message.
    pub(crate) fn place(&self, at: usize) -> String {
        format!("{}, line {}", self.file, self.location.line + text::count_lines(&self.rest()[..at]))
    }

    /// An input error in the next line.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::input(self.place(0), message)
    }

    /// Only the first warning on a topic is shown.
    pub(crate) fn warn(&self, topic: &'static str, message: String) {
        self.dispatcher.shared.warn_here(topic, message);
    }

    /// The error for a file that does not fit what an earlier read of it found.
    pub(super) fn file_changed(&self) -> Error {
        Error::input(self.file, "the file changed while it was being read; run again when it is complete")
    }

    /// Makes the [`sample`](Self::sample) as long as it can be. The sample is then empty only at the end of the file.
    pub(super) fn look_ahead(&mut self) -> Result<()> {
        self.fill_window()?;
        match text::line_end(self.rest(), 0) > self.row_limit() {
            true => Err(self.error(text::too_long(self.rest(), self.row_limit()))),
            false => Ok(()),
        }
    }

    /// Makes the [`window`](Self::window) as long as it can be, with a line break's length to spare.
    fn fill_window(&mut self) -> Result<()> {
        let limit = self.row_limit();
        let len = self.rest().len();
        if len < limit + 2 && !self.ended {
            let start = self.aligned_start(len);
            self.buffer.copy_within(self.start..self.end, start);
            self.start = start;
            self.end = start + len;
            self.fill();
        }
        match &self.pending_error {
            Some(error) if self.rest().len() < limit + 2 => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Moves forward to `target` without parsing.
    pub(super) fn skip_to(&mut self, target: Location) -> Result<()> {
        let distance = target.offset.checked_sub(self.location.offset).ok_or_else(|| self.file_changed())?;
        self.location = target;
        match distance.checked_sub(self.rest().len() as u64) {
            None => self.start += distance as usize,
            Some(beyond) => {
                self.pending_error.clone().map_or_else(|| self.stream.skip(beyond), Err)?;
                self.start = target.offset as usize % self.dispatcher.shared.sizes.align;
                self.end = self.start;
                self.fill();
            }
        }
        Ok(())
    }

    /// Treats the current location as the end of the file.
    pub(super) fn end_here(&mut self) {
        self.end = self.start;
        self.ended = true;
    }

    /// Moves the unconsumed bytes to a fresh buffer, and returns the old buffer.
    pub(super) fn switch_buffer(&mut self) -> Result<Block> {
        let mut next = self.dispatcher.buffer()?;
        let len = self.rest().len();
        let start = self.aligned_start(len);
        next[start..start + len].copy_from_slice(self.rest());
        self.start = start;
        self.end = start + len;
        Ok(mem::replace(&mut self.buffer, next))
    }

    /// Fills the buffer after a chunk was sent, or reports the error that ended that chunk.
    pub(super) fn refill(&mut self) -> Result<()> {
        self.pending_error.take().map_or(Ok(()), Err)?;
        self.fill();
        Ok(())
    }

    fn fill(&mut self) {
        while !self.ended && self.pending_error.is_none() && self.buffer.len() - self.end >= MIN_READ_BYTES {
            match self.stream.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(len) => self.end += len,
                Err(error) => self.pending_error = Some(error),
            }
        }
    }

    /// Where in a buffer to put `len` unconsumed bytes, so that the next read starts at an aligned address.
    fn aligned_start(&self, len: usize) -> usize {
        len.next_multiple_of(self.dispatcher.shared.sizes.align) - len
    }
}
