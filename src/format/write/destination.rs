//! An output that has been opened, and has taken no memory yet.

use std::path::Path;

use super::compress::Packing;
use super::contents::Contents;
use super::deferred::DeferredRows;
use super::encoding::Encoding;
use super::formulas::Formulas;
use super::gathered::Gathered;
use super::numbered::{self, Numbered};
use super::output_format::OutputFormat;
use super::preview::Preview;
use super::sink::Sink;
use super::table::{Page, Table};
use super::target::Target;
use super::visitor::Visitor;
use super::writer::{Route, Writer};
use crate::error::{Error, Result};
use crate::format::metadata::{Direction, GraphMetadata};
use crate::format::spw::{self, Packer};
use crate::storage::Storage;

/// An output that is known to be writable. Dropping it leaves no trace.
pub(crate) struct Destination<'a> {
    pub(super) opened: Opened<'a>,
    pub(super) metadata: GraphMetadata,
    pub(super) spreadsheet: bool,
}

pub(super) enum Opened<'a> {
    File(OutputFormat, Target),
    Visitor(Visitor<'a>),
    Gathered(&'a mut Gathered),
}

impl<'a> Destination<'a> {
    /// Marks the edges as a spanning forest in `direction`.
    pub(crate) fn with_direction(mut self, direction: Direction) -> Self {
        self.metadata.direction = Some(direction);
        self
    }

    /// Whether batches of any kinds may follow each other, whatever [`Contents`] it is started with.
    pub(crate) fn takes_any_kinds(&self) -> bool {
        matches!(
            self.opened,
            Opened::File(OutputFormat::Text | OutputFormat::Rows(_) | OutputFormat::Spw | OutputFormat::Numbered(_), _)
        )
    }

    /// Whether it can be started as late as the first edge: it lists no vertices, will not refuse `contents`, and will
    /// keep to `memory`.
    pub(crate) fn can_start_late(&self, contents: Contents, memory: usize) -> bool {
        let Opened::File(kind, target) = &self.opened else { return matches!(self.opened, Opened::Visitor(_)) };
        let roomy = memory >= 1 << 20;
        let fits = roomy || Packing::of(Path::new(target.name())).is_none();
        match kind {
            OutputFormat::Text => fits,
            OutputFormat::Rows(encoding) => fits && encoding.admit(contents).is_ok(),
            #[cfg(feature = "parquet")]
            OutputFormat::Parquet => roomy,
            OutputFormat::Spw | OutputFormat::Numbered(_) => false,
        }
    }

    fn formulas(&self, storage: &Storage) -> Formulas {
        match &self.opened {
            _ if self.spreadsheet => Formulas::Mark,
            Opened::File(OutputFormat::Rows(Encoding::Csv), target) => {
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
            Opened::File(OutputFormat::Text, target) => rows(Encoding::Tsv, target)?,
            Opened::File(OutputFormat::Rows(encoding), target) => rows(encoding, target)?,
            #[cfg(feature = "parquet")]
            Opened::File(OutputFormat::Parquet, target) => {
                Route::Parquet(Box::new(super::parquet::Table::new(storage, target, contents, memory)?))
            }
            Opened::File(OutputFormat::Spw, target) => {
                let packing = Packer::BYTES.min(memory / 2);
                let _memory = storage.budget.reserve(packing, "writing the output")?;
                let mut sink = Sink::new(storage, target, memory - packing)?;
                sink.put(&spw::file_header())?;
                Route::Spw { sink, packer: Packer::default(), _memory }
            }
            Opened::File(OutputFormat::Numbered(dialect), target) => {
                numbered::admit(contents.ids).map_err(|fault| fault.at(target.name()))?;
                let (sink, deferred) =
                    (Sink::new(storage, target, memory / 2)?, DeferredRows::new(storage, memory / 2)?);
                Route::Numbered(Box::new(Numbered::new(dialect, sink, deferred)))
            }
        };
        Ok(Writer { route, storage: storage.clone(), metadata: self.metadata, formulas })
    }

    /// Starts a table of `what` in place of edges. Takes at most `memory` bytes from the budget.
    pub(crate) fn start_table(self, storage: &Storage, what: &str, memory: usize) -> Result<Table> {
        let formulas = self.formulas(storage);
        let (named, target) = match self.opened {
            Opened::File(OutputFormat::Text, target) => (None, target),
            Opened::File(OutputFormat::Rows(Encoding::Tsv), target) => (Some(b'\t'), target),
            Opened::File(OutputFormat::Rows(Encoding::Csv), target) => (Some(b','), target),
            _ => return Err(Error::usage(format_args!("{what} are written as text; write .csv, .tsv or .txt"))),
        };
        let page = match target.is_terminal() {
            true => Page::Terminal(Preview::new(target)),
            false => Page::File(Sink::new(storage, target, memory)?),
        };
        Ok(Table::new(storage, page, named, formulas))
    }
}
