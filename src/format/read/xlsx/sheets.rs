//! Choosing a workbook's sheet, and finding the columns that it uses.

use std::ops::Range;

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::archive::{Archive, ArchiveReader};
use crate::error::{Error, Result, quoted};

/// The number of cells with values that show which columns a sheet uses.
const SAMPLED_CELLS: usize = 2000;

/// The name of the sheet that is `wanted`, by its name or its number from 1, or else of the only sheet with cells.
pub(super) fn choose(
    workbook: &mut Xlsx<ArchiveReader<'_>>,
    archive: &Archive,
    wanted: Option<&str>,
) -> Result<String> {
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    let list =
        |names: &[String]| names.iter().take(30).map(|name| quoted(name.as_bytes())).collect::<Vec<_>>().join(", ");
    if let Some(wanted) = wanted {
        let found = (names.iter().find(|name| *name == wanted))
            .or_else(|| names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase()))
            .or_else(|| names.get(wanted.parse::<usize>().ok()?.checked_sub(1)?));
        let message = || format!("--sheet is {}, but the sheets are {}", quoted(wanted.as_bytes()), list(&names));
        return found.cloned().ok_or_else(|| Error::input(archive.name(), message()));
    }
    let mut filled = Vec::new();
    for name in &names {
        if names.len() == 1 || used_columns(workbook, archive, name)?.is_some() {
            filled.push(name.clone());
        }
    }
    if filled.len() > 1 {
        let message = format!("the sheets {} have cells; choose one with --sheet", list(&filled));
        return Err(Error::input(archive.name(), message));
    }
    filled.into_iter().chain(names).next().ok_or_else(|| archive.damaged("it has no sheet of cells"))
}

/// The columns in which the first cells of `sheet` have values, or `None` if the sheet is empty. No later cell is to
/// the left of these columns, if the sheet states its range rightly.
pub(super) fn used_columns(
    workbook: &mut Xlsx<ArchiveReader<'_>>,
    archive: &Archive,
    sheet: &str,
) -> Result<Option<Range<u32>>> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(|cause| archive.damaged(cause))?;
    let (mut used, mut count) = (None::<Range<u32>>, 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(|cause| archive.damaged(cause))? {
        if cell.value != DataRef::Empty || cell.formula.is_some() {
            let (column, next) = (cell.pos.1, cell.pos.1.saturating_add(1));
            let known = used.unwrap_or(column..next);
            let (start, end) = (known.start.min(column), known.end.max(next));
            count += 1;
            if count == SAMPLED_CELLS {
                return Ok(Some(start.min(cells.dimensions().start.1)..end));
            }
            used = Some(start..end);
        }
    }
    Ok(used)
}
