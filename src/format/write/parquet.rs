//! Parquet with the columns source, target and weight: plain values in snappy pages that carry checksums.
//!
//! The `parquet` crate's writer keeps over a kilobyte for each row group until the end, and a small budget makes
//! many row groups. This one keeps 32 bytes, and streams the footer. Field numbers are those of `parquet.thrift`.

use std::ops::Range;

use super::contents::Contents;
use super::sink::Sink;
use super::target::Target;
use super::thrift::{BINARY, I32, I64, STRUCT, Thrift};
use crate::error::{Error, Result};
use crate::format::columns::Scalar;
use crate::graph::{Batch, Vertex, WeightKind};
use crate::storage::{Buffer, Reservation, Storage};

const MAGIC: &[u8] = b"PAR1";
const NAMES: [&str; 3] = ["source", "target", "weight"];
/// The size at which a page is closed. It is half of the block that snappy compresses at a time, so a page's last value
/// does not push it into a second block.
const PAGE: usize = 32 << 10;
/// The three open pages, one being compressed and snappy's table.
const WORKING_BYTES: usize = 6 * PAGE;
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

/// A row group's number of rows, and the stored and uncompressed size of each column.
#[derive(Clone, Copy, Default)]
struct RowGroup {
    rows: u32,
    sizes: [[u32; 2]; 3],
}

pub(super) struct ParquetWriter {
    sink: Sink,
    /// The widest kinds that the columns can hold.
    contents: Contents,
    /// The type of each column, or `None` for text.
    types: [Option<Scalar>; 3],
    /// The open page of each column, and the rows in them.
    open: [Vec<u8>; 3],
    rows: u32,
    snappy: snap::raw::Encoder,
    compressed: Vec<u8>,
    /// The finished pages of the current row group.
    group_bytes: Buffer<u8>,
    /// The column of each finished page, and where the page is in `group_bytes`.
    pages: Vec<(usize, Range<usize>)>,
    group: RowGroup,
    groups: Vec<RowGroup>,
    _memory: Reservation,
}

impl ParquetWriter {
    /// Takes `memory` bytes, or the 896 KiB that it needs at least.
    pub(super) fn new(storage: &Storage, target: Target, contents: Contents, memory: usize) -> Result<Self> {
        let mut sink = Sink::new(storage, target, SINK_BYTES)?;
        sink.put(MAGIC)?;

        Ok(Self {
            _memory: storage.budget.reserve(WORKING_BYTES, "writing Parquet")?,
            group_bytes: storage.budget.buffer(
                memory.saturating_sub(WORKING_BYTES + SINK_BYTES).clamp(LEAST_GROUP, 64 << 20),
                "writing Parquet",
            )?,
            contents,
            types: [contents.id_type(), contents.id_type(), Some(contents.weight_type())],
            snappy: snap::raw::Encoder::new(),
            sink,
            open: Default::default(),
            rows: 0,
            compressed: Vec::new(),
            pages: Vec::new(),
            group: RowGroup::default(),
            groups: Vec::new(),
        })
    }

    pub(super) fn write(&mut self, batch: &Batch) -> Result<()> {
        let Contents { ids, weights } = self.contents;
        let fit = ids.join(batch.ids) == ids && (batch.rows.is_empty() || weights.join(batch.weights) == weights);
        if !fit {
            let message = "the edges are of other types than the columns; if the input has changed, run again";
            return Err(Error::input(self.sink.name(), message));
        }
        let mut digits = itoa::Buffer::new();
        for &[source, target, weight] in &batch.rows {
            for (page, id) in self.open.iter_mut().zip([source, target]) {
                if self.types[0].is_some() {
                    page.extend(id.to_le_bytes());
                    continue;
                }
                let name = match batch.vertex(id) {
                    Vertex::Name(name) => name,
                    Vertex::Unsigned(id) => digits.format(id),
                    Vertex::Signed(id) => digits.format(id),
                };
                page.extend((name.len() as u32).to_le_bytes());
                page.extend_from_slice(name.as_bytes());
            }
            match self.types[2] {
                Some(Scalar::F32) => self.open[2].extend((weight as u32).to_le_bytes()),
                Some(Scalar::F64) => {
                    self.open[2].extend(batch.weights.convert(weight, WeightKind::Float64).to_le_bytes())
                }
                _ => self.open[2].extend(weight.to_le_bytes()),
            }
            self.rows += 1;
            if self.open.iter().any(|page| page.len() >= PAGE) {
                self.close_pages()?;
            }
        }
        Ok(())
    }

