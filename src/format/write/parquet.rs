//! Parquet with flat columns: plain values in snappy pages that carry checksums.
//!
//! The `parquet` crate's writer keeps over a kilobyte for each row group until the end, and a small budget makes
//! many row groups. This one keeps 8 bytes for each column of a group, and streams the footer. Field numbers are those
//! of `parquet.thrift`.

use std::ops::Range;

use super::contents::{ColumnSpec, Contents};
use super::sink::Sink;
use super::target::Target;
use super::thrift::{BINARY, I32, I64, STRUCT, Thrift};
use crate::error::{Error, Result};
use crate::format::columns::Scalar;
use crate::graph::{Batch, Vertex, Weight};
use crate::storage::{Budget, Buffer, Reservation, Storage};

const MAGIC: &[u8] = b"PAR1";
/// The size at which a page is closed. It is half of the block that snappy compresses at a time, so a page's last value
/// does not push it into a second block.
const PAGE: usize = 32 << 10;
/// With more than three columns, the open pages share the memory of three, down to this size each.
const LEAST_PAGE: usize = 512;
const SINK_BYTES: usize = 2 * PAGE;
/// Smaller row groups would make the footer too large to read back in the same budget.
const LEAST_GROUP: usize = 640 << 10;

/// The number that `parquet.thrift` gives to the physical type of a column of numbers, or of text.
fn physical_type(numbers: Option<Scalar>) -> i64 {
    match numbers {
        Some(Scalar::F32) => 4,
        Some(Scalar::F64) => 5,
        Some(_) => 2,
        None => 6,
    }
}

/// A column, with its open page.
struct OpenColumn {
    spec: ColumnSpec,
    values: Vec<u8>,
    /// In an optional column, a bit for each row of the page, set if the row has a value.
    present: Vec<u8>,
    /// The stored and the uncompressed size of the column in the current row group.
    sizes: [u32; 2],
}

pub(super) struct ParquetWriter {
    sink: Sink,
    columns: Vec<OpenColumn>,
    /// The column that takes the next value.
    next: usize,
    page_bytes: usize,
    /// The rows in the open pages, and in the finished pages of the current row group.
    page_rows: u32,
    group_rows: u32,
    snappy: snap::raw::Encoder,
    compressed: Vec<u8>,
    /// The finished pages of the current row group.
    group_bytes: Buffer<u8>,
    /// The column of each finished page, and where the page is in `group_bytes`.
    pages: Vec<(usize, Range<usize>)>,
    /// The rows of each finished row group, and the sizes of each of its columns.
    rows_of_groups: Vec<u32>,
    sizes_of_groups: Vec<[u32; 2]>,
    _memory: Reservation,
    /// With many columns those sizes are worth charging to the budget.
    footer_memory: Option<(Budget, Vec<Reservation>)>,
}

impl ParquetWriter {
    /// Takes `memory` bytes, or the 896 KiB that it needs at least.
    pub(super) fn new(storage: &Storage, target: Target, columns: Vec<ColumnSpec>, memory: usize) -> Result<Self> {
        let mut sink = Sink::new(storage, target, SINK_BYTES)?;
        sink.put(MAGIC)?;
        let page_bytes = (3 * PAGE / columns.len()).clamp(LEAST_PAGE, PAGE);
        // Beside the open pages, one is being compressed, and snappy has a table.
        let working_bytes = columns.len() * page_bytes + 3 * PAGE;
        let open = |spec| OpenColumn { spec, values: Vec::new(), present: Vec::new(), sizes: [0; 2] };
        Ok(Self {
            _memory: storage.budget.reserve(working_bytes, "writing Parquet")?,
            group_bytes: storage.budget.buffer(
                memory.saturating_sub(working_bytes + SINK_BYTES).clamp(LEAST_GROUP, 64 << 20),
                "writing Parquet",
            )?,
            footer_memory: (columns.len() > 3).then(|| (storage.budget.clone(), Vec::new())),
            columns: columns.into_iter().map(open).collect(),
            snappy: snap::raw::Encoder::new(),
            sink,
            next: 0,
            page_bytes,
            page_rows: 0,
            group_rows: 0,
            compressed: Vec::new(),
            pages: Vec::new(),
            rows_of_groups: Vec::new(),
            sizes_of_groups: Vec::new(),
        })
    }

