//! Excel workbooks (ECMA-376). One sheet is turned into comma-separated text, which the text readers then read.
//!
//! The `calamine` crate streams a sheet's cells, but keeps the workbook's shared strings and styles in memory. So the
//! archive is surveyed first: the survey checks each part that calamine will open, and counts the memory it will take.

mod archive;
mod csv;
mod sheets;
mod survey;
#[cfg(test)]
mod tests;

use calamine::{Reader, Xlsx};

use self::archive::Archive;
use self::csv::SheetCsv;
use self::survey::Survey;
use super::summary::FileSummary;
use super::unsupported::first_member;
use crate::error::{Error, ErrorKind, Result, printable, quoted};
use crate::format::bytes::{Peekable, memory};
use crate::format::options::{Format, ReadOptions};
use crate::format::pipeline::{Dispatcher, SharedState};
use crate::storage::{InputFile, Storage};

/// Whether a file that starts with `head` is to be read as a workbook. Any zip archive may be one, unless its first
/// member shows it to be NumPy's or OpenDocument's.
pub(super) fn recognise(head: &[u8], options: &ReadOptions) -> bool {
    matches!(options.format, Format::Auto | Format::Xlsx | Format::Edges | Format::Matrix)
        && options.record.is_none()
        && first_member(head).is_some_and(|name| !name.ends_with(b".npy") && name != b"mimetype")
}

/// The memory to set aside for reading `file`.
pub(super) fn memory(_: &Storage, file: InputFile, _: &ReadOptions) -> Result<usize> {
    Ok(Survey::of(&Archive::new(file))?.memory)
}

/// Calls `read_csv` with a name for messages, and the chosen sheet as comma-separated UTF-8.
pub(super) fn read(
    file: InputFile,
    dispatcher: &mut Dispatcher<'_>,
    read_csv: impl FnOnce(&str, Peekable<'_>, &mut Dispatcher<'_>) -> Result<FileSummary>,
) -> Result<FileSummary> {
    let shared @ SharedState { storage, options, .. } = dispatcher.shared;
    let archive = Archive::new(file);
    let file = archive.name();
    if options.delimiter.is_some_and(|delimiter| delimiter != ',') {
        return Err(Error::usage(format_args!("{file}: --delimiter does not apply to a workbook")));
    }
    let survey = Survey::of(&archive)?;
    let _memory = memory::reserve(storage, survey.memory, &format!("{file}: keeping the workbook's text and styles"))
        .map_err(|error| error.advise("or save the sheet as CSV"))?;
    let _trim = TrimOnDrop;
    survey.check_sheets(&archive)?;
    let mut workbook = Xlsx::new(archive.reader()).map_err(|cause| archive.damaged(cause))?;
    let sheet = sheets::choose(&mut workbook, &archive, options.sheet.as_deref())?;
    let label = format!("sheet {}", quoted(sheet.as_bytes()));
    let name = format!("{file}, {label}");
    let columns = sheets::used_columns(&mut workbook, &archive, &sheet)?.unwrap_or(0..0);
    let cells = workbook.worksheet_cells_reader(&sheet).map_err(|cause| archive.damaged(cause))?;
    let mut csv = SheetCsv::new(cells, &archive, &name, columns);
    csv.zeros_are_uncalculated = survey.is_uncalculated;
    csv.may_skip_formulas = options.weight.is_some() || options.unweighted;

    let summary = read_csv(&name, Peekable::new(&mut csv), dispatcher);
    // A cell that was read as empty may explain an error, which a worker may yet find.
    let summary = shared.wait_until_idle().and(summary).map_err(|error| match &csv.first_emptied {
        Some(note) if error.kind() == ErrorKind::Input => {
            let error = error.advise(note);
            shared.replace_error(error.clone());
            error
        }
        _ => error,
    })?;
    let notes =
        [("cell errors", csv.first_emptied), ("line breaks", csv.first_line_break), ("digits", csv.first_inexact)];
    for (topic, note) in notes {
        note.into_iter().for_each(|note| shared.warn_here(topic, format!("{name}: {note}")));
    }
    storage.monitor.advance(archive.len());
    let layout = summary.description.replacen(", comma-separated", "", 1);
    Ok(FileSummary { description: printable(&format!("workbook, {label}; {layout}")), ..summary })
}

/// Gives freed memory back to the system. The shared strings are small blocks, which glibc would keep resident after
/// their reservation has ended: 5 MiB for 150,000 strings.
struct TrimOnDrop;

impl Drop for TrimOnDrop {
    fn drop(&mut self) {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        // SAFETY: the call takes only an integer, and the allocator locks itself while it works.
        unsafe {
            libc::malloc_trim(0);
        }
    }
}
