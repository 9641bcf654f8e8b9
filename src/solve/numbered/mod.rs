//! A run that keeps its forest, with vertex numbers for ids, for the work that follows it.

mod gaps;
mod reachability;
mod run;
mod threshold;

pub(crate) use run::{ForestRequest, NumberedForest, solve_numbered};
