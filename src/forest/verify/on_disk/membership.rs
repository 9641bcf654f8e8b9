//! A hash join of the forest's edges with the input's, by the numbers of their ends.
//!
//! Both go into one queue of partitions, the forest's first. So the tape of a partition first fills a hash table, and
//! then probes it. A forest has no two edges with the same ends, which keeps the partitions even on a star too.

use std::hash::BuildHasher;

use bytemuck::{Pod, Zeroable};
use foldhash::quality::RandomState;

use super::numbered::NumberedForest;
use super::windows::read_ahead;
use crate::error::{Error, Result};
use crate::forest::hash_join::{CACHED_TABLE, reduce};
use crate::forest::records::TypedWeight;
use crate::forest::verify::candidates::{Comparison, Findings};
use crate::forest::verify::fault::FaultKind;
use crate::graph::{Edge, Edge24, Record, WeightKind, Word, prefetch};
use crate::storage::{RangeQueue, Storage};

const WHAT: &str = "joining the forest with the input";
/// How many records have their slots prefetched together.
const GROUP: usize = 32;

/// An edge of the input, with the smaller end first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub(super) struct InputEdge<W> {
    ends: [W; 2],
    pub weight: TypedWeight,
}

impl<W: Word> InputEdge<W> {
    #[inline(always)]
    pub(super) fn ends(self) -> [u64; 2] {
        { self.ends }.map(|end| end.get() as u64)
    }
}

/// An edge of the forest in the table. No edge has the second end 0, so that marks an empty slot.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Slot<W> {
    ends: [W; 2],
    key: u64,
    flags: u8,
}

pub(super) struct Membership<W> {
    /// An edge of the forest is marked by having its larger end first, and has a key for its weight.
    queue: RangeQueue<InputEdge<W>>,
    hash: PairHash,
    /// The slots of a partition's table.
    slots: usize,
}

#[derive(Clone)]
struct PairHash {
    hasher: RandomState,
    partitions: usize,
}

impl PairHash {
    /// The partition of an edge, and a hash for its place in that partition's table.
    #[inline(always)]
    fn of(&self, [u, v]: [u64; 2]) -> (usize, u64) {
        let product = u128::from(self.hasher.hash_one((u.min(v), u.max(v)))) * self.partitions as u128;
        ((product >> 64) as usize, product as u64)
    }
}

impl<W: Word> Membership<W> {
    /// Takes `memory` bytes, and for the [`join`](Self::join) a quarter of the budget more.
    pub(super) fn new(storage: &Storage, forest: &NumberedForest, memory: usize) -> Result<Self> {
        /// Tables are half full on average, and have this many slots more. A table of any size then overflows with a
        /// chance below 2^-100.
        const SPARE_SLOTS: usize = 128;
        let (slots, slot_bytes) = (2 * forest.edges.len() as usize, size_of::<Slot<W>>());
        let queue_bytes = memory.saturating_sub(storage.sizes().stream());
        let fewest = slots.div_ceil((storage.budget.total() / 4 / slot_bytes).saturating_sub(SPARE_SLOTS).max(1));
        let in_one_pass = storage.sizes().most_buckets(queue_bytes - queue_bytes / 8);
        let partitions = (slots * slot_bytes / CACHED_TABLE).min(in_one_pass).max(fewest).max(1);
        let mut membership = Self {
            queue: RangeQueue::new(storage, partitions, queue_bytes)?,
            hash: PairHash { hasher: RandomState::default(), partitions },
            slots: slots / partitions + SPARE_SLOTS,
        };
        forest.edges.reader(storage)?.for_each(|edges| {
            edges.iter().try_for_each(|edge| {
                let (u, v) = edge.ends();
                membership.push_as_given([v as u64, u as u64], TypedWeight::new(WeightKind::Unsigned, edge.key()))
            })
        })?;
        Ok(membership)
    }

    #[inline(always)]
    fn push_as_given(&mut self, ends: [u64; 2], weight: TypedWeight) -> Result<()> {
        self.queue.push(self.hash.of(ends).0, InputEdge { ends: ends.map(|end| W::new(end as usize)), weight })
    }

    /// Adds an edge of the input that is no self-loop.
    #[inline(always)]
    pub(super) fn push(&mut self, [u, v]: [u64; 2], weight: TypedWeight) -> Result<()> {
        self.push_as_given([u.min(v), u.max(v)], weight)
    }

    /// Returns the first edge of the forest that the input lacks. Hands each edge of the input to `unsettled`, unless
    /// the forest has an edge with the same ends that is no worse.
    pub(super) fn join(
        mut self,
        storage: &Storage,
        forest: &NumberedForest,
        findings: &Findings,
        mut unsettled: impl FnMut(InputEdge<W>) -> Result<()>,
    ) -> Result<Option<(FaultKind, Edge24)>> {
        storage.begin_phase("match", "edges", Some(forest.edges.len()));
        let mut buffer = storage.budget.buffer::<Slot<W>>(self.slots, WHAT)?;
        let (table, hash, comparer) = (&mut *buffer, &self.hash, forest.comparer);
        let mut first_fault = None::<(FaultKind, Edge24)>;
        for partition in 0..hash.partitions {
            let (records, mut filled) = (self.queue.take(partition, |edge| hash.of(edge.ends()).0)?, 0);
            read_ahead(storage, records)?.for_each(|records| {
                for group in records.chunks(GROUP) {
                    let mut homes = [0; GROUP];
                    for (home, edge) in homes.iter_mut().zip(group) {
                        *home = reduce(hash.of(edge.ends()).1, table.len());
                        prefetch(&table[*home]);
                    }
                    for (&edge, &home) in group.iter().zip(&homes) {
                        let (ends @ [u, v], weight) = (edge.ends, edge.weight);
                        if u > v {
                            filled += 1;
                            if filled == table.len() {
                                return Err(Error::memory(
                                    WHAT,
                                    2 * size_of_val(table) as u64,
                                    size_of_val(table) as u64,
                                ));
                            }
                            *find(table, home, [v, u]) = Slot { ends: [v, u], key: weight.bits(), flags: 0 };
                            continue;
                        }
                        let slot = find(table, home, ends);
                        if { slot.ends } == ends {
                            let comparison = Comparison::new(comparer, weight.kind(), weight.bits(), slot.key);
                            slot.flags |= comparison.flags();
                            if comparison.violation().is_none() {
                                continue;
                            }
                        }
                        unsettled(edge)?;
                    }
                }
                Ok(())
            })?;
            for slot in table.iter_mut() {
                let Slot { ends: [u, v], key, flags } = std::mem::replace(slot, Slot::zeroed());
                if let Some(kind) = findings.fault_of_flags(flags).filter(|_| v.get() != 0) {
                    let edge = Edge24::new(u.get() as u64, v.get() as u64, key);
                    first_fault = first_fault.filter(|first| first.1 < edge).or(Some((kind, edge)));
                }
            }
            storage.monitor.advance(filled as u64);
        }
        Ok(first_fault)
    }
}

/// The first slot from `at` on that has `ends` or is empty.
#[inline(always)]
fn find<W: Word>(table: &mut [Slot<W>], mut at: usize, ends: [W; 2]) -> &mut Slot<W> {
    while let found = { table[at].ends }
        && found != ends
        && found[1].get() != 0
    {
        at = if at + 1 == table.len() { 0 } else { at + 1 };
    }
    &mut table[at]
}
