//! Writing rows of the input to the output.

use std::sync::Arc;

use crate::error::{Error, Result};
#[cfg(feature = "parquet")]
use crate::format::copy::{PickedRows, TextRows, parquet_to_parquet, parquet_to_text};
#[cfg(feature = "parquet")]
use crate::format::write::ParquetTarget;
use crate::format::write::{Destination, Output, Table};
use crate::format::{Input, split_row};
#[cfg(feature = "parquet")]
use crate::graph::RowPlace;
use crate::graph::{Batch, TableLayout};
use crate::storage::Storage;

/// Takes what batches keep of their rows, in the input's order.
pub(super) struct RowCopier {
    route: Route,
    /// The layout of the first file of text. All other files must agree with it.
    layout: Option<Arc<TableLayout>>,
}

/// The formats of the input and of the output. Only text is copied to text as it is read.
#[allow(clippy::large_enum_variant, reason = "a run has only one")]
enum Route {
    TextToText(Table),
    #[cfg(feature = "parquet")]
    TextToParquet(TextRows, ParquetTarget),
    #[cfg(feature = "parquet")]
    ParquetToText(PickedRows, Table),
    #[cfg(feature = "parquet")]
    ParquetToParquet(PickedRows, ParquetTarget),
}

impl Route {
    #[cfg(feature = "parquet")]
    fn new(input: &Input<'_>, output: Destination<'_>, storage: &Storage) -> Result<Self> {
        Ok(match (PickedRows::new(input, storage)?, output.into_parquet()) {
            (None, Err(text)) => Self::TextToText(start_table(*text, storage)?),
            (None, Ok(target)) => Self::TextToParquet(TextRows::new(storage)?, target),
            (Some(picked), Err(text)) => {
                picked.check_text_can_hold(storage)?;
                Self::ParquetToText(picked, start_table(*text, storage)?)
            }
            (Some(picked), Ok(target)) => Self::ParquetToParquet(picked, target),
        })
    }

    #[cfg(not(feature = "parquet"))]
    fn new(_: &Input<'_>, output: Destination<'_>, storage: &Storage) -> Result<Self> {
        start_table(output, storage).map(Self::TextToText)
    }

    fn reads_text(&self) -> bool {
        match self {
            Self::TextToText(_) => true,
            #[cfg(feature = "parquet")]
            route => matches!(route, Self::TextToParquet(..)),
        }
    }
}

fn start_table(output: Destination<'_>, storage: &Storage) -> Result<Table> {
    output.start_table(storage, "rows on a terminal", storage.sizes().output())
}

impl RowCopier {
    pub(super) fn new(input: &Input<'_>, output: Output<'_>, storage: &Storage) -> Result<Self> {
        Ok(Self { route: Route::new(input, output.open_table(storage, "rows")?, storage)?, layout: None })
    }

    /// Checks that the rows of `batch` belong in the table. The first batch also gives the header and the delimiter.
    pub(super) fn begin_batch(&mut self, batch: &Batch) -> Result<()> {
        let Some(layout) = &batch.texts.heading else {
            return match batch.texts.has_places() && !self.route.reads_text() {
                true => Ok(()),
                false => Err(Error::usage(
                    "extract copies the rows of edge lists that are all text or all Parquet, and the input has another \
                     format; use convert to write the forest's ends and weights in any format",
                )),
            };
        };
        if let Some(first) = &self.layout {
            let same = first.delimiter == layout.delimiter && (layout.names.is_none() || first.names == layout.names);
            let fault = "the inputs differ in their columns or delimiters, so their rows do not make one table";
            return if same { Ok(()) } else { Err(Error::usage(fault)) };
        }
        self.layout = Some(layout.clone());
        #[cfg_attr(not(feature = "parquet"), expect(irrefutable_let_patterns, reason = "it is the only route"))]
        let Route::TextToText(table) = &mut self.route else { return Ok(()) };
        table.delimiter = match (table.named_delimiter(), layout.delimiter) {
            // In locales with a decimal comma, a CSV file has semicolons.
            (Some(b','), b';') => b';',
            (named, own) => named.unwrap_or(own),
        };
        layout.header.as_ref().map_or(Ok(()), |header| copy_text(table, layout, header.as_bytes()))
    }

    /// `row` is what a batch has kept of a row: its text, or its place.
    pub(super) fn copy(&mut self, row: &[u8]) -> Result<()> {
        let layout = || self.layout.as_deref().expect("a batch has begun");
        match &mut self.route {
            Route::TextToText(table) => copy_text(table, layout(), row),
            #[cfg(feature = "parquet")]
            Route::TextToParquet(rows, _) => rows.push(layout(), row),
            #[cfg(feature = "parquet")]
            Route::ParquetToText(picked, _) | Route::ParquetToParquet(picked, _) => {
                picked.push(bytemuck::pod_read_unaligned::<RowPlace>(row))
            }
        }
    }

    /// Completes the output. May use all of the budget.
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables, reason = "text needs no further work"))]
    pub(super) fn finish(self, storage: &Storage) -> Result<()> {
        match self.route {
            Route::TextToText(table) => table.finish(),
            #[cfg(feature = "parquet")]
            Route::TextToParquet(rows, target) => rows.write(self.layout.as_deref(), target, storage),
            #[cfg(feature = "parquet")]
            Route::ParquetToText(picked, table) => parquet_to_text(picked, table, storage),
            #[cfg(feature = "parquet")]
            Route::ParquetToParquet(picked, target) => parquet_to_parquet(picked, target, storage),
        }
    }
}

/// Writes `row` as it came, unless the output asks for another delimiter or a field is to be marked as text.
fn copy_text(table: &mut Table, layout: &TableLayout, row: &[u8]) -> Result<()> {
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
