//! Ties formats, storage and algorithms together.

mod checkpoint;
mod convert;
#[cfg(test)]
mod fault_tests;
mod ingest;
mod limits;
mod options;
mod outlet;
pub mod parts;
mod plan;
mod report;
mod run;
#[cfg(test)]
mod tests;

pub use convert::{Conversion, convert};
pub(crate) use limits::peak_memory;
pub use options::Options;
pub(crate) use options::Setup;
pub(crate) use outlet::output_memory;
pub use plan::{Alternative, Plan, plan};
pub use report::Report;
pub use run::solve;
