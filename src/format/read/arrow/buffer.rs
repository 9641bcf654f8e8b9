//! One buffer of a column, which may be compressed.
//!
//! A buffer can be far larger than the budget, so it is decompressed as it is read. A decoder can take megabytes. If
//! those of all columns do not fit at once, some buffers are first decompressed into scratch space, one at a time.

use std::io::{self, BufReader, Read};

use polars_arrow_format::ipc::CompressionType;

use super::region::{Access, Context, PIECE, Region, RegionWriter};
use crate::error::Result;
use crate::format::bytes::Codec;
use crate::storage::{Budget, Reservation};

/// Holds the length before a compressed buffer, and the header of an LZ4 or zstd frame.
const HEAD: usize = 8 + 19;
/// What a zstd decoder takes beside its window.
const ZSTD_STATE: usize = 576 << 10;

/// The memory that a cursor may keep decoders and decompressed buffers in.
#[derive(Clone, Copy)]
pub(super) struct Room<'a> {
    pub spare: &'a Budget,
    /// There is always memory for one decoder beside `spare`. The buffer that is opened last may keep it.
    pub is_last: bool,
}

impl Room<'_> {
    /// Reserves a decoder of `bytes`, if it may be kept.
    pub(super) fn keep_decoder(self, bytes: usize) -> Option<Reservation> {
        self.spare.reserve(if self.is_last { 0 } else { bytes }, "").ok()
    }
}

#[derive(Clone)]
pub(super) struct Buffer {
    stored: Region,
    compression: Option<CompressionType>,
    /// The length after decompression, as the file states it.
    pub len: u64,
    /// 0 if the buffer is not compressed.
    pub decoder_memory: usize,
}

impl Buffer {
    pub(super) fn new(stored: Region, compression: Option<CompressionType>) -> Result<Self> {
        let plain = |stored: Region| Self { len: stored.len, stored, compression: None, decoder_memory: 0 };
        let Some(codec) = compression.filter(|_| stored.len > 0) else { return Ok(plain(stored)) };
        let (head, stored) = (stored.head(HEAD)?, stored.part(8, stored.len.saturating_sub(8))?);
        let (len, frame) = head.split_first_chunk().expect("the part after the length exists");
        let len = match u64::from_le_bytes(*len) {
            u64::MAX => return Ok(plain(stored)),
            0 => return stored.part(0, 0).map(plain),
            len => len,
        };
        let decoder_memory = match codec {
            CompressionType::Zstd => Codec::Zstd.memory(frame).min(ZSTD_STATE.saturating_add(len as usize)),
            // Three blocks and a window. The sixth byte of a frame gives the size of a block.
            CompressionType::Lz4Frame => (3 << (8 + 2 * frame.get(5).map_or(4, |byte| byte >> 4 & 7))) + (64 << 10),
        };
        Ok(Self { stored, compression, len, decoder_memory })
    }

    /// The buffer's bytes where they are, unless they are compressed.
    pub(super) fn in_place(&self) -> Option<&Region> {
        self.compression.is_none().then_some(&self.stored)
    }

    /// The memory with which [`open`](Self::open) needs no scratch space.
    pub(super) fn optional_memory(&self) -> usize {
        self.len.min(self.decoder_memory as u64) as usize
    }

    /// A reader of the first `wanted` bytes, or of all if there are fewer.
    pub(super) fn open(&self, wanted: u64, room: Room<'_>) -> Result<Reader> {
        let wanted = wanted.min(self.len);
        let fits = wanted <= self.decoder_memory.min(room.spare.free()) as u64;
        if self.compression.is_none() {
            Self::new(self.stored.part(0, wanted)?, None)?.stream()
        } else if !fits && let Some(memory) = room.keep_decoder(self.decoder_memory) {
            Ok(Reader { _memory: Some(memory), ..self.stream()? })
        } else {
            let mut copy = RegionWriter::new(&self.stored.context, room.spare, Access::InOrder);
            self.copy_to(&mut copy, wanted)?;
            Self::new(copy.finish()?, None)?.stream()
        }
    }

    /// Appends the first `wanted` bytes to `copy`.
    pub(super) fn copy_to(&self, copy: &mut RegionWriter<'_>, wanted: u64) -> Result<()> {
        let mut reader = self.stream()?;
        if copy.copy(&mut reader.bytes, wanted)? < wanted {
            return Err(reader.context.damaged(TOO_SHORT));
        }
        if wanted == self.len { reader.finish() } else { Ok(()) }
    }

    /// A reader whose decoder the caller has the memory for.
    pub(super) fn stream(&self) -> Result<Reader> {
        let context = self.stored.context.clone();
        let stored = BufReader::with_capacity(self.stored.len.min(PIECE as u64) as usize, self.stored.clone());
        let bytes: Box<dyn Read> = match self.compression {
            None => Box::new(stored),
            Some(CompressionType::Lz4Frame) => Box::new(lz4_flex::frame::FrameDecoder::new(stored)),
            Some(CompressionType::Zstd) => {
                Box::new(zstd::Decoder::with_buffer(stored).map_err(|cause| context.recover(cause))?.single_frame())
            }
        };
        // One byte more than the stated length takes a decoder to its checksum.
        Ok(Reader { bytes: bytes.take(self.len.saturating_add(1)), context, _memory: None })
    }
}

const TOO_SHORT: &str = "a buffer is too short";

/// The bytes of a buffer, in order.
pub(super) struct Reader {
    bytes: io::Take<Box<dyn Read>>,
    context: Context,
    _memory: Option<Reservation>,
}

impl Reader {
    /// Appends the next `len` bytes to `out`.
    pub(super) fn append_to(&mut self, out: &mut Vec<u8>, len: usize) -> Result<()> {
        let start = out.len();
        out.resize(start + len, 0);
        self.bytes.read_exact(&mut out[start..]).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.context.damaged(TOO_SHORT),
            _ => self.context.recover(cause),
        })
    }

    pub(super) fn skip(&mut self, len: u64) -> Result<()> {
        if self.discard(len)? == len { Ok(()) } else { Err(self.context.damaged(TOO_SHORT)) }
    }

    /// Reads on to the end, where a decoder checks any checksum.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.discard(u64::MAX).map(drop)
    }

    fn discard(&mut self, most: u64) -> Result<u64> {
        io::copy(&mut (&mut self.bytes).take(most), &mut io::sink()).map_err(|cause| self.context.recover(cause))
    }
}
