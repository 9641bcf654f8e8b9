//! A sheet's cells as comma-separated text, in which each line has the number of its row.

use std::io::Write;
use std::ops::Range;

use calamine::{DataRef, ExcelDateTime, XlsxCellFormulaMetadataRecord as SheetCell, XlsxCellReader};

use super::archive::{Archive, ArchiveReader};
use crate::error::{Error, Result};
use crate::format::bytes::ByteStream;

/// The size of a sheet in Excel.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;
/// From here on, a double may stand for several whole numbers.
const INEXACT: f64 = (1u64 << 53) as f64;
/// The day after the last date that Excel shows, counted from its first.
const END_OF_DATES: f64 = 2_958_466.0;

pub(super) struct SheetCsv<'a, 'f> {
    /// A formula with the value 0 has not been calculated. XlsxWriter saves every formula so.
    pub zeros_are_uncalculated: bool,
    /// The user has settled which column is the weight, so a formula with no value cannot hide that column.
    pub may_skip_formulas: bool,
    /// Describes the first cell that had something other than a value, and was read as empty.
    pub first_emptied: Option<String>,
    pub first_line_break: Option<String>,
    pub first_inexact: Option<String>,
    /// `None` after the last cell.
    cells: Option<XlsxCellReader<'a, ArchiveReader<'f>>>,
    archive: &'a Archive,
    /// The file and the sheet, for messages.
    name: &'a str,
    /// The columns that each line has at least.
    columns: Range<u32>,
    /// The row of the current line, and the column of its latest cell.
    row: u32,
    column: Option<u32>,
    /// The text that has been made. `taken` bytes of it have been handed on.
    text: Vec<u8>,
    taken: usize,
}

/// The name of a cell, such as `C7`.
fn cell_name((row, column): (u32, u32)) -> String {
    let letters = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let name = letters.fold(String::new(), |name, rest| format!("{}{name}", char::from(b'A' + (rest % 26) as u8)));
    format!("{name}{}", u64::from(row) + 1)
}

impl<'a, 'f> SheetCsv<'a, 'f> {
    pub(super) fn new(
        cells: XlsxCellReader<'a, ArchiveReader<'f>>,
        archive: &'a Archive,
        name: &'a str,
        columns: Range<u32>,
    ) -> Self {
        Self {
            zeros_are_uncalculated: false,
            may_skip_formulas: false,
            first_emptied: None,
            first_line_break: None,
            first_inexact: None,
            cells: Some(cells),
            archive,
            name,
            columns: columns.start..columns.end.min(COLUMNS),
            row: 0,
            column: None,
            text: Vec::new(),
            taken: 0,
        }
    }

    /// Adds the commas that lead up to `column`.
    fn move_to(&mut self, column: u32) {
        let commas = column.saturating_sub(self.column.unwrap_or(self.columns.start));
        self.text.resize(self.text.len() + commas as usize, b',');
        self.column = Some(column);
    }

    /// Ends the current line, and adds empty lines up to `row`.
    fn move_down_to(&mut self, row: u32) {
        if self.column.is_some() {
            self.move_to(self.columns.end.saturating_sub(1));
        }
        self.text.resize(self.text.len() + (row - self.row) as usize, b'\n');
        (self.row, self.column) = (row, None);
    }

