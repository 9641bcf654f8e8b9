//! The strategies for edges that do not fit in memory, one a file or folder. Each says what memory it needs, what I/O
//! it costs, and how it runs. `chain` puts them together, and `plan` chooses among them.

mod blocks;
mod boruvka;
mod chain;
mod contraction;
mod cost;
mod deferred;
mod filter;
mod forest;
mod giant;
mod job;
mod memory;
mod order;
mod pass;
mod permutation;
mod problem;
mod sort;
pub(crate) mod state;
mod stored;
mod strategy;
mod stream;
mod sweep;

pub(crate) use chain::{estimate, finish, min_bytes, resume, run};
pub(crate) use cost::Estimate;
pub(crate) use filter::is_worth_reading_twice;
pub(crate) use job::{Caller, Job};
pub(crate) use memory::run_kernel;
pub(crate) use permutation::permutation_keys;
pub(crate) use problem::Problem;
pub(crate) use stored::Stored;
pub use strategy::Strategy;
pub(crate) use stream::{GiantFilter, RowSparsifier, Rows, WeightOrders};
