//! The rows that were picked from some Parquet files, and the way back to their row groups.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::format::folder::{FolderColumn, folder_columns};
use crate::format::input::{Input, is_regular_file};
use crate::format::options::ReadOptions;
use crate::format::read::parquet::{Rows, Source};
use crate::graph::RowPlace;
use crate::storage::{Appender, Storage, Tape, TapeReader};

/// Takes the places of rows in the input's order.
pub(crate) struct PickedRows {
    files: Files,
    rows: Appender<u64>,
    /// The files that have rows.
    counts: Vec<FileRows>,
}

struct Files {
    paths: Vec<PathBuf>,
    /// The files and folders as they were given.
    named: Vec<PathBuf>,
    options: ReadOptions,
}

#[derive(Clone, Copy)]
pub(super) struct FileRows {
    pub file: usize,
    pub count: u64,
}

impl PickedRows {
    /// `None` unless the first file of `input` that has any content is Parquet. Then all must be.
    pub(crate) fn new(input: &Input<'_>, storage: &Storage) -> Result<Option<Self>> {
        let (paths, options) = (input.paths()?.unwrap_or_default(), input.options().clone());
        let is_empty = |path: &PathBuf| is_regular_file(path) && path.metadata().is_ok_and(|file| file.len() == 0);
        let is_parquet = |path: &PathBuf| Ok(is_regular_file(path) && Source::is_at(storage, path, &options)?);
        let mut with_content = (0..paths.len()).filter(|&file| !is_empty(&paths[file]));
        let Some(first) = with_content.next() else { return Ok(None) };
        if !is_parquet(&paths[first])? {
            return Ok(None);
        }
        for path in with_content.map(|file| &paths[file]) {
            if !is_parquet(path)? {
                let fault = "the first input is Parquet and this one is not, so their rows do not make one table";
                return Err(Error::usage(format_args!("{}: {fault}", path.display())));
            }
        }
        // The first file gives the columns if no row is picked.
        let (counts, named) = (vec![FileRows { file: first, count: 0 }], input.named_paths().to_vec());
        Ok(Some(Self { files: Files { paths, named, options }, rows: Appender::new(storage)?, counts }))
    }

    pub(super) fn first_source(&self, storage: &Storage) -> Result<Source> {
        Source::open(storage, &self.files.paths[self.counts[0].file])
    }

    pub(crate) fn push(&mut self, RowPlace { file, row }: RowPlace) -> Result<()> {
        match self.counts.last_mut() {
            Some(last) if last.file == file as usize => last.count += 1,
            Some(last) if last.count == 0 => *last = FileRows { file: file as usize, count: 1 },
            _ => self.counts.push(FileRows { file: file as usize, count: 1 }),
        }
        self.rows.extend(&[row])
    }

    pub(super) fn finish(self, storage: &Storage) -> Result<Selection> {
        let Self { files, rows, counts } = self;
        Ok(Selection { files, rows: rows.finish()?, counts, storage: storage.clone(), open: None })
    }
}

/// The rows that were picked from one row group.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub file: usize,
    pub group: usize,
    /// The number of picked rows before these, and of these.
    pub position: u64,
    pub count: u64,
}

pub(super) struct Selection {
    files: Files,
    rows: Tape<u64>,
    /// At least one file.
    pub counts: Vec<FileRows>,
    storage: Storage,
    /// The file that was used last.
    open: Option<(usize, Source)>,
}

impl Selection {
    pub(super) fn len(&self) -> u64 {
        self.rows.len()
    }

    /// Opens `file`, and closes the file that was open.
    pub(super) fn source(&mut self, file: usize) -> Result<&Source> {
        self.open.take_if(|(open, _)| *open != file);
        match &mut self.open {
            Some((_, source)) => Ok(source),
            closed => Ok(&closed.insert((file, Source::open(&self.storage, &self.files.paths[file])?)).1),
        }
    }

    /// The columns in the names of the folders around `file`, but for those that the file has too.
    pub(super) fn folder_columns(&mut self, file: usize) -> Result<Vec<FolderColumn>> {
        let mut columns = folder_columns(&self.files.paths[file], &self.files.named, &self.files.options);
        let source = self.source(file)?;
        columns.retain(|folder| source.columns().all(|column| column.name() != folder.name));
        Ok(columns)
    }

    /// The pieces of one file, which follows so many picked rows.
    pub(super) fn pieces(&mut self, FileRows { file, count }: FileRows, position: u64) -> Result<Vec<Piece>> {
        let (mut rows, mut pieces) = (self.rows_from(position)?, Vec::<Piece>::new());
        let (source, mut group_rows) = (self.source(file)?, 0..0);
        let rows = rows.take(count);
        for position in position..position + count {
            let row = rows.next()?.expect("the file has so many");
            if !group_rows.contains(&row) {
                let group;
                (group, group_rows) = source.group_of(row)?;
                pieces.push(Piece { file, group, position, count: 0 });
            }
            pieces.last_mut().expect("the first row begins one").count += 1;
        }
        Ok(pieces)
    }

    /// Reads the numbers of the picked rows, from `position` on.
    pub(super) fn rows_from(&self, position: u64) -> Result<RowReader> {
        Ok(RowReader { rows: TapeReader::starting_at(&self.storage, self.rows.clone(), position, 0)?, left: 0 })
    }
}

pub(super) struct RowReader {
    rows: TapeReader<u64>,
    left: u64,
}

impl RowReader {
    /// Makes the reader give the next `count` rows, and then stop.
    pub(super) fn take(&mut self, count: u64) -> &mut Self {
        self.left = count;
        self
    }
}

impl Rows for RowReader {
    #[inline]
    fn next(&mut self) -> Result<Option<u64>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        self.rows.next()
    }
}

/// The error for a `file` whose columns are not those of the `first` one.
pub(super) fn other_columns(file: &str, first: &str) -> Error {
    let fault = "so their rows do not make one table; save them with one schema";
    Error::usage(format_args!("{file}: its columns or their types differ from those of {first}, {fault}"))
}
