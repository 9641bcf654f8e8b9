//! The caller's description of where edges go.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use super::compress::without_compression_ending;
use super::destination::{Destination, Opened};
use super::encoding::Encoding;
use super::gathered::Gathered;
use super::output_format::OutputFormat;
use super::target::Target;
use super::writer::{ForestEdge, Visitor};
use crate::error::{Error, Result};
use crate::format::layout::RecordLayout;
use crate::format::metadata::GraphMetadata;
use crate::storage::Storage;

/// Where edges go.
pub struct Output<'a> {
    place: Where<'a>,
    record: Option<RecordLayout>,
    ending: Option<String>,
    spreadsheet: bool,
}

enum Where<'a> {
    File(PathBuf),
    Stdout,
    Visitor(Visitor<'a>),
    Gathered(&'a mut Gathered),
}

impl<'a> Output<'a> {
    fn new(place: Where<'a>) -> Self {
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
            path => Self::new(Where::File(path.to_owned())),
        }
    }

    /// Tab-separated text on standard output. A terminal is shown only the first edges.
    pub fn stdout() -> Self {
        Self::new(Where::Stdout)
    }

    /// Calls `visitor` with each edge in order, so that the edges need never be in memory together. An error from
    /// `visitor` ends the run.
    pub fn visit(visitor: impl FnMut(ForestEdge<'_>) -> io::Result<()> + Send + 'a) -> Self {
        Self::new(Where::Visitor(Box::new(visitor)))
    }

    /// Gathers the forest and the graph's vertices in `forest`, which is empty. Only for [`solve`](crate::solve).
    #[doc(hidden)]
    pub fn gather(forest: &'a mut Gathered) -> Self {
        Self::new(Where::Gathered(forest))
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

    /// A copy of this output, unless it is a function or is gathered in memory.
    pub(crate) fn duplicate(&self) -> Option<Output<'static>> {
        let place = match &self.place {
            Where::File(path) => Where::File(path.clone()),
            Where::Stdout => Where::Stdout,
            Where::Visitor(_) | Where::Gathered(_) => return None,
        };
        Some(Output { place, record: self.record, ending: self.ending.clone(), spreadsheet: self.spreadsheet })
    }

    /// The ending that names the output's format, or else the last ending of the file's name.
    pub(crate) fn ending(&self) -> Option<String> {
        self.ending.clone().or_else(|| Some(self.path()?.extension()?.to_string_lossy().into_owned()))
    }

    /// The file's path, if it is a file.
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Where::File(path) = &self.place { Some(path) } else { None }
    }

    /// The file name whose ending says what format to write.
    fn format_name(&self) -> Option<PathBuf> {
        let given = self.ending.as_ref().map(|ending| PathBuf::from(format!("output.{ending}")));
        given.or_else(|| self.path().map(Path::to_owned))
    }

    /// Opens the output for a table of text or of Parquet. `what` names its rows for a message.
    pub(crate) fn open_table(self, storage: &Storage, what: &str) -> Result<Destination<'a>> {
        let holds_a_table = |name: PathBuf| OutputFormat::of(&name, None, None).is_ok_and(OutputFormat::has_columns);
        if self.duplicate().is_none() || self.record.is_some() || !self.format_name().is_none_or(holds_a_table) {
            let place = self.path().map_or_else(String::new, |path| format!("{}: ", path.display()));
            let message = format!("{place}{what} are written as a table; write .csv, .tsv, .txt or .parquet");
            return Err(Error::usage(message));
        }
        self.open(storage, None)
    }

    /// Opens the output, and fails now if it cannot be written. Takes no memory from the budget. `input_record` is the
    /// default layout for raw records.
    pub(crate) fn open(self, storage: &Storage, input_record: Option<RecordLayout>) -> Result<Destination<'a>> {
        storage.monitor.check()?;
        let (spreadsheet, named) = (self.spreadsheet, self.format_name());
        let destination = |opened| Ok(Destination { opened, metadata: GraphMetadata::default(), spreadsheet });
        let path = match self.place {
            Where::Visitor(visitor) => return destination(Opened::Visitor(visitor)),
            Where::Gathered(forest) => return destination(Opened::Gathered(forest)),
            Where::Stdout => None,
            Where::File(path) => Some(path),
        };
        if let Some(ending) = self.ending.as_ref().filter(|ending| {
            ending.contains('.') || without_compression_ending(Path::new(&format!("a.{ending}"))).extension().is_none()
        }) {
            return Err(Error::usage(format_args!(
                "{ending} is no format; give one such as csv, and compress by the file's name"
            )));
        }
        let format = match &named {
            Some(named) => OutputFormat::of(named, self.record, input_record)?,
            None => self.record.map_or(OutputFormat::Text, |layout| OutputFormat::Rows(Encoding::Raw(layout))),
        };
        if spreadsheet && !format.is_table() {
            return Err(Error::usage("--spreadsheet is for tables of text; write .csv or .tsv, or leave it out"));
        }
        let target = path.map_or_else(Target::stdout, |path| Target::create(&path))?;
        destination(Opened::File(format, target))
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).field("record", &self.record).finish_non_exhaustive()
    }
}
