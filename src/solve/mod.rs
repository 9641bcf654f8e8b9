//! The public entry points that tie formats, storage and algorithms together.

pub(crate) mod checkpoint;
mod convert;
#[cfg(test)]
mod fault_tests;
pub(crate) mod numbered;
mod output;
pub mod parts;
mod predict;
mod report;
mod run;
#[cfg(test)]
pub(crate) mod tests;
mod vertex_list;

pub use convert::{Conversion, convert};
pub(crate) use predict::plan_with;
pub use predict::{Alternative, Plan, plan};
pub use report::Report;
pub use run::solve;
