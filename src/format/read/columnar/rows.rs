//! Turning the rows of one group into edges, a step at a time.

use super::schema::{Column, Origin};
use super::table::{Cursor, STEP, Table};
use super::times;
use super::values::{ColumnKind, LONGEST_NAME, Value};
use crate::error::Result;
use crate::format::condition::Condition;
use crate::format::options::{IdType, ReadOptions, check_id};
use crate::format::parse::{BatchBuilder, Cell, number};
use crate::format::read::table::{Selection, TableRow};
use crate::graph::{IdKind, RowPlace, Vertex, Weight, WeightKind};

/// The values of one column of one group.
pub(super) struct ColumnReader<'a, C> {
    column: &'a Column,
    /// `None` if the file has no values to decode for the column.
    cursor: Option<C>,
}

impl<'a, C: Cursor> ColumnReader<'a, C> {
    /// Readers of the first `rows` of `columns`, whose cursors may take `spare` bytes of optional memory.
    pub(super) fn open<T: Table<Cursor = C>>(
        table: &'a T,
        group: usize,
        columns: &[usize],
        rows: u64,
        spare: usize,
    ) -> Result<Vec<Self>> {
        let schema = table.schema();
        let mut cursors = table.cursors(group, &schema.stored(columns.iter().copied()), rows, spare)?.into_iter();
        let reader = |column: &'a Column| Self { column, cursor: column.stored().and_then(|_| cursors.next()) };
        Ok(columns.iter().map(|&column| &schema.columns[column]).map(reader).collect())
    }

    /// The value at index `at` of the step, which is the file's row `row`.
    #[inline]
    pub(super) fn value(&self, at: usize, row: u64) -> Value<'_> {
        match (&self.cursor, self.column.origin) {
            (Some(cursor), _) => cursor.value(at),
            (None, Origin::Range(range)) => Value::Word(range.at(row) as u64),
            (None, Origin::Stored(_)) => Value::Null,
        }
    }

    /// The step's values as a batch stores them, if all are numbers of one kind, and none is null or NaN.
    fn numbers(&self) -> Option<(WeightKind, &[u64])> {
        let step = self.cursor.as_ref()?.words()?;
        // Without an early exit, the loops use vector instructions.
        let words = || step.iter().copied();
        let natural = || words().fold(0, |all, word| all | word) >> 63 == 0;
        let kind = match self.column.kind {
            ColumnKind::Signed | ColumnKind::Unsigned | ColumnKind::Decimal(0) if natural() => WeightKind::Natural,
            ColumnKind::Float32 if !words().fold(false, |any, word| any | f32::from_bits(word as u32).is_nan()) => {
                WeightKind::Float32
            }
            ColumnKind::Float64 if !words().fold(false, |any, word| any | f64::from_bits(word).is_nan()) => {
                WeightKind::Float64
            }
            _ => return None,
        };
        Some((kind, step))
    }

    /// The id at index `at` of the step, if it is an integer, or a name that no option or warning applies to.
    #[inline]
    fn plain_id(&self, at: usize, takes_names: bool) -> Option<Vertex<'_>> {
        match (self.cursor.as_ref()?.value(at), self.column.kind) {
            (Value::Word(id), ColumnKind::Signed) if (id as i64) < 0 => Some(Vertex::Signed(id as i64)),
            (Value::Word(id), ColumnKind::Signed | ColumnKind::Unsigned) => Some(Vertex::Unsigned(id)),
            (Value::Bytes(text), ColumnKind::Text) => number::plain_id(text).or_else(|| {
                let is_name = *text.first()? > b'9' || number::exponent_id(text).is_none();
                let name = Some(text).filter(|_| takes_names && is_name && text.len() <= LONGEST_NAME)?;
                simdutf8::basic::from_utf8(name).ok().map(Vertex::Name)
            }),
            _ => None,
        }
    }
}

/// Decodes the next step of all `readers`, and returns its number of rows: at least 1, and at most `left`.
pub(super) fn next_step<T: Table>(table: &T, readers: &mut [ColumnReader<'_, T::Cursor>], left: u64) -> Result<usize> {
    let mut count = left.min(STEP as u64) as usize;
    for cursor in readers.iter_mut().flat_map(|reader| &mut reader.cursor) {
        count = count.min(cursor.ready()?);
    }
    if count == 0 {
        return Err(table.damaged(&format!("a column has fewer rows than its {}", T::GROUP)));
    }
    readers.iter_mut().flat_map(|reader| &mut reader.cursor).try_for_each(|cursor| cursor.decode(count)).map(|()| count)
}

/// Adds the edges of a `group` to `out`. The cursors may take `spare` bytes of optional memory.
pub(crate) fn read_group<T: Table>(
    table: &T,
    group: usize,
    selection: &Selection,
    spare: usize,
    out: &mut BatchBuilder<'_>,
) -> Result<()> {
    let (columns, mut rows, options) = (selection.stored_columns(), table.rows(group), out.options);
    let mut readers = ColumnReader::open(table, group, &columns, rows.end - rows.start, spare)?;
    let takes_names = !selection.expects_numbers() && options.ids != IdType::Integer;
    while !rows.is_empty() {
        let count = next_step(table, &mut readers, rows.end - rows.start)?;
        let (file, conditions) = (table.name(), &options.conditions[..]);
        let step = Step { file, columns: &columns, readers: &readers, first_row: rows.start, conditions };
        rows.start += count as u64;
        let plain = selection.is_plain().then(|| PlainColumns {
            ends: selection.first_ends().map(|column| step.reader(column)),
            weight: selection.weight.map(|column| step.reader(column)),
            takes_names,
        });
        if plain.as_ref().filter(|_| out.placed_file.is_none()).map_or(Ok(false), |plain| plain.add_numbers(out))? {
            continue;
        }
        for at in 0..count {
            let is_edge = match plain.as_ref().and_then(|plain| plain.edge(at, options)) {
                Some(([source, target], weight)) => out.add_edge(source, target, weight).map(|()| true)?,
                None => selection.add_row(&Row { step: &step, at }, out)?,
            };
            if let Some(file) = out.placed_file.filter(|_| is_edge) {
                out.batch.texts.push_place(RowPlace { file, row: step.first_row + at as u64 });
            }
        }
    }
    for cursor in readers.iter_mut().flat_map(|reader| &mut reader.cursor) {
        if cursor.ready()? > 0 {
            return Err(table.damaged(&format!("a column has more rows than its {}", T::GROUP)));
        }
    }
    Ok(())
}

/// The columns of a [plain](Selection::is_plain) selection, for the fast paths.
struct PlainColumns<'a, C> {
    ends: [&'a ColumnReader<'a, C>; 2],
    weight: Option<&'a ColumnReader<'a, C>>,
    /// Ids may be names without an error or a warning.
    takes_names: bool,
}

