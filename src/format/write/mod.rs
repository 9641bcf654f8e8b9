//! Writing edges: to a file in the format that its ending names, to standard output, or to a function.
//!
//! An [`Output`] is opened before any work, so that a bad one is found at once. The resulting [`Destination`] takes
//! memory only when it is started, and a file appears under its name only when the [`Writer`] is finished.

mod backlog;
mod compress;
mod encoding;
mod formulas;
mod gathered;
mod numbered;
#[cfg(feature = "parquet")]
mod parquet;
mod preview;
mod raw;
mod sink;
mod table;
mod target;
#[cfg(test)]
mod tests;
mod text;
mod writer;

use std::path::{Path, PathBuf};
use std::{fmt, io};

pub(crate) use backlog::Backlog;
pub(crate) use compress::unpacked_name;
pub(crate) use encoding::Encoding;
use encoding::Kind;
use formulas::Formulas;
pub use gathered::Gathered;
use numbered::Numbered;
use preview::Preview;
use sink::Sink;
use table::Page;
pub(crate) use table::Table;
pub(crate) use target::Target;
pub(crate) use text::ROW_BYTES;
use writer::Route;
pub(crate) use writer::Writer;

use super::RecordLayout;
use super::spw::{self, Direction, Packer, Whole};
use crate::error::{Error, Result};
use crate::graph::{IdKind, Vertex, Weight, WeightKind};
use crate::storage::Storage;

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

type Visitor<'a> = Box<dyn FnMut(ForestEdge<'_>) -> io::Result<()> + Send + 'a>;

/// Where edges go.
pub struct Output<'a> {
    place: Place<'a>,
    record: Option<RecordLayout>,
    ending: Option<String>,
    spreadsheet: bool,
}

