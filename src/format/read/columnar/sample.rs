//! Choosing a table's columns by its first rows.
//!
//! The first rows of a column cost a whole page, so only the columns that can affect the choice are sampled, and one at
//! a time. A table that is saved in several files is sampled once, from its start. So all of its files choose alike,
//! whichever process reads them.

use super::rows::{ColumnReader, next_step};
use super::schema::Schema;
use super::table::{Allowance, Table};
use super::values::{ColumnKind, Value};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::format::bytes::memory;
use crate::format::folder::FolderColumn;
use crate::format::input::{expand, is_regular_file};
use crate::format::options::ReadOptions;
use crate::format::pipeline::Dispatcher;
use crate::format::read::table::{Selection, TypedSample, names};
use crate::storage::{InputFile, Storage};

/// A wide table gets fewer rows, as it does in the sample of a text file.
const MOST_CELLS: usize = 8192;
/// A table with more columns is judged by these first ones.
const MOST_COLUMNS: usize = 1024;
/// A longer value is sampled as its start and a checksum.
const LONGEST_TEXT: usize = 100;
/// A sampled value's text, and what refers to it.
const CELL_BYTES: usize = LONGEST_TEXT + 100;

/// The columns whose first rows are needed for the choice.
pub(super) struct Needed {
    pub columns: Vec<usize>,
    /// The choice, if the options and the names of the columns settle it. The rows then only show the kind of the ids.
    pub settled: Option<Selection>,
}

impl Needed {
    pub(super) fn of(schema: &Schema, folder_columns: &[FolderColumn], options: &ReadOptions) -> Self {
        let mut all = schema.names();
        let by_names = TypedSample { names: all.clone(), rows: Vec::new() }.select(folder_columns, options);
        let Ok(chosen) = by_names else { return Self::all(schema) };
        all.extend(
            folder_columns
                .iter()
                .filter(|folder| !all.contains(&folder.name))
                .map(|folder| folder.name.clone())
                .collect::<Vec<_>>(),
        );
        let ends @ [source, target] = chosen.first_ends();
        let has_named_weight = chosen.weight.is_some_and(|weight| names::weight_rank(&all[weight]).is_some());
        let is_settled = if options.source.is_some() && options.target.is_some() {
            has_named_weight || options.weight.is_some() || options.unweighted
        } else {
            has_named_weight && names::ends(&all) == Some((source, target))
        };
        if !is_settled || ends.iter().any(|&end| end >= schema.columns.len()) {
            return Self::all(schema);
        }
        let are_numbers = ends.iter().all(|&end| schema.columns[end].kind.is_number());
        Self { columns: if are_numbers { Vec::new() } else { ends.to_vec() }, settled: Some(chosen) }
    }

    fn all(schema: &Schema) -> Self {
        Self { columns: (0..schema.columns.len().min(MOST_COLUMNS)).collect(), settled: None }
    }

    fn width(&self) -> usize {
        self.columns.iter().max().map_or(0, |last| last + 1)
    }

    fn rows(&self) -> usize {
        MOST_CELLS.checked_div(self.width()).map_or(0, |rows| rows.clamp(1, TypedSample::ROWS))
    }

    /// The memory that the sampled rows take.
    pub(super) fn memory(&self) -> usize {
        self.rows() * self.width() * CELL_BYTES
    }
}

/// Chooses the columns of `table`, which is the file that `dispatcher` has come to. `None` if the table has no rows: its
/// columns may then have any names and types.
pub(crate) fn select<T: Table>(
    table: &T,
    allowance: Allowance,
    dispatcher: &mut Dispatcher<'_>,
) -> Result<Option<Selection>> {
    let Dispatcher { shared, folder_columns, sample: kept, .. } = dispatcher;
    let (storage, options) = (shared.storage, shared.options);
    if table.groups().all(|group| table.rows(group).is_empty()) {
        return Ok(None);
    }
    let needed = Needed::of(table.schema(), folder_columns, options);
    let mut sample = TypedSample { names: table.schema().names(), rows: Vec::new() };
    if needed.columns.is_empty() {
        // Nothing in the rows can change the choice.
    } else if kept.names == sample.names && kept.columns == needed.columns {
        sample.rows = std::mem::take(&mut kept.rows);
    } else {
        (kept.rows, kept.memory) = (Vec::new(), None);
        kept.memory = Some(memory::reserve(storage, needed.memory(), &format!("{}: its first rows", table.name()))?);
        let mut sampler = Sampler { storage, allowance, needed: &needed, rows: Vec::new() };
        let parts = if kept.named.len() > 1 || kept.named.iter().any(|path| path.is_dir()) {
            expand(&kept.named)?
        } else {
            Vec::new()
        };
        for path in parts.iter().filter(|path| is_regular_file(path)) {
            if sampler.rows.len() == needed.rows() {
                break;
            } else if path.display().to_string() == table.name() {
                sampler.add(table)?;
                continue;
            }
            let file = InputFile::open(storage, path)?;
            let Some(head) = file.len().map(|_| file.read_head()).transpose()? else { continue };
            if let Some(part) = T::open_part(storage, file, &head)?.filter(|part| part.schema().names() == sample.names)
            {
                sampler.add(&part)?;
            }
        }
        if sampler.rows.is_empty() {
            sampler.add(table)?;
        }
        (sample.rows, kept.names, kept.columns) = (sampler.rows, sample.names.clone(), needed.columns.clone());
    }
    let chosen = sample.select(folder_columns, options).map_err(|message| Error::input(table.name(), message))?;
    if !needed.columns.is_empty() {
        kept.rows = sample.rows;
    }
    chosen.warn_of_direction(table.name(), shared);
    Ok(Some(chosen))
}

