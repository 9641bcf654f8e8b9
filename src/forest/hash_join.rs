//! Grace hash join of two sets of records in scratch space, on the first field of each record, its *key*.
//!
//! Both sides are divided into partitions by a hash of the key. A partition of the *build* side is loaded into a hash
//! table, and the same partition of the *probe* side is streamed past it. A partition that is too large is divided
//! again, by another hash. If that does not help, because its keys are equal, it is loaded in several parts.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::records::{for_each_record, put_field, split, split_field};
use crate::error::{Error, Result};
use crate::storage::{Buckets, Buffer, Storage, Tape};

const WHAT: &str = "joining the forest with the input";
/// A record's link to the next in its chain, and its share of the heads of the chains.
const TABLE_BYTES_PER_RECORD: u64 = 8;
/// A table of this size still lies mostly in the processor's cache.
pub(super) const CACHED_TABLE: usize = 2 << 20;
/// A table finds its records by 32-bit offsets.
const LARGEST_TABLE: usize = 1 << 31;

/// Records on a tape, and their number.
#[derive(Clone)]
pub(super) struct Partition {
    pub tape: Tape<u8>,
    pub records: u64,
}

impl Partition {
    fn table_bytes(&self) -> u64 {
        self.tape.len() + TABLE_BYTES_PER_RECORD * self.records
    }
}

/// How the two sides of one join are divided.
#[derive(Clone)]
pub(super) struct Partitioning {
    hasher: RandomState,
    count: usize,
    /// What one side's writer takes.
    memory: usize,
}

impl Partitioning {
    /// Partitions for the `build` side, as many as it needs or as can be written in `memory` bytes.
    pub(super) fn new(storage: &Storage, build: &Partition, memory: usize) -> Self {
        Self::for_records(storage, build.records, build.tape.len(), memory)
    }

    /// Like [`new`](Self::new), for a build side that will have so many `records` in about so many `bytes`.
    pub(super) fn for_records(storage: &Storage, records: u64, bytes: u64, memory: usize) -> Self {
        let (sizes, table_bytes) = (storage.sizes(), CACHED_TABLE.min(storage.budget.total() / 4) as u64);
        let wanted = (bytes + TABLE_BYTES_PER_RECORD * records).div_ceil(table_bytes);
        let count = (wanted as usize).clamp(2, sizes.most_buckets(memory));
        Self { hasher: RandomState::default(), count, memory: memory.min((count + 2) * 2 * sizes.small_block()) }
    }

    pub(super) fn memory(&self) -> usize {
        self.memory
    }

    /// The hash of the key of `record`.
    #[inline(always)]
    pub(super) fn hash(&self, record: &[u8]) -> u64 {
        self.hasher.hash_one(split_field(record).0)
    }

    pub(super) fn writer(&self, storage: &Storage) -> Result<PartitionWriter> {
        Ok(PartitionWriter {
            partitioning: self.clone(),
            buckets: Buckets::new(storage, self.count, self.memory)?,
            counts: vec![0; self.count],
            field: Vec::new(),
        })
    }

    fn divide(&self, storage: &Storage, whole: Partition) -> Result<Vec<Partition>> {
        let mut writer = self.writer(storage)?;
        for_each_record(storage, whole.tape, |record| writer.push(record))?;
        writer.finish()
    }
}

/// The place of `hash` among `count` equal ranges.
#[inline(always)]
pub(super) fn reduce(hash: u64, count: usize) -> usize {
    ((u128::from(hash) * count as u128) >> 64) as usize
}

/// Divides the records of one side. Each partition keeps their order.
pub(super) struct PartitionWriter {
    partitioning: Partitioning,
    buckets: Buckets<u8>,
    counts: Vec<u64>,
    field: Vec<u8>,
}

impl PartitionWriter {
    #[inline]
    pub(super) fn push(&mut self, record: &[u8]) -> Result<()> {
        let partition = reduce(self.partitioning.hash(record), self.counts.len());
        self.counts[partition] += 1;
        self.field.clear();
        put_field(&mut self.field, |out| out.extend_from_slice(record));
        self.buckets.append(partition, &self.field)
    }

    pub(super) fn finish(self) -> Result<Vec<Partition>> {
        let tapes = self.buckets.finish()?.into_iter();
        Ok(tapes.zip(self.counts).map(|(tape, records)| Partition { tape, records }).collect())
    }
}

