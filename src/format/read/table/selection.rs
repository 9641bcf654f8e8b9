//! The chosen columns of a table, and how they turn each row into an edge.

use std::borrow::Cow;

use super::names;
use crate::error::{Error, Result, printable, quoted};
use crate::format::folder::FolderColumn;
use crate::format::options::{IdType, ReadOptions, check_id};
use crate::format::parse::{BatchBuilder, Cell, Filter, SampledIds, number};
use crate::format::pipeline::SharedState;
use crate::graph::{Vertex, Weight};

/// One row of a table. Errors are messages.
pub(crate) trait TableRow {
    /// The value in one of the [`stored_columns`](Selection::stored_columns).
    fn cell(&self, column: usize) -> Result<Cell<'_>, String>;

    /// The file and the row, for a message about the column that has `label`.
    fn place(&self, label: &str) -> String;

    /// The value in `column`, for a condition. Text with decimal commas overrides this.
    fn tested_cell(&self, column: usize) -> Result<Cell<'_>, String> {
        self.cell(column)
    }

    /// The weight in `column`, or 1 without a column. `None` is NaN or a missing weight.
    fn weight(&self, column: Option<usize>) -> Result<Option<Weight>, String> {
        column.map_or(Ok(Some(Weight::Integer(1))), |column| self.cell(column)?.to_weight())
    }

    /// The message for a weight in `column` that is NaN or missing.
    fn no_weight(&self, _column: Option<usize>) -> String {
        "the weight is null or NaN; --skip-nan drops such edges".to_owned()
    }
}

/// A table's columns, and what each is used for. The columns from `width` on are those of its folders.
#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// The columns of the source and of the target. Both have the same number.
    pub ends: [Vec<usize>; 2],
    pub weight: Option<usize>,
    pub(super) filters: Vec<(usize, Filter)>,
    /// The number of columns in the file.
    pub width: usize,
    pub names: Option<Vec<String>>,
    pub(super) folder_columns: Vec<FolderColumn>,
    pub(super) sampled_ids: SampledIds,
    /// All sampled ids are numbers, so a later name is worth a warning.
    pub(super) expects_numbers: bool,
}

/// How messages refer to a `column` that may have a `name`.
pub(super) fn label(name: Option<&str>, column: usize) -> String {
    name.filter(|name| !name.is_empty())
        .map_or_else(|| format!("column {}", column + 1), |name| quoted(name.as_bytes()))
}

impl Selection {
    /// The first two columns of a file that has no rows.
    pub(crate) fn without_rows() -> Self {
        Self {
            ends: [vec![0], vec![1]],
            weight: None,
            filters: Vec::new(),
            width: 2,
            names: None,
            folder_columns: Vec::new(),
            sampled_ids: SampledIds::Numbers,
            expects_numbers: false,
        }
    }

    /// The columns of the source and the target, or of their first parts.
    pub(crate) fn first_ends(&self) -> [usize; 2] {
        [self.ends[0][0], self.ends[1][0]]
    }

    /// Whether every row is an edge, with its ends and weight each in one column of the file. A fast path may then take
    /// the rows that have nothing unusual in them.
    pub(crate) fn is_plain(&self) -> bool {
        !self.joins_columns() && self.filters.is_empty() && self.used_columns().all(|column| column < self.width)
    }

    /// Whether an id is made of several columns.
    pub(crate) fn joins_columns(&self) -> bool {
        self.ends[0].len() > 1
    }

    pub(crate) fn expects_numbers(&self) -> bool {
        self.expects_numbers
    }

    /// Makes text such as `1e+05` a name, and a name no surprise. Text that is held in memory stands for names.
    pub(crate) fn expecting_names(self) -> Self {
        Self { sampled_ids: SampledIds::Names, expects_numbers: false, ..self }
    }

    fn used_columns(&self) -> impl Iterator<Item = usize> {
        self.ends.iter().flatten().copied().chain(self.weight).chain(self.filters.iter().map(|filter| filter.0))
    }

