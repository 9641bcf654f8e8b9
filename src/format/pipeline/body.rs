//! Cutting the body of a file into chunks, and sending them to the workers.
//!
//! A process may read just one range of a file's bytes, while others read the rest. The head of the file sets the
//! parser up, and then the chunker seeks to the range. Two things that the earlier ranges would have shown are guessed:
//! where a row starts, and the charset. Each range reports what it assumed and where it ended, so the caller can read a
//! range again if the range before it shows a guess to be wrong. Facts about the whole file, such as a stated number of
//! edges, are checked in a last read of the head alone.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use super::chunker::Chunker;
use super::dispatcher::Dispatcher;
use super::job::{Job, Task};
use super::shared::SharedState;
use crate::error::Result;
use crate::format::parse::tokenizer::{Grammar, Line, Tokenizer, end_last_line};
use crate::format::parse::{BatchBuilder, Parser, text};
use crate::format::part::{Part, PartExtent, RangeEnd, head_is_read};
use crate::format::position::{Charset, Location};

/// What is known after the last chunk.
struct BodyEnd {
    #[cfg_attr(not(feature = "numpy"), expect(dead_code, reason = "only arrays state their size"))]
    offset: u64,
    charset: Option<Charset>,
}

impl Chunker<'_, '_> {
    /// Sends the rest of the file, or the part's range of it, to `parser`. Returns the charset that the text showed.
    pub(crate) fn parse(self, parser: impl Parser + 'static) -> Result<Option<Charset>> {
        self.send_body(parser).map(|end| end.charset)
    }

    /// As [`parse`](Self::parse), but returns the number of bytes that the stream had.
    #[cfg(feature = "numpy")]
    pub(crate) fn parse_counting(self, parser: impl Parser + 'static) -> Result<u64> {
        self.send_body(parser).map(|end| end.offset)
    }

    fn send_body(mut self, parser: impl Parser + 'static) -> Result<BodyEnd> {
        let job = Arc::new(Job {
            parser: Box::new(parser),
            file: self.file.to_owned(),
            rows: 0.into(),
            last_chunk: OnceLock::new(),
        });
        if let Some(saved) = self.dispatcher.tracker.restore(&job) {
            self.charset = saved.charset;
            self.skip_to(saved.location)?;
        }
        let range_end = enter_range(&mut self, &job)?;
        loop {
            let catch_up_end = self.dispatcher.tracker.before_chunk(&job, self.location, self.charset)?;
            let buffered = self.rest().len();
            let mut len = if self.ended { buffered } else { job.parser.cut(self.rest()) };
            if buffered - len > self.row_limit() + 1 {
                // The last row is over the limit already, and the parser will report that.
                len = buffered;
            }
            let distance_to = |offset: u64| offset.saturating_sub(self.location.offset) as usize;
            if let Some(distance) = catch_up_end.map(distance_to) {
                if self.ended && distance > buffered {
                    return Err(self.file_changed());
                }
                len = len.min(distance);
            }
            let range_left = range_end.map(distance_to).filter(|&left| left <= len);
            if let Some(left) = range_left {
                len = if left == 0 { 0 } else { job.parser.row_from(&self.rest()[..len], left) };
            }

            self.charset = self.charset.map(|charset| charset.after(&self.rest()[..len]));
            let number = self.dispatcher.shared.next_chunk();
            let range = self.start..self.start + len;
            let start = self.location;
            let charset = self.charset.unwrap_or(Charset::Ascii);
            let end = BodyEnd { offset: start.offset + len as u64, charset: self.charset };
            let task = |buffer| Task { number, job: job.clone(), buffer, range, start, charset };

            if range_end.is_some() && (range_left.is_some() || self.ended) {
                self.consume(len);
                self.dispatcher.send(task(self.buffer))?;
                return leave_range(self.dispatcher, &job, self.location, self.charset).map(|()| end);
            }
            if self.ended && len == buffered && catch_up_end.is_none() {
                self.dispatcher.send(task(self.buffer))?;
                self.dispatcher.close(job)?;
                self.dispatcher.tracker.pass += 1;
                return Ok(end);
            }
            self.consume(len);
            let full = self.switch_buffer()?;
            self.dispatcher.send(task(full))?;
            self.refill()?;
        }
    }

