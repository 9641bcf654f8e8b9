//! Compression of any streamed format, chosen by a last ending of `.gz` or `.zst`.

use std::io;
use std::path::{Path, PathBuf};

use flate2::{Compress, FlushCompress, Status};
use zstd::stream::raw::{CParameter, Encoder, InBuffer, Operation, OutBuffer};

/// The number of compressed bytes that are written at a time.
const OUTPUT_BYTES: usize = 32 << 10;
/// On edge lists, gzip's usual level 6 takes several times as long and saves a few percent.
const GZIP_LEVEL: u32 = 2;
/// The window, hash chains and pending block of zlib-rs.
const GZIP_STATE: usize = 384 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub(super) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "gz" => Some(Self::Gzip),
            "zst" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The memory that the encoder takes when the whole output is given `memory`.
    pub(super) fn memory(self, memory: usize) -> usize {
        OUTPUT_BYTES
            + match self {
                Self::Gzip => GZIP_STATE,
                // The window, an input and an output block, the sequences and hash tables; and then the fixed context.
                Self::Zstd => (8 << window_log(memory)) + (64 << 10),
            }
    }
}

fn window_log(memory: usize) -> u32 {
    (memory / 16).clamp(32 << 10, 256 << 10).ilog2()
}

/// `path` without an ending that names a compression.
pub(crate) fn without_compression_ending(path: &Path) -> PathBuf {
    if Compression::of(path).is_some() { path.with_extension("") } else { path.to_owned() }
}

pub(super) struct Compressor {
    stream: Stream,
    compressed: Vec<u8>,
}

enum Stream {
    Gzip(Compress),
    Zstd(Encoder<'static>),
}

impl Compressor {
    pub(super) fn new(compression: Compression, memory: usize) -> io::Result<Self> {
        let stream = match compression {
            Compression::Gzip => Stream::Gzip(Compress::new_gzip(flate2::Compression::new(GZIP_LEVEL), 15)),
            Compression::Zstd => {
                let mut encoder = Encoder::new(1)?;
                let window = window_log(memory);
                encoder.set_parameter(CParameter::WindowLog(window))?;
                encoder.set_parameter(CParameter::HashLog(window - 2))?;
                encoder.set_parameter(CParameter::ChecksumFlag(true))?;
                Stream::Zstd(encoder)
            }
        };
        Ok(Self { stream, compressed: vec![0; OUTPUT_BYTES] })
    }

    /// Consumes some of `bytes`, and returns the output that is ready. `None` asks for the end of the stream, and the
    /// flag in the result is set once the end has been returned.
    pub(super) fn step(&mut self, bytes: Option<&mut &[u8]>) -> io::Result<(&[u8], bool)> {
        let (written, ended) = match (&mut self.stream, bytes) {
            (Stream::Gzip(stream), bytes) => {
                let (read, written) = (stream.total_in(), stream.total_out());
                let flush = if bytes.is_some() { FlushCompress::None } else { FlushCompress::Finish };
                let status =
                    stream.compress(bytes.as_deref().map_or(&[], |bytes| bytes), &mut self.compressed, flush)?;
                if let Some(bytes) = bytes {
                    *bytes = &bytes[(stream.total_in() - read) as usize..];
                }
                ((stream.total_out() - written) as usize, status == Status::StreamEnd)
            }
            (Stream::Zstd(encoder), Some(bytes)) => {
                let mut input = InBuffer::around(bytes);
                let mut output = OutBuffer::around(&mut self.compressed[..]);
                encoder.run(&mut input, &mut output)?;
                *bytes = &bytes[input.pos()..];
                (output.pos(), false)
            }
            (Stream::Zstd(encoder), None) => {
                let mut output = OutBuffer::around(&mut self.compressed[..]);
                let left = encoder.finish(&mut output, false)?;
                (output.pos(), left == 0)
            }
        };
        Ok((&self.compressed[..written], ended))
    }
}
