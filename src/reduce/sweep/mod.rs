//! `sweep`: the node reduction of Dementiev, Sanders, Schultes and Sibeyn (2004). No memory a vertex.
//!
//! Vertices get random labels, and each edge is stored on disk in the bucket of its higher end. From the top label down, a
//! vertex gives its lightest edge to the forest, and its other edges to the far end of that one. Going from n labels
//! to n' inspects at most 2m ln(n/n') edges in expectation, on any graph, and writes and reads each once.

mod buckets;
mod distribution;
mod in_memory;
mod layout;
mod merge_log;
mod relink;
mod removal;

use std::ops::Range;

pub(super) use distribution::{Distribution, Selection};
use layout::Layout;
use relink::GROUP;
pub(super) use removal::Sweep;

use super::cost::{Cost, Size};
use crate::graph::Record;
use crate::storage::Storage;

/// The cost of sweeping a graph with `labels.end` labels down to `labels.start`, and what is left.
pub(super) fn estimate<R: Record>(
    storage: &Storage,
    free_bytes: usize,
    size: Size,
    labels: Range<usize>,
) -> (Cost, Size) {
    const STEPS: usize = 64;
    let layout = Layout::new::<R::Contracted>(storage, free_bytes, size.edges, labels.clone());
    let step = (labels.start as f64 / labels.end as f64).powf(1.0 / STEPS as f64);
    let (mut left, mut inspected) = (size, 0.0);
    for _ in 0..STEPS {
        let (swept, degree) = (left.vertices * (1.0 - step), 2.0 * left.edges / left.vertices.max(1.0));
        inspected += swept * degree;
        left.vertices -= swept;
        left.edges = (left.edges - swept * (1.0 - (-degree).exp())).max(0.0);
        // Parallel edges are found only within a group of a vertex's edges.
        if left.vertices <= GROUP as f64 {
            left.edges = left.edges.min(left.vertices * left.vertices / 2.0);
        }
    }
    // An edge is written once for each inspection, unless it stays in its bucket; and again if its bucket is split.
    let per_bucket = (labels.end as f64 / labels.start as f64).ln() * 2.0 / layout.wanted as f64;
    let written = inspected * (1.0 - (-per_bucket).exp()) / per_bucket;
    let levels = (layout.wanted as f64).log(layout.first_buckets().max(2) as f64).ceil().max(1.0);
    let edge_bytes = size_of::<R::Contracted>() as f64;
    let cost = Cost { peak: size.edges * edge_bytes, ..Cost::spill(written * edge_bytes, levels) };
    (Cost::scan(size.bytes::<R>()) + cost, left)
}
