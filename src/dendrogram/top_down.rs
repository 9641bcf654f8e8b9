//! A pass from the last node to the first, in which each node can hand a value to its children.

use bytemuck::Pod;

use super::build::Dendrogram;
use super::node::Node;
use crate::error::Result;
use crate::graph::Word;
use crate::storage::{BackwardReader, ForwardArray, Storage};

pub(crate) struct TopDown<W, T> {
    nodes: BackwardReader<Node<W>>,
    /// The value of each node, the last node's first.
    values: ForwardArray<T>,
    len: u64,
    visited: u64,
}

/// A node that a pass has reached.
pub(crate) struct Visit<W, T> {
    pub rank: u64,
    pub node: Node<W>,
    /// What the node was handed, or all zeros.
    pub value: T,
}

impl<W: Word, T: Pod> TopDown<W, T> {
    /// A pass over the first `len` nodes, which takes at most `memory` bytes.
    pub(crate) fn new(storage: &Storage, dendrogram: &Dendrogram<W>, len: u64, memory: usize) -> Result<Self> {
        let nodes = dendrogram.nodes.backwards(storage, len)?;
        let values = ForwardArray::new(storage, len, memory.saturating_sub(storage.sizes().stream()))?;
        Ok(Self { nodes, values, len, visited: 0 })
    }

    /// Hands `value` to the node of `rank`, which the pass has not reached.
    #[inline(always)]
    pub(crate) fn hand(&mut self, rank: u64, value: T) -> Result<()> {
        self.values.put(self.len - 1 - rank, value)
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> Result<Option<Visit<W, T>>> {
        let Some(node) = self.nodes.next()? else { return Ok(None) };
        let value = self.values.get(self.visited)?;
        self.visited += 1;
        Ok(Some(Visit { rank: self.len - self.visited, node, value }))
    }
}
