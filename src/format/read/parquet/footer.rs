//! A Parquet file's footer, and the columns that hold its edges.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::file::metadata::{
    ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader, ParquetStatisticsPolicy,
};
use parquet::file::reader::Length;

use super::column::ColumnCursor;
use super::errors::{catch_damage, damaged};
use super::pages::{self, SharedFile};
use super::values::ColumnKind;
use crate::error::{Error, Result, printable, quoted};
use crate::format::bytes::memory;
use crate::format::options::{Column, ReadOptions};
use crate::format::read::table::TypedSample;
use crate::storage::{InputFile, Reservation, Storage};

/// A column chunk takes at least this much of a footer.
const LEAST_CHUNK_BYTES: usize = 32;
/// What the crate's zstd decoder keeps between pages.
const ZSTD_STATE: usize = 160 << 10;

/// A column that holds an end or the weight.
pub(super) struct ChosenColumn {
    /// The column's index in the file's schema.
    leaf: usize,
    pub label: String,
    pub kind: ColumnKind,
}

pub(super) struct Footer {
    file: SharedFile,
    metadata: ParquetMetaData,
    /// The source, the target and, if there is one, the weight.
    pub columns: Vec<ChosenColumn>,
    /// The number of rows before each row group, and then the number of all rows.
    starts: Vec<u64>,
    /// The most memory that decoding the footer took.
    pub memory: usize,
    _reservation: Reservation,
}

impl Footer {
    pub(super) fn open(storage: &Storage, file: InputFile, options: &ReadOptions) -> Result<Self> {
        let file = SharedFile(Arc::new(file));
        let name = file.0.name();
        let len = file.len();
        let refuse = |message| Err(Error::input(name, message));
        let size = match file.bytes(len.saturating_sub(8), 8)?[..] {
            [a, b, c, d, b'P', b'A', b'R', b'1'] => u32::from_le_bytes([a, b, c, d]) as usize,
            [.., b'P', b'A', b'R', b'E'] => return refuse("the Parquet file is encrypted; save it without encryption"),
            _ => return refuse("no Parquet footer ends the file; it is cut off, or still being written"),
        };
        let start =
            (len - 8).checked_sub(size as u64).ok_or_else(|| damaged(name, "its footer is longer than itself"))?;
        let what = format!("{name}: its Parquet footer");
        let memory = size.saturating_mul(2 + size_of::<ColumnChunkMetaData>() / LEAST_CHUNK_BYTES);
        let decoding = memory::reserve(storage, memory, &what)?;
        let skipping = ParquetMetaDataOptions::new()
            .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_size_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_encoding_stats_policy(ParquetStatisticsPolicy::SkipAll);
        let bytes = file.bytes(start, size)?;
        let metadata =
            catch_damage(name, || ParquetMetaDataReader::decode_metadata_with_options(&bytes, Some(&skipping)))?;
        drop((bytes, decoding));
        let _reservation = storage.budget.reserve(metadata.memory_size().min(memory), &what)?;

        let mut starts = vec![0u64];
        for group in metadata.row_groups() {
            let end = u64::try_from(group.num_rows()).ok().and_then(|rows| starts[starts.len() - 1].checked_add(rows));
            starts.push(end.ok_or_else(|| damaged(name, "a row count is impossible"))?);
        }
        if starts.last().copied() != u64::try_from(metadata.file_metadata().num_rows()).ok() {
            return Err(damaged(name, "its row counts do not add up"));
        }
        let columns = choose(name, &metadata, options).map_err(|message| Error::input(name, message))?;
        Ok(Self { file, metadata, columns, starts, memory, _reservation })
    }

    pub(super) fn name(&self) -> &str {
        self.file.0.name()
    }

    pub(super) fn description(&self) -> String {
        let label = |role: usize| &self.columns[role].label;
        let weight = if self.columns.len() > 2 { format!("weight {}", label(2)) } else { "every edge weighs 1".into() };
        printable(&format!("Parquet; source {}, target {}, {weight}", label(0), label(1)))
    }

    pub(super) fn groups(&self) -> usize {
        self.metadata.num_row_groups()
    }

    pub(super) fn first_row(&self, group: usize) -> u64 {
        self.starts[group]
    }

    pub(super) fn rows(&self, groups: Range<usize>) -> u64 {
        self.starts[groups.end].saturating_sub(self.starts[groups.start])
    }

