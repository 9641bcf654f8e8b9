//! A table's columns in the order in which a user knows them. pandas stores a data frame's index last, or not at all.

use serde::Deserialize;

use super::values::ColumnKind;
use crate::error::{Error, Result, quoted};
use crate::format::read::table::Selection;

/// An index that counts the rows. pandas stores only its bounds.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct RangeIndex {
    start: i64,
    stop: i64,
    step: i64,
}

impl RangeIndex {
    pub(crate) fn at(self, row: u64) -> i64 {
        self.start.wrapping_add(self.step.wrapping_mul(row as i64))
    }

    pub(crate) fn len(self) -> Option<u64> {
        let (span, step) = (i128::from(self.stop) - i128::from(self.start), i128::from(self.step));
        u64::try_from((span + step - step.signum()).checked_div(step)?).ok()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Origin {
    /// The column's number among the stored ones.
    Stored(usize),
    Range(RangeIndex),
}

pub(crate) struct Column {
    pub name: String,
    pub kind: ColumnKind,
    pub origin: Origin,
}

impl Column {
    /// The column's number in the file, if it has values to decode.
    pub(super) fn stored(&self) -> Option<usize> {
        match (self.origin, self.kind) {
            (_, ColumnKind::Other(_) | ColumnKind::Undecoded(_)) | (Origin::Range(_), _) => None,
            (Origin::Stored(number), _) => Some(number),
        }
    }
}

/// The part of pandas' metadata that describes the index.
#[derive(Deserialize)]
struct Pandas {
    index_columns: Vec<IndexLevel>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum IndexLevel {
    Stored(String),
    Range {
        name: serde_json::Value,
        #[serde(flatten)]
        bounds: RangeIndex,
    },
}

/// Whether pandas or Dask made up `name` for an index that has none.
pub(super) fn is_unnamed(name: &str) -> bool {
    name.starts_with("__index_level_") || name == "__null_dask_index__"
}

/// The columns as `to_csv` would write them, except that an index with no name stays where it is stored.
pub(crate) struct Schema {
    pub(crate) columns: Vec<Column>,
}

impl Schema {
    /// `stored` has the name and kind of each column of the file. `pandas` is the file's metadata of that name.
    pub(crate) fn new(stored: impl Iterator<Item = (String, ColumnKind)>, pandas: Option<&str>) -> Self {
        let column = |(number, (name, kind))| Column { name, kind, origin: Origin::Stored(number) };
        let mut columns: Vec<_> = stored.enumerate().map(column).collect();
        let pandas = pandas.and_then(|json| serde_json::from_str::<Pandas>(json).ok());
        for level in pandas.into_iter().flat_map(|pandas| pandas.index_columns).rev() {
            match level {
                IndexLevel::Stored(name) if is_unnamed(&name) => {}
                IndexLevel::Stored(name) => {
                    if let Some(at) = columns.iter().position(|column| column.name == name) {
                        columns[..=at].rotate_right(1);
                    }
                }
                IndexLevel::Range { name, bounds } => {
                    let name = name.as_str().map(str::to_owned).or(name.as_number().map(ToString::to_string));
                    let is_new = |name: &String| !is_unnamed(name) && columns.iter().all(|other| other.name != *name);
                    if let Some(name) = name.filter(is_new) {
                        columns.insert(0, Column { name, kind: ColumnKind::Signed, origin: Origin::Range(bounds) });
                    }
                }
            }
        }
        Self { columns }
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.columns.iter().map(|column| column.name.clone()).collect()
    }

    /// The numbers in the file of those `columns` that have values to decode.
    pub(crate) fn stored(&self, columns: impl IntoIterator<Item = usize>) -> Vec<usize> {
        columns.into_iter().filter_map(|column| self.columns[column].stored()).collect()
    }

    /// Fails if `selection` uses an index whose bounds do not fit the `rows` of `file`. The metadata of a data frame
    /// is copied unchanged when its rows are filtered or divided among files.
    pub(crate) fn check_index(&self, selection: &Selection, rows: u64, file: &str) -> Result<()> {
        let is_lost = |column: &&Column| matches!(column.origin, Origin::Range(range) if range.len() != Some(rows));
        selection.stored_columns().into_iter().map(|column| &self.columns[column]).find(is_lost).map_or(
            Ok(()),
            |index| {
                let remedy =
                    "save the data frame after reset_index(), or choose other columns with --source and --target";
                let name = quoted(index.name.as_bytes());
                Err(Error::input(file, format_args!("the values of the index {name} were not saved; {remedy}")))
            },
        )
    }
}
