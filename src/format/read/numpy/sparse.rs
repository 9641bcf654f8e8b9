//! A sparse matrix as `scipy.sparse.save_npz` writes it: a zip archive of arrays. Each stored entry is an edge.

use std::cell::Cell;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use zip::ZipArchive;
use zip::result::ZipError;

use super::header::{Header, Kind, Scalar};
use super::source::{Column, Interleaved, from_io, read_exact};
use crate::error::{Error, Result, quoted};
use crate::format::metadata::GraphMetadata;
use crate::format::parse::{BatchBuilder, Chunk, Parser};
use crate::format::pipeline::{Chunker, Dispatcher};
use crate::format::read::file_cursor::FileCursor;
use crate::format::read::summary::{EdgeFacts, FileSummary};
use crate::format::read::unsupported::first_member;
use crate::graph::Weight;
use crate::storage::InputFile;

/// The most that is read to list an archive's members, since the list is kept in memory. SciPy's lists are a few
/// hundred bytes.
const MOST_DIRECTORY_BYTES: u64 = 128 << 10;

/// Whether `head` starts a zip archive whose first member is an array.
pub(super) fn recognise(head: &[u8]) -> bool {
    first_member(head).is_some_and(|name| name.ends_with(b".npy"))
}

/// A cursor that reads only so many bytes.
#[derive(Clone)]
struct Limited<'a> {
    cursor: FileCursor<'a>,
    bytes_left: &'a Cell<u64>,
}

impl Read for Limited<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.cursor.read(buffer)?;
        let left = self.bytes_left.get().checked_sub(len as u64);
        self.bytes_left.set(left.ok_or_else(|| io::Error::other("its list of members is missing or too long"))?);
        Ok(len)
    }
}

impl Seek for Limited<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.cursor.seek(to)
    }
}

type Archive<'a> = ZipArchive<Limited<'a>>;

fn from_zip(cause: ZipError, place: &str) -> Error {
    match cause {
        ZipError::Io(cause) => from_io(cause, place),
        ZipError::FileNotFound => Error::input(place, "this array is missing, so the file is no sparse matrix")
            .advise("save one with scipy.sparse.save_npz, or save a single array with numpy.save"),
        cause => Error::input(place, format_args!("the archive is cut off or damaged: {cause}")),
    }
}

/// One array of the archive.
struct Member<'a> {
    values: Box<dyn Read + 'a>,
    value: Scalar,
    len: u64,
    place: String,
}

impl<'a> Member<'a> {
    fn open(archive: &'a mut Archive<'_>, name: &str, file: &str) -> Result<Self> {
        let place = format!("{file}, {name}.npy");
        let mut member = archive.by_name(&format!("{name}.npy")).map_err(|cause| from_zip(cause, &place))?;
        let header = Header::read(&mut member, &place)?;
        header.check_size(member.size().saturating_sub(header.bytes), &place)?;
        Ok(Self {
            values: Box::new(member),
            value: Scalar::of(&header.dtype),
            len: header.shape.iter().product(),
            place,
        })
    }

    /// Fails unless the member has `len` values, as the other arrays show that it must.
    fn with_len(self, len: u64) -> Result<Self> {
        match self.len == len {
            true => Ok(self),
            false => Err(Error::input(
                self.place,
                format_args!("there are {} values, not {len}; the file is damaged", self.len),
            )),
        }
    }

    fn of_integers(self) -> Result<Self> {
        match self.value.kind {
            Kind::Signed | Kind::Unsigned => Ok(self),
            _ => Err(Error::input(self.place, "the values are not integers; the file is damaged")),
        }
    }

    /// The next value of a member of integers.
    fn next_integer(&mut self) -> Result<u64> {
        let mut bytes = [0; 8];
        read_exact(&mut self.values, &mut bytes[..self.value.bytes], &self.place)?;
        let value = self.value.number(&bytes).as_integer().and_then(|value| i64::try_from(value).ok());
        let value = value.and_then(|value| u64::try_from(value).ok());
        value.ok_or_else(|| Error::input(&self.place, "a value is out of range; the file is damaged"))
    }

    /// Fails unless all values have been read, and match the archive's checksum.
    fn finish(&mut self) -> Result<()> {
        match self.values.read(&mut [0]).map_err(|cause| from_io(cause, &self.place))? {
            0 => Ok(()),
            _ => Err(Error::input(&self.place, "the array unpacks past its stated size; the file is damaged")),
        }
    }

    fn into_column(self) -> Column<'a> {
        Column { values: self.values, bytes: self.value.bytes }
    }
}

/// The row of each entry, worked out from `indptr`, which says where each row's entries end.
struct RowNumbers<'a> {
    ends: Member<'a>,
    /// The number of values of `ends` that have been read, and the last of them.
    ends_read: u64,
    end: u64,
    entry: u64,
    entries: u64,
}

impl RowNumbers<'_> {
    /// The next entry's row, or `None` after the last entry.
    fn next_row(&mut self) -> Result<Option<u64>> {
        while self.entry == self.end && self.ends_read < self.ends.len {
            self.end = self.ends.next_integer()?;
            self.ends_read += 1;
            let allowed = if self.ends_read == 1 { 0..=0 } else { self.entry..=self.entries };
            if !allowed.contains(&self.end) || self.ends_read == self.ends.len && self.end < self.entries {
                let message = format!("the values must rise from 0 to {}, the number of entries", self.entries);
                return Err(Error::input(&self.ends.place, message).advise("call .prune() before saving"));
            }
        }
        if self.entry == self.end {
            return self.ends.finish().map(|()| None);
        }
        self.entry += 1;
        Ok(Some(self.ends_read - 2))
    }
}

