//! Headerless, packed, little-endian records.

use std::fmt::Display;

use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::layout::RecordLayout;
use crate::format::layout::is_nan;
use crate::format::options::ReadOptions;
use crate::format::parse::{BatchBuilder, Chunk, Parser};
use crate::format::pipeline::Chunker;
use crate::graph::{IdKind, Vertex, WeightKind};

/// The error for a NaN weight in the record at `index`, counted from 0.
#[cold]
pub(crate) fn nan_error(file: impl Display, index: u64) -> Error {
    Error::input(format_args!("{file}, record {}", index + 1), "the weight is NaN; --skip-nan drops such edges")
}

/// The error for an `id` that is not below `count`, in the record at `index`, counted from 0.
#[cold]
pub(crate) fn id_error(file: impl Display, index: u64, id: u64, count: u64) -> Error {
    Error::input(
        format_args!("{file}, record {}", index + 1),
        format_args!("vertex {id} is not below --vertex-count {count}"),
    )
}

/// The error for a file of `len` bytes that does not hold whole records.
#[cold]
pub(crate) fn size_error(file: impl Display, len: u64, layout: RecordLayout) -> Error {
    let size = layout.bytes();
    Error::input(
        file,
        format_args!(
            "its {len} bytes are not a multiple of the {size}-byte record {layout}; the file is cut off, or --record is wrong"
        ),
    )
}

pub(super) fn read(chunker: Chunker<'_, '_>, layout: RecordLayout) -> Result<FileSummary> {
    chunker.parse(layout)?;
    Ok(FileSummary { description: format!("raw records, {layout}"), ..FileSummary::default() })
}

impl Parser for RecordLayout {
    fn save_state(&self) -> Option<String> {
        Some(String::new())
    }

    fn cut(&self, bytes: &[u8]) -> usize {
        bytes.len() - bytes.len() % self.bytes()
    }

    fn row_from(&self, _: &[u8], at: usize) -> usize {
        at
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let ReadOptions { unweighted, skip_nan, vertex_count, .. } = *chunk.options;
        let size = self.bytes();
        let layout = RecordLayout { weight: self.weight.filter(|_| !unweighted), ..*self };
        let kind = layout.weight_kind();
        for (index, record) in (chunk.start.offset / size as u64..).zip(chunk.bytes.chunks_exact(size)) {
            let (source, target, bits) = layout.decode(record);
            let larger = source.max(target);
            if let Some(count) = vertex_count.filter(|&count| larger >= count) {
                return Err(id_error(chunk.file, index, larger, count));
            }
            let weight = kind.weight(bits);
            if is_nan(kind, bits) {
                if !skip_nan {
                    return Err(nan_error(chunk.file, index));
                }
                out.skip_edge(Vertex::Unsigned(source), Vertex::Unsigned(target))?;
            } else if !out.is_full()
                && WeightKind::of(weight) == out.batch.weights
                && IdKind::of(larger.into()) == IdKind::Natural
            {
                out.batch.rows.push([source, target, bits]);
            } else {
                out.add_edge(Vertex::Unsigned(source), Vertex::Unsigned(target), weight)?;
            }
        }
        if !chunk.bytes.len().is_multiple_of(size) {
            return Err(size_error(chunk.file, chunk.start.offset + chunk.bytes.len() as u64, *self));
        }
        Ok(())
    }
}
