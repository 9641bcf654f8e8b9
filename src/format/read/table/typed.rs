//! The first rows of a table whose format names its columns, such as Parquet or a data frame.

use super::choose::{Table, WeightPlace, choose};
use super::sample::{Field, Row};
use super::selection::Selection;
use crate::format::folder::FolderColumn;
use crate::format::options::ReadOptions;

#[derive(Clone, Debug, Default)]
pub(crate) struct TypedSample {
    /// The columns in the order in which `to_csv` would write them. An index with no name keeps its stored name and place.
    pub names: Vec<String>,
    /// Each value as [`Cell::to_text`](crate::format::parse::Cell::to_text) gives it.
    pub rows: Vec<Vec<String>>,
}

impl TypedSample {
    /// As many rows as the sample of a text file has below its header.
    pub(crate) const ROWS: usize = 99;

    /// Chooses the columns. The error is a message.
    pub(crate) fn select(&self, folder_columns: &[FolderColumn], options: &ReadOptions) -> Result<Selection, String> {
        if self.names.len() + folder_columns.len() < 2 {
            return Err("an edge needs two columns, and this table has fewer".to_owned());
        }
        let rows = self.rows.iter().take(Self::ROWS).map(|values| {
            let fields = values.iter().map(|value| Field { text: value.as_bytes(), quoted: false, at: 0 });
            Row { start: 0, next: 0, fields: fields.collect() }
        });
        let body: Vec<_> = rows.filter(|row| row.width() > 0).collect();
        let (names, width) = (Some(self.names.clone()), self.names.len());
        choose(Table { names, width, body: &body, folder_columns, weight_place: WeightPlace::Column }, options)
    }
}
