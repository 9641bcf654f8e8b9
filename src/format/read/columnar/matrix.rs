//! A square data frame that has a row and a column for each vertex. It is read one column at a time.

use std::ops::Range;

use super::rows::{ColumnReader, next_step};
use super::schema::is_unnamed;
use super::table::{Allowance, BATCH, Table};
use super::values::{ColumnKind, Value};
use crate::error::{Error, Result, quoted};
use crate::format::options::{Format, ReadOptions};
use crate::format::parse::SampledIds;
use crate::format::part::PartExtent;
use crate::format::pipeline::SharedState;
use crate::format::read::matrix::{Pass, Rows};
use crate::format::read::summary::FileSummary;
use crate::graph::Weight;
use crate::storage::Storage;

pub(crate) struct Matrix {
    /// The columns that hold weights. Their names are the vertices.
    entries: Range<usize>,
}

impl Matrix {
    /// The matrix that `table` is, if `--format matrix` says so, or if its rows have the names of its columns.
    pub(crate) fn find<T: Table>(table: &T, allowance: Allowance, shared: &SharedState<'_>) -> Result<Option<Self>> {
        let SharedState { storage, options, .. } = *shared;
        let (columns, is_stated) = (&table.schema().columns, options.format == Format::Matrix);
        let size = table.groups().last().map_or(0, |last| table.rows(last).end) as usize;
        let refuse = |problem: String| match is_stated {
            true => Err(Error::input(table.name(), format_args!("{problem}, so it is no matrix of all pairs"))),
            false => Ok(None),
        };
        if let Some(option) = options.table_option() {
            return refuse(format!("{option} says that the table has edges in its rows"));
        }
        let (labels, entries) = match columns.last().filter(|_| columns.len() - 1 == size) {
            Some(last) if is_unnamed(&last.name) => (Some(size), 0..size),
            Some(_) => (Some(0), 1..size + 1),
            None if columns.len() == size => (None, 0..size),
            None => return refuse(format!("the table has {size} rows and {} columns", columns.len())),
        };
        let names = || columns[entries.clone()].iter().map(|column| column.name.as_str());
        // An edge list whose columns have no names is numbered like this too.
        let counts = |first: usize| names().zip(first..).all(|(name, number)| name == number.to_string());
        let has_numbers = columns[entries.clone()].iter().all(|column| column.kind.is_number());
        if !is_stated && (labels.is_none() || !has_numbers || size < 2 || counts(0) || counts(1)) {
            return Ok(None);
        }
        let mut misfit = None;
        if let Some(labels) = labels {
            for_each_value(table, labels, allowance, storage, |row, value, kind| {
                let label = value.cell(kind).map(|cell| cell.to_text().into_owned()).unwrap_or_default();
                let name = &columns[entries.start + row].name;
                if label != *name && misfit.is_none() {
                    let [label, name] = [&label, name].map(|text| quoted(text.as_bytes()));
                    misfit = Some(format!("row {} is named {label}, and the column in its place {name}", row + 1));
                }
                Ok(())
            })?;
        }
        misfit.map_or(Ok(Some(Self { entries })), refuse)
    }

    pub(crate) fn read<T: Table>(
        &self,
        table: &T,
        allowance: Allowance,
        shared: &SharedState<'_>,
    ) -> Result<FileSummary> {
        let SharedState { storage, options, .. } = *shared;
        let (columns, file) = (&table.schema().columns[self.entries.clone()], table.name());
        let description = format!("{}; a matrix of {} vertices", T::FORMAT, columns.len());
        let summary = FileSummary { description, vertices: None, weighted: Some(!options.unweighted) };
        if !has_first_group(options) {
            return Ok(summary);
        }
        shared.wait_until_idle()?;
        let (mut out, mut rows) = (shared.builder(0, BATCH), Rows::new(shared, file, Pass::Only)?);
        rows.is_transposed = true;
        let failed = |cause: String| Error::input(file, cause);
        let sampled = SampledIds::of(columns.iter().map(|column| column.name.as_bytes()));
        for column in columns {
            rows.names.push(&out.read_id(&column.name, sampled, || file.to_owned()).map_err(failed)?.to_string());
        }
        rows.widen(columns.len(), file)?;
        rows.names.rank().map_err(failed)?;
        let is_single = columns.iter().all(|column| matches!(column.kind, ColumnKind::Float16 | ColumnKind::Float32));
        for (column, about) in columns.iter().enumerate() {
            for_each_value(table, self.entries.start + column, allowance, storage, |row, value, kind| {
                let place = || format!("{file}, row {}, column {}", row + 1, quoted(about.name.as_bytes()));
                match value.weight(kind) {
                    Ok(Some(Weight::Float32(weight))) if !is_single => rows.set(column, row, f64::from(weight).into()),
                    Ok(Some(weight)) => rows.set(column, row, weight),
                    Err(cause) if row != column => return Err(Error::input(place(), cause)),
                    Ok(None) | Err(_) => {}
                }
                Ok(())
            })?;
            rows.end_row(column, 0..columns.len(), &|| file.to_owned(), &mut out)?;
        }
        out.end()?;
        drop(out);
        rows.finish(file, shared).map(|()| summary)
    }
}

/// Of the processes that share a file's groups, the one that has the first group reads all of a matrix.
fn has_first_group(options: &ReadOptions) -> bool {
    !matches!(options.part_extent(), PartExtent::RowGroups { groups, .. } if groups.start > 0)
}

/// Calls `visit` with the index of each row, the row's value in `column`, and the column's kind.
fn for_each_value<T: Table>(
    table: &T,
    column: usize,
    allowance: Allowance,
    storage: &Storage,
    mut visit: impl FnMut(usize, Value<'_>, ColumnKind) -> Result<()>,
) -> Result<()> {
    let (stored, kind) = (table.schema().stored([column]), table.schema().columns[column].kind);
    for group in table.groups().filter(|&group| !table.rows(group).is_empty()) {
        let (planned, mut rows) = (allowance.plan(&table.cursor_memory(group, &stored)?), table.rows(group));
        let _memory =
            allowance.reserve(storage, &planned, &format!("{}: reading {} {}", table.name(), T::GROUP, group + 1))?;
        let mut readers = ColumnReader::open(table, group, &[column], rows.end - rows.start, planned.spare)?;
        while !rows.is_empty() {
            let count = next_step(table, &mut readers, rows.end - rows.start)?;
            (0..count).zip(&mut rows).try_for_each(|(at, row)| visit(row as usize, readers[0].value(at, row), kind))?;
        }
    }
    Ok(())
}
