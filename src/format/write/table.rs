//! Rows of text other than edges: clusters, a linkage matrix, or rows copied from an input.

use super::formulas::Formulas;
use super::preview::Preview;
use super::sink::Sink;
use super::text;
use crate::error::Result;
use crate::storage::Storage;

pub(super) enum Page {
    File(Sink),
    Terminal(Preview),
}

/// Takes rows field by field. Dropping it unfinished leaves an existing file as it was.
pub(crate) struct Table {
    page: Page,
    /// What the output's ending asks for. `None` leaves the choice to the caller.
    named: Option<u8>,
    /// What is put between fields.
    pub delimiter: u8,
    formulas: Formulas,
    storage: Storage,
    row: Vec<u8>,
    started: bool,
}

impl Table {
    pub(super) fn new(storage: &Storage, page: Page, named: Option<u8>, formulas: Formulas) -> Self {
        let (delimiter, storage) = (named.unwrap_or(b'\t'), storage.clone());
        Self { page, named, delimiter, formulas, storage, row: Vec::new(), started: false }
    }

    /// The delimiter that the output's ending asks for, if any.
    pub(crate) fn named_delimiter(&self) -> Option<u8> {
        self.named
    }

    /// Whether a spreadsheet matters at all, so that fields are worth showing to [`needs_apostrophe`](Self::needs_apostrophe).
    pub(crate) fn checks_formulas(&self) -> bool {
        !self.formulas.are_ignored()
    }

    /// Whether [`text`](Self::text) would mark `field` for a spreadsheet.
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

    /// Adds a user's text.
    pub(crate) fn text(&mut self, field: &[u8]) -> Result<()> {
        let starts_line = !self.started;
        let marked = self.needs_apostrophe(field).then(|| [b"'", field].concat());
        let field = marked.as_deref().unwrap_or(field);
        self.plain(b"");
        match &self.page {
            Page::Terminal(_) => self.row.extend_from_slice(field),
            Page::File(_) if field.is_empty() => {}
            Page::File(sink) => {
                text::put_name(field, self.delimiter, starts_line, &mut self.row).map_err(|f| f.at(sink.name()))?;
            }
        }
        Ok(())
    }

    pub(crate) fn end_row(&mut self) -> Result<()> {
        match &mut self.page {
            Page::Terminal(preview) => {
                preview.line("rows", String::from_utf8_lossy(&self.row).split('\t'), &self.storage.meter)?;
            }
            Page::File(sink) => {
                self.row.push(b'\n');
                sink.put(&self.row)?;
            }
        }
        self.started = false;
        self.row.clear();
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        if let Page::File(sink) = self.page { sink.finish() } else { Ok(()) }
    }
}
