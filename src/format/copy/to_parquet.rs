//! Rows of Parquet as rows of Parquet, with the schema of the input.

use parquet::column::writer::ColumnWriter;
use parquet::data_type::{ByteArray, ByteArrayType, Int64Type};
use parquet::errors::ParquetError;
use parquet::schema::types::TypePtr;

use super::picked::{PickedRows, Piece, RowReader, Selection, other_columns};
use super::values::{FlatType, GROUP_ROWS, schema, write_values};
use crate::error::Result;
use crate::format::parquet_error::wrap;
use crate::format::parse::number::plain_id;
use crate::format::read::parquet::{Rows, SourceColumn};
use crate::format::write::{ColumnsWriter, ParquetTarget};
use crate::graph::Vertex;
use crate::storage::Storage;

/// A row group that spans several files opens each of them again for each column, so only narrow tables have such.
const MOST_COLUMNS_TO_SPAN_FILES: usize = 64;

/// The columns of the output.
#[derive(PartialEq)]
struct Columns {
    stored: Vec<TypePtr>,
    /// The number of leaves of the `stored` fields.
    leaves: usize,
    /// The columns that have no stored values: an index of pandas, and then the columns of folders.
    indexes: Vec<String>,
    folders: Vec<String>,
}

impl Columns {
    fn of(selection: &mut Selection, file: usize) -> Result<Self> {
        let folders = selection.folder_columns(file)?.into_iter().map(|column| column.name).collect();
        let source = selection.source(file)?;
        let indexes = source.columns().filter(|column| matches!(column, SourceColumn::Index { .. }));
        Ok(Self {
            stored: source.metadata().schema().get_fields().to_vec(),
            leaves: source.metadata().schema_descr().num_columns(),
            indexes: indexes.map(|column| column.name().to_owned()).collect(),
            folders,
        })
    }
}

fn integer(text: &str) -> Option<i64> {
    match plain_id(text.as_bytes())? {
        Vertex::Unsigned(value) => value.try_into().ok(),
        Vertex::Signed(value) => Some(value),
        Vertex::Name(_) => None,
    }
}

/// Writes the `picked` rows to `target`.
pub(crate) fn parquet_to_parquet(picked: PickedRows, target: ParquetTarget, storage: &Storage) -> Result<()> {
    let mut selection = picked.finish(storage)?;
    let (counts, first) = (selection.counts.clone(), selection.counts[0].file);
    let (columns, first_name) = (Columns::of(&mut selection, first)?, selection.source(first)?.name().to_owned());
    let mut metadata = selection.source(first)?.metadata().key_value_metadata().cloned();
    let mut folder_types = vec![FlatType::Signed; columns.folders.len()];
    for rows in &counts {
        if Columns::of(&mut selection, rows.file)? != columns {
            return Err(other_columns(selection.source(rows.file)?.name(), &first_name));
        }
        for (kind, column) in folder_types.iter_mut().zip(selection.folder_columns(rows.file)?) {
            if !column.value.is_empty() && integer(&column.value).is_none() {
                *kind = FlatType::Text;
            }
        }
    }
    let mut fields = columns.stored.clone();
    fields.extend(columns.indexes.iter().map(|name| FlatType::Signed.field(name)));
    fields.extend(columns.folders.iter().zip(&folder_types).map(|(name, kind)| kind.field(name)));
    if let Some(entries) = metadata.as_mut().filter(|_| fields.len() > columns.stored.len()) {
        // These list the columns, and readers would be misled by a list that lacks some.
        entries.retain(|entry| {
            !["ARROW:schema", "pandas", "org.apache.spark.sql.parquet.row.metadata"].contains(&&*entry.key)
        });
    }
    let width = columns.leaves + fields.len() - columns.stored.len();
    storage.begin_phase("copy", "values", Some(selection.len() * width as u64));
    let writer = ColumnsWriter::new(storage, target, schema(fields), metadata)?;
    let mut copier = Copier { selection, columns, folder_types, storage };
    let (mut writer, mut group, mut position) = (writer, Vec::<Piece>::new(), 0);
    for rows in counts {
        for piece in copier.selection.pieces(rows, position)? {
            let is_full = |first: &Piece| {
                piece.position + piece.count - first.position > GROUP_ROWS
                    || first.file != piece.file && width > MOST_COLUMNS_TO_SPAN_FILES
            };
            if group.first().is_some_and(is_full) {
                copier.write_group(&std::mem::take(&mut group), &mut writer)?;
            }
            group.push(piece);
        }
        position += rows.count;
    }
    if !group.is_empty() {
        copier.write_group(&group, &mut writer)?;
    }
    drop(copier);
    writer.finish()
}

struct Copier<'a> {
    selection: Selection,
    columns: Columns,
    folder_types: Vec<FlatType>,
    storage: &'a Storage,
}

impl Copier<'_> {
    fn write_group(&mut self, pieces: &[Piece], writer: &mut ColumnsWriter) -> Result<()> {
        writer.row_group(|leaf, writer| {
            let mut rows = self.selection.rows_from(pieces[0].position).map_err(wrap)?;
            pieces.iter().try_for_each(|piece| {
                self.storage.monitor.advance(piece.count);
                self.write_piece(piece, leaf, rows.take(piece.count), writer)
            })
        })
    }

    /// Writes one `leaf` of the output for the `rows` of a `piece`.
    fn write_piece(
        &mut self,
        piece: &Piece,
        leaf: usize,
        rows: &mut RowReader,
        writer: &mut ColumnWriter<'_>,
    ) -> Result<(), ParquetError> {
        let source = self.selection.source(piece.file).map_err(wrap)?;
        let Some(added) = leaf.checked_sub(self.columns.leaves) else {
            return source.copy(piece.group, leaf, rows, writer).map_err(wrap);
        };
        let range = |column| if let SourceColumn::Index { range, .. } = column { Some(range) } else { None };
        if let Some(range) = source.columns().filter_map(range).nth(added) {
            let next = || Ok(rows.next().map_err(wrap)?.map(|row| range.at(row)));
            return write_values::<Int64Type>(writer, piece.count, next);
        }
        let folder = added - self.columns.indexes.len();
        let value = self.selection.folder_columns(piece.file).map_err(wrap)?.swap_remove(folder).value;
        if self.folder_types[folder] == FlatType::Signed {
            return write_values::<Int64Type>(writer, piece.count, || Ok(integer(&value)));
        }
        let text = (!value.is_empty()).then(|| ByteArray::from(value.into_bytes()));
        write_values::<ByteArrayType>(writer, piece.count, || Ok(text.clone()))
    }
}
