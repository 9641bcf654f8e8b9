//! The original text of a batch's rows, or their places in a columnar file, for `extract` to copy them.

use std::sync::Arc;

/// How the rows of one text file divide into fields.
#[derive(Debug, Default)]
pub(crate) struct TableLayout {
    /// The text of the header row, if the file has one.
    pub header: Option<String>,
    /// The names of the columns, if the file has any.
    pub names: Option<Vec<String>>,
    /// The byte between fields. A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// Whether the third field is a dictionary of attributes that runs to the end of the row.
    pub attributes: bool,
    /// The columns of the source and of the target, and of the weight.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "only Parquet gives columns types"))]
    pub ends: [Vec<usize>; 2],
    #[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "only Parquet gives columns types"))]
    pub weight: Option<usize>,
}

/// Where a row of a columnar file is. Its bytes stand in for the row's text.
#[cfg(any(feature = "arrow", feature = "parquet"))]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct RowPlace {
    /// The number of the file in the input, and of the row in the file.
    pub file: u64,
    pub row: u64,
}

/// Either empty, or one row of text for each edge of a batch. All rows come from one file.
#[derive(Clone, Debug, Default)]
pub(crate) struct RowTexts {
    pub heading: Option<Arc<TableLayout>>,
    text: Vec<u8>,
    /// Where each row ends in `text`.
    ends: Vec<u32>,
}

impl RowTexts {
    pub(super) fn clear(&mut self) {
        self.heading = None;
        self.text.clear();
        self.ends.clear();
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(self.ends.as_slice())
    }

    pub(crate) fn push(&mut self, heading: &Arc<TableLayout>, row: &[u8]) {
        self.heading.get_or_insert_with(|| heading.clone());
        self.text.extend_from_slice(row);
        self.ends.push(self.text.len() as u32);
    }

    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(crate) fn push_place(&mut self, place: RowPlace) {
        self.text.extend_from_slice(bytemuck::bytes_of(&place));
        self.ends.push(self.text.len() as u32);
    }

    /// Whether the rows have places instead of text.
    pub(crate) fn has_places(&self) -> bool {
        self.heading.is_none() && !self.ends.is_empty()
    }

    pub(crate) fn row(&self, index: usize) -> &[u8] {
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[index] as usize]
    }
}