    fn add_cell(&mut self, cell: SheetCell<'_>) -> Result<()> {
        let SheetCell { pos: place @ (row, column), value, formula, .. } = cell;
        if value == DataRef::Empty && formula.is_none() {
            return Ok(());
        }
        if row >= ROWS
            || !(self.columns.start..COLUMNS).contains(&column)
            || (row, Some(column)) <= (self.row, self.column)
        {
            return Err(self.archive.damaged(format_args!("the cell {} is out of order or range", cell_name(place))));
        }
        if row > self.row {
            self.move_down_to(row);
        }
        self.move_to(column);
        let is_uncalculated = value == DataRef::Empty || self.zeros_are_uncalculated && value == DataRef::Float(0.0);
        if formula.is_some() && is_uncalculated {
            let problem = "a formula whose value was not saved";
            if !self.may_skip_formulas {
                let remedy = "recalculate and save the workbook in a spreadsheet program, or give --weight if the cell is not needed";
                return Err(Error::input(
                    self.name,
                    format_args!("the cell {} has {problem}; {remedy}", cell_name(place)),
                ));
            }
            self.leave_empty(place, problem);
            return Ok(());
        }
        match value {
            DataRef::Empty => {}
            DataRef::Int(number) => self.text.extend(itoa::Buffer::new().format(number).bytes()),
            DataRef::Float(number) if number.fract() == 0.0 && number.abs() < INEXACT => {
                self.text.extend(itoa::Buffer::new().format(number as i64).bytes());
            }
            DataRef::Float(number) => {
                if (INEXACT..u64::MAX as f64).contains(&number.abs()) {
                    let problem = "has more digits than a workbook keeps, so different ids may have become one; store ids as text";
                    self.first_inexact
                        .get_or_insert_with(|| format!("the number in the cell {} {problem}", cell_name(place)));
                }
                self.text.extend(zmij::Buffer::new().format(number).bytes());
            }
            DataRef::Bool(truth) => self.text.extend(if truth { "TRUE" } else { "FALSE" }.bytes()),
            DataRef::SharedString(text) => self.add_text(place, text),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                self.add_text(place, &text)
            }
            DataRef::DateTime(time) if (0.0..END_OF_DATES).contains(&time.as_f64()) => self.add_time(time),
            DataRef::DateTime(_) => self.leave_empty(place, "a date or time that is out of range"),
            DataRef::Error(error) => self.leave_empty(place, &format!("the error {error}")),
        }
        Ok(())
    }

    fn leave_empty(&mut self, place: (u32, u32), content: &str) {
        let note = || format!("the cell {} has {content}, and such cells are read as empty", cell_name(place));
        self.first_emptied.get_or_insert_with(note);
    }

    /// Adds `text` without its padding, which a CSV file would lose too.
    fn add_text(&mut self, place: (u32, u32), text: &str) {
        let text = text.trim_ascii();
        // Quotes keep any other character from being taken for the delimiter or a comment mark.
        if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"._+-".contains(&byte)) {
            return self.text.extend(text.bytes());
        }
        if text.contains(['\r', '\n']) {
            let note =
                || format!("the cell {} has a line break, and each such break is read as a space", cell_name(place));
            self.first_line_break.get_or_insert_with(note);
        }
        let _ = write!(self.text, "\"{}\"", text.replace("\r\n", " ").replace(['\r', '\n'], " ").replace('"', "\"\""));
    }

    /// Adds a date, a time or a duration as text, so that it is never taken for a number.
    fn add_time(&mut self, time: ExcelDateTime) {
        const DAY: u64 = 86_400_000;
        let mut milliseconds = (time.as_f64() * DAY as f64).round() as u64;
        if time.is_datetime() && milliseconds >= DAY {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let _ = write!(self.text, "{year:04}-{month:02}-{day:02}");
            milliseconds =
                ((u64::from(hour) * 60 + u64::from(minute)) * 60 + u64::from(second)) * 1000 + u64::from(milli);
            if milliseconds == 0 {
                return;
            }
            self.text.push(b'T');
        }
        let seconds = milliseconds / 1000;
        let _ = write!(self.text, "{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
        if let fraction @ 1.. = milliseconds % 1000 {
            let _ = write!(self.text, ".{fraction:03}");
        }
    }
}

impl ByteStream for &mut SheetCsv<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        if self.taken == self.text.len() {
            self.text.clear();
            self.taken = 0;
        }
        while self.text.len() < buffer.len().min(16 << 10)
            && self.taken == 0
            && let Some(cells) = &mut self.cells
        {
            match cells.next_cell_with_formula_metadata().map_err(|cause| self.archive.damaged(cause))? {
                Some(cell) => self.add_cell(cell)?,
                None => {
                    self.cells = None;
                    self.move_down_to(self.row + u32::from(self.column.is_some()));
                }
            }
        }
        let len = buffer.len().min(self.text.len() - self.taken);
        buffer[..len].copy_from_slice(&self.text[self.taken..][..len]);
        self.taken += len;
        Ok(len)
    }
}