    fn close_pages(&mut self) -> Result<()> {
        const HEADER: usize = 48;
        let most: usize = self.open.iter().map(|page| HEADER + snap::raw::max_compress_len(page.len())).sum();
        if self.used() + most > self.group_bytes.len() {
            self.close_group()?;
        }
        // A row with very long names is a row group of its own, and is written without being buffered.
        let oversized = most > self.group_bytes.len();
        for column in 0..3 {
            let plain = &mut self.open[column];
            self.compressed.resize(snap::raw::max_compress_len(plain.len()), 0);
            let len = (self.snappy.compress(plain, &mut self.compressed))
                .map_err(|cause| Error::io(format_args!("write {}", self.sink.name()), cause.into()))?;
            let body = &self.compressed[..len];
            let mut header = Thrift::default();
            // A data page: its sizes and checksum, then its rows, plain values and the unused encoding of levels.
            header.int(1, I32, 0).int(1, I32, plain.len() as i64).int(1, I32, len as i64);
            header.int(1, I32, (crc32fast::hash(body) as i32).into());
            header.field(1, STRUCT).int(1, I32, self.rows.into()).int(1, I32, 0);
            header.int(1, I32, 3).int(1, I32, 3).end().end();
            let [stored, uncompressed] = &mut self.group.sizes[column];
            *stored += (header.0.len() + len) as u32;
            *uncompressed += (header.0.len() + plain.len()) as u32;
            plain.clear();
            header.0.extend_from_slice(body);
            if oversized {
                self.sink.put(&header.0)?;
            } else {
                let place = self.used()..self.used() + header.0.len();
                self.group_bytes[place.clone()].copy_from_slice(&header.0);
                self.pages.push((column, place));
            }
        }
        self.group.rows += std::mem::take(&mut self.rows);
        if oversized { self.close_group() } else { Ok(()) }
    }

    fn used(&self) -> usize {
        self.pages.last().map_or(0, |page| page.1.end)
    }

    fn close_group(&mut self) -> Result<()> {
        self.pages.sort_by_key(|page| page.0);
        self.pages.drain(..).try_for_each(|(_, place)| self.sink.put(&self.group_bytes[place]))?;
        self.groups.extend(Some(std::mem::take(&mut self.group)).filter(|group| group.rows > 0));
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        if self.rows > 0 {
            self.close_pages()?;
        }
        self.close_group()?;
        let mut footer = Thrift::default();
        let mut footer_bytes = 0;
        let mut offset = MAGIC.len() as i64;
        footer.int(1, I32, 1).list(1, STRUCT, 4).field(4, BINARY).text("schema").int(1, I32, 3).end();
        for (name, kind) in NAMES.into_iter().zip(self.types) {
            // A required column. The old annotations UTF8 and UINT_64 are understood by every reader.
            footer.int(1, I32, physical_type(kind)).int(2, I32, 0).field(1, BINARY).text(name);
            match kind {
                None => footer.int(2, I32, 0).end(),
                Some(Scalar::U64) => footer.int(2, I32, 14).end(),
                _ => footer.end(),
            };
        }
        footer.int(1, I64, self.groups.iter().map(|group| i64::from(group.rows)).sum());
        footer.list(1, STRUCT, self.groups.len());
        for RowGroup { rows, sizes } in self.groups {
            footer.list(1, STRUCT, 3);
            for ((name, kind), [stored, uncompressed]) in NAMES.into_iter().zip(self.types).zip(sizes) {
                // The chunk's type, encoding, path and codec; then its rows, its sizes and its first page.
                footer.int(2, I64, 0).field(1, STRUCT).int(1, I32, physical_type(kind));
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
        self.sink.finish()
    }
}
