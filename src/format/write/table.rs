//! Rows of text other than edges: clusters, a linkage matrix, or rows copied from an input.

use super::formulas::Formulas;
use super::preview::Preview;
use super::sink::Sink;
use super::target::Target;
use super::text;
use crate::error::Result;
use crate::format::parse::tokenizer::InLine;
use crate::storage::Storage;

pub(super) enum TableTarget {
    File(Sink),
    Terminal(Preview),
}

/// Takes rows field by field. Dropping it unfinished leaves an existing file as it was.
pub(crate) struct Table {
    target: TableTarget,
    /// The delimiter that the output's ending asks for. `None` leaves the choice to the caller.
    named_delimiter: Option<u8>,
    /// What is put between fields.
    pub delimiter: u8,
    formulas: Formulas,
    storage: Storage,
    row: Vec<u8>,
    /// The current row has a field.
    started: bool,
}

impl Table {
    pub(super) fn new(storage: &Storage, target: TableTarget, named_delimiter: Option<u8>, formulas: Formulas) -> Self {
        let delimiter = named_delimiter.unwrap_or(b'\t');
        let storage = storage.clone();
        Self { target, named_delimiter, delimiter, formulas, storage, row: Vec::new(), started: false }
    }

    /// The delimiter that the output's ending asks for, if any.
    pub(crate) fn named_delimiter(&self) -> Option<u8> {
        self.named_delimiter
    }

    /// Whether fields are checked for formulas. If not, [`needs_apostrophe`](Self::needs_apostrophe) is always false.
    pub(crate) fn checks_formulas(&self) -> bool {
        !self.formulas.are_ignored()
    }

    /// Whether [`text`](Self::text) would put an apostrophe before `field`, to keep a spreadsheet from running it.
    pub(crate) fn needs_apostrophe(&mut self, field: &[u8]) -> bool {
        self.formulas.needs_apostrophe(field)
    }

    /// Adds text that needs no quotes: a number, or a whole row.
    pub(crate) fn plain(&mut self, field: &[u8]) {
        if std::mem::replace(&mut self.started, true) {
            self.row.push(self.delimiter);
        }
        self.row.extend_from_slice(field);
    }

    /// Adds a field of the user's text, with quotes and an apostrophe as needed.
    pub(crate) fn text(&mut self, field: &[u8]) -> Result<()> {
        let column = if self.started { InLine::Later } else { InLine::First };
        let escaped = self.needs_apostrophe(field).then(|| [b"'", field].concat());
        let field = escaped.as_deref().unwrap_or(field);
        self.plain(b"");
        match &self.target {
            TableTarget::Terminal(_) => self.row.extend_from_slice(field),
            TableTarget::File(_) if field.is_empty() => {}
            TableTarget::File(sink) => {
                text::put_name(field, self.delimiter, column, &mut self.row).map_err(|error| error.at(sink.name()))?;
            }
        }
        Ok(())
    }

    pub(crate) fn end_row(&mut self) -> Result<()> {
        match &mut self.target {
            TableTarget::Terminal(preview) => {
                preview.line("rows", String::from_utf8_lossy(&self.row).split('\t'), &self.storage.meter)?;
            }
            TableTarget::File(sink) => {
                self.row.push(b'\n');
                sink.put(&self.row)?;
            }
        }
        self.started = false;
        self.row.clear();
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.complete()?.map_or(Ok(()), Target::commit)
    }

    /// Writes what is left, and returns the file for the caller to commit. A terminal needs no commit.
    pub(super) fn complete(self) -> Result<Option<Target>> {
        if let TableTarget::File(sink) = self.target { sink.complete().map(Some) } else { Ok(None) }
    }
}
