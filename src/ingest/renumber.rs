//! Copying rows to a new buffer in scratch space, under their vertex numbers and without self-loops.

use super::distinct::scanner;
use super::row_buffer::RowBuffer;
use super::state::{ReadStats, SavedIngest, SavedNumbering, SavedNumberingStep};
use super::{Context, RowEdges};
use crate::error::Result;
use crate::graph::{Edge24, Row};
use crate::ids::{IdMap, Ranks};
use crate::storage::Storage;
use crate::storage::sort::retain;

pub(super) struct Renumbering {
    pub source: RowEdges,
    pub position: u64,
    /// `None` if the source yields vertex numbers by itself.
    pub ranks: Option<Ranks>,
    pub vertices: u64,
    pub copied: RowBuffer,
}

impl Renumbering {
    pub(super) fn new(storage: &Storage, source: RowEdges, ranks: Option<Ranks>, vertices: u64) -> Self {
        Self { source, position: 0, ranks, vertices, copied: RowBuffer::new(storage) }
    }

    /// Returns the new buffer. `read` and `id_map` go into the checkpoints on the way.
    pub(super) fn run(mut self, context: &Context<'_>, read: &ReadStats, id_map: &IdMap) -> Result<RowBuffer> {
        self.copied.spill()?;
        let table = self.ranks.as_ref().map(|ranks| ranks.table(context.storage)).transpose()?;
        while self.position < self.source.rows.len() {
            (context.save)(&|to| {
                let step = SavedNumberingStep::Renumber {
                    id_map: id_map.save(to)?,
                    vertices: self.vertices,
                    ranks: self.ranks.as_ref().map(|ranks| ranks.save(to)),
                    copied: self.copied.save(to)?,
                };
                let rows = self.source.save(to)?;
                Ok(SavedIngest::Number(SavedNumbering { read: read.clone(), rows, position: self.position, step }))
            })?;
            self.copy_some(context.storage, table.as_deref())?;
        }
        self.copied.finish_writing().map(|()| self.copied)
    }

    fn copy_some(&mut self, storage: &Storage, table: Option<&[u32]>) -> Result<()> {
        let (source, stats) = (&self.source, self.source.rows.stats.renumbered(self.vertices));
        let mut reader = self.ranks.as_ref().map(|ranks| ranks.reader(storage)).transpose()?;
        let look_up = |edges: &mut [Edge24]| {
            storage.monitor.advance(edges.len() as u64);
            let rows = source.as_rows(edges);
            self.ranks.iter().zip(table).for_each(|(ranks, table)| ranks.look_up(table, rows));
        };
        let append = |edges: &mut [Edge24]| {
            // A piece of this size stays in the first-level cache through the three steps.
            bytemuck::cast_slice_mut(edges).chunks_mut(512).try_for_each(|rows: &mut [Row]| {
                reader.iter_mut().try_for_each(|reader| reader.replace_placeholders(rows))?;
                let len = retain(rows, |&[u, v, _]| u != v);
                self.copied.push(&rows[..len], stats, 0).map(drop)
            })
        };
        let range = self.position..source.rows.len();
        self.position = scanner(storage, source)?.scan_some_in_order(source, range, look_up, append)?;
        self.ranks.iter_mut().zip(reader).for_each(|(ranks, reader)| ranks.advance(reader));
        Ok(())
    }
}
