//! Tables with one edge a row, in any format: choosing their columns, and turning their rows into edges.
//!
//! Every reader of a table shows its real first rows to [`choose`], as text, and gets a [`Selection`]. So one table gives
//! one result, or one question, whether it was saved as text, Parquet, Arrow or JSON Lines, or is a data frame.

mod agreement;
mod all_pairs;
mod choose;
pub(super) mod names;
mod pairs;
mod sample;
mod selection;
#[cfg(test)]
mod tests;
mod typed;

pub(super) use agreement::check_agreement;
pub(super) use choose::{Table, WeightPlace, choose, several_weights};
pub(super) use sample::{Field, Row, counts_rows};
pub(crate) use selection::{Selection, TableRow, not_plain};
pub(crate) use typed::TypedSample;
