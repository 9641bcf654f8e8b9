//! Checking a forest against its graph by the cycle property: a spanning forest is minimum if and only if no edge is
//! lighter than the heaviest on the forest's path between its ends.
//!
//! One read of the graph. In memory it takes O(n log n + m) time, and 28 bytes a vertex beside the ids. A larger forest
//! is checked `on_disk`.

mod candidates;
mod fault;
mod graph;
mod in_memory;
mod leaf_order;
mod on_disk;
mod range_maximum;
mod scan;
#[cfg(test)]
mod tests;

use std::time::Instant;

use self::fault::Checked;
pub use self::fault::{Fault, FaultKind};
use self::graph::Graph;
use super::comparer::WeightComparer;
use super::load::{Loaded, SavedForest, load_or_spill};
use crate::error::Result;
use crate::format::{Direction, Input};
use crate::graph::Total;
use crate::settings::{Options, Setup, peak_memory};
use crate::storage::IoCounts;

/// What [`verify`] found, and what that took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// `None` if the forest is right.
    pub fault: Option<Fault>,
    /// The graph's edges. Zero if the forest has a cycle, since the graph is then not read.
    pub input_edges: u64,
    /// The forest's edges.
    pub forest_edges: u64,
    /// The sum of the forest's weights.
    pub total_weight: Total,
    /// How the graph was read: a line for each distinct way.
    pub input: Vec<String>,
    /// How the forest was read.
    pub forest: Vec<String>,
    /// The whole process's peak resident memory so far.
    pub peak_memory_bytes: u64,
    /// The wall-clock time.
    pub seconds: f64,
    /// The bytes read, the forest's included, and any use of scratch space.
    pub io: IoCounts,
}

/// Checks that `forest` is a minimum spanning forest of `input`, under any tie-break and in any order. A wrong forest
/// is no error: it is a [`Verdict`] with a fault.
///
/// It reads `input` once, and runs no solver. A forest that does not fit the budget is checked in scratch space. Of the
/// options it heeds `maximum`, `memory`, `threads`, `scratch`, `max_scratch`, `direct_io` and `monitor`. A forest in a
/// `.bin` file has the input's record layout, unless it is given its own.
///
/// ```
/// use spanwood::{FaultKind, Input, Options};
///
/// let graph = [("a", "b", 7), ("b", "c", 2), ("a", "c", 4)];
/// let verdict = spanwood::verify(Input::slice(&graph), Input::slice(&graph[..2]), &Options::default())?;
/// let fault = verdict.fault.expect("a-c is lighter than a-b");
/// assert_eq!((fault.kind(), fault.witness()), (FaultKind::NotOptimal, ("a", "c", 4.into())));
/// # Ok::<(), spanwood::Error>(())
/// ```
pub fn verify(input: Input<'_>, forest: Input<'_>, options: &Options) -> Result<Verdict> {
    verify_with(input, forest, &Setup::new(options)?)
}

fn verify_with(input: Input<'_>, forest: Input<'_>, setup: &Setup) -> Result<Verdict> {
    let (began, storage) = (Instant::now(), &setup.storage);
    // A forest with a cycle is rejected without reading the graph, which must not hide a wrong option or path.
    input.options().check()?;
    input.paths()?;
    setup.install(|| {
        let graph = Graph::new(input.with_goal(setup.goal), storage);
        let further_bytes = |forest: &SavedForest| in_memory::further_bytes(forest, graph.least_bytes(storage));
        let comparer = |weights| WeightComparer::new(weights, Direction::new(setup.maximum));
        let loaded = load_or_spill(forest, graph.input.options(), storage, further_bytes)?;
        let (forest_edges, descriptions) = (loaded.edges(), loaded.descriptions().to_vec());
        let Checked { fault, summary, total_weight } = match loaded {
            Loaded::InMemory(forest) => in_memory::check(graph, comparer(forest.weights), forest, storage)?,
            Loaded::OnDisk(forest) => on_disk::check(graph, comparer(forest.weights), forest, setup)?,
        };
        Ok(Verdict {
            fault,
            input_edges: summary.edges,
            forest_edges,
            total_weight,
            input: summary.descriptions,
            forest: descriptions,
            peak_memory_bytes: peak_memory(),
            seconds: began.elapsed().as_secs_f64(),
            io: storage.meter.counts(),
        })
    })
}