enum Place<'a> {
    File(PathBuf),
    Stdout,
    Visitor(Visitor<'a>),
    Gathered(&'a mut Gathered),
}

impl<'a> Output<'a> {
    fn new(place: Place<'a>) -> Self {
        Self { place, record: None, ending: None, spreadsheet: false }
    }

    /// A file in the format that its ending names: `.tsv`, `.txt` or none for tab-separated text, `.csv`, `.mtx`,
    /// `.gr`, `.parquet`, `.spw`, or `.bin` for raw records. A further `.gz` or `.zst` compresses.
    /// `-` is standard output.
    ///
    /// The file appears whole or not at all, and a failed run leaves an existing one as it was. A FIFO, device or
    /// symbolic link is written through.
    pub fn file(path: impl AsRef<Path>) -> Self {
        match path.as_ref() {
            path if path == Path::new("-") => Self::stdout(),
            path => Self::new(Place::File(path.to_owned())),
        }
    }

    /// Tab-separated text on standard output. A terminal is shown only the first edges.
    pub fn stdout() -> Self {
        Self::new(Place::Stdout)
    }

    /// Calls `visitor` with each edge in order, so that they need never be held together. Its error ends the run.
    pub fn visit(visitor: impl FnMut(ForestEdge<'_>) -> io::Result<()> + Send + 'a) -> Self {
        Self::new(Place::Visitor(Box::new(visitor)))
    }

    /// Gathers the forest and the graph's vertices in `forest`, which is empty. Only for [`solve`](crate::solve).
    #[doc(hidden)]
    pub fn gather(forest: &'a mut Gathered) -> Self {
        Self::new(Place::Gathered(forest))
    }

    /// Writes raw records in this layout. Without it, a `.bin` file takes the layout of the input.
    pub fn with_record(self, record: RecordLayout) -> Self {
        Self { record: Some(record), ..self }
    }

    /// Writes the format that has this `ending`, such as `spw` or `csv`, whatever the file is called. So any format
    /// can go to standard output.
    pub fn with_format(self, ending: &str) -> Self {
        Self { ending: Some(ending.trim_start_matches('.').to_owned()), ..self }
    }

    /// In text, puts an apostrophe before each name that a spreadsheet would run as a formula. Otherwise names are
    /// written exactly, and the first such name in a CSV file raises a warning.
    pub fn for_spreadsheet(self) -> Self {
        Self { spreadsheet: true, ..self }
    }

    /// The same output again, unless it is a function.
    pub(crate) fn duplicate(&self) -> Option<Output<'static>> {
        let place = match &self.place {
            Place::File(path) => Place::File(path.clone()),
            Place::Stdout => Place::Stdout,
            Place::Visitor(_) | Place::Gathered(_) => return None,
        };
        Some(Output { place, record: self.record, ending: self.ending.clone(), spreadsheet: self.spreadsheet })
    }

    /// The ending that names its format or, failing that, its compression.
    pub(crate) fn ending(&self) -> Option<String> {
        self.ending.clone().or_else(|| Some(self.path()?.extension()?.to_string_lossy().into_owned()))
    }

    /// The file's path, if it is a file.
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Place::File(path) = &self.place { Some(path) } else { None }
    }

    /// Finds what would keep the edges from being written. Takes no buffers.
    pub(crate) fn open(self, storage: &Storage, input_record: Option<RecordLayout>) -> Result<Destination<'a>> {
        storage.monitor.check()?;
        let unwritten = |opened| Ok(Destination { opened, whole: Whole::default(), spreadsheet: false });
        let path = match self.place {
            Place::Visitor(visitor) => return unwritten(Opened::Visitor(visitor)),
            Place::Gathered(forest) => return unwritten(Opened::Gathered(forest)),
            Place::Stdout => None,
            Place::File(path) => Some(path),
        };
        if let Some(ending) = self.ending.as_ref().filter(|ending| {
            ending.contains('.') || unpacked_name(Path::new(&format!("a.{ending}"))).extension().is_none()
        }) {
            return Err(Error::usage(format_args!(
                "{ending} is no format; give one such as csv, and compress by the file's name"
            )));
        }
        let named = self.ending.map(|ending| PathBuf::from(format!("output.{ending}"))).or_else(|| path.clone());
        let kind = match &named {
            Some(named) => Kind::of(named, self.record, input_record)?,
            None => self.record.map_or(Kind::Text, |layout| Kind::Rows(Encoding::Raw(layout))),
        };
        if self.spreadsheet && !kind.is_table() {
            return Err(Error::usage("--spreadsheet is for tables of text; write .csv or .tsv, or leave it out"));
        }
        let target = path.map_or_else(Target::stdout, |path| Target::create(&path))?;
        Ok(Destination { opened: Opened::File(kind, target), whole: Whole::default(), spreadsheet: self.spreadsheet })
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).field("record", &self.record).finish_non_exhaustive()
    }
}

/// What is known of all the edges before the first is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contents {
    pub ids: IdKind,
    pub weights: WeightKind,
}

/// An output that is known to be writable. Dropping it leaves no trace.
pub(crate) struct Destination<'a> {
    opened: Opened<'a>,
    whole: Whole,
    spreadsheet: bool,
}

