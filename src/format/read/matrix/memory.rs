//! The memory that a matrix takes in proportion to its number of vertices.

use crate::error::Result;
use crate::format::bytes::memory::reserve;
use crate::format::pipeline::SharedState;
use crate::storage::{Reservation, Storage};

/// A reservation that grows.
pub(crate) struct Memory {
    storage: Storage,
    reservation: Option<Reservation>,
    covered: usize,
}

impl Memory {
    pub(crate) fn new(shared: &SharedState<'_>) -> Self {
        // A worker keeps this much for a long row of an edge list, which a matrix does not use.
        Self { storage: shared.storage.clone(), reservation: None, covered: shared.sizes.row_limit.max(64 << 10) }
    }

    /// Makes the reservation cover `bytes`. `purpose` names their use in the error.
    pub(crate) fn cover(&mut self, bytes: usize, purpose: impl FnOnce() -> String) -> Result<()> {
        if bytes > self.covered {
            self.covered = bytes.saturating_add(bytes / 32);
            self.reservation = None;
            self.reservation = Some(reserve(&self.storage, self.covered, &purpose())?);
        }
        Ok(())
    }
}