impl<C: Cursor> PlainColumns<'_, C> {
    /// Copies a step whose ids are natural numbers and whose weights are of the batch's kind. Returns false, and adds
    /// nothing, for any other step.
    fn add_numbers(&self, out: &mut BatchBuilder<'_>) -> Result<bool> {
        let [Some((WeightKind::Natural, sources)), Some((WeightKind::Natural, targets))] =
            self.ends.map(ColumnReader::numbers)
        else {
            return Ok(false);
        };
        let ones = Some((WeightKind::Natural, &[1; STEP][..]));
        let Some((kind, weights)) = self.weight.map_or(ones, ColumnReader::numbers) else { return Ok(false) };
        let fits = out.batch.rows.is_empty() || out.batch.weights == kind;
        let beyond = |count: u64| sources.iter().chain(targets).any(|&id| id >= count);
        if !fits || out.batch.ids == IdKind::Name || out.options.vertex_count.is_some_and(beyond) {
            return Ok(false);
        }
        let mut rows = sources.iter().zip(targets).zip(weights).map(|((&u, &v), &weight)| [u, v, weight]);
        while rows.len() > 0 {
            let free = out.free_rows()?;
            if out.batch.rows.is_empty() {
                out.batch.weights = kind;
            }
            out.batch.rows.extend(rows.by_ref().take(free));
        }
        Ok(true)
    }

    /// The ends and the weight at index `at` of the step, if nothing about them is unusual.
    #[inline]
    fn edge(&self, at: usize, options: &ReadOptions) -> Option<([Vertex<'_>; 2], Weight)> {
        let ends = [self.ends[0].plain_id(at, self.takes_names)?, self.ends[1].plain_id(at, self.takes_names)?];
        if options.vertex_count.is_some() {
            ends.iter().try_for_each(|&id| check_id(id, options.vertex_count)).ok()?;
        }
        let Some(weight) = self.weight else { return Some((ends, Weight::Integer(1))) };
        Some((ends, weight.cursor.as_ref()?.value(at).weight(weight.column.kind).ok()??))
    }
}

/// The rows that have just been decoded.
struct Step<'a, C> {
    file: &'a str,
    /// The column of each of `readers`, in ascending order.
    columns: &'a [usize],
    readers: &'a [ColumnReader<'a, C>],
    first_row: u64,
    conditions: &'a [Condition],
}

impl<'a, C> Step<'a, C> {
    fn reader(&self, column: usize) -> &'a ColumnReader<'a, C> {
        &self.readers[self.columns.partition_point(|&other| other < column)]
    }
}

struct Row<'a, C> {
    step: &'a Step<'a, C>,
    at: usize,
}

impl<C: Cursor> Row<'_, C> {
    #[inline]
    fn value(&self, column: usize) -> (Value<'_>, ColumnKind) {
        let reader = self.step.reader(column);
        (reader.value(self.at, self.step.first_row + self.at as u64), reader.column.kind)
    }
}

impl<C: Cursor> TableRow for Row<'_, C> {
    fn cell(&self, column: usize) -> Result<Cell<'_>, String> {
        let (value, kind) = self.value(column);
        value.cell(kind)
    }

    fn place(&self, label: &str) -> String {
        let label = label.strip_prefix("column ").unwrap_or(label);
        format!("{}, row {}, column {label}", self.step.file, self.step.first_row + self.at as u64 + 1)
    }

    fn tested_cell(&self, column: usize) -> Result<Cell<'_>, String> {
        Ok(match (self.cell(column)?, self.value(column).1) {
            (Cell::Text(text), ColumnKind::Timestamp { .. }) => {
                Cell::Text(times::spelled_like(&text, self.step.conditions).into())
            }
            (cell, _) => cell,
        })
    }

    fn weight(&self, column: Option<usize>) -> Result<Option<Weight>, String> {
        column.map(|column| self.value(column)).map_or(Ok(Some(Weight::Integer(1))), |(value, kind)| value.weight(kind))
    }
}