    /// The columns of the file that are used, in ascending order.
    pub(crate) fn stored_columns(&self) -> Vec<usize> {
        let mut columns: Vec<_> = self.used_columns().filter(|&column| column < self.width).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    fn name(&self, column: usize) -> Option<&str> {
        match column.checked_sub(self.width) {
            Some(folder) => self.folder_columns.get(folder).map(|folder| folder.name.as_str()),
            None => self.names.as_ref()?.get(column).map(String::as_str),
        }
    }

    /// How messages refer to a column.
    pub(crate) fn label(&self, column: usize) -> String {
        label(self.name(column), column)
    }

    /// The ends, as a summary shows them: `source "a", target "b"`.
    pub(crate) fn describe_ends(&self) -> String {
        let labels = |parts: &Vec<usize>| parts.iter().map(|&part| self.label(part)).collect::<Vec<_>>().join(":");
        printable(&format!("source {}, target {}", labels(&self.ends[0]), labels(&self.ends[1])))
    }

    /// The ends and the weight, as a summary shows them.
    pub(crate) fn describe(&self) -> String {
        let weight =
            self.weight.map_or("every edge weighs 1".to_owned(), |column| format!("weight {}", self.label(column)));
        printable(&format!("{}, {weight}", self.describe_ends()))
    }

    /// Warns if the name of the weight suits the other forest than the one that is asked for. `place` names the table.
    pub(crate) fn warn_of_direction(&self, place: &str, shared: &SharedState<'_>) {
        if let Some(name) = self.weight.and_then(|column| self.name(column)) {
            names::warn_of_direction(name, place, shared);
        }
    }

    fn folder_cell(&self, column: usize) -> Option<Cell<'_>> {
        let value = self.folder_columns.get(column.checked_sub(self.width)?)?.value.as_str();
        Some(if value.is_empty() { Cell::Null } else { Cell::Text(value.into()) })
    }

    /// Adds the edge of `row` to `out`, as the options say. Returns false if the row gave no edge.
    #[inline]
    pub(crate) fn add_row(&self, row: &impl TableRow, out: &mut BatchBuilder<'_>) -> Result<bool> {
        out.rows_are_filtered = true;
        let failed = |column: usize, message: String| Error::input(row.place(&self.label(column)), message);
        let columns = self.first_ends();
        let cells = [self.end_cell(row, 0, out)?, self.end_cell(row, 1, out)?];
        let is_blank =
            |cell: &Result<Cell<'_>, usize>| cell.as_ref().map_or(true, |cell| *cell == Cell::Text("".into()));
        if cells.iter().all(is_blank) {
            out.skip_row(|| row.place(&self.label(columns[0])));
            return Ok(false);
        }
        let mut ends = [None; 2];
        for ((end, cell), column) in ends.iter_mut().zip(&cells).zip(columns) {
            let Ok(cell) = cell else { continue };
            let place = || row.place(&self.label(column));
            *end = Some(self.vertex(cell, place, out).map_err(|message| failed(column, message))?);
        }
        for (column, filter) in &self.filters {
            let cell = self.folder_cell(*column).map_or_else(|| row.tested_cell(*column), Ok);
            if !cell.and_then(|cell| filter.passes(&cell)).map_err(|message| failed(*column, message))? {
                return out.filter_out(ends.into_iter().flatten()).map(|()| false);
            }
        }
        let [Some(source), Some(target)] = ends else {
            let column = cells.iter().find_map(|cell| cell.as_ref().err().copied()).unwrap_or(columns[0]);
            let other = quoted(ends.iter().flatten().map(Vertex::to_string).collect::<String>().as_bytes());
            let (label, number) = (self.label(column), column + 1);
            let remedy = format!("mend or remove the row, or drop such edges with --where '{number}!='");
            return Err(failed(column, format!("the edge at {other} has no vertex in {label}; {remedy}")));
        };
        let in_folder = self.weight.and_then(|column| self.folder_cell(column));
        let failed = |message| failed(self.weight.unwrap_or(columns[0]), message);
        match in_folder.map_or_else(|| row.weight(self.weight), |cell| cell.to_weight()).map_err(failed)? {
            Some(weight) => out.add_edge(source, target, weight).map(|()| true),
            None if out.options.skip_nan => out.skip_edge(source, target).map(|()| false),
            None => Err(failed(row.no_weight(self.weight))),
        }
    }

