//! Packing rows into blocks. The boundaries and types of the blocks depend only on the rows. They do not depend on how
//! the rows were batched, and so not on the budget.

use super::block::{EDGES, END, F32, F64, I64, NAME, NONE, U32, U64, VERTICES, checksum, width};
use super::header::{HEADER, LARGEST_BLOCK};
use crate::error::{Error, Result, quoted};
use crate::format::metadata::GraphMetadata;
use crate::graph::{Batch, IdKind, WeightKind};

/// The records in a full block. The header is then about a thousandth of the block, and the block stays in the first
/// caches while it is built.
const RECORDS: usize = 1024;
const NAME_BYTES: usize = 16 << 10;
/// The most bytes of names that fit in a block with one record.
const LONGEST_NAMES: usize = LARGEST_BLOCK - HEADER - 16;

type Emit<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// What all the rows of one block have in common.
#[derive(Clone, Copy, Default, PartialEq)]
struct RowKinds {
    /// The rows are vertices and not edges.
    lone: bool,
    ids: IdKind,
    weights: WeightKind,
}

/// Makes the blocks that follow a file's header.
#[derive(Default)]
pub(crate) struct Packer {
    /// The records of the next block. For a name, a record holds the name's length.
    rows: Vec<[u64; 3]>,
    names: Vec<u8>,
    kinds: RowKinds,
    block: Vec<u8>,
    /// Totals over the finished blocks.
    bytes: u64,
    edges: u64,
    checksums: u64,
}

impl Packer {
    /// The memory that a packer takes. A single row of very long names may exceed this.
    pub(crate) const BYTES: usize = 96 << 10;

    /// Hands each block that `batch` completes to `emit`.
    pub(crate) fn push(&mut self, batch: &Batch, emit: Emit<'_>) -> Result<()> {
        let weights = if batch.lone { WeightKind::Natural } else { batch.weights };
        let kinds = RowKinds { lone: batch.lone, ids: batch.ids, weights };
        if kinds != self.kinds && !batch.rows.is_empty() {
            self.flush(emit)?;
            self.kinds = kinds;
        }
        let mut rows = batch.rows.as_slice();
        while let &[[source, target, weight], ..] = rows {
            if self.rows.len() == RECORDS {
                self.flush(emit)?;
            }
            if batch.ids != IdKind::Name {
                let now = rows.split_off(..rows.len().min(RECORDS - self.rows.len())).unwrap_or_default();
                self.rows.extend_from_slice(now);
                continue;
            }
            let names = [batch.name(source), if batch.lone { "" } else { batch.name(target) }].map(str::as_bytes);
            let len = names[0].len() + names[1].len();
            if len > LONGEST_NAMES {
                return Err(Error::usage(format_args!(
                    "the names of the edge at {} take {len} bytes, and the limit is {LONGEST_NAMES}; write .csv",
                    quoted(names[0])
                )));
            }
            if self.names.len() + len > NAME_BYTES {
                self.flush(emit)?;
            }
            names.iter().for_each(|name| self.names.extend_from_slice(name));
            self.rows.push([names[0].len() as u64, names[1].len() as u64, weight]);
            rows = &rows[1..];
        }
        Ok(())
    }

    /// Makes a block of the rows that are waiting.
    pub(crate) fn flush(&mut self, emit: Emit<'_>) -> Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }
        let RowKinds { lone, ids, weights } = self.kinds;
        let bits = self.rows.iter().fold([0; 2], |[ids, weights], row| [ids | row[0] | row[1], weights | row[2]]);
        let integer = |bits: u64, signed: bool| match bits {
            _ if bits >> 32 == 0 => U32,
            _ if bits >> 63 == 1 && signed => I64,
            _ => U64,
        };
        let ids = if ids == IdKind::Name { NAME } else { integer(bits[0], ids == IdKind::Signed) };
        let weights = match weights {
            _ if lone => NONE,
            WeightKind::Float32 => F32,
            WeightKind::Float64 => F64,
            _ => integer(bits[1], weights == WeightKind::Signed),
        };
        let widths = [width(ids), if lone { 0 } else { width(ids) }, width(weights)];
        let end = HEADER + self.rows.len() * widths.iter().sum::<usize>();
        // Each field is written as 8 bytes, and the next field overwrites the excess.
        self.block.resize(end + 8, 0);
        let mut at = HEADER;
        for (field, width) in self.rows.iter().flat_map(|row| row.iter().zip(widths)) {
            self.block[at..at + 8].copy_from_slice(&field.to_le_bytes());
            at += width;
        }
        self.block.truncate(end);
        self.block.append(&mut self.names);
        self.edges += if lone { 0 } else { self.rows.len() as u64 };
        self.finish_block([if lone { VERTICES } else { EDGES }, ids, weights, 0], emit)
    }

    /// Makes a block of the remaining rows, and then the end block.
    pub(crate) fn finish(mut self, metadata: &GraphMetadata, emit: Emit<'_>) -> Result<()> {
        self.flush(emit)?;
        let ids = metadata.declared.clone().filter(|ids| !ids.is_empty()).unwrap_or_default();
        let direction = metadata.direction.map_or(0, |direction| direction as u64);
        self.block.resize(HEADER, 0);
        self.block.extend(bytemuck::bytes_of(&[self.edges, self.checksums, ids.start, ids.end - ids.start, direction]));
        self.finish_block([END, NONE, NONE, 0], emit)
    }

    fn finish_block(&mut self, types: [u8; 4], emit: Emit<'_>) -> Result<()> {
        let words = [self.block.len() as u32, u32::from_le_bytes(types), self.rows.len() as u32];
        self.block[4..HEADER].copy_from_slice(bytemuck::bytes_of(&words));
        let checksum = checksum(HEADER as u64 + self.bytes, &self.block);
        self.block[..4].copy_from_slice(&checksum.to_le_bytes());
        self.bytes += self.block.len() as u64;
        self.checksums = self.checksums.wrapping_add(checksum.into());
        self.rows.clear();
        emit(&self.block)
    }
}
