//! Runs with a checkpoint: what is saved, whether a saved state is this run's, and what becomes of it.

mod open;
pub(crate) mod state;
#[cfg(all(test, feature = "parquet"))]
mod tests;
mod v1;

pub(crate) use open::{RunCheckpoint, RunOutput, with_checkpoint};
