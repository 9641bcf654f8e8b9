//! The file as the `parquet` crate sees it, and the memory that a column's pages will take.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Type};
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::errors::damaged;
use crate::error::Result;
use crate::format::parquet_error::wrap;
use crate::format::read::columnar::ColumnMemory;
use crate::storage::InputFile;

/// Holds a usual page header, with its statistics.
const HEADER_BYTES: usize = 128;
/// Holds the Huffman tables of usual Brotli data.
const BROTLI_TABLES: usize = 256 << 10;

#[derive(Clone)]
pub(super) struct SharedFile(pub Arc<InputFile>);

impl SharedFile {
    /// The `len` bytes at `offset`. There are fewer only at the end of the file.
    pub(super) fn bytes(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len().saturating_sub(offset).min(len as u64) as usize];
        self.0.read_unaligned(offset, &mut bytes)?;
        Ok(bytes)
    }

    fn reader_at(&self, offset: u64) -> io::BufReader<ReaderAt> {
        io::BufReader::with_capacity(HEADER_BYTES, ReaderAt { file: self.clone(), offset })
    }
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.0.len().unwrap_or(0)
    }
}

impl ChunkReader for SharedFile {
    type T = io::BufReader<ReaderAt>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(self.reader_at(start))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.bytes(start, length).map(Bytes::from).map_err(wrap)
    }
}

/// Reads a file from an offset on.
pub(super) struct ReaderAt {
    file: SharedFile,
    offset: u64,
}

impl Read for ReaderAt {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.file.bytes(self.offset, buffer.len()).map_err(io::Error::other)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.offset += bytes.len() as u64;
        Ok(bytes.len())
    }
}

/// The parts of a page header that the crate does not expose.
pub(super) struct PageHeader {
    /// Where the next page starts.
    pub end: u64,
    /// The encoding is `PLAIN_DICTIONARY` or `RLE_DICTIONARY`.
    pub uses_dictionary: bool,
    is_dictionary: bool,
    uncompressed: usize,
    stored: usize,
    values: usize,
    encoding: usize,
}

/// Thrift's compact protocol, as far as page headers use it.
struct ThriftReader {
    input: io::BufReader<ReaderAt>,
    bytes_read: usize,
}

impl ThriftReader {
    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.input.read_exact(&mut byte)?;
        self.bytes_read += 1;
        Ok(byte[0])
    }

    fn varint(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(io::ErrorKind::InvalidData.into())
    }

    /// Reads a struct, and keeps the sizes among its first four fields in `kept[depth]`. A nested struct has the next
    /// depth.
    fn read_struct(&mut self, depth: usize, kept: &mut [[usize; 4]]) -> io::Result<()> {
        let mut id = 0;
        loop {
            let head = self.byte()?;
            match head {
                0 => return Ok(()),
                1..0x10 => id = self.varint()? >> 1,
                _ => id += u64::from(head >> 4),
            }
            match head & 0xF {
                1 | 2 => {}
                4..=6 => {
                    let zigzag = self.varint()?;
                    // The header's own fourth field is a checksum, of either sign.
                    if let (Some(kept), (0, 1..=3) | (1, 1..=4)) = (kept.get_mut(depth), (depth, id)) {
                        let size = u32::try_from(zigzag).ok().filter(|zigzag| zigzag & 1 == 0);
                        kept[id as usize - 1] = size.ok_or(io::ErrorKind::InvalidData)? as usize / 2;
                    }
                }
                8 => (0..self.varint()?).try_for_each(|_| self.byte().map(drop))?,
                12 if depth < 4 => self.read_struct(depth + 1, kept)?,
                _ => return Err(io::ErrorKind::InvalidData.into()),
            }
        }
    }
}