struct Sampler<'a> {
    storage: &'a Storage,
    allowance: Allowance,
    needed: &'a Needed,
    rows: Vec<Vec<String>>,
}

impl Sampler<'_> {
    /// Adds as many of the first rows of `table` as are still wanted.
    fn add(&mut self, table: &impl Table) -> Result<()> {
        for group in table.groups() {
            let (first, rows) = (self.rows.len(), table.rows(group));
            let count = (rows.end - rows.start).min((self.needed.rows() - first) as u64) as usize;
            if count > 0 {
                self.rows.resize(first + count, vec![String::new(); self.needed.width()]);
                self.needed.columns.iter().try_for_each(|&column| self.fill(table, group, column, first))?;
            }
        }
        Ok(())
    }

    /// Fills `column` of the sampled rows from the index `first` on with the first values of a `group`.
    fn fill<T: Table>(&mut self, table: &T, group: usize, column: usize, first: usize) -> Result<()> {
        let (schema, mut rows) = (table.schema(), &mut self.rows[first..]);
        let (stored, about) = (schema.stored([column]), &schema.columns[column]);
        let planned = self.allowance.plan(&table.cursor_memory(group, &stored)?);
        let (file, name, number) = (table.name(), quoted(about.name.as_bytes()), group + 1);
        let what = format!("{file}: reading {name} in {} {number}", T::GROUP);
        let _memory = match self.allowance.reserve(self.storage, &planned, &what) {
            // A column of documents must not keep a small budget from reading the edges beside it.
            Err(error)
                if error.kind() == ErrorKind::Memory && stored.iter().any(|&at| table.has_long_values(group, at)) =>
            {
                rows.iter_mut().for_each(|row| row[column] = format!("[text in column {column}]"));
                return Ok(());
            }
            reserved => reserved?,
        };
        let mut readers = ColumnReader::open(table, group, &[column], rows.len() as u64, planned.spare)?;
        let mut row = table.rows(group).start;
        while !rows.is_empty() {
            let (step, rest) = rows.split_at_mut(next_step(table, &mut readers, rows.len() as u64)?);
            for (at, cells) in step.iter_mut().enumerate() {
                cells[column] = sampled_text(readers[0].value(at, row + at as u64), about.kind);
            }
            (rows, row) = (rest, row + step.len() as u64);
        }
        if self.needed.columns.len() > 3 {
            table.forget_cursors();
        }
        Ok(())
    }
}

fn sampled_text(value: Value<'_>, kind: ColumnKind) -> String {
    let text = match (value.cell(kind), value, kind) {
        // The column may hold the weights. If it is chosen, its first row says why it cannot be read.
        (_, _, ColumnKind::Undecoded(_)) => return "0".to_owned(),
        (_, Value::Null, ColumnKind::Binary | ColumnKind::Time { .. }) => String::new(),
        // Polars saves an integer of 128 bits as plain bytes, half of which are zeros if the number is small.
        (Ok(cell), Value::Bytes(bytes), ColumnKind::Binary)
            if bytes.len() == 16 && bytes.chunks(8).any(|half| half == [0; 8]) =>
        {
            format!("0x{}", cell.to_text())
        }
        // Their digits do not make these values numbers.
        (Ok(cell), _, ColumnKind::Binary | ColumnKind::Time { .. }) => format!("[{}]", cell.to_text()),
        (Ok(cell), ..) => cell.to_text().into_owned(),
        (Err(_), Value::Bytes(bytes), _) => format!("[{:x}]", crc32fast::hash(bytes)),
        (Err(_), ..) => "[invalid]".to_owned(),
    };
    if text.len() <= LONGEST_TEXT {
        return text;
    }
    let end = (0..LONGEST_TEXT - 8).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
    format!("{}{:08}", &text[..end], crc32fast::hash(text.as_bytes()) % 100_000_000)
}
