//! The decoders of gzip, zstd, bzip2 and xz behind one interface, and the memory that each needs.

use std::error::Error;
use std::fmt;

use liblzma::stream::Action;
use zstd::stream::raw::{DParameter, Operation, Status};

use crate::storage::largest_fitting;

/// Holds the header of a zstd frame, and those of an xz stream and its first block.
pub(crate) const HEADER_BYTES: usize = 2048;
/// A zstd decoder's tables and three blocks of 128 KiB.
const ZSTD_STATE: usize = 576 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["gzip", "zstd", "bzip2", "xz"][*self as usize])
    }
}

impl Codec {
    /// The codec whose signature `head` starts with.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, 8, 0..0x20, ..] => Some(Self::Gzip),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                (rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90")).then_some(Self::Bzip2)
            }
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// The memory of a decoder for the stream that `head` starts.
    pub(crate) fn memory(self, head: &[u8]) -> usize {
        match self {
            Self::Gzip => 64 << 10,
            Self::Zstd => zstd_window(head).unwrap_or(0).saturating_add(ZSTD_STATE),
            // Four bytes for each byte of a block. The signature gives the size of a block.
            Self::Bzip2 => usize::from(head[3] - b'0') * 400_000 + (100 << 10),
            Self::Xz => liblzma::stream::Stream::new_stream_decoder(1, 0).map_or(0, |mut stream| {
                // The decoder stops at its limit of 1 byte, before it allocates anything.
                let _ = stream.process(head, &mut [0], Action::Run);
                xz_memory(&mut stream)
            }),
        }
    }
}

/// The window of the first frame that has one, if `head` reaches it (RFC 8878, section 3.1).
fn zstd_window(mut head: &[u8]) -> Option<usize> {
    let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
    while head.get(1..4)? == [0x2A, 0x4D, 0x18] {
        head = head.get(8..)?.get(number(&head[4..8]) as usize..)?;
    }
    let flags = usize::from(*head.get(4)?);
    let descriptor = *head.get(5)?;
    let single = flags >> 5 & 1;
    let size = head.get(6 - single + [0, 1, 2, 4][flags & 3]..)?.get(..[single, 2, 4, 8][flags >> 6])?;
    let content = if size.is_empty() { u64::MAX } else { number(size) + if size.len() == 2 { 256 } else { 0 } };
    let window = if single == 1 { content } else { (8 + u64::from(descriptor & 7)) << (7 + (descriptor >> 3)) };
    usize::try_from(window.min(content)).ok()
}

/// The memory that `stream` needs now, which also becomes its limit. The library shows the need only by refusing a
/// lower limit, so this is a binary search.
fn xz_memory(stream: &mut liblzma::stream::Stream) -> usize {
    let stream = std::cell::RefCell::new(stream);
    let refuses = |limit: usize| stream.borrow_mut().set_memlimit(limit as u64).is_err();
    let memory_needed = largest_fitting(usize::MAX >> 1, refuses) + 1;
    refuses(memory_needed);
    memory_needed
}

pub(crate) enum Decoder {
    Gzip(flate2::Decompress),
    Zstd(zstd::stream::raw::Decoder<'static>),
    Bzip2(bzip2::Decompress),
    Xz(liblzma::stream::Stream),
}

/// What one call of a decoder did.
pub(crate) struct Step {
    pub read: usize,
    pub written: usize,
    /// A member, frame or stream has ended, and its checksum is right.
    pub ended: bool,
    /// Set if the decoder has stopped because it needs this much memory in all. The next call allocates it.
    pub memory_needed: Option<usize>,
}

impl Decoder {
    /// A decoder for one stream, or for any number of zstd frames.
    pub(crate) fn new(codec: Codec) -> Result<Self, Box<dyn Error>> {
        Ok(match codec {
            Codec::Gzip => Self::Gzip(flate2::Decompress::new_gzip(15)),
            Codec::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                // The budget is the limit, in place of the library's 128 MiB.
                decoder.set_parameter(DParameter::WindowLogMax(31.min(usize::BITS - 2)))?;
                Self::Zstd(decoder)
            }
            Codec::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
            Codec::Xz => Self::Xz(liblzma::stream::Stream::new_stream_decoder(1, 0)?),
        })
    }

    fn totals(&self) -> (u64, u64) {
        match self {
            Self::Gzip(stream) => (stream.total_in(), stream.total_out()),
            Self::Bzip2(stream) => (stream.total_in(), stream.total_out()),
            Self::Xz(stream) => (stream.total_in(), stream.total_out()),
            Self::Zstd(_) => (0, 0),
        }
    }

    /// Decodes some of `input` into `output`. The error is the library's description of the damage.
    pub(crate) fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Box<dyn Error>> {
        let before = self.totals();
        let mut memory_needed = None;
        let ended = match self {
            Self::Gzip(stream) => {
                stream.decompress(input, output, flate2::FlushDecompress::None)? == flate2::Status::StreamEnd
            }
            Self::Bzip2(stream) => match stream.decompress(input, output)? {
                bzip2::Status::MemNeeded => return Err("the system refused memory".into()),
                status => status == bzip2::Status::StreamEnd,
            },
            Self::Xz(stream) => match stream.process(input, output, Action::Run) {
                Err(liblzma::stream::Error::MemLimit) => {
                    memory_needed = Some(xz_memory(stream));
                    false
                }
                status => status? == liblzma::stream::Status::StreamEnd,
            },
            Self::Zstd(frames) => {
                let Status { bytes_read: read, bytes_written: written, remaining } =
                    frames.run_on_buffers(input, output)?;
                return Ok(Step { read, written, ended: remaining == 0, memory_needed });
            }
        };
        let after = self.totals();
        Ok(Step { read: (after.0 - before.0) as usize, written: (after.1 - before.1) as usize, ended, memory_needed })
    }
}
