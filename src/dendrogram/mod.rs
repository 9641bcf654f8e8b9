//! The dendrogram of a forest, in any budget: the binary tree of the merges that single linkage makes.
//!
//! The leaves are the vertices, and the forest's edge of rank i makes node i. A node's rank is above its children's, so
//! the list of nodes is in bottom-up order, and its reverse is top-down. Shares no algorithm with the solver.

mod block;
mod build;
mod cut;
mod heights;
mod node;
#[cfg(test)]
mod tests;
mod top_down;

pub(crate) use build::{Cycle, Dendrogram};
pub use cut::Cut;
pub(crate) use cut::merges_for_count;
pub(crate) use heights::Heights;
pub use heights::Merge;
pub(crate) use node::{Cluster, Node};
pub(crate) use top_down::{TopDown, Visit};
