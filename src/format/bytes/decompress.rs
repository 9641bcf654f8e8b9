//! Decompression. The reading thread decompresses straight into the chunks that workers parse, so decompression and
//! parsing overlap, and nothing is copied.

use super::codec::{Codec, Decoder, HEADER_BYTES};
use super::memory;
use super::stream::{ByteStream, Peekable};
use crate::error::{Error, ErrorKind, Result};
use crate::storage::{ALIGN, Buffer, InputFile, Reservation, Storage};

/// The number of compressed bytes that are read at a time. Reading a block then takes far less time than decoding it.
const BLOCK: usize = 128 << 10;
/// How many bytes to decode after a bad row, to see whether a checksum explains the row. Gzip takes under a second for
/// this.
const CHECKED_AHEAD: usize = 64 << 20;
const IF_PLAIN: &str = "if these are plain records that only start like that, compress the file and give the result";

/// How sure it is that a file with a compressor's signature is compressed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Evidence {
    Certain,
    /// The first id of a file of raw records can spell a signature by chance.
    MayBeRawRecords,
}

/// Whether `file` starts with a compressor's signature.
pub(crate) fn looks_compressed(file: &InputFile) -> Result<bool> {
    Ok(Codec::of(&file.read_head()?).is_some())
}

/// The memory for decompressing a file that starts with `head`, or 0 if the file is not compressed.
pub(crate) fn decompression_memory(head: &[u8]) -> usize {
    Codec::of(head).map_or(0, |codec| codec.memory(head).saturating_add(ALIGN + BLOCK))
}

/// Whether `head` is valid gzip data as far as it goes.
pub(crate) fn decodes_as_gzip(mut head: &[u8]) -> bool {
    let Ok(mut decoder) = Decoder::new(Codec::Gzip) else { return true };
    loop {
        match decoder.step(head, &mut [0; ALIGN]) {
            Ok(step) if step.ended || step.read + step.written == 0 => return true,
            Ok(step) => head = &head[step.read..],
            Err(_) => return false,
        }
    }
}

/// The decompressed content of one or more concatenated streams, all of one codec.
pub(crate) struct Decompressed<'a> {
    storage: &'a Storage,
    name: &'a str,
    codec: Codec,
    evidence: Evidence,
    inner: Peekable<'a>,
    /// Compressed bytes: space for a header that spans two blocks, and then an aligned block. `start..end` is unread.
    input: Buffer<u8>,
    start: usize,
    end: usize,
    decoder: Option<Decoder>,
    /// The memory reserved for the decoder, and its size.
    window: Option<Reservation>,
    window_bytes: usize,
    in_stream: bool,
    /// The latest gzip member was a bgzip block with data, so the file must not end here.
    needs_closing_block: bool,
    failure: Option<Error>,
}

impl<'a> Decompressed<'a> {
    pub(crate) fn new(
        storage: &'a Storage,
        name: &'a str,
        codec: Codec,
        inner: Peekable<'a>,
        evidence: Evidence,
    ) -> Result<Self> {
        Ok(Self {
            storage,
            name,
            codec,
            evidence,
            inner,
            input: storage.budget.buffer(ALIGN + BLOCK, "decompressing")?,
            start: 0,
            end: 0,
            decoder: None,
            window: None,
            window_bytes: 0,
            in_stream: false,
            needs_closing_block: false,
            failure: None,
        })
    }

    /// The error that was already met, or else any error in the next [`CHECKED_AHEAD`] bytes.
    pub(crate) fn find_damage(mut self: &mut Self) -> Option<Error> {
        let mut sink = [0; 4 * ALIGN];
        (0..CHECKED_AHEAD / sink.len()).map(|_| self.read(&mut sink)).find(|read| !matches!(read, Ok(1..)))?.err()
    }

    fn error(&self, error: impl std::fmt::Display) -> Error {
        let remedy = if self.evidence == Evidence::MayBeRawRecords { IF_PLAIN } else { "get the file again" };
        Error::input(self.name, format_args!("the {} data {error}; {remedy}", self.codec))
    }

    /// Makes at least `least` bytes of input ready, unless the file ends first.
    fn refill(&mut self, least: usize) -> Result<()> {
        let len = self.end - self.start;
        if len < least {
            self.input.copy_within(self.start..self.end, ALIGN - len);
            self.start = ALIGN - len;
            self.end = ALIGN;
            self.end += self.inner.read(&mut self.input[ALIGN..])?;
        }
        Ok(())
    }

    /// Grows the decoder's share of the budget to `need`.
    fn reserve_window(&mut self, need: usize) -> Result<()> {
        if need > self.window_bytes {
            self.window = None;
            let purpose = format!("{}: its {} window", self.name, self.codec);
            let advise = |error: Error| if self.evidence == Evidence::Certain { error } else { error.advise(IF_PLAIN) };
            self.window = Some(memory::reserve(self.storage, need, &purpose).map_err(advise)?);
            self.window_bytes = need;
        }
        Ok(())
    }

    /// Starts the next stream. Returns false at the end of the file.
    fn begin_stream(&mut self) -> Result<bool> {
        self.refill(HEADER_BYTES)?;
        // Gzip and xz streams may be followed by zeros, as tapes and archives need.
        while matches!(self.codec, Codec::Gzip | Codec::Xz) && self.input[self.start..self.end].starts_with(&[0]) {
            self.start += self.input[self.start..self.end].iter().take_while(|&&byte| byte == 0).count();
            self.refill(HEADER_BYTES)?;
        }
        let head = &self.input[self.start..self.end];
        match Codec::of(head) {
            None if head.is_empty() && !self.needs_closing_block => return Ok(false),
            None if head.is_empty() => return Err(self.error("is cut off: bgzip's closing block is missing")),
            Some(codec) if codec == self.codec => {}
            _ => return Err(self.error("is cut off, or followed by other bytes")),
        }
        // The extra field `BC` holds the block's size less one, and the closing block has 28 bytes.
        self.needs_closing_block = self.codec == Codec::Gzip
            && head[3] & 4 != 0
            && matches!(head.get(12..18), Some([b'B', b'C', 2, 0, size @ ..]) if size != [27, 0]);
        let need = self.codec.memory(head);
        if self.codec != Codec::Zstd || need > self.window_bytes {
            self.decoder = None;
        }
        self.reserve_window(need)?;
        if self.decoder.is_none() {
            let failed = |cause| Error::new(ErrorKind::Memory, format_args!("cannot start decompressing: {cause}"));
            self.decoder = Some(Decoder::new(self.codec).map_err(failed)?);
        }
        Ok(true)
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && (self.in_stream || self.begin_stream()?) {
            self.storage.monitor.check()?;
            self.refill(1)?;
            let decoder = self.decoder.as_mut().expect("a stream has begun");
            let step = decoder.step(&self.input[self.start..self.end], &mut buffer[filled..]);
            let step = step.map_err(|cause| self.error(format_args!("is damaged ({cause})")))?;
            self.start += step.read;
            filled += step.written;
            self.in_stream = !step.ended;
            match step.memory_needed {
                Some(need) => self.reserve_window(need)?,
                None if step.read + step.written == 0 && !step.ended => return Err(self.error("is cut off")),
                None => {}
            }
        }
        Ok(filled)
    }
}

impl ByteStream for &mut Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        // A decoder is not asked again once it has failed.
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => self.fill(buffer).inspect_err(|failure| self.failure = Some(failure.clone())),
        }
    }
}