/// What a record of the build side means to a record of the probe side that has its key.
pub(super) enum Meeting {
    /// The two do not match after all.
    Pass,
    /// They match, and the build record stays for further matches.
    Match,
    /// They match, and the build record is used up.
    Take,
}

/// What a join does with its records. A probe record matches at most once. Those with one key come in their order.
pub(super) trait Join {
    fn meet(&mut self, build: &[u8], probe: &[u8]) -> Result<Meeting>;

    /// A probe record has matched nothing.
    fn unmatched(&mut self, _probe: &[u8]) -> Result<()> {
        Ok(())
    }

    /// A build record was not used up.
    fn untaken(&mut self, _build: &[u8]) {}
}

/// Joins two sides that have the same [`Partitioning`]. Takes at most `memory` bytes, and advances the monitor by the
/// records of the build side.
pub(super) fn join(
    storage: &Storage,
    build: Vec<Partition>,
    probe: Vec<Partition>,
    memory: usize,
    work: &mut impl Join,
) -> Result<()> {
    // Beside the table there are two readers and a writer, each with two blocks.
    let table_bytes = memory.saturating_sub(6 * storage.sizes().largest_block()).min(LARGEST_TABLE);
    let all_records: u64 = build.iter().map(|partition| partition.records).sum();
    for (build, probe) in build.into_iter().zip(probe) {
        if build.table_bytes() <= table_bytes as u64 || build.records == all_records {
            storage.monitor.advance(build.records);
            join_in_parts(storage, build, probe.tape, table_bytes, work)?;
        } else {
            let finer = Partitioning::new(storage, &build, table_bytes);
            join(storage, finer.divide(storage, build)?, finer.divide(storage, probe)?, memory, work)?;
        }
    }
    Ok(())
}

/// Joins one partition in a table of at most `table_bytes`, which is filled as often as that takes.
fn join_in_parts(
    storage: &Storage,
    build: Partition,
    mut probe: Tape<u8>,
    table_bytes: usize,
    work: &mut impl Join,
) -> Result<()> {
    let mut table = Table::new(storage, &build, table_bytes)?;
    let mut field = Vec::new();
    for_each_record(storage, build.tape, |record| {
        if table.insert(record) {
            return Ok(());
        }
        let left = Buckets::new(storage, 1, 2 * storage.sizes().small_block())?;
        for_each_record(storage, std::mem::take(&mut probe), |record| {
            if table.probe(record, work)? {
                return Ok(());
            }
            field.clear();
            put_field(&mut field, |out| out.extend_from_slice(record));
            left.append(0, &field)
        })?;
        probe = left.finish()?.remove(0);
        table.drain(work);
        let too_long = || Error::memory("a name of the forest", record.len() as u64, table_bytes as u64);
        table.insert(record).then_some(()).ok_or_else(too_long)
    })?;
    for_each_record(storage, probe, |record| if table.probe(record, work)? { Ok(()) } else { work.unmatched(record) })?;
    table.drain(work);
    Ok(())
}

/// A hash table with chaining. A link is the offset in `entries` of a record's field, or 0 at the end of a chain.
struct Table {
    heads: Buffer<u32>,
    /// For each record: the link to the next, and then the record as a field.
    entries: Buffer<u8>,
    used: usize,
    hasher: RandomState,
    field: Vec<u8>,
}

impl Table {
    const LINK: usize = size_of::<u32>();

    /// A table for all of `build`, or for the share of it that fits in `most_bytes`.
    fn new(storage: &Storage, build: &Partition, most_bytes: usize) -> Result<Self> {
        let bytes = build.table_bytes().min(most_bytes as u64);
        let chains = (u128::from(build.records) * u128::from(bytes) / u128::from(build.table_bytes().max(1))) as usize;
        Ok(Self {
            heads: storage.budget.buffer(chains.max(1), WHAT)?,
            entries: storage.budget.buffer(bytes as usize - Self::LINK * chains, WHAT)?,
            used: 0,
            hasher: RandomState::default(),
            field: Vec::new(),
        })
    }

    #[inline(always)]
    fn chain(&self, key: &[u8]) -> usize {
        reduce(self.hasher.hash_one(key), self.heads.len())
    }

    /// The record that `link` leads to, and the next link.
    #[inline(always)]
    fn entry(&self, link: u32) -> (&[u8], u32) {
        let (next, field) = split(&self.entries[link as usize - Self::LINK..]);
        (split_field(field).0, next)
    }