    /// Shows `grammar` the words in the rest of the file, and returns the grammar for its final checks.
    pub(crate) fn tokenize<G: Grammar>(self, grammar: G) -> Result<G> {
        let file = self.file;
        let tokenizer = Arc::new(Tokenizer { state: (grammar, Line::Blank).into(), row_limit: self.row_limit() });
        self.parse(tokenizer.clone())?;
        let tokenizer = Arc::into_inner(tokenizer).expect("a serial job is finished and dropped when it is closed");
        let (mut grammar, line) = tokenizer.state.into_inner();
        end_last_line(&mut grammar, line, file).map(|()| grammar)
    }
}

impl SharedState<'_> {
    /// A builder for the reading thread. It uses the memory of a worker, so all workers must be idle.
    pub(crate) fn builder_while_idle(&self) -> BatchBuilder<'_> {
        self.builder(0, self.sizes.chunk)
    }
}

/// Moves `chunker` from the start of the body to the start of the part. If the part is a range of bytes, returns the
/// range's end: a row that starts there or later belongs to the next range.
fn enter_range(chunker: &mut Chunker<'_, '_>, job: &Job) -> Result<Option<u64>> {
    let Some(part) = &chunker.options.part else { return Ok(None) };
    let body = chunker.location;
    let divisible = job.parser.save_state().is_some();
    match part.spec.extent {
        PartExtent::Whole => Ok(None),
        PartExtent::Head => {
            part.found.lock().unit.take_if(|_| !divisible);
            Err(head_is_read())
        }
        PartExtent::Bytes { start, end, exact, charset } if divisible => {
            if exact || start <= body.offset {
                chunker.skip_to(Location { offset: start.max(body.offset), ..body })?;
            } else {
                chunker.skip_to(Location { offset: start - 1, ..body })?;
                find_row(chunker, job)?;
            }
            chunker.location.line = Part::FIRST_LINE;
            chunker.charset = charset.or(chunker.charset);
            let found = &mut *part.found.lock();
            found.first_line = body.line;
            found.start = Some(chunker.location.offset);
            Ok(Some(end))
        }
        PartExtent::Tail { rows, ref memos, charset } if divisible => {
            memos.iter().for_each(|state| job.parser.restore_state(state));
            job.rows.store(rows, Relaxed);
            chunker.charset = charset.or(chunker.charset);
            chunker.end_here();
            Ok(None)
        }
        _ => Err(chunker.file_changed()),
    }
}

/// Moves past the next line break, and on to the line that most likely starts a row.
fn find_row(chunker: &mut Chunker<'_, '_>, job: &Job) -> Result<()> {
    chunker.look_ahead()?;
    chunker.consume_line();
    chunker.look_ahead()?;
    let sample = chunker.sample();
    chunker.consume(job.parser.likely_row(&sample[..text::whole_lines(sample)]));
    Ok(())
}

/// Waits for the range's last chunk, and reports that the range ended at `end`.
fn leave_range(dispatcher: &Dispatcher<'_>, job: &Job, end: Location, charset: Option<Charset>) -> Result<()> {
    dispatcher.shared.wait_until_idle()?;
    dispatcher.shared.options.part.as_ref().expect("only a part has a range").found.lock().ending = Some(RangeEnd {
        offset: end.offset,
        lines: end.line - Part::FIRST_LINE,
        rows: job.rows.load(Relaxed),
        charset: charset.filter(|&charset| charset != Charset::Ascii),
        parser_state: job.parser.save_state(),
    });
    Ok(())
}
