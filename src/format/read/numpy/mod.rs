//! NumPy's `.npy` arrays (`numpy.lib.format`), and the `.npz` archives in which SciPy saves sparse matrices.

mod dense;
mod header;
mod source;
mod sparse;
mod table;
#[cfg(test)]
mod tests;

use std::io::{self, Read};

use npyz::DType;

use self::dense::Form;
use self::header::{Header, MAGIC, Scalar};
use self::source::{Column, Interleaved, StreamReader, from_io, read_exact};
use self::table::Record;
use super::file_cursor::FileCursor;
use super::matrix::MATRIX_OR_EDGES;
use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::bytes::{Codec, FileStream, Peekable};
use crate::format::options::{Format, ReadOptions};
use crate::format::pipeline::{Chunker, Dispatcher};
use crate::storage::{FileHead, InputFile};

/// The most columns of a plain array with one edge a row. In Fortran order, each is read through a block of its own.
const MOST_COLUMNS: u64 = 16;
/// The largest array of rows in Fortran order that is read from a pipe, which means holding it in memory.
const MOST_PIPED_COLUMN_BYTES: u64 = 256 << 10;

/// Whether a file that starts with `head` is to be read as an array or a sparse matrix.
pub(super) fn recognise(head: &[u8], options: &ReadOptions) -> bool {
    match options.format {
        _ if options.record.is_some() => false,
        Format::Npy | Format::Npz => Codec::of(head).is_none(),
        Format::Auto | Format::Matrix | Format::Edges => head.starts_with(MAGIC) || sparse::recognise(head),
        _ => false,
    }
}

fn is_archive(head: &[u8], options: &ReadOptions) -> bool {
    options.format == Format::Npz || options.format != Format::Npy && !head.starts_with(MAGIC)
}

/// Reads a file that can be read at any offset, and starts with `head`.
pub(super) fn read(file: InputFile, head: Option<FileHead>, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
    if is_archive(head.as_deref().unwrap_or_default(), dispatcher.shared.options) {
        return sparse::read(&file, dispatcher);
    }
    let (name, len, monitor) = (&file.name().to_owned(), file.len().unwrap_or(0), &dispatcher.shared.storage.monitor);
    let start = head.as_deref().unwrap_or_default();
    let header =
        Header::read(&mut start.chain(FileCursor::new(&file, start.len() as u64).with_progress(monitor)), name)?;
    header.check_size(len - header.bytes, name)?;
    let content = Content::of(&header, dispatcher.shared.options).map_err(|message| Error::input(name, message))?;
    if let Content::Columns { rows, width } = content {
        let column_bytes = header.data_bytes / width;
        let column = |index| {
            FileCursor::new(&file, header.bytes + index * column_bytes).with_progress(monitor).take(column_bytes)
        };
        return read_columns(name, &header, (0..width).map(column), rows, dispatcher);
    }
    read_stream(name, Peekable::new(FileStream::new(file, head, monitor)), dispatcher)
}

/// Reads an array from start to end.
pub(super) fn read_stream(
    name: &str,
    mut stream: Peekable<'_>,
    dispatcher: &mut Dispatcher<'_>,
) -> Result<FileSummary> {
    let options = dispatcher.shared.options;
    if is_archive(stream.peek()?, options) {
        let message = "an .npz archive is read from its end, so it cannot be empty, piped or compressed as a whole";
        return Err(Error::input(name, message).advise("give the plain file's path"));
    }
    let header = Header::read(&mut StreamReader(&mut stream), name)?;
    match Content::of(&header, options).map_err(|message| Error::input(name, message))? {
        Content::Matrix { form, size } => {
            dense::read(Chunker::new(dispatcher, name, &mut stream, None)?, &header, form, size)
        }
        Content::Rows { record, rows } => table::read(Chunker::new(dispatcher, name, &mut stream, None)?, record, rows),
        Content::Columns { .. } if header.data_bytes > MOST_PIPED_COLUMN_BYTES => {
            let message = "the array is stored column by column, so it cannot be piped or compressed as a whole";
            Err(Error::input(name, message).advise("give the plain file's path, or save numpy.ascontiguousarray of it"))
        }
        Content::Columns { rows, width } => {
            let (mut reader, mut data) = (StreamReader(&mut stream), vec![0; header.data_bytes as usize]);
            read_exact(&mut reader, &mut data, name)?;
            let more = io::copy(&mut reader.take(1), &mut io::sink()).map_err(|cause| from_io(cause, name))?;
            header.check_size(header.data_bytes + more, name)?;
            read_columns(name, &header, data.chunks(data.len() / width as usize), rows, dispatcher)
        }
    }
}

