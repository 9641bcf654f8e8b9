//! Checking a forest against its graph by the cycle property: a spanning forest is minimum if and only if no edge is
//! lighter than the heaviest on the forest's path between its ends.
//!
//! One read of the graph, O(n log n + m) time, and 28 bytes a vertex beside the ids.

mod fault;
mod leaf_order;
mod range_maximum;
mod scan;

use std::time::Instant;

use self::fault::Witness;
pub use self::fault::{Fault, FaultKind};
use self::leaf_order::{BYTES_PER_VERTEX, LeafOrder};
use self::scan::{Scan, VERTICES_PER_WORD};
use super::comparer::WeightComparer;
use super::edges::ForestEdges;
use super::load::{SavedForest, load};
use super::size::least_reader_bytes;
use crate::error::Result;
use crate::format::{Delivery, Direction, Input, ReadSummary, read_edges};
use crate::graph::{Total, WeightSum, Word};
use crate::ids::compact::CompactIdMap;
use crate::settings::{Options, Setup, peak_memory};
use crate::storage::{IoCounts, Storage};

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
    /// The bytes read, the forest's included.
    pub io: IoCounts,
}

/// Checks that `forest` is a minimum spanning forest of `input`, under any tie-break and in any order. A wrong forest
/// is no error: it is a [`Verdict`] with a fault.
///
/// It reads `input` once, holds only the forest, and runs no solver. Of the options it heeds `maximum`, `memory`,
/// `threads`, `direct_io` and `monitor`. A forest in a `.bin` file has the input's record layout, unless it is given
/// its own.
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
    let began = Instant::now();
    let setup = Setup::new(options)?;
    let storage = &setup.storage;
    // A forest with a cycle is rejected without reading the graph, which must not hide a wrong option or path.
    input.options().check()?;
    input.paths()?;
    setup.install(|| {
        let SavedForest { ids, mut edges, weights, descriptions, size, .. } =
            load(forest, input.options(), storage, BYTES_PER_VERTEX)?;
        storage.begin_phase("arrange", "vertices", None);
        let comparer = WeightComparer::new(weights, Direction::new(options.maximum));
        edges.encode_and_sort(comparer);
        let mut sum = WeightSum::new(weights);
        edges.as_slice().iter().for_each(|edge| sum.add(comparer.code.bits(edge.weight)));
        let (fault, summary) = find_fault(input.with_goal(setup.goal), storage, ids, edges, comparer)
            .map_err(|error| size.explain(storage, error))?;
        Ok(Verdict {
            fault,
            input_edges: summary.edges,
            forest_edges: size.edges,
            total_weight: sum.total(),
            input: summary.descriptions,
            forest: descriptions,
            peak_memory_bytes: peak_memory(),
            seconds: began.elapsed().as_secs_f64(),
            io: storage.meter.counts(),
        })
    })
}

/// Checks the forest's `edges`, which are sorted and have keys for weights, against the graph in `input`.
fn find_fault(
    input: Input<'_>,
    storage: &Storage,
    mut ids: CompactIdMap,
    edges: ForestEdges,
    comparer: WeightComparer,
) -> Result<(Option<Fault>, ReadSummary)> {
    let budget = &storage.budget;
    let leaf_order = match LeafOrder::new(storage, edges, ids.len())? {
        Ok(leaf_order) => leaf_order,
        Err(cycle_edge) => {
            let edge = Witness::in_forest(&ids, comparer, cycle_edge);
            let fault = Fault { kind: FaultKind::Cycle, edge, worse_edge: None, direction: comparer.direction };
            return Ok((Some(fault), ReadSummary::default()));
        }
    };
    let mut flags = budget.buffer::<u32>(ids.len().div_ceil(VERTICES_PER_WORD), "ticking off the forest's edges")?;
    // The hash table, the range maxima and the reader are all faster with more memory. The first two each take at most
    // half of the spare bytes, and the reader gets the rest.
    let decoder_bytes = input.decoding_memory(storage);
    let half_of_spare = || budget.free().saturating_sub(least_reader_bytes(budget.total()) + decoder_bytes) / 2;
    ids.prepare_lookups(half_of_spare())?;
    let paths = leaf_order.into_path_maxima(budget, half_of_spare())?;
    let scan = Scan::new(&ids, &paths, comparer, u32::share(&mut flags));
    let memory = budget.free().saturating_sub(decoder_bytes).clamp(least_reader_bytes(budget.total()), storage.threads.max(2) << 21);
    storage.begin_phase("check", "bytes", input.total_bytes());
    let summary = read_edges(input, storage, Delivery { memory, ordered: false }, &|_, batch| {
        scan.check_batch(batch);
        Ok(())
    })?;
    Ok((scan.finish(), summary))
}
