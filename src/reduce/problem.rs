//! The numbers that a strategy's memory and cost follow from.

use super::cost::Size;
use crate::kernel::Kernel;
use crate::storage::Storage;

/// A graph's size and the memory to solve it in.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub storage: &'a Storage,
    /// The part of the budget that strategies have.
    pub free_bytes: usize,
    pub kernel: Kernel,
    /// Vertex numbers are below this. Some may be unused.
    pub vertices: usize,
    pub edges: u64,
}

impl Problem<'_> {
    pub(super) fn size(&self) -> Size {
        Size::new(self.vertices, self.edges)
    }

    /// The free bytes while forest edges are written to scratch space, as they are during any contraction.
    pub(super) fn contraction_bytes(&self) -> usize {
        self.free_bytes.saturating_sub(self.storage.sizes().forest_tape())
    }
}
