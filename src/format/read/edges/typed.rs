//! Choosing the columns of a table whose columns have types, such as a Parquet file, by the rules for edge lists.

use super::columns::{self, WeightSource};
use super::fields::Field;
use super::names;
use super::sample::Row;
use crate::error::{Error, Result};
use crate::format::columns::Columns;
use crate::format::options::ReadOptions;

/// The indices of the source, the target and any weight. Each of `columns` is a name, and whether that column holds
/// numbers. The error is a message.
pub(crate) fn choose(columns: Vec<(String, bool)>, options: &ReadOptions) -> Result<Vec<usize>, String> {
    // The rules look at sample rows, so make up a row with a value of each type. A first column such as `id` is given a
    // value that makes it look like a row number.
    let example = |(at, (name, numeric)): (usize, &(String, bool))| match numeric {
        true if at == 0 && names::is_edge_label(&names::key(name)) => "0".to_owned(),
        true => "2".to_owned(),
        false => format!("text{at}"),
    };
    let cells: Vec<_> = columns.iter().enumerate().map(example).collect();
    let fields = cells.iter().map(|cell| Field { text: cell.as_bytes(), quoted: false, at: 0 }).collect();
    let names: Vec<_> = columns.into_iter().map(|column| column.0).collect();
    if names.len() < 2 {
        return Err("an edge needs two columns, and this table has fewer".to_owned());
    }
    let chosen = columns::choose(Some(names), &[Row { start: 0, next: 0, fields }], options)?;
    let weight = if let WeightSource::Column(column) = chosen.weights { Some(column) } else { None };
    Ok([chosen.source, chosen.target].into_iter().chain(weight).collect())
}

impl Columns {
    /// The indices of the source, the target and any weight in a table, chosen by the same rules as in a file. Each of
    /// `columns` is a name, and whether that column holds numbers.
    pub fn choose(columns: Vec<(String, bool)>, options: &ReadOptions) -> Result<Vec<usize>> {
        options.check()?;
        choose(columns, options).map_err(|message| Error::input("the table", message))
    }
}
