//! Copying chosen rows of a table with all their columns, where the input or the output is Parquet.
//!
//! Parquet stores columns and text stores rows. So that a table of any width fits the budget, only one column of
//! Parquet is ever open, and a table that changes its form passes through scratch space, a tape for each column.

mod column_types;
mod from_text;
mod picked;
mod spool;
mod to_parquet;
mod to_text;
mod values;

pub(crate) use from_text::TextRows;
pub(crate) use picked::PickedRows;
pub(crate) use to_parquet::parquet_to_parquet;
pub(crate) use to_text::parquet_to_text;
