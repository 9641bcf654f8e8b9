//! An output that has been opened, and has taken no memory yet.

use std::path::Path;

use super::compress::Compression;
use super::contents::{ColumnSpec, Contents, id_type, weight_type};
use super::encoding::Encoding;
use super::formatter::Formatter;
use super::formulas::Formulas;
use super::gathered::Gathered;
use super::numbered::NumberedWriter;
use super::output_format::OutputFormat;
use super::preview::Preview;
use super::sink::Sink;
use super::table::{Table, TableTarget};
use super::target::Target;
use super::typed_table::{self, TypedTable};
use super::writer::{Backend, Visitor, Writer};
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

    /// Whether the writer accepts batches of any kinds, whatever [`Contents`] it was started with.
    pub(crate) fn takes_any_kinds(&self) -> bool {
        let Opened::File(format, _) = self.opened else { return false };
        matches!(format, OutputFormat::Text | OutputFormat::Rows(_) | OutputFormat::Spw | OutputFormat::Numbered(_))
    }

    /// Whether [`start`](Self::start) can be put off until the first edge is known. That is so if the format lists no
    /// vertices, will not refuse `contents`, and will keep within `memory`.
    pub(crate) fn can_start_late(&self, contents: Contents, memory: usize) -> bool {
        let Opened::File(format, target) = &self.opened else { return matches!(self.opened, Opened::Visitor(_)) };
        let enough_for_any_format = memory >= 1 << 20;
        let fits = enough_for_any_format || Compression::of(Path::new(target.name())).is_none();
        match format {
            OutputFormat::Text => fits,
            OutputFormat::Rows(encoding) => fits && encoding.check_kinds(contents).is_ok(),
            #[cfg(feature = "parquet")]
            OutputFormat::Parquet => enough_for_any_format,
            OutputFormat::Spw | OutputFormat::Numbered(_) => false,
        }
    }

    fn formulas(&self, storage: &Storage) -> Formulas {
        match &self.opened {
            _ if self.spreadsheet => Formulas::Escape,
            Opened::File(OutputFormat::Rows(Encoding::Csv), target) => {
                Formulas::Warn(target.name().to_owned(), storage.monitor.clone())
            }
            _ => Formulas::Ignore,
        }
    }

    /// Starts writing. Takes `memory` bytes from the budget, or up to 1 MiB if `memory` is too little for compression
    /// or Parquet.
    pub(crate) fn start(self, storage: &Storage, contents: Contents, memory: usize) -> Result<Writer<'a>> {
        let formulas = self.formulas(storage);
        let rows = |encoding: Encoding, target: Target| {
            encoding.check_kinds(contents).map_err(|error| error.at(target.name()))?;
            let mut sink = Sink::new(storage, target, memory)?;
            sink.put(encoding.header()).map(|()| Backend::File(encoding, sink))
        };
        let backend = match self.opened {
            Opened::Visitor(visitor) => Backend::Visitor(visitor),
            Opened::Gathered(forest) => {
                forest.ids = id_type(contents.ids);
                forest.weights = Some(weight_type(contents.weights));
                Backend::Gathered(forest)
            }
            Opened::File(_, target) if target.is_terminal() => Backend::Terminal(Preview::new(target)),
            Opened::File(OutputFormat::Text, target) => rows(Encoding::Tsv, target)?,
            Opened::File(OutputFormat::Rows(encoding), target) => rows(encoding, target)?,
            #[cfg(feature = "parquet")]
            Opened::File(OutputFormat::Parquet, target) => {
                let parquet = super::parquet::ParquetWriter::new(storage, target, contents.edge_columns(), memory)?;
                Backend::Parquet(Box::new(parquet), contents)
            }
            Opened::File(OutputFormat::Spw, target) => {
                let packing = Packer::BYTES.min(memory / 2);
                let _memory = storage.budget.reserve(packing, "writing the output")?;
                let mut sink = Sink::new(storage, target, memory - packing)?;
                sink.put(&spw::file_header())?;
                Backend::Spw { sink, packer: Packer::default(), _memory }
            }
            Opened::File(OutputFormat::Numbered(dialect), target) => {
                Backend::Numbered(Box::new(NumberedWriter::new(storage, target, dialect, contents.ids, memory)?))
            }
        };
        Ok(Writer { backend, storage: storage.clone(), metadata: self.metadata, formulas })
    }

    /// Starts a table with these `columns`, in an output from [`open_table`](super::Output::open_table). A CSV file gets
    /// a header. Takes the output's share of the budget, or more for compression or Parquet.
    pub(crate) fn start_typed_table(self, storage: &Storage, columns: Vec<ColumnSpec>) -> Result<TypedTable> {
        let memory = storage.sizes().output();
        #[cfg(feature = "parquet")]
        if matches!(&self.opened, Opened::File(OutputFormat::Parquet, target) if !target.is_terminal())
            && let Opened::File(_, target) = self.opened
        {
            // Each row group lists every column in the footer, so a wide table gets larger row groups.
            let memory = memory.max((columns.len().saturating_sub(3) << 18).min(storage.budget.free() / 3));
            let parquet = super::parquet::ParquetWriter::new(storage, target, columns, memory)?;
            return Ok(TypedTable(typed_table::Backend::Parquet(Box::new(parquet))));
        }
        // More values at a time would fall out of the processor's cache.
        let formatting = (memory / 2).min(1 << 20);
        let mut table = self.start_table(storage, "tables on a terminal", memory - formatting)?;
        if table.delimiter == b',' {
            columns.iter().for_each(|column| table.plain(column.name.as_bytes()));
            table.end_row()?;
        }
        Ok(TypedTable(typed_table::Backend::Text(Formatter::new(storage, table, columns.len(), formatting)?)))
    }

    /// Starts a table of text in place of edges. `what` names its rows for a message. Takes at most `memory` bytes from
    /// the budget.
    pub(crate) fn start_table(self, storage: &Storage, what: &str, memory: usize) -> Result<Table> {
        let formulas = self.formulas(storage);
        let (delimiter, target) = match self.opened {
            Opened::File(OutputFormat::Text, target) => (None, target),
            Opened::File(OutputFormat::Rows(Encoding::Tsv), target) => (Some(b'\t'), target),
            Opened::File(OutputFormat::Rows(Encoding::Csv), target) => (Some(b','), target),
            _ => return Err(only_text(what)),
        };
        let target = match target.is_terminal() {
            true => TableTarget::Terminal(Preview::new(target)),
            false => TableTarget::File(Sink::new(storage, target, memory)?),
        };
        Ok(Table::new(storage, target, delimiter, formulas))
    }
}

/// The error for a table of `what` that is asked for in a format for edges.
fn only_text(what: &str) -> Error {
    Error::usage(format_args!("{what} are written as text; write .csv, .tsv or .txt"))
}
