//! Writing rows of the input to the output.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::format::split_row;
use crate::format::write::Table;
use crate::graph::{Batch, TableLayout};

/// Writes rows as they came, unless the output asks for another delimiter or a field is to be marked as text.
pub(super) struct RowCopier {
    pub table: Table,
    /// The layout of the first file. All other files must agree with it.
    layout: Option<Arc<TableLayout>>,
}

impl RowCopier {
    pub(super) fn new(table: Table) -> Self {
        Self { table, layout: None }
    }

    /// Checks that the rows of `batch` belong in the table. The first batch also gives the header and the delimiter.
    pub(super) fn begin_batch(&mut self, batch: &Batch) -> Result<()> {
        let Some(layout) = &batch.texts.heading else {
            return Err(Error::usage(
                "extract copies the rows of edge lists in text, and the input has another format; \
                 use convert to write the forest's ends and weights in any format",
            ));
        };
        if let Some(first) = &self.layout {
            let same = first.delimiter == layout.delimiter && (layout.names.is_none() || first.names == layout.names);
            let fault = "the inputs differ in their columns or delimiters, so their rows do not make one table";
            return if same { Ok(()) } else { Err(Error::usage(fault)) };
        }
        self.layout = Some(layout.clone());
        self.table.delimiter = match (self.table.named_delimiter(), layout.delimiter) {
            // In locales with a decimal comma, a CSV file has semicolons.
            (Some(b','), b';') => b';',
            (named, own) => named.unwrap_or(own),
        };
        layout.header.as_ref().map_or(Ok(()), |header| self.copy(header.as_bytes()))
    }

    pub(super) fn copy(&mut self, row: &[u8]) -> Result<()> {
        let (table, layout) = (&mut self.table, self.layout.as_deref().expect("a batch has begun"));
        let mut rewrite = table.delimiter != layout.delimiter;
        if table.checks_formulas() && !rewrite {
            split_row(layout, row, |field| rewrite |= table.needs_apostrophe(field));
        }
        let mut outcome = Ok(());
        if rewrite {
            split_row(layout, row, |field| outcome = outcome.clone().and_then(|()| table.text(field)));
        } else {
            table.plain(row);
        }
        outcome.and_then(|()| table.end_row())
    }
}
