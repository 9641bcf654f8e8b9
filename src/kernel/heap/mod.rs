//! Priority queues of vertices, each keyed by its lightest known edge.

mod dary;
mod fibonacci;
mod queue;
#[cfg(test)]
mod tests;

pub(super) use dary::DaryHeap;
pub(super) use fibonacci::FibonacciHeap;
pub(super) use queue::Queue;