/// Reads the `columns` of an array of so many `rows`, side by side.
fn read_columns<'a>(
    name: &'a str,
    header: &Header,
    columns: impl Iterator<Item = impl Read + 'a>,
    rows: u64,
    dispatcher: &mut Dispatcher<'_>,
) -> Result<FileSummary> {
    let value = Scalar::of(&header.dtype);
    let columns: Vec<_> = columns.map(|values| Column { values: Box::new(values), bytes: value.bytes }).collect();
    let record = Record::plain(value, columns.len());
    let mut stream = Interleaved::stream(columns, rows, name);
    table::read(Chunker::new(dispatcher, name, &mut stream, None)?, record, rows)
}

/// What an array holds.
enum Content {
    Matrix {
        form: Form,
        size: u64,
    },
    /// One edge a row, stored row by row.
    Rows {
        record: Record,
        rows: u64,
    },
    /// One edge a row, stored column by column.
    Columns {
        rows: u64,
        width: u64,
    },
}

impl Content {
    /// The error is a message.
    fn of(header: &Header, options: &ReadOptions) -> Result<Self, String> {
        let has_ends = options.source.is_some() || options.target.is_some();
        let are_edges = options.format == Format::Edges || has_ends || options.weight.is_some();
        let is_matrix = options.format == Format::Matrix;
        let value = Scalar::of(&header.dtype);
        match (&header.dtype, &header.shape[..]) {
            _ if value.bytes > 1 << 16 => Err("a value has more than 64 KiB; save only the ends and the weight".into()),
            (DType::Record(fields), &[rows]) if !is_matrix => {
                Ok(Self::Rows { record: Record::structured(fields), rows })
            }
            (DType::Record(_), _) => Err("an array with fields must be a list of edges, with one dimension".into()),
            (_, &[pairs]) if !are_edges => match dense::vertices_with(pairs) {
                Some(size) => Ok(Self::Matrix { form: Form::Condensed, size }),
                None => Err(format!(
                    "the array has {pairs} values, but the condensed distances of n vertices have n(n-1)/2"
                )),
            },
            (_, &[size @ (2 | 3), width])
                if size == width && !are_edges && !is_matrix && value.weight_kind().is_ok() =>
            {
                Err(MATRIX_OR_EDGES.into())
            }
            (_, &[size, width]) if size == width && !are_edges && (is_matrix || !(2..=3).contains(&size)) => {
                Ok(Self::Matrix { form: Form::Square, size })
            }
            (_, &[rows, width]) if !is_matrix && (2..=if has_ends { MOST_COLUMNS } else { 3 }).contains(&width) => {
                Ok(match header.is_column_major && header.data_bytes > 0 {
                    true => Self::Columns { rows, width },
                    false => Self::Rows { record: Record::plain(value, width as usize), rows },
                })
            }
            (_, shape) => {
                let remedy = match *shape {
                    [2 | 3, _] if !is_matrix => "; if each column is an edge, save the array's transpose, .T",
                    [_, 4..=MOST_COLUMNS] if !is_matrix => "; if each row is an edge, give --source and --target",
                    _ => "",
                };
                let wanted = match () {
                    () if is_matrix => "a square matrix",
                    () if are_edges => "rows of 2 or 3 values",
                    () => "rows of 2 or 3 values, a square matrix or condensed distances",
                };
                Err(format!("the array has the shape {shape:?}, which is not that of {wanted}{remedy}"))
            }
        }
    }
}
