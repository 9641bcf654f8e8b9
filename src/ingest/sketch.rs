//! What one read, in little memory, can tell about an input.
//!
//! Distinct ids are estimated from the smallest of their hashes (Bar-Yossef et al., 2002), to within about 2%. Those
//! ids are a fair sample, so filling a dictionary with them alone, each at its weight, also tells how much would
//! overflow from the real one.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::state::ColumnStats;
use crate::graph::{Batch, Edge, Edge24, IdKind, Vertex};
use crate::ids::{CELL, cells_for, entry_bytes};

const HASHES: usize = 2048;
const MOST_SAMPLED: usize = 4096;
/// How much of a name decides its place in the sample.
const PREFIX: usize = 48;
/// More than a full sketch takes.
pub(super) const SKETCH_BYTES: usize = 64 * HASHES + 2 * MOST_SAMPLED * (48 + PREFIX);

/// Estimated totals over a set of dictionary keys.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Keys {
    pub count: f64,
    /// Their size as a key run.
    pub bytes: f64,
    pub cells: f64,
}

impl Keys {
    fn add(&mut self, len: usize, weight: f64) {
        self.count += weight;
        self.bytes += weight * entry_bytes(len) as f64;
        self.cells += weight * cells_for(len) as f64;
    }

    /// The memory of a dictionary of these keys.
    pub(super) fn memory(&self) -> f64 {
        self.cells * CELL as f64 + self.count * 8.0
    }
}

/// A number, or the start of a name. Within one kind, they sort as ids do.
type Id = (i128, Vec<u8>);

#[derive(Default)]
pub(super) struct Sketch {
    pub stats: ColumnStats,
    pub rows: u64,
    /// The memory for the dictionary.
    dictionary_bytes: f64,
    /// By hash, a key's length and whether it overflows.
    smallest: BTreeMap<u64, (usize, bool)>,
    /// The ids with hashes up to this are in `smallest`.
    threshold: u64,
    /// The keys that the dictionary has room for.
    pub known: Keys,
    /// The other keys, each as often as it occurs.
    pub overflow: Keys,
    /// Every row whose position is a multiple of 2 to this power is in the sample.
    thinned: u32,
    sample: Vec<[Id; 2]>,
}

impl Sketch {
    pub(super) fn new(dictionary_bytes: usize) -> Self {
        Self { dictionary_bytes: dictionary_bytes as f64, threshold: u64::MAX, ..Self::default() }
    }

    /// How many ids each one in the sketch stands for.
    fn weight(&self) -> f64 {
        u64::MAX as f64 / self.threshold as f64
    }

    pub(super) fn add(&mut self, batch: &Batch) {
        if batch.rows.is_empty() {
            return;
        }
        self.stats = self.stats.join(ColumnStats::of(batch));
        for (u, v, _) in batch.edges() {
            self.meet(u);
            self.meet(v);
            if self.rows.trailing_zeros() >= self.thinned {
                self.sample.push([u, v].map(|id| match id {
                    Vertex::Unsigned(id) => (id.into(), Vec::new()),
                    Vertex::Signed(id) => (id.into(), Vec::new()),
                    Vertex::Name(name) => (0, name.bytes().take(PREFIX).collect()),
                }));
                if self.sample.len() == MOST_SAMPLED {
                    let mut positions = 0..;
                    self.sample.retain(|_| positions.next().is_some_and(|position| position % 2 == 0));
                    self.thinned += 1;
                }
            }
            self.rows += 1;
        }
    }

    #[inline]
    fn meet(&mut self, id: Vertex<'_>) {
        let hasher = FixedState::default();
        let (hash, len) = match id {
            Vertex::Unsigned(id) => (hasher.hash_one(id), 8),
            Vertex::Signed(id) => (hasher.hash_one(id as u64), 8),
            // It may have come as a number before.
            Vertex::Name(name) => match name.parse::<i64>() {
                Ok(id) => (hasher.hash_one(id as u64), name.len()),
                Err(_) => (hasher.hash_one(name), name.len()),
            },
        };
        if hash > self.threshold {
            return;
        }
        let (weight, full) = (self.weight(), self.known.memory() > self.dictionary_bytes);
        let (_, overflows) = *self.smallest.entry(hash).or_insert_with(|| {
            self.known.add(len, if full { 0.0 } else { weight });
            (len, full)
        });
        self.overflow.add(len, if overflows { weight } else { 0.0 });
        if self.smallest.len() > HASHES {
            self.threshold = self.smallest.pop_last().map_or(0, |(hash, _)| hash - 1);
        }
    }

    pub(super) fn distinct(&self) -> Keys {
        let mut keys = Keys::default();
        self.smallest.values().for_each(|&(len, _)| keys.add(len, self.weight()));
        keys
    }

    /// The sample, with ids numbered by their distance from `base`.
    pub(super) fn sample_from(&self, base: u64) -> Vec<Edge24> {
        let number = |id: &Id| (id.0 as u64).wrapping_sub(base);
        self.sample.iter().map(|[u, v]| Edge24::new(number(u), number(v), 0)).collect()
    }

    /// The sample, with its ids spread in their order over `vertices` numbers.
    pub(super) fn sample_ranked(&self, vertices: u64) -> Vec<Edge24> {
        let named = self.stats.kind == IdKind::Name;
        let spelt = |id: &Id| if named && id.1.is_empty() { (0, id.0.to_string().into_bytes()) } else { id.clone() };
        let mut ids: Vec<Id> = self.sample.iter().flatten().map(spelt).collect();
        ids.sort_unstable();
        ids.dedup();
        let scaled = |rank: usize| (rank as u128 * u128::from(vertices) / ids.len() as u128) as u64;
        let edge = |ends: &[Id; 2]| {
            let [a, b] = ends.each_ref().map(|id| ids.binary_search(&spelt(id)).expect("it is among them"));
            // Only the sampled ids between two ends say how far apart they are.
            let length = if a == b { 0 } else { scaled(a.abs_diff(b) - 1) + 1 };
            Edge24::new(scaled(a.min(b)), (scaled(a.min(b)) + length).min(vertices - 1), 0)
        };
        self.sample.iter().map(edge).collect()
    }
}
