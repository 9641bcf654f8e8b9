//! Cutting the body of a file into chunks, and sending them to the workers.

use super::chunker::Chunker;
use super::job::{Job, Task};
use super::ranges;
use crate::error::Result;
use crate::format::parse::Parser;
use crate::format::parse::tokenizer::{Grammar, Tokenizer};
use crate::format::position::Charset;

impl Chunker<'_, '_> {
    /// Sends the rest of the file, or the part's range of it, to `parser`. Returns the charset that the text showed.
    pub(crate) fn parse(mut self, parser: impl Parser + 'static) -> Result<Option<Charset>> {
        let job = Job::new(Box::new(parser), self.file);
        if let Some(saved) = self.dispatcher.tracker.restore(&job) {
            self.charset = saved.charset;
            self.skip_to(saved.location)?;
        }
        let range_end = ranges::enter(&mut self, &job)?;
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
            let task = |buffer| Task { number, job: job.clone(), buffer, range, start, charset };

            if range_end.is_some() && (range_left.is_some() || self.ended) {
                self.consume(len);
                self.dispatcher.send(task(self.buffer))?;
                return ranges::leave(self.dispatcher, &job, self.location, self.charset).map(|()| self.charset);
            }
            if self.ended && len == buffered && catch_up_end.is_none() {
                self.dispatcher.send(task(self.buffer))?;
                self.dispatcher.close(job)?;
                self.dispatcher.tracker.pass += 1;
                return Ok(self.charset);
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
        let tokenizer = Tokenizer::new(grammar, self.row_limit());
        self.parse(tokenizer.share())?;
        tokenizer.into_grammar(file)
    }
}
