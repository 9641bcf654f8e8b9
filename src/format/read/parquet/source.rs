//! A Parquet file from which chosen rows are copied, one column of one row group at a time.

use std::ops::Range;
use std::path::Path;

use parquet::column::writer::ColumnWriter;
use parquet::file::metadata::FileMetaData;

use super::errors::catch_damage;
use super::footer::{Footer, recognise};
use super::pages;
use super::records::{ChunkCopy, Rows};
use crate::error::{Error, Result, quoted};
use crate::format::bytes::memory;
use crate::format::options::ReadOptions;
use crate::format::read::columnar::{ColumnKind, Cursor, Origin, RangeIndex, STEP, Table};
use crate::storage::{InputFile, Reservation, Storage};

/// The values of one step, and their levels.
const STEP_BYTES: usize = 512 << 10;
/// No header tells how long a list is, so only this many are decoded at a time, in case some are far above the mean.
const STEP_OF_LISTS: usize = 16;

/// A column as the user knows it.
pub(crate) enum SourceColumn<'a> {
    /// `leaf` is the column's number among the stored ones. `unwritable` describes values that text cannot hold.
    Stored { name: &'a str, leaf: usize, unwritable: Option<&'static str> },
    /// An index that counts the rows, and of which pandas has stored only the bounds.
    Index { name: &'a str, range: RangeIndex },
}

impl<'a> SourceColumn<'a> {
    pub(crate) fn name(&self) -> &'a str {
        let (Self::Stored { name, .. } | Self::Index { name, .. }) = self;
        name
    }
}

pub(crate) struct Source {
    footer: Footer,
    storage: Storage,
}

impl Source {
    /// Whether the regular file at `path` will be read as Parquet.
    pub(crate) fn is_at(storage: &Storage, path: &Path, options: &ReadOptions) -> Result<bool> {
        let (file, mut head) = (InputFile::open(storage, path)?, [0; 16]);
        let head = &mut head[..file.len().unwrap_or(0).min(16) as usize];
        file.read_unaligned(0, head)?;
        Ok(recognise(head, options))
    }

    pub(crate) fn open(storage: &Storage, path: &Path) -> Result<Self> {
        Ok(Self { footer: Footer::open(storage, InputFile::open(storage, path)?)?, storage: storage.clone() })
    }

    pub(crate) fn name(&self) -> &str {
        self.footer.name()
    }

    pub(crate) fn metadata(&self) -> &FileMetaData {
        self.footer.metadata.file_metadata()
    }

    /// The columns in the order in which pandas would write them as text, without an index whose values are lost.
    pub(crate) fn columns(&self) -> impl Iterator<Item = SourceColumn<'_>> {
        self.footer.schema().columns.iter().filter_map(|column| {
            let unwritable = if let ColumnKind::Other(what) = column.kind { Some(what) } else { None };
            match column.origin {
                Origin::Stored(leaf) => Some(SourceColumn::Stored { name: &column.name, leaf, unwritable }),
                Origin::Range(range) => (range.len() == u64::try_from(self.metadata().num_rows()).ok())
                    .then_some(SourceColumn::Index { name: &column.name, range }),
            }
        })
    }

    /// The number and the rows of the row group that holds `row`.
    pub(crate) fn group_of(&self, row: u64) -> Result<(usize, Range<u64>)> {
        let group = self.footer.starts.partition_point(|&start| start <= row) - 1;
        match self.footer.groups().contains(&group) {
            true => Ok((group, self.footer.rows(group))),
            false => Err(Error::input(self.name(), "the file has changed while it was read; run again")),
        }
    }

    /// Sets aside `bytes` for a stored column of a `group`. Nothing else needs much memory now, so that may be all.
    fn reserve(&self, bytes: usize, group: usize, leaf: usize) -> Result<Reservation> {
        let column = quoted(self.metadata().schema_descr().column(leaf).path().string().as_bytes());
        let what = format!("{}: copying {column} in row group {}", self.name(), group + 1);
        self.storage.budget.reserve(bytes, &what).or_else(|_| memory::reserve(&self.storage, bytes, &what))
    }

    /// Hands `visit` the text of a stored column in each of `rows`, which lie in `group`. A null is empty.
    pub(crate) fn visit_texts(
        &self,
        group: usize,
        leaf: usize,
        rows: &mut impl Rows,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let pages = self.footer.cursor_memory(group, &[leaf])?[0];
        let _memory = self.reserve(pages.held + pages.loading + STEP_BYTES, group, leaf)?;
        let column = self.metadata().schema_descr().column(leaf);
        let (kind, mut cursor) = (super::types::kind(&column), self.footer.cursors(group, &[leaf], 0, 0)?.remove(0));
        let start = self.footer.rows(group).start;
        let mut step = start..start;
        while let Some(row) = rows.next()? {
            while !step.contains(&row) {
                let count = cursor.ready()?.min(STEP);
                if count == 0 {
                    return Err(self.footer.damaged("a column has fewer rows than its row group"));
                }
                cursor.decode(count)?;
                step = step.end..step.end + count as u64;
            }
            let text = cursor.value((row - step.start) as usize).to_field(kind).map_err(|message| {
                let name = quoted(column.path().string().as_bytes());
                Error::input(format_args!("{}, row {}, column {name}", self.name(), row + 1), message)
            })?;
            visit(text.as_bytes())?;
        }
        Ok(())
    }

    /// Copies a stored column in each of `rows`, which lie in `group`, to a `writer` of the same type.
    pub(crate) fn copy(
        &self,
        group: usize,
        leaf: usize,
        rows: &mut impl Rows,
        writer: &mut ColumnWriter<'_>,
    ) -> Result<()> {
        let (chunk, all_rows) = (self.footer.chunk(group, leaf)?, self.footer.rows(group));
        let pages = self.footer.cursor_memory(group, &[leaf])?[0];
        let extras = pages::record_reading(&self.footer.file, &chunk, STEP_BYTES / 2)?;
        let _memory = self.reserve(pages.held + pages.loading + extras.bytes + STEP_BYTES, group, leaf)?;
        let values_per_row = (chunk.num_values() as u64).div_ceil(all_rows.end - all_rows.start).max(1);
        let most_rows = if chunk.column_descr().max_rep_level() > 0 { STEP_OF_LISTS } else { STEP };
        let step = (extras.step_values.min(4 * STEP) / values_per_row as usize).clamp(1, most_rows);
        let reserve = |bytes| self.reserve(bytes, group, leaf);
        let copy = ChunkCopy { first_row: all_rows.start, step, reserve: &reserve };
        catch_damage(self.name(), || copy.run(&self.footer.file, &chunk, rows, writer))
    }
}
