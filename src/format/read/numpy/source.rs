//! The bytes of arrays as `std::io` readers, which the crates for `.npy` and zip take, and the way back to a stream.

use std::io::{self, BufRead, Read};

use crate::error::{Error, Result};
use crate::format::bytes::{ByteStream, Peekable};

/// The bytes of rows that are put together at a time. They are few, and so are not taken from the budget.
const BLOCK: usize = 32 << 10;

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