    /// The value of the source (`end` 0) or the target (1). The inner error is a column that has no value.
    #[inline]
    fn end_cell<'r>(
        &'r self,
        row: &'r impl TableRow,
        end: usize,
        out: &mut BatchBuilder<'_>,
    ) -> Result<Result<Cell<'r>, usize>> {
        let place = |column: usize| row.place(&self.label(column));
        let cell = |column: usize| {
            let cell = self.folder_cell(column).map_or_else(|| row.cell(column), Ok);
            cell.map_err(|message| Error::input(place(column), message))
        };
        if let [column] = self.ends[end][..] {
            return Ok(match cell(column)? {
                cell if cell.is_null() => Err(column),
                // A double keeps its spelling only as text.
                cell @ Cell::Number(_) if out.options.ids == IdType::Name => {
                    Ok(Cell::Text(cell.to_text().into_owned().into()))
                }
                cell => Ok(cell),
            });
        }
        let mut id = String::with_capacity(64);
        for &column in &self.ends[end] {
            let cell = cell(column)?;
            let part = id_part(&cell, out.options).map_err(|message| Error::input(place(column), message))?;
            if part.is_empty() {
                return Ok(Err(column));
            }
            if part.ends_with(".0") && out.options.ids == IdType::Auto && number::whole_id(part.as_bytes()).is_some() {
                let part = quoted(part.as_bytes());
                out.warn("names", || {
                    format!("{}: {part} is kept as written; --ids integer drops its .0", place(column))
                });
            }
            id.extend((!id.is_empty()).then_some(':'));
            for c in part.chars() {
                id.extend(matches!(c, ':' | '\\').then_some('\\'));
                id.push(c);
            }
        }
        Ok(Ok(Cell::Text(id.into())))
    }

    /// The vertex that the value of an end stands for. The error is a message.
    #[inline]
    fn vertex<'c>(
        &self,
        cell: &'c Cell<'_>,
        place: impl Fn() -> String,
        out: &mut BatchBuilder<'_>,
    ) -> Result<Vertex<'c>, String> {
        let id = match cell {
            Cell::Text(id) if self.joins_columns() => Vertex::Name(id),
            Cell::Text(text) => {
                let id = out.read_id(text, self.sampled_ids, &place)?;
                if let Vertex::Name(name) = id {
                    if name.is_empty() {
                        out.warn("empty name", || format!("{}: empty text was read as a vertex of its own", place()));
                    } else if self.expects_numbers {
                        out.warn("names", || format!("{}: {}", place(), not_plain(name.as_bytes())));
                    }
                }
                return Ok(id);
            }
            other => numeric_id(other)?,
        };
        check_id(id, out.options.vertex_count).map(|()| id)
    }
}

/// The warning for an `id` that makes names of ids which seem to be numbers.
pub(crate) fn not_plain(id: &[u8]) -> String {
    let remedy = if number::whole_id(id).is_some() { "; --ids integer reads it as a number" } else { "" };
    format!("{} is not a plain integer, so all ids are names, compared as text{remedy}", quoted(id))
}

/// The id in a cell that is not text. The error is a message.
fn numeric_id(cell: &Cell<'_>) -> Result<Vertex<'static>, String> {
    let signed = |id: i64| u64::try_from(id).map_or(Vertex::Signed(id), Vertex::Unsigned);
    match *cell {
        Cell::Number(Weight::Integer(id)) => Ok(signed(id)),
        Cell::Number(Weight::Unsigned(id)) => Ok(id.into()),
        Cell::Number(decimal) => decimal.as_exact_whole().map(signed).ok_or_else(|| {
            let remedy = "choose the ends with --source and --target, or give --ids name";
            format!("the vertex {decimal} is not a whole number that its type holds exactly; {remedy}")
        }),
        Cell::Other(what) => {
            Err(format!("the column holds {what}, not vertices; choose the ends with --source and --target"))
        }
        Cell::Null | Cell::Text(_) => unreachable!("the caller has dealt with these"),
    }
}

/// One part of an id that is made of several columns, which is empty if the value is missing. Unless `--ids name` is
/// given, each spelling of a number that a single id could have gives the same part. The error is a message.
fn id_part<'c>(cell: &'c Cell<'_>, options: &ReadOptions) -> Result<Cow<'c, str>, String> {
    let id = match (cell, options.ids) {
        (Cell::Other(_), _) => Some(numeric_id(cell)?),
        (_, IdType::Name) => None,
        (Cell::Text(text), _) if number::plain_id(text.as_bytes()).is_some() => None,
        (Cell::Text(text), IdType::Integer) => number::whole_id(text.as_bytes()),
        (Cell::Text(text), _) => number::exponent_id(text.as_bytes()),
        _ if cell.is_null() => None,
        _ => Some(numeric_id(cell)?),
    };
    Ok(id.map_or_else(|| cell.to_text(), |id| id.to_string().into()))
}
