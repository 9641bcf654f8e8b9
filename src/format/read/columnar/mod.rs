//! What Parquet and Arrow share: tables of typed columns, stored in groups of rows.
//!
//! A format implements [`Table`] and [`Cursor`]. The rest is done here: choosing columns by the first rows, turning rows
//! into edges, and sharing groups among threads within the budget.

mod groups;
mod matrix;
mod rows;
mod sample;
mod schema;
mod table;
#[cfg(test)]
mod tests;
mod times;
mod values;

#[cfg(feature = "arrow")]
pub(super) use self::{
    groups::summary,
    matrix::Matrix,
    rows::read_group,
    sample::select,
    table::{Allowance, BATCH},
    values::LONGEST_NAME,
};
pub(super) use groups::{memory, read, report_head};
pub(super) use schema::Schema;
#[cfg(feature = "parquet")]
pub(super) use schema::{Origin, RangeIndex};
pub(super) use table::{ColumnMemory, Cursor, STEP, Table};
pub(super) use values::{ColumnKind, Value};