    /// Writes `batch` to the [columns for edges](Contents::edge_columns) of `contents`.
    pub(super) fn write_edges(&mut self, batch: &Batch, Contents { ids, weights }: Contents) -> Result<()> {
        let fit = ids.join(batch.ids) == ids && (batch.rows.is_empty() || weights.join(batch.weights) == weights);
        if !fit {
            let message = "the edges are of other types than the columns; if the input has changed, run again";
            return Err(Error::input(self.sink.name(), message));
        }
        batch.edges().try_for_each(|(source, target, weight)| {
            self.id(source);
            self.id(target);
            self.number(weight);
            self.end_row()
        })
    }

    /// Moves to the next column of the row, and returns that column.
    #[inline(always)]
    fn advance(&mut self, has_value: bool) -> &mut OpenColumn {
        let column = &mut self.columns[self.next];
        self.next += 1;
        if column.spec.is_optional {
            let row = self.page_rows as usize;
            column.present.resize(row / 8 + 1, 0);
            column.present[row / 8] |= u8::from(has_value) << (row % 8);
        }
        column
    }

    /// Leaves an optional column without a value.
    pub(super) fn null(&mut self) {
        self.advance(false);
    }

    /// Adds UTF-8 to a column of text.
    #[inline(always)]
    pub(super) fn text(&mut self, text: &[u8]) {
        let page = &mut self.advance(true).values;
        page.extend((text.len() as u32).to_le_bytes());
        page.extend_from_slice(text);
    }

    /// Adds `id` to a column of integers or of text.
    #[inline(always)]
    pub(super) fn id(&mut self, id: Vertex<'_>) {
        match (id, self.columns[self.next].spec.numbers) {
            (Vertex::Name(name), _) => self.text(name.as_bytes()),
            (Vertex::Unsigned(id), None) => self.text(itoa::Buffer::new().format(id).as_bytes()),
            (Vertex::Signed(id), None) => self.text(itoa::Buffer::new().format(id).as_bytes()),
            (Vertex::Unsigned(id), Some(_)) => self.number(Weight::Unsigned(id)),
            (Vertex::Signed(id), Some(_)) => self.number(Weight::Integer(id)),
        }
    }

    /// Adds `number` to a column of its own type, or of `f64`.
    #[inline(always)]
    pub(super) fn number(&mut self, number: Weight) {
        let OpenColumn { spec, values, .. } = self.advance(true);
        match spec.numbers {
            Some(Scalar::F32) => values.extend((number.bits() as u32).to_le_bytes()),
            Some(Scalar::F64) => values.extend(number.to_f64().to_le_bytes()),
            _ => values.extend(number.bits().to_le_bytes()),
        }
    }

    /// Every column must have been given a value or a null.
    #[inline]
    pub(super) fn end_row(&mut self) -> Result<()> {
        debug_assert_eq!(self.next, self.columns.len());
        (self.next, self.page_rows) = (0, self.page_rows + 1);
        let is_full = |column: &OpenColumn| column.values.len() + column.present.len() >= self.page_bytes;
        if self.columns.iter().any(is_full) { self.close_pages() } else { Ok(()) }
    }

    fn close_pages(&mut self) -> Result<()> {
        const HEADER: usize = 48;
        for OpenColumn { values, present, .. } in self.columns.iter_mut().filter(|column| column.spec.is_optional) {
            // The definition levels come first, behind their length, as one run of packed bits.
            let mut levels = Thrift::default();
            levels.varint((present.len() as u64) << 1 | 1).0.append(present);
            values.splice(..0, (levels.0.len() as u32).to_le_bytes().into_iter().chain(levels.0));
        }
        let most = |column: &OpenColumn| HEADER + snap::raw::max_compress_len(column.values.len());
        let most: usize = self.columns.iter().map(most).sum();
        if self.used() + most > self.group_bytes.len() {
            self.close_group()?;
        }
        // A row with very long names is a row group of its own, and is written without being buffered.
        let oversized = most > self.group_bytes.len();
        for index in 0..self.columns.len() {
            let OpenColumn { values: plain, sizes: [stored, uncompressed], .. } = &mut self.columns[index];
            self.compressed.resize(snap::raw::max_compress_len(plain.len()), 0);
            let len = (self.snappy.compress(plain, &mut self.compressed))
                .map_err(|cause| Error::io(format_args!("write {}", self.sink.name()), cause.into()))?;
            let body = &self.compressed[..len];
            let mut header = Thrift::default();
            // A data page: its sizes and checksum, then its rows, plain values and the encoding of levels.
            header.int(1, I32, 0).int(1, I32, plain.len() as i64).int(1, I32, len as i64);
            header.int(1, I32, (crc32fast::hash(body) as i32).into());
            header.field(1, STRUCT).int(1, I32, self.page_rows.into()).int(1, I32, 0);
            header.int(1, I32, 3).int(1, I32, 3).end().end();
            *stored += (header.0.len() + len) as u32;
            *uncompressed += (header.0.len() + plain.len()) as u32;
            plain.clear();
            header.0.extend_from_slice(body);
            if oversized {
                self.sink.put(&header.0)?;
            } else {
                let place = self.used()..self.used() + header.0.len();
                self.group_bytes[place.clone()].copy_from_slice(&header.0);
                self.pages.push((index, place));
            }
        }
        self.group_rows += std::mem::take(&mut self.page_rows);
        if oversized { self.close_group() } else { Ok(()) }
    }

