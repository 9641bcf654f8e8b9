//! The components that Borůvka passes merge, and their lightest edges.

use crate::error::Result;
use crate::graph::{PREFETCH_DISTANCE, Record, UnionFind, Word, prefetch};
use crate::reduce::Job;
use crate::storage::Buffer;

pub(super) const LABELS: &str = "the components";

/// A graph as a table over the vertices of an edge file.
pub(super) struct Components<I> {
    /// Each vertex's component. The vertices of finished components all have label 0, so their edges stay loops.
    pub labels: Buffer<I>,
    pub count: usize,
    /// At least the number of edges between components.
    pub most_crossing: u64,
}

/// Offers each edge to both its ends, and counts the edges that are not loops. In `lightest`, a loop stands for none.
pub(super) fn offer<R: Record>(lightest: &mut [R], edges: &[R]) -> u64 {
    let mut crossing = 0;
    for (i, edge) in edges.iter().enumerate() {
        if let Some((a, b)) = edges.get(i + PREFETCH_DISTANCE / 2).map(R::ends) {
            prefetch(lightest.as_ptr().wrapping_add(a));
            prefetch(lightest.as_ptr().wrapping_add(b));
        }
        if edge.is_loop() {
            continue;
        }
        crossing += 1;
        for end in <[usize; 2]>::from(edge.ends()) {
            if lightest[end].is_loop() | (*edge < lightest[end]) {
                lightest[end] = *edge;
            }
        }
    }
    crossing
}

/// Ends a pass: merges the components along their `lightest` edges, and numbers the new components. The pass
/// saw `crossing` edges between components.
pub(super) fn merge<R: Record>(
    job: &mut Job<'_, R::Edge>,
    mut lightest: Buffer<R>,
    mut crossing: u64,
) -> Result<Components<R::Id>> {
    let mut labels = job.storage.budget.buffer::<R::Id>(lightest.len(), LABELS)?;
    let sets = UnionFind::new(&mut labels);
    let mut merged = 0;
    for edges in lightest.chunks_mut(1 << 16) {
        job.storage.monitor.check()?;
        let found = sets.unite(edges);
        job.forest.extend(&edges[..found])?;
        merged += found;
    }
    crossing -= merged as u64;

    // The lightest edges are done with, so their memory holds the new numbers while the sets are still needed.
    let numbers = &mut bytemuck::cast_slice_mut::<R, R::Id>(&mut lightest)[..sets.len()];
    numbers.fill(R::Id::new(0));
    let mut components = 0;
    for root in (0..sets.len()).filter(|&v| sets.is_root_of_several(v)) {
        numbers[root] = R::Id::new(components);
        components += 1;
    }
    (0..sets.len()).for_each(|v| numbers[v] = numbers[sets.find(v)]);
    labels.copy_from_slice(numbers);
    crossing = if components < 2 { 0 } else { crossing };
    job.end_phase(crossing);
    Ok(Components { labels, count: components, most_crossing: crossing })
}
