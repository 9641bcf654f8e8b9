//! How much of a graph `filter` holds at once, when it takes the lightest edges first, and what it costs.

use crate::graph::Record;
use crate::kernel::FilteredUnionFind;
use crate::reduce::cost::{Cost, Size};
use crate::storage::Storage;
use crate::storage::sort::RangeSorter;

/// How full parts are planned to be. The rest is for sampling error.
pub(super) const FILL: f64 = 0.85;

pub(in crate::reduce) fn min_bytes<R: Record>(storage: &Storage, vertices: usize) -> usize {
    FilteredUnionFind::<R::Id>::min_bytes(vertices).saturating_add(storage.sizes().filter_workspace())
}

/// How many edges fit in memory at once.
pub(super) fn capacity<R: Record>(storage: &Storage, free_bytes: usize, vertices: usize) -> usize {
    let beside =
        FilteredUnionFind::<R::Id>::min_bytes(vertices) + storage.sizes().scan() + 2 * storage.sizes().small_block();
    RangeSorter::<R>::capacity(storage, free_bytes.saturating_sub(beside))
}

/// How many of the lightest edges to solve before reading the input again, if that moves fewer bytes than
/// splitting the whole input. On random weights, 1.2 edges a vertex rule out three quarters of the others, and 2.5 all but 1%.
pub(super) fn lightest_first(size: Size, capacity: f64) -> Option<f64> {
    if capacity * FILL >= 1.2 * size.vertices {
        Some((capacity * FILL).min((4.0 * size.vertices).max(size.edges / 16.0)))
    } else {
        (size.edges >= 6.0 * size.vertices).then_some(2.0 * size.vertices)
    }
}

pub(in crate::reduce) fn cost<R: Record>(storage: &Storage, free_bytes: usize, size: Size) -> Cost {
    let capacity = capacity::<R>(storage, free_bytes, size.vertices as usize) as f64;
    let fan_out =
        storage.sizes().most_buckets(free_bytes - FilteredUnionFind::<R::Id>::min_bytes(size.vertices as usize) / 2)
            as f64;
    let split = |edges: f64| {
        let levels = if edges <= capacity { 0.0 } else { (edges / capacity / FILL).log(fan_out).ceil() };
        Cost::scan(size.bytes::<R>()) + Cost::spill(edges * size_of::<R>() as f64, levels)
    };
    match lightest_first(size, capacity).filter(|_| size.edges > capacity) {
        // The lightest edges are then likely to join all vertices, which ends the run.
        Some(light) if size.vertices * (-2.0 * light / size.vertices).exp() < 0.5 => split(light),
        Some(light) => {
            split(light) + split((size.edges - light) * (1.0 - Size { edges: light, ..size }.giant_share().powi(2)))
        }
        None => split(size.edges),
    }
}

/// Whether edges in the caller's memory are so dense that reading the lightest first beats copying them all.
pub(crate) fn is_worth_reading_twice(vertices: usize, edges: u64) -> bool {
    edges >= (vertices as u64).saturating_mul(8).max(1 << 20)
}
