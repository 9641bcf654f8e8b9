//! Filter-Kruskal (Osipov, Sanders and Singler, 2009): solve the light edges, drop the heavy ones whose ends are
//! joined by then, and sort only what is left.
//!
//! The paper splits the edges in two and recurses. This kernel splits them into many weight ranges at once, and threads
//! filter and sort later ranges while an earlier range is united. Only a dense graph is first split in two, because the
//! filter then drops most heavy edges before they are assigned to ranges.
//!
//! O(m + n log n log(m/n)) expected time on random weights, and never worse than `kruskal`; a word a vertex beside the
//! edges.

use parking_lot::Mutex;

use super::sort::Emit;
use super::{FilteredUnionFind, Filtering};
use crate::error::Result;
use crate::graph::Record;
use crate::random::Rng;
use crate::storage::sort::RangeSorter;
use crate::storage::{Storage, in_parallel};

/// How many edges a vertex count as light. On random weights, 2.5 let the filter drop all but 1% of the heavy edges.
const LIGHT_EDGES_PER_VERTEX: f64 = 2.5;

pub(super) fn run<R: Record>(storage: &Storage, edges: &mut [R], vertices: usize, emit: Emit<'_, R>) -> Result<()> {
    let mut sorter = RangeSorter::new(storage, edges.len())?;
    let mut sets = FilteredUnionFind::new(storage, vertices)?;
    let sets = sets.share();
    let Some(pivot) = pivot(edges, vertices) else {
        return sets.kruskal_step(Filtering::On, emit, |stages| sorter.run(edges, stages));
    };

    let mut heavy: Vec<_> = edges.chunks_mut(sorter.chunk()).collect();
    let light = split_off_fronts(storage, &mut heavy, |chunk| {
        let mut light = 0;
        for i in 0..chunk.len() {
            let is_light = chunk[i] <= pivot;
            chunk.swap(light, i);
            light += usize::from(is_light);
        }
        light
    })?;
    sets.kruskal_step(Filtering::On, emit, |stages| sorter.run_chunks(light, stages))?;
    sets.prepare_to_filter();
    let rest = split_off_fronts(storage, &mut heavy, |chunk| sets.filter(chunk))?;
    sets.kruskal_step(Filtering::On, emit, |stages| sorter.run_chunks(rest, stages))
}

/// An estimate of the heaviest light edge. `None` if the graph is small, or over a third of its edges are light.
fn pivot<R: Record>(edges: &[R], vertices: usize) -> Option<R> {
    /// Enough to estimate a share of a sixteenth to within about 10%.
    const SAMPLE: usize = 2048;
    let share = LIGHT_EDGES_PER_VERTEX * vertices as f64 / edges.len() as f64;
    (share <= 1.0 / 3.0 && edges.len() >= SAMPLE).then(|| {
        let mut random = Rng::with_seed(edges.len() as u64);
        let mut sample: Vec<R> = (0..SAMPLE).map(|_| edges[random.usize(..edges.len())]).collect();
        *sample.select_nth_unstable((share * SAMPLE as f64) as usize + 1).1
    })
}

/// Calls `choose` on each chunk in parallel. `choose` moves some edges to the front and returns their number. Cuts
/// those fronts off the chunks, and returns them.
fn split_off_fronts<'e, R: Record>(
    storage: &Storage,
    chunks: &mut [&'e mut [R]],
    choose: impl Fn(&mut [R]) -> usize + Sync,
) -> Result<Vec<&'e mut [R]>> {
    let mut fronts: Vec<&mut [R]> = chunks.iter().map(|_| Default::default()).collect();
    let tasks = Mutex::new(chunks.iter_mut().zip(&mut fronts));
    in_parallel(&mut vec![(); storage.threads], |()| {
        while let Some((chunk, front)) = { tasks.lock().next() } {
            storage.monitor.check()?;
            let len = choose(chunk);
            (*front, *chunk) = std::mem::take(chunk).split_at_mut(len);
        }
        Ok(())
    })?;
    Ok(fronts)
}
