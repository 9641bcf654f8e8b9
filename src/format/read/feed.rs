//! A window on one file: its head is read line by line, and its body is cut into chunks for the workers.

use std::fmt::Display;
use std::mem;

use super::pipeline::{Dispatcher, Job, Parser, Position, Task};
use super::stream::{ByteStream, LEAST_ROOM};
use super::text::{self, Charset};
use crate::error::{Error, Result};
use crate::storage::Block;

pub(super) struct Feed<'a, 'd> {
    pub dispatcher: &'a mut Dispatcher<'d>,
    pub file: &'a str,
    stream: &'a mut dyn ByteStream,
    buffer: Block,
    start: usize,
    end: usize,
    pub position: Position,
    /// `None` for input that is not text.
    pub charset: Option<Charset>,
    ended: bool,
    /// A fault in the stream, held back until the rows before it are on their way.
    fault: Option<Error>,
}

impl<'a, 'd> Feed<'a, 'd> {
    pub(super) fn new(
        dispatcher: &'a mut Dispatcher<'d>,
        file: &'a str,
        stream: &'a mut dyn ByteStream,
        charset: Option<Charset>,
    ) -> Result<Self> {
        let (buffer, position) = (dispatcher.buffer()?, Position { offset: 0, line: 1 });
        let mut feed =
            Self { dispatcher, file, stream, buffer, start: 0, end: 0, position, charset, ended: false, fault: None };
        feed.fill();
        if charset.is_some() && feed.rest().starts_with(text::BOM) {
            feed.consume(text::BOM.len());
        }
        Ok(feed)
    }

    pub(super) fn rest(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    fn fill(&mut self) {
        while !self.ended && self.fault.is_none() && self.buffer.len() - self.end >= LEAST_ROOM {
            match self.stream.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(len) => self.end += len,
                Err(fault) => self.fault = Some(fault),
            }
        }
    }

    /// Where `len` bytes carried over go, so that the next read is aligned.
    fn carry_start(&self, len: usize) -> usize {
        len.next_multiple_of(self.dispatcher.sizes.align) - len
    }

    /// Makes the [`sample`](Self::sample) as long as it can be. It is then empty only at the end of the file.
    pub(super) fn look_ahead(&mut self) -> Result<()> {
        let (len, limit) = (self.rest().len(), self.dispatcher.sizes.row_limit);
        if len < limit + 2 && !self.ended {
            let start = self.carry_start(len);
            self.buffer.copy_within(self.start..self.end, start);
            (self.start, self.end) = (start, start + len);
            self.fill();
        }
        match &self.fault {
            Some(fault) if self.rest().len() < limit + 2 => Err(fault.clone()),
            _ if text::line_end(self.rest(), 0) > limit => Err(self.error(text::too_long(self.rest(), limit))),
            _ => Ok(()),
        }
    }

    /// The next whole lines, up to the length of the longest row. So it does not depend on the size of a chunk.
    pub(super) fn sample(&self) -> &[u8] {
        let (rest, limit) = (self.rest(), self.dispatcher.sizes.row_limit);
        if rest.len() <= limit {
            return rest;
        }
        let last = text::last_line(&rest[..=limit]);
        &rest[..last.checked_sub(1).map_or(0, |end| text::next_line(rest, end))]
    }

    /// As the sample, but with the start of a line that is too long for it.
    pub(super) fn window(&self) -> &[u8] {
        let rest = self.rest();
        &rest[..rest.len().min(self.dispatcher.sizes.row_limit)]
    }

    /// Whether the sample is all that is left.
    pub(super) fn sample_is_all(&self) -> bool {
        self.ended && self.sample().len() == self.rest().len()
    }

    /// Moves to the next line that is neither blank nor accepted by `skip`, and returns it without its padding.
    /// It is empty at the end of the file.
    pub(super) fn seek(&mut self, mut skip: impl FnMut(&[u8]) -> bool) -> Result<Vec<u8>> {
        loop {
            self.look_ahead()?;
            let line = self.rest()[..text::line_end(self.rest(), 0)].trim_ascii();
            if self.rest().is_empty() || !(line.is_empty() || skip(line)) {
                return Ok(line.to_vec());
            }
            self.consume_line();
        }
    }

