//! Borůvka's algorithm (1926), with contraction: each vertex picks its lightest edge, the picked edges are contracted,
//! and a counting sort leaves the lightest of each set of parallel edges.
//!
//! O(m log n) time, and O(n) on planar and other minor-closed classes (Mareš, 2004); 32 bytes an edge and 12 a vertex.

use super::counters::{Counters, count};
use super::minor::{Minor, PhaseTables};
use super::proxy::{Algorithm, Graph, Proxy};
use crate::error::Result;

pub(super) const ALGORITHM: Algorithm = Algorithm::new(min_bytes, run);

/// Removing parallel edges takes as long as three phases, and on a random graph finds few until there are more edges
/// than pairs of vertices. So the sort is skipped while a minor has fewer edges than pairs, but more than this many
/// edges a vertex.
const SPARSE_EDGES_PER_VERTEX: usize = 16;
/// The sort is skipped in at most this many phases in a row, which keeps the work within a constant factor of sorting
/// in every phase.
const MAX_UNSORTED_PHASES: usize = 3;

/// The bytes that [`contract`] needs, including the minor's edges.
pub(super) fn min_bytes(vertices: usize, edges: usize) -> usize {
    2 * edges * size_of::<Proxy>() + PhaseTables::min_bytes(vertices)
}

fn run(graph: &Graph<'_>, counters: &mut Counters) -> Result<()> {
    contract(graph, &mut Minor::load(graph, &mut graph.whole_buffer(graph.edges)?)?, usize::MAX, counters)
}

/// Runs up to `max_phases` phases, and marks their edges.
pub(super) fn contract(
    graph: &Graph<'_>,
    minor: &mut Minor<'_>,
    max_phases: usize,
    counters: &mut Counters,
) -> Result<()> {
    let mut tables = PhaseTables::new(graph)?;
    let mut spare = None;
    let mut phases = 0;
    let mut scanned = 0;
    let mut last_sorted_phase = 0;
    while phases < max_phases && !minor.edges.is_empty() {
        (phases, scanned) = (phases + 1, scanned + minor.edges.len());
        tables.phase(graph, minor, |_, edge| graph.mark(edge.id()))?;
        let vertices = minor.vertices;
        let edges = minor.edges.len();
        if edges <= SPARSE_EDGES_PER_VERTEX * vertices
            || edges > vertices * vertices / 2
            || phases - last_sorted_phase > MAX_UNSORTED_PHASES
        {
            let buffer = spare.take().map_or_else(|| graph.whole_buffer(edges), Ok)?;
            minor.simplify(graph, spare.insert(buffer), &mut tables.labels)?;
            last_sorted_phase = phases;
        }
    }
    count(counters, "phases", phases);
    count(counters, "edges_scanned", scanned);
    Ok(())
}