enum Opened<'a> {
    File(Kind, Target),
    Visitor(Visitor<'a>),
    Gathered(&'a mut Gathered),
}

impl<'a> Destination<'a> {
    /// Says that the edges will be a minimum or `maximum` spanning forest.
    pub(crate) fn for_forest(mut self, maximum: bool) -> Self {
        self.whole.direction = Some(Direction::new(maximum));
        self
    }

    /// Whether batches of any kinds may follow each other, whatever [`Contents`] it is started with.
    pub(crate) fn takes_any_kinds(&self) -> bool {
        matches!(self.opened, Opened::File(Kind::Text | Kind::Rows(_) | Kind::Spw | Kind::Numbered(_), _))
    }

    /// Whether it can be started as late as the first edge: it lists no vertices, will not refuse `contents`, and will
    /// keep to `memory`.
    pub(crate) fn can_wait(&self, contents: Contents, memory: usize) -> bool {
        let Opened::File(kind, target) = &self.opened else { return matches!(self.opened, Opened::Visitor(_)) };
        let roomy = memory >= 1 << 20;
        let fits = roomy || compress::Packing::of(Path::new(target.name())).is_none();
        match kind {
            Kind::Text => fits,
            Kind::Rows(encoding) => fits && encoding.admit(contents).is_ok(),
            #[cfg(feature = "parquet")]
            Kind::Parquet => roomy,
            Kind::Spw | Kind::Numbered(_) => false,
        }
    }

    fn formulas(&self, storage: &Storage) -> Formulas {
        match &self.opened {
            _ if self.spreadsheet => Formulas::Mark,
            Opened::File(Kind::Rows(Encoding::Csv), target) => {
                Formulas::Warn(target.name().to_owned(), storage.monitor.clone())
            }
            _ => Formulas::Ignore,
        }
    }

    /// Takes `memory` bytes from the budget; up to 1 MiB if that is too little for compression or Parquet.
    pub(crate) fn start(self, storage: &Storage, contents: Contents, memory: usize) -> Result<Writer<'a>> {
        let formulas = self.formulas(storage);
        let rows = |encoding: Encoding, target: Target| {
            encoding.admit(contents).map_err(|fault| fault.at(target.name()))?;
            let mut sink = Sink::new(storage, target, memory)?;
            sink.put(encoding.header()).map(|()| Route::File(encoding, sink))
        };
        let route = match self.opened {
            Opened::Visitor(visitor) => Route::Visitor(visitor),
            Opened::Gathered(forest) => {
                forest.start(contents);
                Route::Gathered(forest)
            }
            Opened::File(_, target) if target.is_terminal() => Route::Terminal(Preview::new(target)),
            Opened::File(Kind::Text, target) => rows(Encoding::Tsv, target)?,
            Opened::File(Kind::Rows(encoding), target) => rows(encoding, target)?,
            #[cfg(feature = "parquet")]
            Opened::File(Kind::Parquet, target) => {
                Route::Parquet(Box::new(parquet::Table::new(storage, target, contents, memory)?))
            }
            Opened::File(Kind::Spw, target) => {
                let packing = Packer::BYTES.min(memory / 2);
                let _memory = storage.budget.reserve(packing, "writing the output")?;
                let mut sink = Sink::new(storage, target, memory - packing)?;
                sink.put(&spw::file_header())?;
                Route::Spw { sink, packer: Packer::default(), _memory }
            }
            Opened::File(Kind::Numbered(dialect), target) => {
                numbered::admit(contents.ids).map_err(|fault| fault.at(target.name()))?;
                let (sink, backlog) = (Sink::new(storage, target, memory / 2)?, Backlog::new(storage, memory / 2)?);
                Route::Numbered(Box::new(Numbered::new(dialect, sink, backlog)))
            }
        };
        Ok(Writer { route, storage: storage.clone(), whole: self.whole, formulas })
    }

    /// Starts a table of `what` in place of edges. Takes at most `memory` bytes from the budget.
    pub(crate) fn start_table(self, storage: &Storage, what: &str, memory: usize) -> Result<Table> {
        let formulas = self.formulas(storage);
        let (named, target) = match self.opened {
            Opened::File(Kind::Text, target) => (None, target),
            Opened::File(Kind::Rows(Encoding::Tsv), target) => (Some(b'\t'), target),
            Opened::File(Kind::Rows(Encoding::Csv), target) => (Some(b','), target),
            _ => return Err(Error::usage(format_args!("{what} are written as text; write .csv, .tsv or .txt"))),
        };
        let page = match target.is_terminal() {
            true => Page::Terminal(Preview::new(target)),
            false => Page::File(Sink::new(storage, target, memory)?),
        };
        Ok(Table::new(storage, page, named, formulas))
    }
}