pub(super) fn page_header(file: &SharedFile, offset: u64) -> Result<PageHeader> {
    let mut fields = ThriftReader { input: file.reader_at(offset), bytes_read: 0 };
    let mut kept = [[0; 4]; 2];
    fields.read_struct(0, &mut kept).map_err(|cause| {
        cause.downcast().unwrap_or_else(|_| damaged(file.0.name(), format_args!("no page starts at byte {offset}")))
    })?;
    let [[kind, uncompressed, stored, _], inner] = kept;
    let encoding = if kind == 3 { inner[3] } else { inner[1] };
    Ok(PageHeader {
        end: offset + (fields.bytes_read + stored) as u64,
        uses_dictionary: matches!(encoding, 2 | 8),
        is_dictionary: kind == 2,
        uncompressed,
        stored,
        values: inner[0],
        encoding,
    })
}

/// Checks the headers of the pages in `range`, which holds `chunk`, and works out the pages' memory.
pub(super) fn page_memory(file: &SharedFile, chunk: &ColumnChunkMetaData, range: Range<u64>) -> Result<ColumnMemory> {
    let mut offset = range.start;
    let (mut dictionary, mut held, mut loading) = (0, 0, 0);
    while offset < range.end {
        let page = page_header(file, offset)?;
        offset = page.end;
        if offset > range.end || page.is_dictionary && page.values > page.uncompressed.max(1) {
            return Err(damaged(file.0.name(), format_args!("a page of {} has impossible sizes", chunk.column_path())));
        }
        let size = page.uncompressed.max(page.stored);
        loading = loading.max(match chunk.compression() {
            Compression::UNCOMPRESSED => 0,
            // The decoder copies its input. Its window grows to hold the page, and is copied as it grows.
            Compression::BROTLI(_) => 2 * page.stored + size + size / 2 + BROTLI_TABLES,
            _ => page.stored,
        });
        if page.is_dictionary {
            // A dictionary's numbers are copied out of the page. Strings stay in the page, and a list of their offsets
            // is made and then copied.
            let (kept, temporary) = match chunk.column_type() {
                Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => (size + 4 * page.values, 4 * page.values),
                Type::INT32 | Type::FLOAT => (4 * page.values, size),
                Type::INT96 => (12 * page.values, size),
                _ => (8 * page.values, size),
            };
            dictionary = kept;
            held = held.max(kept);
            loading = loading.max(temporary);
        } else {
            held = held.max(match page.encoding {
                _ if page.uses_dictionary => size + dictionary,
                // The two delta encodings of strings, which unpack all lengths at once.
                6 | 7 => size + 8 * page.values,
                _ => size,
            });
        }
    }
    Ok(ColumnMemory { held, loading, optional: 0 })
}

/// How the crate's own reader of whole records gets through a chunk.
pub(super) struct RecordReading {
    /// What it takes beyond the [`page_memory`].
    pub bytes: usize,
    /// The number of values that take the bytes of a step, in the page with the longest values.
    pub step_values: usize,
}

/// Looks at the pages of `chunk`, which [`page_memory`] has checked.
pub(super) fn record_reading(
    file: &SharedFile,
    chunk: &ColumnChunkMetaData,
    step_bytes: usize,
) -> Result<RecordReading> {
    let (mut offset, len) = chunk.byte_range();
    let (end, mut step_values) = (offset + len, usize::MAX);
    let (mut dictionary, mut strings, mut leaves_dictionary, mut largest) = (0, 0, false, [0; 2]);
    while offset < end {
        let page = page_header(file, offset)?;
        offset = page.end;
        if page.is_dictionary {
            dictionary = page.uncompressed;
            strings = if matches!(chunk.column_type(), Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) {
                page.values
            } else {
                0
            };
        } else if page.values > 0 {
            leaves_dictionary |= !page.uses_dictionary;
            largest = [largest[0].max(page.uncompressed), largest[1].max(page.uncompressed.min(largest[0]))];
            step_values = step_values.min(page.values * step_bytes / page.uncompressed.max(1));
        }
    }
    // It holds one page while it loads the next, keeps the dictionary to the end, and has a handle for each string there.
    let bytes = largest[1] + if leaves_dictionary { dictionary } else { 0 } + size_of::<ByteArray>() * strings;
    Ok(RecordReading { bytes, step_values })
}
