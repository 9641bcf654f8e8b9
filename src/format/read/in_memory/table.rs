//! Tables that are held in memory, such as data frames. They are read as files are, but their text ids stay names.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Result, quoted};
use crate::format::columns::{ChosenColumns, TableHead, TableSlice};
use crate::format::options::{IdType, ReadOptions};
use crate::format::parse::{BatchBuilder, Cell, number};
use crate::format::pipeline::{Delivery, SharedState};
use crate::format::read::table::{Selection, TableRow, TypedSample};
use crate::graph::Vertex;
use crate::storage::Storage;

/// What messages call the table.
const PLACE: &str = "the table";

impl TableHead {
    /// How many rows are needed, if the table has that many.
    pub const ROWS: usize = TypedSample::ROWS;

    fn select(&self, options: &ReadOptions) -> Result<Selection> {
        options.check()?;
        let sample = TypedSample { names: self.names.clone(), rows: self.rows.clone() };
        sample.select(&[], options).map_err(|message| Error::input(PLACE, message))
    }

    /// Chooses the columns, by the same rules as in a file.
    pub fn choose(&self, options: &ReadOptions) -> Result<ChosenColumns> {
        let selection = self.select(options)?;
        Ok(ChosenColumns {
            ends: (!selection.joins_columns()).then(|| selection.first_ends()),
            weight: selection.weight,
            used: selection.stored_columns(),
        })
    }

    /// The warning that the weight's name suits the other forest than the goal among `options`, if it does.
    pub(crate) fn direction_warnings(&self, options: &ReadOptions, storage: &Storage) -> Result<Vec<String>> {
        let delivery = Delivery { memory: storage.sizes().reading(), ordered: false };
        let shared = SharedState::new(storage, options, delivery, &|_, _| Ok(()));
        self.select(options)?.warn_of_direction(PLACE, &shared);
        Ok(shared.warnings())
    }
}

/// Turns the slices of one table into edges.
pub(super) struct TableReader {
    head: Arc<TableHead>,
    selection: Selection,
    /// An id that is text is a name, even if it spells a number.
    keeps_text: bool,
    /// All sampled ids spell numbers.
    spells_numbers: bool,
}

struct SliceRow<'a> {
    slice: &'a TableSlice,
    index: usize,
    rows_before: usize,
}

impl TableRow for SliceRow<'_> {
    fn cell(&self, column: usize) -> Result<Cell<'_>, String> {
        let (_, values) = self.slice.columns.iter().find(|stored| stored.0 == column).expect("the slice was checked");
        values.cell(self.index)
    }

    fn place(&self, label: &str) -> String {
        format!("the row at index {}, {label}", self.rows_before + self.index)
    }
}

impl TableReader {
    pub(super) fn new(head: &Arc<TableHead>, options: &ReadOptions) -> Result<Self> {
        let selection = head.select(options)?;
        let keeps_text = options.ids == IdType::Auto && options.vertex_count.is_none() && !selection.joins_columns();
        let spells_numbers = selection.expects_numbers();
        let selection = if keeps_text { selection.expecting_names() } else { selection };
        Ok(Self { head: head.clone(), selection, keeps_text, spells_numbers })
    }

    pub(super) fn is_for(&self, slice: &TableSlice) -> bool {
        Arc::ptr_eq(&self.head, &slice.head)
    }

    /// Fails unless `slice` has just the chosen columns, all of one length.
    pub(super) fn check(&self, slice: &TableSlice) -> Result<()> {
        let is_whole = slice.columns.iter().map(|stored| stored.0).eq(self.selection.stored_columns())
            && slice.columns.windows(2).all(|pair| pair[0].1.len() == pair[1].1.len());
        if is_whole { Ok(()) } else { Err(Error::usage("a slice of a table lacks some of the chosen values")) }
    }

    /// Adds `rows` of `slice` to `out`. `rows_before` counts the rows of earlier batches, for messages.
    pub(super) fn add_rows(
        &self,
        slice: &TableSlice,
        rows: Range<usize>,
        rows_before: usize,
        out: &mut BatchBuilder<'_>,
    ) -> Result<()> {
        let is_text =
            |&column: &usize| slice.columns.iter().any(|stored| stored.0 == column && stored.1.text.is_some());
        let name_columns: Vec<_> =
            self.selection.first_ends().into_iter().filter(|end| self.keeps_text && is_text(end)).collect();
        let mut has_name = false;
        for index in rows {
            let row = SliceRow { slice, index, rows_before };
            self.selection.add_row(&row, out)?;
            if has_name && !self.spells_numbers {
                continue;
            }
            for &column in &name_columns {
                let Some(name) = row.cell(column).ok().filter(|cell| !cell.to_text().is_empty()) else { continue };
                let name = name.to_text();
                // One name makes names of all ids, so this keeps the text of those that were added as numbers.
                if !std::mem::replace(&mut has_name, true) {
                    out.add_vertex(Vertex::Name(&name))?;
                }
                if self.spells_numbers && number::exponent_id(name.as_bytes()).is_some() {
                    out.warn("names", || {
                        let (place, name) = (row.place(&self.selection.label(column)), quoted(name.as_bytes()));
                        format!("{place}: the text {name} is kept as a name; --ids integer reads it as a number")
                    });
                }
            }
        }
        Ok(())
    }
}
