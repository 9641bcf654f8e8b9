//! Rows of Parquet as rows of text.

use super::picked::{PickedRows, Selection, other_columns};
use super::spool::{Spool, SpoolReader};
use crate::error::{Error, Result, quoted};
use crate::format::read::parquet::{Rows, Source, SourceColumn};
use crate::format::write::Table;
use crate::storage::{ALIGN, Storage};

/// Writes a header and the `picked` rows to `table`, and finishes it.
pub(crate) fn parquet_to_text(picked: PickedRows, mut table: Table, storage: &Storage) -> Result<()> {
    let mut selection = picked.finish(storage)?;
    let first = selection.counts[0].file;
    let (names, first_name) = (column_names(&mut selection, first)?, selection.source(first)?.name().to_owned());
    storage.begin_phase("copy", "values", Some(selection.len() * names.len() as u64));
    let memory = (storage.budget.total() / 8).min((names.len() + 2) * 4 * storage.sizes().small_block());
    let (mut spool, mut position) = (Spool::new(storage, names.len(), memory)?, 0);
    for rows in selection.counts.clone() {
        if column_names(&mut selection, rows.file)? != names {
            return Err(other_columns(selection.source(rows.file)?.name(), &first_name));
        }
        let (pieces, folder_columns) = (selection.pieces(rows, position)?, selection.folder_columns(rows.file)?);
        let first_of_folders = names.len() - folder_columns.len();
        for list in 0..first_of_folders {
            let mut numbers = selection.rows_from(position)?;
            let source = selection.source(rows.file)?;
            let column = source.columns().nth(list).expect("it has a name");
            for piece in &pieces {
                let numbers = numbers.take(piece.count);
                match column {
                    SourceColumn::Stored { leaf, .. } => {
                        source.visit_texts(piece.group, leaf, numbers, |text| spool.push(list, text))?;
                    }
                    SourceColumn::Index { range, .. } => {
                        while let Some(row) = numbers.next()? {
                            spool.push(list, itoa::Buffer::new().format(range.at(row)).as_bytes())?;
                        }
                    }
                }
                storage.monitor.advance(piece.count);
            }
        }
        for (column, list) in folder_columns.iter().zip(first_of_folders..) {
            (0..rows.count).try_for_each(|_| spool.push(list, column.value.as_bytes()))?;
            storage.monitor.advance(rows.count);
        }
        position += rows.count;
    }
    drop(selection);

    storage.begin_phase("write", "edges", Some(position));
    let lists = spool.finish()?;
    // Each reader's blocks are rounded up to whole pages.
    let _rounding = storage.budget.reserve(ALIGN * lists.len(), "reading a wide table")?;
    let mut readers = lists.into_iter().map(|list| SpoolReader::new(storage, list, 0)).collect::<Result<Vec<_>>>()?;
    names.iter().try_for_each(|name| table.text(name.as_bytes()))?;
    table.end_row()?;
    let mut text = Vec::new();
    for _ in 0..position {
        readers.iter_mut().try_for_each(|reader| reader.next(&mut text).and_then(|()| table.text(&text)))?;
        table.end_row()?;
        storage.monitor.advance(1);
    }
    table.finish()
}

impl PickedRows {
    /// Fails if the first file has a column that text cannot hold, so that the user hears of it before any work.
    pub(crate) fn check_text_can_hold(&self, storage: &Storage) -> Result<()> {
        check_text_can_hold(&self.first_source(storage)?)
    }
}

fn check_text_can_hold(source: &Source) -> Result<()> {
    source.columns().try_for_each(|column| match column {
        SourceColumn::Stored { name, unwritable: Some(what), .. } => Err(Error::usage(format_args!(
            "{}: the column {} holds {what}, which text cannot hold; write .parquet",
            source.name(),
            quoted(name.as_bytes())
        ))),
        _ => Ok(()),
    })
}

/// The names of the columns of `file`, and then those of its folders.
fn column_names(selection: &mut Selection, file: usize) -> Result<Vec<String>> {
    let of_folders = selection.folder_columns(file)?.into_iter().map(|column| column.name);
    let source = selection.source(file)?;
    check_text_can_hold(source)?;
    Ok(source.columns().map(|column| column.name().to_owned()).chain(of_folders).collect())
}