    /// Returns false if the table is full.
    #[inline]
    fn insert(&mut self, record: &[u8]) -> bool {
        let chain = self.chain(split_field(record).0);
        self.field.clear();
        self.field.extend_from_slice(&self.heads[chain].to_ne_bytes());
        put_field(&mut self.field, |out| out.extend_from_slice(record));
        let Some(entry) = self.entries.get_mut(self.used..self.used + self.field.len()) else { return false };
        entry.copy_from_slice(&self.field);
        self.heads[chain] = (self.used + Self::LINK) as u32;
        self.used += self.field.len();
        true
    }

    /// Shows `work` the records that have the key of `probe`, until one matches. Returns whether one did.
    #[inline]
    fn probe(&mut self, probe: &[u8], work: &mut impl Join) -> Result<bool> {
        let key = split_field(probe).0;
        let chain = self.chain(key);
        let (mut previous, mut link) = (None, self.heads[chain]);
        while link != 0 {
            let (build, next) = self.entry(link);
            let meeting = if split_field(build).0 == key { work.meet(build, probe)? } else { Meeting::Pass };
            match (meeting, previous) {
                (Meeting::Pass, _) => {
                    (previous, link) = (Some(link as usize), next);
                    continue;
                }
                (Meeting::Match, _) => {}
                (Meeting::Take, None) => self.heads[chain] = next,
                (Meeting::Take, Some(at)) => self.entries[at - Self::LINK..at].copy_from_slice(&next.to_ne_bytes()),
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// Empties the table, and shows `work` the records that were left.
    fn drain(&mut self, work: &mut impl Join) {
        for chain in 0..self.heads.len() {
            let mut link = std::mem::take(&mut self.heads[chain]);
            while link != 0 {
                let (record, next) = self.entry(link);
                work.untaken(record);
                link = next;
            }
        }
        self.used = 0;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::super::records::put;
    use super::*;

    /// Each record has a key and then its index. Each build record takes one probe record.
    #[derive(Default)]
    struct Pairing {
        matched: Vec<u32>,
        unmatched: Vec<u32>,
        untaken: usize,
    }

    impl Join for Pairing {
        fn meet(&mut self, _: &[u8], probe: &[u8]) -> Result<Meeting> {
            self.matched.push(split(split_field(probe).1).0);
            Ok(Meeting::Take)
        }

        fn unmatched(&mut self, probe: &[u8]) -> Result<()> {
            self.unmatched.push(split(split_field(probe).1).0);
            Ok(())
        }

        fn untaken(&mut self, _: &[u8]) {
            self.untaken += 1;
        }
    }

    #[test]
    fn partitions_that_are_too_large_or_have_one_key_are_joined_in_order() {
        let (storage, mut random) = (Storage::for_tests(16 << 10, 1), fastrand::Rng::with_seed(1));
        let mut keys = |len| (0..len).map(|_| random.u32(..6000).saturating_sub(2000)).collect::<Vec<_>>();
        let (build, probe) = (keys(6000), keys(9000));
        let partitioning = Partitioning::for_records(&storage, 0, 0, 1 << 10);
        let side = |keys: &[u32]| {
            let mut writer = partitioning.writer(&storage).unwrap();
            for (&key, index) in keys.iter().zip(0u32..) {
                let mut record = Vec::new();
                put_field(&mut record, |out| put(out, key));
                put(&mut record, index);
                writer.push(&record).unwrap();
            }
            writer.finish().unwrap()
        };
        let (sides, mut found) = ((side(&build), side(&probe)), Pairing::default());
        let written = storage.meter.counts().scratch_written_bytes;
        join(&storage, sides.0, sides.1, 16 << 10, &mut found).unwrap();
        assert!(storage.meter.counts().scratch_written_bytes > 2 * written);

        let mut left = BTreeMap::<u32, usize>::new();
        build.iter().for_each(|&key| *left.entry(key).or_default() += 1);
        let (matched, unmatched): (Vec<u32>, Vec<u32>) = (0..probe.len() as u32).partition(|&index| {
            left.get_mut(&probe[index as usize]).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
        });
        found.matched.sort_unstable();
        found.unmatched.sort_unstable();
        assert_eq!((found.matched, found.unmatched, found.untaken), (matched, unmatched, left.values().sum()));
    }
}
