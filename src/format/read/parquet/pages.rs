//! The file as the `parquet` crate sees it, and the memory that a column's pages will take.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use super::errors::{carried, damaged};
use crate::error::Result;
use crate::storage::InputFile;

/// Holds a usual page header, with its statistics.
const HEADER_BYTES: usize = 128;

#[derive(Clone)]
pub(super) struct Stored(pub Arc<InputFile>);

impl Stored {
    /// Fewer than `len` bytes only at the end of the file.
    pub(super) fn bytes(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len().saturating_sub(offset).min(len as u64) as usize];
        self.0.read_unaligned(offset, &mut bytes)?;
        Ok(bytes)
    }
}

impl Length for Stored {
    fn len(&self) -> u64 {
        self.0.len().unwrap_or(0)
    }
}

impl ChunkReader for Stored {
    type T = io::BufReader<Onward>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(io::BufReader::with_capacity(HEADER_BYTES, Onward(self.clone(), start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.bytes(start, length).map(Bytes::from).map_err(carried)
    }
}

/// The bytes from an offset on.
pub(super) struct Onward(Stored, u64);

impl io::Read for Onward {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.0.bytes(self.1, buffer.len()).map_err(io::Error::other)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.1 += bytes.len() as u64;
        Ok(bytes.len())
    }
}

/// The sizes in a page header, which the crate keeps to itself.
struct Header {
    len: usize,
    is_dictionary: bool,
    unpacked: usize,
    stored: usize,
    values: usize,
    encoding: usize,
}

/// Thrift's compact protocol, as far as page headers use it.
struct Fields<R>(R, usize);

impl<R: io::Read> Fields<R> {
    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.0.read_exact(&mut byte)?;
        self.1 += 1;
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

    /// Passes over a struct, and keeps those of its first four fields that are sizes; likewise of the struct in it.
    fn record(&mut self, depth: usize, kept: &mut [[usize; 4]]) -> io::Result<()> {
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
                12 if depth < 4 => self.record(depth + 1, kept)?,
                _ => return Err(io::ErrorKind::InvalidData.into()),
            }
        }
    }
}

fn header(file: &Stored, offset: u64) -> Result<Header> {
    let mut fields = Fields(io::BufReader::with_capacity(HEADER_BYTES, Onward(file.clone(), offset)), 0);
    let mut kept = [[0; 4]; 2];
    fields.record(0, &mut kept).map_err(|cause| {
        cause.downcast().unwrap_or_else(|_| damaged(file.0.name(), format_args!("no page starts at byte {offset}")))
    })?;
    let [[kind, unpacked, stored, _], inner] = kept;
    let encoding = if kind == 3 { inner[3] } else { inner[1] };
    Ok(Header { len: fields.1, is_dictionary: kind == 2, unpacked, stored, values: inner[0], encoding })
}

/// Whether the page at `offset` refers to a dictionary, and where the next page starts.
pub(super) fn glance(file: &Stored, offset: u64) -> Result<(bool, u64)> {
    header(file, offset).map(|page| (matches!(page.encoding, 2 | 8), offset + (page.len + page.stored) as u64))
}

/// The most that reading a column's chunk holds at a time, and the most that it adds while it loads a page.
pub(super) fn survey(file: &Stored, chunk: &ColumnChunkMetaData, (start, len): (u64, u64)) -> Result<(usize, usize)> {
    let (mut offset, mut dictionary, mut held, mut loading) = (start, 0, 0, 0);
    let packed = chunk.compression() != parquet::basic::Compression::UNCOMPRESSED;
    while offset < start + len {
        let page = header(file, offset)?;
        offset += (page.len + page.stored) as u64;
        if offset > start + len || page.is_dictionary && page.values > page.unpacked.max(1) {
            return Err(damaged(file.0.name(), format_args!("a page of {} has impossible sizes", chunk.column_path())));
        }
        let size = page.unpacked.max(page.stored);
        loading = loading.max(if packed { page.stored } else { 0 });
        if page.is_dictionary {
            // Numbers are copied out of the page. Strings stay in it, and their offsets are made and copied.
            let (kept, passing) = match chunk.column_type() {
                Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => (size + 4 * page.values, 4 * page.values),
                Type::INT32 | Type::FLOAT => (4 * page.values, size),
                _ => (8 * page.values, size),
            };
            (dictionary, held, loading) = (kept, held.max(kept), loading.max(passing));
        } else {
            held = held.max(match page.encoding {
                // The two dictionary encodings.
                2 | 8 => size + dictionary,
                // The two delta encodings of strings, which unpack all lengths at once.
                6 | 7 => size + 8 * page.values,
                _ => size,
            });
        }
    }
    Ok((held, loading))
}
