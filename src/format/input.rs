//! Where a graph's edges come from: files, a slice, an iterator or columns.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use parking_lot::Mutex;

use super::bytes::looks_compressed;
use super::columns::Columns;
use super::folder::{VERSIONED_ADVICE, is_hidden, versioned_table, versioned_table_around};
use super::metadata::Direction;
use super::options::{Format, Goal, ReadOptions};
use super::part::PartExtent;
use super::spw;
use crate::error::{Error, Result};
use crate::graph::{Vertex, Weight};
use crate::storage::{FileHead, InputFile, Storage};

/// A value that can stand for a vertex: an integer, a string or a [`Vertex`].
pub trait AsVertex {
    /// The id that this value stands for.
    fn as_vertex(&self) -> Vertex<'_>;
}

macro_rules! as_vertex {
    ($($id:ty),*) => {$(
        impl AsVertex for $id {
            fn as_vertex(&self) -> Vertex<'_> {
                (*self).into()
            }
        }
    )*};
}
as_vertex!(u32, u64, usize, i32, i64, Vertex<'_>);

impl AsVertex for str {
    fn as_vertex(&self) -> Vertex<'_> {
        Vertex::Name(self)
    }
}

impl AsVertex for String {
    fn as_vertex(&self) -> Vertex<'_> {
        Vertex::Name(self)
    }
}

impl<V: AsVertex + ?Sized> AsVertex for &V {
    fn as_vertex(&self) -> Vertex<'_> {
        (**self).as_vertex()
    }
}

type EdgeVisitor<'t> = dyn FnMut(Vertex<'_>, Vertex<'_>, Weight) -> Result<()> + 't;

/// Calls a visitor with each edge of an iterator.
pub(super) type ForEachEdge<'a> = Box<dyn FnOnce(&mut EdgeVisitor<'_>) -> Result<()> + Send + 'a>;

pub(super) type Batches<'a> = Box<dyn Iterator<Item = io::Result<Columns>> + Send + 'a>;

pub(super) enum Origin<'a> {
    Files(Vec<PathBuf>),
    Edges(ForEachEdge<'a>),
    Columns(Box<Columns>),
    Batches(Batches<'a>),
}

/// The edges of one graph, and how to read them.
pub struct Input<'a> {
    pub(super) origin: Origin<'a>,
    pub(super) options: ReadOptions,
    pub(super) heads: Mutex<KeptHeads>,
}

/// The first blocks of files that were inspected before the read. They are kept so that they are not read twice.
pub(super) type KeptHeads = HashMap<PathBuf, FileHead>;

impl<'a> Input<'a> {
    fn new(origin: Origin<'a>) -> Self {
        Self { origin, options: ReadOptions::default(), heads: Mutex::default() }
    }

    /// Files that together hold one graph. `-` is standard input. A folder stands for its files, at any depth and
    /// in name order, except those whose names begin with `.` or `_`. A name such as `_day=1` is read.
    pub fn files(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let paths = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Self::new(Origin::Files(paths))
    }

    /// Edges in memory, as (source, target, weight).
    pub fn slice<V: AsVertex + Sync, W: Into<Weight> + Copy + Sync>(edges: &'a [(V, V, W)]) -> Self {
        Self::edges(edges.iter().map(|(source, target, weight)| (source, target, *weight)))
    }

    /// Edges as (source, target, weight). The iterator is consumed once, and its edges need not fit in memory.
    pub fn edges<V: AsVertex, W: Into<Weight>>(
        edges: impl IntoIterator<Item = (V, V, W), IntoIter: Send + 'a>,
    ) -> Self {
        let mut edges = edges.into_iter();
        Self::visited(move |visit| {
            edges.try_for_each(|(source, target, weight)| visit(source.as_vertex(), target.as_vertex(), weight.into()))
        })
    }

    /// The edges that `for_each_edge` hands to its argument, which may borrow their names for the call alone.
    pub(crate) fn visited(for_each_edge: impl FnOnce(&mut EdgeVisitor<'_>) -> Result<()> + Send + 'a) -> Self {
        Self::new(Origin::Edges(Box::new(for_each_edge)))
    }

    /// Edges in columns. If their ids are dense numbers, they are read in place.
    #[doc(hidden)]
    pub fn columns(columns: Columns) -> Self {
        Self::new(Origin::Columns(columns.into()))
    }

    /// Edges in batches of columns. Each batch is dropped before the next is taken.
    #[doc(hidden)]
    pub fn batches(batches: impl Iterator<Item = io::Result<Columns>> + Send + 'a) -> Self {
        Self::new(Origin::Batches(Box::new(batches)))
    }

    pub(crate) fn as_columns(&self) -> Option<&Columns> {
        if let Origin::Columns(columns) = &self.origin { Some(columns) } else { None }
    }

    /// What the progress of a read counts.
    pub(crate) fn progress_unit(&self) -> &'static str {
        if let Origin::Files(_) = self.origin { "bytes" } else { "edges" }
    }

    /// The progress at the end of a read, if that is known.
    pub(crate) fn progress_total(&self) -> Option<u64> {
        self.total_bytes().or(self.as_columns().map(|columns| columns.len() as u64))
    }

    /// Sets how the input is read. Slices and iterators use only `unweighted`, `conditions`, `ids`, `skip_nan`,
    /// `vertex_count` and `vertices`.
    #[must_use]
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// Makes the read refuse a saved forest of the other direction.
    pub(crate) fn with_direction(mut self, direction: Direction) -> Self {
        self.options.direction = Some(direction);
        self
    }

