//! Taking batches of edges in order, and passing them to the writer of the output's format.

use std::io;
use std::ops::Range;

use super::encoding::Encoding;
use super::formulas::Formulas;
use super::gathered::Gathered;
use super::numbered::NumberedWriter;
use super::preview::Preview;
use super::sink::Sink;
use crate::error::{Error, Result};
use crate::format::metadata::{Direction, GraphMetadata};
use crate::format::spw::Packer;
use crate::graph::{Batch, IdKind, Vertex, Weight};
use crate::storage::{Reservation, Storage};

/// One edge of a forest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ForestEdge<'a> {
    /// The end with the smaller id.
    pub source: Vertex<'a>,
    /// The end with the larger id.
    pub target: Vertex<'a>,
    /// Its weight.
    pub weight: Weight,
}

pub(super) type Visitor<'a> = Box<dyn FnMut(ForestEdge<'_>) -> io::Result<()> + Send + 'a>;

/// Takes edges in order. Dropping it unfinished leaves an existing file as it was.
pub(crate) struct Writer<'a> {
    pub(super) backend: Backend<'a>,
    pub(super) storage: Storage,
    pub(super) metadata: GraphMetadata,
    pub(super) formulas: Formulas,
}

pub(super) enum Backend<'a> {
    File(Encoding, Sink),
    Spw {
        sink: Sink,
        packer: Packer,
        _memory: Reservation,
    },
    Numbered(Box<NumberedWriter>),
    #[cfg(feature = "parquet")]
    Parquet(Box<super::parquet::ParquetWriter>, super::contents::Contents),
    Terminal(Preview),
    Visitor(Visitor<'a>),
    Gathered(&'a mut Gathered),
}

impl Writer<'_> {
    /// Whether the format can hold a vertex that has no edge. Other formats ignore lone vertices.
    pub(crate) fn keeps_vertices(&self) -> bool {
        matches!(self.backend, Backend::Spw { .. } | Backend::Numbered(_) | Backend::Gathered(_))
    }

    /// Records that the graph's vertices are exactly `ids`.
    pub(crate) fn declare(&mut self, ids: Range<u64>) {
        self.metadata.declared = Some(ids);
    }

    /// Records the direction of the forest, or `None` if the edges are not a forest that Spanwood found.
    pub(crate) fn set_direction(&mut self, direction: Option<Direction>) {
        self.metadata.direction = direction;
    }

    pub(crate) fn write(&mut self, batch: &Batch) -> Result<()> {
        self.storage.monitor.check()?;
        match &mut self.backend {
            Backend::Spw { sink, packer, .. } => packer.push(batch, &mut |block| sink.put(block)),
            Backend::Numbered(numbered) => numbered.write(batch),
            Backend::Gathered(forest) => {
                forest.write(batch);
                Ok(())
            }
            _ if batch.lone => Ok(()),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet, contents) => parquet.write_edges(batch, *contents),
            Backend::Terminal(preview) => preview.show(batch, &self.storage.meter),
            Backend::Visitor(visitor) => batch
                .edges()
                .try_for_each(|(source, target, weight)| visitor(ForestEdge { source, target, weight }))
                .map_err(|cause| Error::io("hand over an edge", cause)),
            Backend::File(encoding, sink) => {
                let mut rows = batch.rows.as_slice();
                while let Some(first) = rows.first() {
                    let row_bytes = encoding.row_bytes(batch, first);
                    if sink.free_bytes() < row_bytes {
                        sink.flush()?;
                    }
                    let count = if batch.ids == IdKind::Name { 1 } else { sink.free_bytes() / row_bytes };
                    let (now, later) = rows.split_at(count.clamp(1, rows.len()));
                    match self.formulas.escape_row(batch, first) {
                        Some(escaped) => encoding.encode(&escaped, &escaped.rows, sink.block()),
                        None => encoding.encode(batch, now, sink.block()),
                    }
                    .map_err(|error| error.at(sink.name()))?;
                    rows = later;
                }
                Ok(())
            }
        }
    }

    /// The format, if other threads may encode rows for [`write_encoded`](Self::write_encoded).
    pub(crate) fn encoding(&self) -> Option<Encoding> {
        if let Backend::File(encoding, _) = self.backend { Some(encoding) } else { None }
    }

    /// Like [`write`](Self::write), but uses `encoded` if the caller has already encoded the rows in this writer's
    /// format.
    pub(crate) fn write_encoded(&mut self, batch: &Batch, encoded: Option<&[u8]>) -> Result<()> {
        match (&mut self.backend, encoded) {
            (Backend::File(_, sink), Some(bytes)) => sink.put(bytes),
            _ => self.write(batch),
        }
    }

    /// Fails if `batch` has a value that the format cannot hold. Writes nothing.
    pub(crate) fn check(&self, batch: &Batch) -> Result<()> {
        let Backend::File(encoding, sink) = &self.backend else { return Ok(()) };
        encoding.encode(batch, &batch.rows, &mut Vec::new()).map_err(|error| error.at(sink.name()))
    }

    /// Whether the output is a terminal that will show no more edges.
    pub(crate) fn is_full(&self) -> bool {
        matches!(&self.backend, Backend::Terminal(preview) if preview.is_full())
    }

    /// Writes what is left, and gives a file its name.
    pub(crate) fn finish(self) -> Result<()> {
        match self.backend {
            Backend::File(_, sink) => sink.finish(),
            Backend::Spw { mut sink, packer, .. } => {
                packer.finish(&self.metadata, &mut |block| sink.put(block))?;
                sink.finish()
            }
            Backend::Numbered(numbered) => numbered.finish(&self.storage, &self.metadata),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet, _) => parquet.complete()?.commit(),
            Backend::Gathered(forest) => {
                forest.declared = self.metadata.declared;
                Ok(())
            }
            Backend::Terminal(_) | Backend::Visitor(_) => Ok(()),
        }
    }
}
