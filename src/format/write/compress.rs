//! Compression of any streamed format, chosen by a last ending of `.gz` or `.zst`.

use std::io;
use std::path::{Path, PathBuf};

use flate2::{Compress, FlushCompress, Status};
use zstd::stream::raw::{CParameter, Encoder, InBuffer, Operation, OutBuffer};

/// Compressed bytes written at a time.
const PACKED_BYTES: usize = 32 << 10;
/// On edge lists, gzip's usual level 6 takes several times as long and saves a few percent.
const GZIP_LEVEL: u32 = 2;
/// The window, hash chains and pending block of zlib-rs.
const GZIP_STATE: usize = 384 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    pub(super) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "gz" => Some(Self::Gzip),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// What the encoder takes when the whole output is offered `memory`.
    pub(super) fn memory(self, memory: usize) -> usize {
        PACKED_BYTES
            + match self {
                Self::Gzip => GZIP_STATE,
                // The window, a block in and one out, its sequences and the hash tables, and the fixed context.
                Self::Zstd => (8 << window_log(memory)) + (64 << 10),
            }
    }
}

fn window_log(memory: usize) -> u32 {
    (memory / 16).clamp(32 << 10, 256 << 10).ilog2()
}

/// `path` without an ending that names a compression.
pub(crate) fn without_compression_ending(path: &Path) -> PathBuf {
    if Packing::of(path).is_some() { path.with_extension("") } else { path.to_owned() }
}

pub(super) struct Compressor {
    stream: Stream,
    packed: Vec<u8>,
}

enum Stream {
    Gzip(Compress),
    Zstd(Encoder<'static>),
}

impl Compressor {
    pub(super) fn new(packing: Packing, memory: usize) -> io::Result<Self> {
        let stream = match packing {
            Packing::Gzip => Stream::Gzip(Compress::new_gzip(flate2::Compression::new(GZIP_LEVEL), 15)),
            Packing::Zstd => {
                let (mut encoder, window) = (Encoder::new(1)?, window_log(memory));
                encoder.set_parameter(CParameter::WindowLog(window))?;
                encoder.set_parameter(CParameter::HashLog(window - 2))?;
                encoder.set_parameter(CParameter::ChecksumFlag(true))?;
                Stream::Zstd(encoder)
            }
        };
        Ok(Self { stream, packed: vec![0; PACKED_BYTES] })
    }

    /// Takes some of `bytes`, and returns the output that is ready. With `None` it works towards the stream's end,
    /// and says when that is reached.
    pub(super) fn step(&mut self, bytes: Option<&mut &[u8]>) -> io::Result<(&[u8], bool)> {
        let (written, ended) = match (&mut self.stream, bytes) {
            (Stream::Gzip(stream), bytes) => {
                let (read, written) = (stream.total_in(), stream.total_out());
                let flush = if bytes.is_some() { FlushCompress::None } else { FlushCompress::Finish };
                let status = stream.compress(bytes.as_deref().map_or(&[], |bytes| bytes), &mut self.packed, flush)?;
                if let Some(bytes) = bytes {
                    *bytes = &bytes[(stream.total_in() - read) as usize..];
                }
                ((stream.total_out() - written) as usize, status == Status::StreamEnd)
            }
            (Stream::Zstd(encoder), Some(bytes)) => {
                let (mut input, mut output) = (InBuffer::around(bytes), OutBuffer::around(&mut self.packed[..]));
                encoder.run(&mut input, &mut output)?;
                *bytes = &bytes[input.pos()..];
                (output.pos(), false)
            }
            (Stream::Zstd(encoder), None) => {
                let mut output = OutBuffer::around(&mut self.packed[..]);
                let left = encoder.finish(&mut output, false)?;
                (output.pos(), left == 0)
            }
        };
        Ok((&self.packed[..written], ended))
    }
}