    pub(super) fn consume_line(&mut self) {
        self.consume(text::next_line(self.rest(), text::line_end(self.rest(), 0)));
    }

    pub(super) fn consume(&mut self, len: usize) {
        if self.charset.is_some() {
            self.position.line += text::count_lines(&self.rest()[..len]);
        }
        self.position.offset += len as u64;
        self.start += len;
    }

    /// The file and line of the sample's byte `at`.
    pub(super) fn place(&self, at: usize) -> String {
        format!("{}, line {}", self.file, self.position.line + text::count_lines(&self.rest()[..at]))
    }

    /// A fault in the next line.
    pub(super) fn error(&self, message: impl Display) -> Error {
        Error::input(self.place(0), message)
    }

    /// Goes on at a later `position`.
    pub(super) fn skip(&mut self, position: Position) -> Result<()> {
        let ahead = position.offset - mem::replace(&mut self.position, position).offset;
        match ahead.checked_sub(self.rest().len() as u64) {
            None => self.start += ahead as usize,
            Some(beyond) => {
                self.fault.clone().map_or_else(|| self.stream.skip(beyond), Err)?;
                self.start = position.offset as usize % self.dispatcher.sizes.align;
                self.end = self.start;
                self.fill();
            }
        }
        Ok(())
    }

    /// Takes the file to end here.
    pub(super) fn cut_off(&mut self) {
        (self.end, self.ended) = (self.start, true);
    }

    /// Sends the rest of the file, or the part's range of it, to `parser`, and says what its charset turned out to be.
    pub(super) fn parse(mut self, parser: impl Parser + 'static) -> Result<Option<Charset>> {
        let job = Job::new(parser, self.file);
        if let Some(place) = self.dispatcher.skip_to(&job) {
            self.charset = place.charset;
            self.skip(place.position)?;
        }
        let stop = self.enter(&job)?;
        loop {
            let unheard = self.dispatcher.reach(&job, self.position, self.charset)?;
            let len = self.rest().len();
            let mut cut = if self.ended { len } else { job.parser.cut(self.rest()) };
            if len - cut > self.dispatcher.sizes.row_limit + 1 {
                // The last row is over the limit already, and its parser will say so.
                cut = len;
            }
            cut = unheard.map_or(cut, |end| cut.min((end - self.position.offset) as usize));
            let left = stop.map(|stop| stop.saturating_sub(self.position.offset) as usize).filter(|&left| left <= cut);
            cut = left.map_or(cut, |left| if left == 0 { 0 } else { job.parser.row_from(&self.rest()[..cut], left) });
            self.charset = self.charset.map(|charset| charset.after(&self.rest()[..cut]));
            let (range, start) = (self.start..self.start + cut, self.position);
            let charset = self.charset.unwrap_or(Charset::Ascii);
            if stop.is_some() && (left.is_some() || self.ended) {
                self.consume(cut);
                self.dispatcher.send(Task { job: job.clone(), buffer: self.buffer, range, start, charset })?;
                return self.dispatcher.leave(&job, self.position, self.charset).map(|()| self.charset);
            }
            if self.ended && cut == len && unheard.is_none() {
                self.dispatcher.send(Task { job: job.clone(), buffer: self.buffer, range, start, charset })?;
                self.dispatcher.close(job)?;
                self.dispatcher.marker.pass += 1;
                return Ok(self.charset);
            }
            self.consume(cut);
            let (mut next, carry) = (self.dispatcher.buffer()?, len - cut);
            let at = self.carry_start(carry);
            next[at..at + carry].copy_from_slice(self.rest());
            (self.start, self.end) = (at, at + carry);
            let buffer = mem::replace(&mut self.buffer, next);
            self.dispatcher.send(Task { job: job.clone(), buffer, range, start, charset })?;
            if let Some(fault) = self.fault {
                return Err(fault);
            }
            self.fill();
        }
    }
}
