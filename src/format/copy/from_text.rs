//! Rows of text as rows of Parquet. The rows wait in scratch space until the types of their columns are known.

use std::collections::HashSet;

use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};

use super::column_types::{Role, TypeGuess};
use super::spool::{Spool, SpoolReader};
use super::values::{FlatType, GROUP_ROWS, schema, write_values};
use crate::error::{Error, Result, quoted};
use crate::format::parquet_error::wrap;
use crate::format::read::split_row;
use crate::format::write::{ColumnsWriter, ParquetTarget};
use crate::graph::{TableLayout, Weight};
use crate::storage::Storage;

pub(crate) struct TextRows {
    rows: Spool,
    count: u64,
    /// One for each field of the widest row.
    guesses: Vec<TypeGuess>,
}

fn role(layout: &TableLayout, column: usize) -> Role {
    match () {
        () if layout.ends.iter().any(|end| end.contains(&column)) => Role::End,
        () if layout.weight == Some(column) => Role::Weight,
        () => Role::Other { decimal_comma: layout.delimiter == b';' },
    }
}

impl TextRows {
    pub(crate) fn new(storage: &Storage) -> Result<Self> {
        Ok(Self { rows: Spool::new(storage, 1, storage.sizes().stream())?, count: 0, guesses: Vec::new() })
    }

    pub(crate) fn push(&mut self, layout: &TableLayout, row: &[u8]) -> Result<()> {
        if simdutf8::basic::from_utf8(row).is_err() {
            let fault = "is not UTF-8, as the text in Parquet must be; give --encoding, or write .csv";
            return Err(Error::input("the input", format_args!("the row {} {fault}", quoted(row))));
        }
        let mut column = 0;
        split_row(layout, row, |field| {
            if column == self.guesses.len() {
                self.guesses.push(TypeGuess::new(role(layout, column)));
            }
            self.guesses[column].add(field);
            column += 1;
        });
        self.count += 1;
        self.rows.push(0, row)
    }

    /// The type of each column. A source and a target get the same.
    fn types(&mut self, layout: &TableLayout) -> Vec<FlatType> {
        let named = layout.names.as_ref().map_or(2, Vec::len);
        self.guesses.extend((self.guesses.len()..named).map(|column| TypeGuess::new(role(layout, column))));
        for (&source, &target) in layout.ends[0].iter().zip(&layout.ends[1]) {
            if let Ok([source, target]) = self.guesses.get_disjoint_mut([source, target]) {
                source.agree_with(*target);
                target.agree_with(*source);
            }
        }
        self.guesses.iter().map(|guess| guess.finish()).collect()
    }

    /// Writes the rows, which were all read under `layout`. An input without edges has no layout.
    pub(crate) fn write(
        mut self,
        layout: Option<&TableLayout>,
        target: ParquetTarget,
        storage: &Storage,
    ) -> Result<()> {
        let of_two_columns = TableLayout { ends: [vec![0], vec![1]], ..TableLayout::default() };
        let layout = layout.unwrap_or(&of_two_columns);
        let types = self.types(layout);
        storage.begin_phase("copy", "edges", Some(self.count));
        let (mut rows, mut text) = (SpoolReader::new(storage, self.rows.finish()?.remove(0), 0)?, Vec::new());
        let memory = (storage.budget.free() / 2).min((types.len() + 2) * 4 * storage.sizes().small_block());
        let mut columns = Spool::new(storage, types.len(), memory)?;
        for _ in 0..self.count {
            rows.next(&mut text)?;
            let (mut width, mut outcome) = (0, Ok(()));
            split_row(layout, &text, |field| {
                outcome = outcome.clone().and_then(|()| columns.push(width, field));
                width += 1;
            });
            outcome.and_then(|()| (width..types.len()).try_for_each(|column| columns.push(column, b"")))?;
            storage.monitor.advance(1);
        }
        let (columns, mut positions) = (columns.finish()?, vec![0; types.len()]);

        storage.begin_phase("write", "edges", Some(self.count));
        let fields = names(layout, types.len()).iter().zip(&types).map(|(name, kind)| kind.field(name)).collect();
        let mut writer = ColumnsWriter::new(storage, target, schema(fields), None)?;
        for first in (0..self.count).step_by(GROUP_ROWS as usize) {
            let count = GROUP_ROWS.min(self.count - first);
            writer.row_group(|column, writer| {
                let mut fields = SpoolReader::new(storage, columns[column].clone(), positions[column]).map_err(wrap)?;
                let mut next = |text: &mut Vec<u8>| {
                    fields.next(text).map(|()| positions[column] += SpoolReader::stored_bytes(text)).map_err(wrap)
                };
                let role = role(layout, column);
                if types[column] == FlatType::Text {
                    let value =
                        |text: &[u8]| (!text.is_empty() || role == Role::End).then(|| ByteArray::from(text.to_vec()));
                    return write_values::<ByteArrayType>(writer, count, || next(&mut text).map(|()| value(&text)));
                }
                let mut number = || next(&mut text).map(|()| role.number(&text).flatten());
                match types[column] {
                    FlatType::Double => write_values::<DoubleType>(writer, count, || Ok(number()?.map(Weight::to_f64))),
                    _ => write_values::<Int64Type>(writer, count, || Ok(number()?.map(|value| value.bits() as i64))),
                }
            })?;
            storage.monitor.advance(count);
        }
        writer.finish()
    }
}

/// A different name for each of so many columns.
fn names(layout: &TableLayout, width: usize) -> Vec<String> {
    let mut taken = HashSet::new();
    let name = |column: usize| {
        let given = layout.names.as_ref().and_then(|names| names.get(column)).filter(|name| !name.is_empty());
        let mut name = match given {
            Some(name) => name.clone(),
            None if layout.ends[0] == [column] => "source".to_owned(),
            None if layout.ends[1] == [column] => "target".to_owned(),
            None if layout.weight == Some(column) => "weight".to_owned(),
            None => format!("column{}", column + 1),
        };
        while !taken.insert(name.clone()) {
            name += &format!("_{}", column + 1);
        }
        name
    };
    (0..width).map(name).collect()
}
