//! Sparsification: an edge outside the forest of a subgraph is outside the whole graph's forest (Eppstein, Galil,
//! Italiano and Nissenzweig, 1997). So a graph can be solved in one read, by reducing the edges so far to their forest
//! whenever memory is full. No other code drops edges in this way.
//!
//! `records` does it for edges whose order is final, with any kernel: that is the `stream` strategy. `rows` does it
//! while the input is still being parsed, when several orders are possible. Each leaves a filter for later edges.

mod giant_filter;
mod path_maxima;
mod records;
mod rows;

pub(crate) use giant_filter::GiantFilter;
pub(super) use records::{min_bytes, resume, run};
pub(crate) use rows::{RowSparsifier, Rows, WeightOrders};
