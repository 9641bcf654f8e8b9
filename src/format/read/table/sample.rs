//! The first rows of a table, as text.

use std::borrow::Cow;

use crate::format::parse::{charset, number};

/// A field's text, without its padding or outer quotes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Field<'a> {
    pub text: &'a [u8],
    pub quoted: bool,
    /// Where the field starts in the text that was split.
    pub at: usize,
}

impl<'a> Field<'a> {
    /// The field's text, with doubled quotes made single.
    pub(crate) fn value(self) -> Cow<'a, [u8]> {
        if !self.quoted || !self.text.contains(&b'"') {
            return self.text.into();
        }
        let mut second = false;
        let keep = |byte: &u8| {
            second = *byte == b'"' && !second;
            *byte != b'"' || second
        };
        self.text.iter().copied().filter(keep).collect()
    }
}

/// A row that is not blank.
#[derive(Clone, Debug)]
pub(crate) struct Row<'a> {
    pub start: usize,
    /// Where the next row starts.
    pub next: usize,
    pub fields: Vec<Field<'a>>,
}

impl<'a> Row<'a> {
    /// The text of a field, which is empty if the row has no such column.
    pub(crate) fn cell(&self, column: usize) -> &'a [u8] {
        self.fields.get(column).map_or(&[], |field| field.text)
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &'a [u8]> {
        self.fields.iter().map(|field| field.text)
    }

    /// The number of fields, not counting empty ones at the end.
    pub(crate) fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1)
    }

    pub(crate) fn is_integer(&self, column: usize) -> bool {
        number::plain_id(self.cell(column)).is_some()
    }

    pub(crate) fn has_integer_ids(&self) -> bool {
        self.is_integer(0) && self.is_integer(1)
    }

    /// Whether a field after the first two could hold a weight.
    pub(crate) fn has_weight(&self) -> bool {
        self.cells().skip(2).any(number::is_number) || self.cell(2).starts_with(b"{")
    }

    pub(crate) fn names(&self) -> Vec<String> {
        self.fields[..self.width()].iter().map(|field| charset::lenient(&field.value()).into_owned()).collect()
    }
}

/// Whether the first column counts the rows from 0 or 1.
pub(crate) fn counts_rows(body: &[Row<'_>]) -> bool {
    let from = |first: u64| body.iter().zip(first..).all(|(row, i)| number::unsigned(row.cell(0)) == Some(i));
    !body.is_empty() && (from(0) || from(1))
}
