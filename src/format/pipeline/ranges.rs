//! Reading one range of a file's bytes, while other processes read the other ranges.
//!
//! The head of the file sets the parser up, and then the chunker seeks to the range. Two things that the earlier ranges
//! would have shown are guessed: where a row starts, and the charset. Each range reports what it assumed and where it
//! ended, so the caller can read a range again if the range before it shows a guess to be wrong. Facts about the whole
//! file, such as a stated number of edges, are checked in a last read of the head alone.

use std::sync::atomic::Ordering::Relaxed;

use super::chunker::Chunker;
use super::dispatcher::Dispatcher;
use super::job::Job;
use crate::error::Result;
use crate::format::parse::text;
use crate::format::part::{Part, PartExtent, RangeEnd, head_is_read};
use crate::format::position::{Charset, Location};

/// Moves `chunker` from the start of the body to the start of the part. If the part is a range of bytes, returns the
/// range's end: a row that starts there or later belongs to the next range.
pub(super) fn enter(chunker: &mut Chunker<'_, '_>, job: &Job) -> Result<Option<u64>> {
    let Some(part) = chunker.dispatcher.part.clone() else { return Ok(None) };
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
pub(super) fn leave(dispatcher: &Dispatcher<'_>, job: &Job, end: Location, charset: Option<Charset>) -> Result<()> {
    dispatcher.shared.wait_until_idle()?;
    dispatcher.part.as_ref().expect("only a part has a range").found.lock().ending = Some(RangeEnd {
        offset: end.offset,
        lines: end.line - Part::FIRST_LINE,
        rows: job.rows.load(Relaxed),
        charset: charset.filter(|&charset| charset != Charset::Ascii),
        parser_state: job.parser.save_state(),
    });
    Ok(())
}
