//! Out-of-core strategies, one a file, and the choice between them.

mod bits;
mod boruvka;
mod chain;
mod contraction;
mod cost;
mod filter;
mod forest;
mod giant;
mod heights;
mod job;
mod journal;
mod local;
mod memory;
mod order;
mod resume;
mod sort;
mod stream;
mod sweep;

pub use chain::Strategy;
pub(crate) use chain::{Problem, run};
pub(crate) use job::Job;
pub(crate) use journal::Journal;
pub use journal::Phase;
pub(crate) use memory::finish as finish_in_memory;
pub(crate) use resume::{Keep, Origin, Stored, resume};
