//! A table whose columns have names and types, written as text or as Parquet.

use super::formatter::Formatter;
#[cfg(feature = "parquet")]
use super::parquet::ParquetWriter;
use super::target::Target;
use crate::error::Result;
use crate::graph::{Vertex, Weight};

/// Takes rows value by value. Dropping it unfinished leaves an existing file as it was.
pub(crate) struct TypedTable(pub(super) Backend);

pub(super) enum Backend {
    Text(Formatter),
    #[cfg(feature = "parquet")]
    Parquet(Box<ParquetWriter>),
}

impl TypedTable {
    #[inline(always)]
    pub(crate) fn id(&mut self, id: Vertex<'_>) {
        match (&mut self.0, id) {
            (Backend::Text(table), Vertex::Name(name)) => table.name(name),
            (Backend::Text(table), Vertex::Unsigned(id)) => table.number(Weight::Unsigned(id)),
            (Backend::Text(table), Vertex::Signed(id)) => table.number(Weight::Integer(id)),
            #[cfg(feature = "parquet")]
            (Backend::Parquet(parquet), id) => parquet.id(id),
        }
    }

    /// Adds text of our own, which needs no quotes.
    pub(crate) fn word(&mut self, word: &str) {
        match &mut self.0 {
            Backend::Text(table) => table.word(word),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet) => parquet.text(word.as_bytes()),
        }
    }

    /// Leaves an optional column without a value.
    pub(crate) fn null(&mut self) {
        match &mut self.0 {
            Backend::Text(table) => table.word(""),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet) => parquet.null(),
        }
    }

    #[inline(always)]
    pub(crate) fn count(&mut self, count: u64) {
        self.number(Weight::Unsigned(count));
    }

    #[inline(always)]
    pub(crate) fn number(&mut self, number: Weight) {
        match &mut self.0 {
            Backend::Text(table) => table.number(number),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet) => parquet.number(number),
        }
    }

    #[inline(always)]
    pub(crate) fn end_row(&mut self) -> Result<()> {
        match &mut self.0 {
            Backend::Text(table) => table.end_row(),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet) => parquet.end_row(),
        }
    }

    pub(crate) fn finish(self) -> Result<()> {
        self.complete()?.map_or(Ok(()), Target::commit)
    }

    /// Writes what is left, and returns the file for the caller to commit. A terminal needs no commit.
    pub(crate) fn complete(self) -> Result<Option<Target>> {
        match self.0 {
            Backend::Text(table) => table.complete(),
            #[cfg(feature = "parquet")]
            Backend::Parquet(parquet) => parquet.complete().map(Some),
        }
    }
}