    fn chunks(&self, group: usize) -> impl Iterator<Item = &ColumnChunkMetaData> {
        self.columns.iter().map(move |column| self.metadata.row_group(group).column(column.leaf))
    }

    pub(super) fn stored_bytes(&self, group: usize) -> u64 {
        self.chunks(group).map(|chunk| chunk.compressed_size() as u64).fold(0, u64::saturating_add)
    }

    pub(super) fn uncompressed_bytes(&self, group: usize) -> u64 {
        self.chunks(group).map(|chunk| chunk.uncompressed_size() as u64).fold(0, u64::saturating_add)
    }

    /// Checks a row group's page headers, and returns the memory that its pages will take.
    pub(super) fn page_memory(&self, group: usize) -> Result<usize> {
        let (mut held, mut loading) = (0, 0);
        for chunk in self.chunks(group) {
            let unread = match chunk.compression() {
                _ if chunk.file_path().is_some() => Some("its data is in other files; give those"),
                Compression::BROTLI(_) => Some("Brotli compression is not read; save it with snappy or zstd"),
                Compression::LZO => Some("LZO compression is not read; save it with snappy or zstd"),
                _ => None,
            };
            if let Some(message) = unread {
                return Err(Error::input(self.name(), message));
            }
            let (start, len) = catch_damage(self.name(), || Ok(chunk.byte_range()))?;
            let range = start..start.saturating_add(len);
            if range.end > self.file.len() {
                return Err(damaged(self.name(), "a column lies beyond its end"));
            }
            let pages = pages::page_memory(&self.file, chunk, range)?;
            held += pages.held + if matches!(chunk.compression(), Compression::ZSTD(_)) { ZSTD_STATE } else { 0 };
            loading = loading.max(pages.loading);
        }
        Ok(held + loading)
    }

    /// A cursor over one of the [`columns`](Self::columns), in a row group that [`page_memory`](Self::page_memory) has
    /// checked. `role` is 0 for the source, 1 for the target and 2 for the weight.
    pub(super) fn cursor(&self, group: usize, role: usize) -> Result<ColumnCursor> {
        let column = &self.columns[role];
        ColumnCursor::new(&self.file, self.metadata.row_group(group).column(column.leaf), column.kind)
    }
}

/// Chooses the columns of the source, the target and any weight. The error is a message.
fn choose(file: &str, metadata: &ParquetMetaData, options: &ReadOptions) -> Result<Vec<ChosenColumn>, String> {
    const PANDAS_INDEX: &str = "__index_level_";
    let leaves = metadata.file_metadata().schema_descr().columns().iter();
    let mut all: Vec<_> = leaves.map(|leaf| (leaf.path().string(), ColumnKind::of(leaf))).collect();
    let asks_for_index = [&options.source, &options.target, &options.weight].iter().any(|given| match given {
        Some(Column::Name(name)) => name.starts_with(PANDAS_INDEX),
        given => given.is_some(),
    });
    while !asks_for_index && all.len() > 2 && all.last().is_some_and(|(name, _)| name.starts_with(PANDAS_INDEX)) {
        all.pop();
    }
    // Hive moves a table's partition columns out of its files and into the names of folders. Such a column could be the
    // weight, so it must not be overlooked.
    let folders = Path::new(file).parent().into_iter().flat_map(Path::iter);
    for (key, _) in folders.filter_map(|folder| folder.to_str()?.split_once('=')) {
        if all.iter().all(|(name, _)| name != key) {
            all.push((key.to_owned(), ColumnKind::Other("values that are only in the names of folders")));
        }
    }
    let is_numeric = |kind: &ColumnKind| !matches!(kind, ColumnKind::Text | ColumnKind::Other(_));
    let columns = all.iter().map(|(name, kind)| (name.clone(), is_numeric(kind))).collect();
    let chosen = TypedSample::choose_by_types(columns, options)?.into_iter().enumerate().map(|(role, leaf)| {
        let (name, kind) = &all[leaf];
        let label = quoted(name.as_bytes());
        match (role, kind.unfit_for_ids(), kind) {
            (0 | 1, Some(what), _) => Err(format!(
                "{label} holds {what}, not vertices; save it as integers or text, or choose the ends with --source and --target"
            )),
            (_, _, ColumnKind::Other(what)) => Err(format!(
                "{label} holds {what}, not weights; save it as a column of numbers, or give --weight or --unweighted"
            )),
            _ => Ok(ChosenColumn { leaf, label, kind: *kind }),
        }
    });
    chosen.collect()
}
