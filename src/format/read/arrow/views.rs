//! The text of string views, which is how Polars stores strings.
//!
//! A view of more than 12 bytes refers to any place in one of several buffers. The places are usually in ascending
//! order, and the text is then read once. After a sort or a join they are not, and the text is copied to where it can be
//! read at random.

use super::buffer::{Buffer, Reader, Room};
use super::region::{Access, Context, PIECE, Region, RegionWriter};
use crate::error::Result;
use crate::storage::{Budget, Reservation};

/// Strings that are at most this far apart are read together.
const GAP: u64 = 64;

/// A place in the text buffers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    pub buffer: usize,
    pub offset: u64,
}

/// A string that is wanted, and where in a step's text it goes.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub from: Position,
    pub len: usize,
    pub to: usize,
}

pub(super) struct ViewText {
    context: Context,
    buffers: Vec<Buffer>,
    spare: Budget,
    /// The end of the last string that was read.
    position: Position,
    /// The decoder of the buffer that `position` is in.
    reader: Option<Reader>,
    _decoder_memory: Option<Reservation>,
    is_random: bool,
}

impl ViewText {
    pub(super) fn new(context: &Context, buffers: Vec<Buffer>, room: Room<'_>) -> Result<Self> {
        let memory = room.keep_decoder(buffers.iter().map(|buffer| buffer.decoder_memory).max().unwrap_or(0));
        let (context, spare, position) = (context.clone(), room.spare.clone(), Position::default());
        let mut text =
            Self { context, buffers, spare, position, reader: None, _decoder_memory: memory, is_random: false };
        if text._decoder_memory.is_none() {
            text.make_random()?;
        }
        Ok(text)
    }

    /// Copies each of `wanted` into `text`.
    pub(super) fn fill(&mut self, wanted: &mut [Wanted], text: &mut [u8]) -> Result<()> {
        wanted.sort_unstable_by_key(|string| string.from);
        let (mut rest, mut run) = (&*wanted, Vec::new());
        while let Some(&Wanted { from, .. }) = rest.first() {
            let (mut end, mut count) = (from.offset, 0);
            for string in rest.iter().take_while(|string| string.from.buffer == from.buffer) {
                let is_apart =
                    string.from.offset > end + GAP || string.from.offset >= end.max(from.offset + PIECE as u64);
                if count > 0 && is_apart {
                    break;
                }
                (end, count) = (end.max(string.from.offset + string.len as u64), count + 1);
            }
            self.read(from, (end - from.offset) as usize, &mut run)?;
            for string in &rest[..count] {
                let start = (string.from.offset - from.offset) as usize;
                text[string.to..][..string.len].copy_from_slice(&run[start..][..string.len]);
            }
            rest = &rest[count..];
        }
        Ok(())
    }

    /// Replaces `out` by the `len` bytes at `from`.
    fn read(&mut self, from: Position, len: usize, out: &mut Vec<u8>) -> Result<()> {
        if from < self.position && !self.is_random {
            self.make_random()?;
        }
        let before = std::mem::replace(&mut self.position, Position { offset: from.offset + len as u64, ..from });
        if from.buffer != before.buffer {
            self.finish()?;
        }
        let buffer = self.buffers.get(from.buffer).filter(|buffer| self.position.offset <= buffer.len);
        let buffer = buffer.ok_or_else(|| self.context.damaged("a string lies outside its buffers"))?;
        out.clear();
        if let Some(region) = buffer.in_place() {
            out.resize(len, 0);
            return region.read_at(from.offset, out);
        }
        let passed = if self.reader.is_some() { before.offset } else { 0 };
        let reader = self.reader.take().map_or_else(|| buffer.stream(), Ok)?;
        let reader = self.reader.insert(reader);
        reader.skip(from.offset - passed)?;
        reader.append_to(out, len)
    }

    /// Checks and drops the current decoder.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.reader.take().map_or(Ok(()), |mut reader| reader.finish())
    }

    /// Copies the buffers, unless they can be read in place and would not fit in memory.
    fn make_random(&mut self) -> Result<()> {
        (self.reader, self.is_random) = (None, true);
        let fits =
            self.buffers.iter().map(|buffer| buffer.len).fold(0, u64::saturating_add) <= self.spare.free() as u64;
        let stays = |region: &Region| !fits || region.is_in_memory();
        if self.buffers.iter().all(|buffer| buffer.in_place().is_some_and(stays)) {
            return Ok(());
        }
        let mut copy = RegionWriter::new(&self.context, &self.spare, Access::Random);
        self.buffers.iter().try_for_each(|buffer| buffer.copy_to(&mut copy, buffer.len))?;
        let (all, mut start) = (copy.finish()?, 0);
        for buffer in &mut self.buffers {
            *buffer = Buffer::new(all.part(start, buffer.len)?, None)?;
            start += buffer.len;
        }
        Ok(())
    }
}
