//! Taking edges in order, and sending them the way that their format needs.

use std::ops::Range;

use super::encoding::Encoding;
use super::formulas::Formulas;
use super::gathered::Gathered;
use super::numbered::Numbered;
use super::preview::Preview;
use super::sink::Sink;
use super::visitor::{ForestEdge, Visitor};
use crate::error::{Error, Result};
use crate::format::metadata::{Direction, GraphMetadata};
use crate::format::spw::Packer;
use crate::graph::{Batch, IdKind};
use crate::storage::{Reservation, Storage};

/// Takes edges in order. Dropping it unfinished leaves an existing file as it was.
pub(crate) struct Writer<'a> {
    pub(super) route: Route<'a>,
    pub(super) storage: Storage,
    pub(super) metadata: GraphMetadata,
    pub(super) formulas: Formulas,
}

pub(super) enum Route<'a> {
    File(Encoding, Sink),
    Spw {
        sink: Sink,
        packer: Packer,
        _memory: Reservation,
    },
    Numbered(Box<Numbered>),
    #[cfg(feature = "parquet")]
    Parquet(Box<super::parquet::Table>),
    Terminal(Preview),
    Visitor(Visitor<'a>),
    Gathered(&'a mut Gathered),
}

impl Writer<'_> {
    /// Whether the format can hold a vertex that has no edge. Any other passes over lone vertices.
    pub(crate) fn keeps_vertices(&self) -> bool {
        matches!(self.route, Route::Spw { .. } | Route::Numbered(_) | Route::Gathered(_))
    }

    /// Says that the graph's vertices are exactly `ids`.
    pub(crate) fn declare(&mut self, ids: Range<u64>) {
        self.metadata.declared = Some(ids);
    }

    /// Says which forest the edges were chosen for, if any.
    pub(crate) fn set_direction(&mut self, direction: Option<Direction>) {
        self.metadata.direction = direction;
    }

    pub(crate) fn write(&mut self, batch: &Batch) -> Result<()> {
        self.storage.monitor.check()?;
        match &mut self.route {
            Route::Spw { sink, packer, .. } => packer.push(batch, &mut |block| sink.put(block)),
            Route::Numbered(numbered) => numbered.write(batch),
            Route::Gathered(forest) => {
                forest.write(batch);
                Ok(())
            }
            _ if batch.lone => Ok(()),
            #[cfg(feature = "parquet")]
            Route::Parquet(table) => table.write(batch),
            Route::Terminal(preview) => preview.show(batch, &self.storage.meter),
            Route::Visitor(visitor) => batch
                .edges()
                .try_for_each(|(source, target, weight)| visitor(ForestEdge { source, target, weight }))
                .map_err(|cause| Error::io("hand over an edge", cause)),
            Route::File(encoding, sink) => {
                let mut rows = batch.rows.as_slice();
                while let Some(first) = rows.first() {
                    let row_bytes = encoding.row_bytes(batch, first);
                    if sink.room() < row_bytes {
                        sink.flush()?;
                    }
                    let count = if batch.ids == IdKind::Name { 1 } else { sink.room() / row_bytes };
                    let (now, later) = rows.split_at(count.clamp(1, rows.len()));
                    match self.formulas.marked(batch, first) {
                        Some(marked) => encoding.encode(&marked, &marked.rows, sink.block()),
                        None => encoding.encode(batch, now, sink.block()),
                    }
                    .map_err(|fault| fault.at(sink.name()))?;
                    rows = later;
                }
                Ok(())
            }
        }
    }

    /// The format, if other threads may encode rows for [`write_encoded`](Self::write_encoded).
    pub(crate) fn encoding(&self) -> Option<Encoding> {
        if let Route::File(encoding, _) = self.route { Some(encoding) } else { None }
    }

    /// Like [`write`](Self::write), sparing the work if `encoded` holds the rows in this writer's format.
    pub(crate) fn write_encoded(&mut self, batch: &Batch, encoded: Option<&[u8]>) -> Result<()> {
        match (&mut self.route, encoded) {
            (Route::File(_, sink), Some(bytes)) => sink.put(bytes),
            _ => self.write(batch),
        }
    }

    /// The error that writing `batch` would give for a value in it. Writes nothing.
    pub(crate) fn check(&self, batch: &Batch) -> Result<()> {
        let Route::File(encoding, sink) = &self.route else { return Ok(()) };
        encoding.encode(batch, &batch.rows, &mut Vec::new()).map_err(|fault| fault.at(sink.name()))
    }

    /// True once a terminal has been shown all that it will be.
    pub(crate) fn is_full(&self) -> bool {
        matches!(&self.route, Route::Terminal(preview) if preview.is_full())
    }

    /// Writes what is left, and puts a file in its place.
    pub(crate) fn finish(self) -> Result<()> {
        match self.route {
            Route::File(_, sink) => sink.finish(),
            Route::Spw { mut sink, packer, .. } => {
                packer.finish(&self.metadata, &mut |block| sink.put(block))?;
                sink.finish()
            }
            Route::Numbered(numbered) => numbered.finish(&self.storage, &self.metadata),
            #[cfg(feature = "parquet")]
            Route::Parquet(table) => table.finish(),
            Route::Gathered(forest) => {
                forest.declared = self.metadata.declared;
                Ok(())
            }
            Route::Terminal(_) | Route::Visitor(_) => Ok(()),
        }
    }
}
