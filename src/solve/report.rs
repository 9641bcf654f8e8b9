//! What a run reports.

use std::collections::BTreeMap;

use crate::graph::Total;
use crate::kernel::Kernel;
use crate::reduce::Strategy;
use crate::storage::{IoCounts, Phase};

/// The forest's size and weight, and what it took to find it. Every figure is counted, none estimated.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The graph's vertices.
    pub vertices: u64,
    /// The edges read, self-loops and parallel edges included.
    pub input_edges: u64,
    /// The edges dropped for having no weight; they are not among `input_edges`.
    pub skipped_edges: u64,
    /// The rows that failed a [`Condition`](crate::Condition); they are not among `input_edges`.
    pub filtered_edges: u64,
    /// The forest's edges.
    pub forest_edges: u64,
    /// The forest's trees, single vertices included.
    pub components: u64,
    /// The sum of the forest's weights.
    pub total_weight: Total,
    /// How the input was read: a line for each distinct way.
    pub input: Vec<String>,
    /// The strategy that ran, or the first of a chain. Never `Auto`.
    pub strategy: Strategy,
    /// The kernel that finished. Never `None` or `Auto`.
    pub kernel: Option<Kernel>,
    /// What the kernel counted of its own work.
    pub kernel_counters: BTreeMap<&'static str, u64>,
    /// Whether the run went on from a checkpoint.
    pub resumed: bool,
    /// The threads that computed.
    pub threads: usize,
    /// The memory budget.
    pub memory_budget_bytes: u64,
    /// Where the budget came from.
    pub memory_budget_source: &'static str,
    /// The whole process's peak resident memory so far, as the operating system reports it.
    pub peak_memory_bytes: u64,
    /// The wall-clock time.
    pub seconds: f64,
    /// The bytes moved.
    pub io: IoCounts,
    /// The phases in order. Their bytes add up to `io`.
    pub phases: Vec<Phase>,
}