impl Read for RowNumbers<'_> {
    /// Fills all of `buffer` with whole values, or else tells only whether a value is left.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        for value in buffer.chunks_mut(Scalar::INDEX.bytes) {
            let Some(row) = self.next_row().map_err(io::Error::other)? else { break };
            value.copy_from_slice(&row.to_le_bytes()[..value.len()]);
            filled += value.len();
        }
        Ok(filled)
    }
}

/// The name of the matrix's format, and its number of rows.
fn read_description(archive: &mut Archive<'_>, file: &str) -> Result<(String, u64)> {
    let format = {
        let mut member = Member::open(archive, "format", file)?.with_len(1)?;
        let mut bytes = vec![0; member.value.bytes.min(64)];
        read_exact(&mut member.values, &mut bytes, &member.place)?;
        member.finish()?;
        member.value.cell(&bytes).map_err(|message| Error::input(&member.place, message))?.to_text().into_owned()
    };
    if !["csr", "csc", "coo"].contains(&format.as_str()) {
        let message =
            format!("the sparse format {} is not read; save the matrix after .tocsr()", quoted(format.as_bytes()));
        return Err(Error::input(file, message));
    }
    let mut shape = Member::open(archive, "shape", file)?.of_integers()?;
    if shape.len != 2 {
        return Err(Error::input(
            file,
            format_args!("the array has {} dimensions, but a graph's matrix has 2", shape.len),
        ));
    }
    let (rows, columns) = (shape.next_integer()?, shape.next_integer()?);
    shape.finish()?;
    match rows == columns {
        true => Ok((format, rows)),
        false => Err(Error::input(
            file,
            format_args!("the matrix is rectangular, {rows} by {columns}; only a square one is a graph"),
        )),
    }
}

pub(super) fn read(file: &InputFile, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    let (name, options) = (file.name(), dispatcher.shared.options);
    if let Some(option) = options.table_option() {
        return Err(Error::usage(format_args!("{name}: {option} does not apply to a sparse matrix")));
    }
    let bytes_left = &Cell::new(MOST_DIRECTORY_BYTES);
    let cursor = FileCursor::new(file, 0).with_progress(&dispatcher.shared.storage.monitor);
    let mut archive = ZipArchive::new(Limited { cursor, bytes_left }).map_err(|cause| from_zip(cause, name))?;
    bytes_left.set(u64::MAX);
    let (format, size) = read_description(&mut archive, name)?;
    if let Some(count) = options.vertex_count.filter(|&count| count < size) {
        return Err(Error::input(
            name,
            format_args!("the matrix has {size} vertices, more than --vertex-count {count}"),
        ));
    }
    let (mut second, mut third) = (archive.clone(), archive.clone());
    let data = Member::open(&mut archive, "data", name)?;
    data.value.weight_kind().map_err(|message| Error::input(name, message))?;
    let entries = data.len;
    let columns = Member::open(&mut second, if format == "coo" { "col" } else { "indices" }, name)?;
    let columns = columns.of_integers()?.with_len(entries)?;
    let (row, rows) = if format == "coo" {
        let rows = Member::open(&mut third, "row", name)?.of_integers()?.with_len(entries)?;
        (rows.value, rows.into_column())
    } else {
        // The columns of a `csc` matrix are read as rows, which gives the same edges.
        let ends = Member::open(&mut third, "indptr", name)?.of_integers()?.with_len(size + 1)?;
        let ends = Member { values: Box::new(BufReader::new(ends.values)), ..ends };
        let values = Box::new(RowNumbers { ends, ends_read: 0, end: 0, entry: 0, entries });
        (Scalar::INDEX, Column { values, bytes: Scalar::INDEX.bytes })
    };
    let parser = Entries { row, column: columns.value, weight: data.value, size };
    let mut stream = Interleaved::stream(vec![rows, columns.into_column(), data.into_column()], entries, name);
    Chunker::new(dispatcher, name, &mut stream, None)?.parse(parser)?;
    dispatcher.tracker.metadata.lock().push(GraphMetadata { declared: Some(0..size), direction: None });
    let edges = EdgeFacts { count: entries, weighted: !options.unweighted };
    Ok(FileSummary::new(format!("SciPy sparse matrix, {format}"), None, edges))
}

/// The parser of records that each have an entry's row, column and weight.
struct Entries {
    row: Scalar,
    column: Scalar,
    weight: Scalar,
    size: u64,
}

impl Entries {
    fn bytes(&self) -> usize {
        self.row.bytes + self.column.bytes + self.weight.bytes
    }
}

impl Parser for Entries {
    fn save_state(&self) -> Option<String> {
        Some(String::new())
    }

    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.len() - bytes.len() % self.bytes()
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        for record in chunk.bytes.chunks_exact(self.bytes()) {
            let (row, column) = (self.row.number(record), self.column.number(&record[self.row.bytes..]));
            let failed = |message: &str| Error::input(format_args!("{}, entry ({row}, {column})", chunk.file), message);
            // A negative index has the highest bit set.
            if row.bits().max(column.bits()) >= self.size {
                return Err(failed("the entry is outside the matrix; the file is damaged"));
            }
            let (source, target) = (row.bits().into(), column.bits().into());
            match self.weight.number(&record[self.row.bytes + self.column.bytes..]) {
                _ if chunk.options.unweighted => out.add_edge(source, target, Weight::Integer(1))?,
                weight if !weight.to_f64().is_nan() => out.add_edge(source, target, weight)?,
                _ if chunk.options.skip_nan => out.skip_edge(source, target)?,
                _ => return Err(failed("the weight is NaN; --skip-nan drops such edges")),
            }
        }
        Ok(())
    }
}
