//! The bytes of arrays as `std::io` readers, which the crates for `.npy` and zip take, and the way back to a stream.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use crate::error::{Error, Result};
use crate::format::bytes::{ByteStream, Peekable};
use crate::storage::{ALIGN, InputFile, Monitor};

/// The bytes that are read, or put together, at a time. A reader has one such block for each of a few columns, so they
/// are not taken from the budget.
const BLOCK: usize = 8 * ALIGN;

/// The error of the file behind a reader, or else an error in the content at `place`.
pub(super) fn from_io(cause: io::Error, place: &str) -> Error {
    match cause.downcast::<Error>() {
        Ok(error) => error,
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Error::input(place, "the file is cut off"),
        Err(cause) => Error::input(place, format_args!("the file is damaged: {cause}")),
    }
}

pub(super) fn read_exact(source: &mut impl Read, buffer: &mut [u8], place: &str) -> Result<()> {
    source.read_exact(buffer).map_err(|cause| from_io(cause, place))
}

/// A stream as a reader.
pub(super) struct StreamReader<'s, 'a>(pub &'s mut Peekable<'a>);

impl Read for StreamReader<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(io::Error::other)
    }
}

#[derive(Clone)]
#[repr(align(4096))]
struct Block([u8; BLOCK]);

/// A reader with a position of its own in a file. It reads whole aligned blocks, as direct I/O needs.
#[derive(Clone)]
pub(super) struct FileCursor<'a> {
    file: &'a InputFile,
    monitor: &'a Monitor,
    position: u64,
    block: Box<Block>,
    /// The part of the file that is in the block.
    loaded: std::ops::Range<u64>,
}

impl<'a> FileCursor<'a> {
    pub(super) fn new(file: &'a InputFile, position: u64, monitor: &'a Monitor) -> Self {
        Self { file, monitor, position, block: Box::new(Block([0; BLOCK])), loaded: 0..0 }
    }
}

impl Read for FileCursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.file.len().unwrap_or(0) {
            return Ok(0);
        }
        if !self.loaded.contains(&self.position) {
            let start = self.position - self.position % ALIGN as u64;
            self.loaded = start..start + self.file.read_at(start, &mut self.block.0).map_err(io::Error::other)? as u64;
        }
        let [from, to] = [self.position, self.loaded.end].map(|at| (at - self.loaded.start) as usize);
        let len = (&self.block.0[from..to]).read(buffer)?;
        self.position += len as u64;
        self.monitor.advance(len as u64);
        Ok(len)
    }
}

impl Seek for FileCursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.file.len().unwrap_or(0).checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// The values of one column, each of so many `bytes`.
pub(super) struct Column<'a> {
    pub values: Box<dyn Read + 'a>,
    pub bytes: usize,
}

/// The rows of columns that are stored apart. A column must end after its last value.
pub(super) struct Interleaved<'a> {
    columns: Vec<Column<'a>>,
    rows_left: u64,
    place: &'a str,
    values: Vec<u8>,
    rows: io::Cursor<Vec<u8>>,
}

impl<'a> Interleaved<'a> {
    pub(super) fn stream(columns: Vec<Column<'a>>, rows: u64, place: &'a str) -> Peekable<'a> {
        Peekable::new(Self { columns, rows_left: rows, place, values: Vec::new(), rows: Default::default() })
    }

    fn next_block(&mut self) -> io::Result<()> {
        let row_bytes: usize = self.columns.iter().map(|column| column.bytes).sum();
        let count = self.rows_left.min((BLOCK / row_bytes).max(1) as u64) as usize;
        self.rows_left -= count as u64;
        self.rows.set_position(0);
        let (rows, mut offset) = (self.rows.get_mut(), 0);
        rows.resize(count * row_bytes, 0);
        for Column { values, bytes } in &mut self.columns {
            self.values.resize(count * *bytes, 0);
            values.read_exact(&mut self.values)?;
            // A member of an archive compares its checksum when its end is read.
            if self.rows_left == 0 && values.read(&mut [0])? > 0 {
                return Err(io::Error::other("an array unpacks past its stated size"));
            }
            for (row, value) in rows.chunks_exact_mut(row_bytes).zip(self.values.chunks_exact(*bytes)) {
                row[offset..][..*bytes].copy_from_slice(value);
            }
            offset += *bytes;
        }
        Ok(())
    }
}

impl ByteStream for Interleaved<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let is_used_up = self.rows.fill_buf().is_ok_and(<[u8]>::is_empty);
        let filled = if is_used_up { self.next_block() } else { Ok(()) };
        filled.and_then(|()| self.rows.read(buffer)).map_err(|cause| from_io(cause, self.place))
    }
}