    /// Makes the read warn if the weights seem to suit the other forest.
    pub(crate) fn with_goal(mut self, goal: Goal) -> Self {
        self.options.goal = Some(goal);
        self
    }

    pub(crate) fn options(&self) -> &ReadOptions {
        &self.options
    }

    /// The files in reading order, with folders expanded. `None` for edges that are not in files.
    pub(crate) fn paths(&self) -> Result<Option<Vec<PathBuf>>> {
        match &self.origin {
            Origin::Files(paths) => expand(paths).map(Some),
            _ => Ok(None),
        }
    }

    /// The files and folders as they were given.
    pub(crate) fn named_paths(&self) -> &[PathBuf] {
        if let Origin::Files(paths) = &self.origin { paths } else { &[] }
    }

    /// A copy that can be read again, if the whole input is in regular files.
    pub(crate) fn duplicate(&self) -> Option<Input<'static>> {
        let copy = || Input::files(self.named_paths()).with_options(self.options.clone());
        (self.total_bytes().is_some() && self.options.vertices.iter().all(|path| is_regular_file(path))).then(copy)
    }

    /// Whether the first file could be a `.spw` file, as far as can be told without reading a pipe or decompressing.
    pub(crate) fn may_start_with_spw(&self, storage: &Storage) -> Result<bool> {
        let Some(path) = self.paths()?.and_then(|paths| paths.into_iter().next()) else { return Ok(false) };
        if self.options.format != Format::Auto || self.options.record.is_some() {
            return Ok(self.options.format == Format::Spw);
        }
        if !is_regular_file(&path) {
            return Ok(true);
        }
        let file = InputFile::open(storage, &path)?;
        if file.len().is_none() {
            return Ok(true);
        }
        let inner_ending = path.file_stem().and_then(|stem| Path::new(stem).extension());
        Ok(file.read_head()?.starts_with(spw::MAGIC)
            || inner_ending.is_none_or(|ending| ending.eq_ignore_ascii_case("spw")) && looks_compressed(&file)?)
    }

    /// The total size of the files. `None` for a pipe, or for edges that are not in files.
    pub(crate) fn total_bytes(&self) -> Option<u64> {
        let size = |path: &PathBuf| fs::metadata(path).ok().filter(|file| file.is_file() && !is_stdin(path));
        self.paths().ok()??.iter().map(|path| size(path).map(|file| file.len())).sum()
    }

    /// Like [`total_bytes`](Self::total_bytes), but only for the part that will be read.
    pub(crate) fn part_bytes(&self) -> Option<u64> {
        match *self.options.part_extent() {
            PartExtent::Bytes { start, end, .. } => Some(end.saturating_sub(start)),
            PartExtent::RowGroups { bytes, .. } => Some(bytes),
            _ => self.total_bytes(),
        }
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Input");
        if let Origin::Files(paths) = &self.origin {
            shown.field("paths", paths);
        }
        shown.field("options", &self.options).finish_non_exhaustive()
    }
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn is_regular_file(path: &Path) -> bool {
    !is_stdin(path) && path.is_file()
}

/// Fails if `path` is a pipe. `what` describes the content that has to be read twice.
pub(super) fn check_rereadable(path: &Path, what: &str) -> Result<()> {
    if is_regular_file(path) {
        return Ok(());
    }
    let name = if is_stdin(path) { Path::new("standard input") } else { path };
    Err(Error::input(
        name.display(),
        format_args!("a {what}, is read twice, which a pipe cannot be; save it as a file"),
    ))
}

/// Replaces each folder in `paths` by its files. A missing file is reported here, before hours go into reading earlier
/// files.
pub(super) fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    if paths.is_empty() {
        return Err(Error::usage("no input was given; name a file, a folder, or - for standard input"));
    }
    if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::usage("standard input can be read only once; give - once"));
    }
    let mut files = Vec::new();
    for path in paths {
        let before = files.len();
        if path.is_dir() && !is_stdin(path) {
            refuse_versioned(path, versioned_table_around(path))?;
        }
        collect(path.clone(), &mut files)?;
        if files.len() == before {
            return Err(Error::input(path.display(), "the folder holds no files to read"));
        }
    }
    Ok(files)
}

/// Fails if `folder` belongs to a `table` that keeps a log of its versions.
fn refuse_versioned(folder: &Path, table: Option<&str>) -> Result<()> {
    table.map_or(Ok(()), |table| {
        Err(Error::input(folder.display(), format_args!("this is {table}, {VERSIONED_ADVICE}")))
    })
}

/// Adds the file at `path`, or the files below it, to `files`. A loop of symbolic links ends at the system's limit on
/// links in one path.
fn collect(path: PathBuf, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |cause| Error::input(path.display(), format_args!("cannot open: {cause}"));
    if is_stdin(&path) || !fs::metadata(&path).map_err(failed)?.is_dir() {
        files.push(path);
        return Ok(());
    }
    refuse_versioned(&path, versioned_table(&path))?;
    let entries = fs::read_dir(&path).map_err(failed)?;
    let mut names = entries.map(|entry| Ok(entry.map_err(failed)?.file_name())).collect::<Result<Vec<_>>>()?;
    names.retain(|name| !is_hidden(name));
    names.sort_unstable();
    names.into_iter().try_for_each(|name| collect(path.join(name), files))
}
