//! Filter-Kruskal (Osipov, Sanders and Singler, 2009): solve the light edges, drop the heavy ones whose ends are
//! joined by then, and sort only what is left.
//!
//! Where the paper splits in two and recurses, this splits into many weight ranges at once, and threads filter and
//! sort later ranges while an earlier one is united. Only a dense graph is first split in two, as few of its heavy
//! edges last until they need a range. O(m + n log n log(m/n)) expected time on random weights, never worse than
//! `kruskal`; a word a vertex beside the edges.

use parking_lot::Mutex;

use super::{Emit, Joins};
use crate::error::Result;
use crate::graph::Record;
use crate::random::Rng;
use crate::storage::sort::RangeSorter;
use crate::storage::{Storage, in_parallel};

/// The edges a vertex that count as light. On random weights, 2.5 rule out all but 1% of the others.
const LIGHT: f64 = 2.5;

pub(super) fn run<R: Record>(storage: &Storage, edges: &mut [R], vertices: usize, emit: Emit<'_, R>) -> Result<()> {
    let (mut sorter, mut joins) = (RangeSorter::new(storage, edges.len())?, Joins::new(storage, vertices)?);
    let joins = joins.share();
    let Some(pivot) = pivot(edges, vertices) else {
        return joins.absorb(true, emit, |stages| sorter.run(edges, stages));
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
    joins.absorb(true, emit, |stages| sorter.run_chunks(light, stages))?;
    joins.prepare_to_sift();
    let rest = split_off_fronts(storage, &mut heavy, |chunk| joins.sift(chunk))?;
    joins.absorb(true, emit, |stages| sorter.run_chunks(rest, stages))
}

/// About the heaviest of the light edges, if they are a third of all at most.
fn pivot<R: Record>(edges: &[R], vertices: usize) -> Option<R> {
    /// Enough to hit a share of a sixteenth within a tenth or so.
    const SAMPLE: usize = 2048;
    let share = LIGHT * vertices as f64 / edges.len() as f64;
    (share <= 1.0 / 3.0 && edges.len() >= SAMPLE).then(|| {
        let mut random = Rng::with_seed(edges.len() as u64);
        let mut sample: Vec<R> = (0..SAMPLE).map(|_| edges[random.usize(..edges.len())]).collect();
        *sample.select_nth_unstable((share * SAMPLE as f64) as usize + 1).1
    })
}

/// Takes from each chunk the edges that `choose` moves to its front and counts.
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