    fn used(&self) -> usize {
        self.pages.last().map_or(0, |page| page.1.end)
    }

    fn close_group(&mut self) -> Result<()> {
        self.pages.sort_by_key(|page| page.0);
        self.pages.drain(..).try_for_each(|(_, place)| self.sink.put(&self.group_bytes[place]))?;
        if self.group_rows > 0 {
            if let Some((budget, charges)) = &mut self.footer_memory {
                // A list can take twice the size of its contents.
                charges.push(budget.reserve(2 * size_of::<[u32; 2]>() * self.columns.len(), "the footer of Parquet")?);
            }
            self.rows_of_groups.push(std::mem::take(&mut self.group_rows));
            self.sizes_of_groups.extend(self.columns.iter_mut().map(|column| std::mem::take(&mut column.sizes)));
        }
        Ok(())
    }

    /// Writes what is left, and returns the file for the caller to commit.
    pub(super) fn complete(mut self) -> Result<Target> {
        if self.page_rows > 0 {
            self.close_pages()?;
        }
        self.close_group()?;
        let (mut footer, mut footer_bytes) = (Thrift::default(), 0);
        let (mut offset, width) = (MAGIC.len() as i64, self.columns.len());
        let specs = || self.columns.iter().map(|column| &column.spec);
        footer
            .int(1, I32, 1)
            .list(1, STRUCT, width + 1)
            .field(4, BINARY)
            .text("schema")
            .int(1, I32, width as i64)
            .end();
        for ColumnSpec { name, numbers, is_optional } in specs() {
            // The old annotations UTF8 and UINT_64 are understood by every reader.
            footer.int(1, I32, physical_type(*numbers)).int(2, I32, (*is_optional).into()).field(1, BINARY).text(name);
            match numbers {
                None => footer.int(2, I32, 0).end(),
                Some(Scalar::U64) => footer.int(2, I32, 14).end(),
                _ => footer.end(),
            };
        }
        footer.int(1, I64, self.rows_of_groups.iter().map(|&rows| i64::from(rows)).sum());
        footer.list(1, STRUCT, self.rows_of_groups.len());
        for (&rows, sizes) in self.rows_of_groups.iter().zip(self.sizes_of_groups.chunks_exact(width)) {
            footer.list(1, STRUCT, width);
            for (ColumnSpec { name, numbers, .. }, &[stored, uncompressed]) in specs().zip(sizes) {
                // The chunk's type, encoding, path and codec; then its rows, its sizes and its first page.
                footer.int(2, I64, 0).field(1, STRUCT).int(1, I32, physical_type(*numbers));
                footer.list(1, I32, 1).varint(0).list(1, BINARY, 1).text(name).int(1, I32, 1);
                footer.int(1, I64, rows.into()).int(1, I64, uncompressed.into()).int(1, I64, stored.into());
                footer.int(2, I64, offset).end().end();
                offset += i64::from(stored);
            }
            footer.int(1, I64, sizes.iter().map(|size| i64::from(size[1])).sum()).int(1, I64, rows.into()).end();
            self.sink.put(&footer.0)?;
            footer_bytes += std::mem::take(&mut footer.0).len();
        }
        footer.field(2, BINARY).text(concat!("spanwood version ", env!("CARGO_PKG_VERSION"))).end();
        self.sink.put(&footer.0)?;
        self.sink.put(&((footer_bytes + footer.0.len()) as u32).to_le_bytes())?;
        self.sink.put(MAGIC)?;
        self.sink.complete()
    }
}
