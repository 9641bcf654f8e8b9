//! Finding the rows of a forest that does not fit in memory.
//!
//! The forest's edges are hash partitioned by their ends, and noted in a Bloom filter. Each row that passes the filter
//! is a *candidate*: its text goes to a tape, and its edge to the partitions. A hash join then gives the numbers of the
//! candidates that match. Those are sorted, and pick their rows from the tape.

use super::copier::RowCopier;
use super::matcher::no_row;
use super::reader::RowReader;
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::hash_join::{Join, Meeting, Partitioning, join, reduce};
use crate::forest::id_order::ForestId;
use crate::forest::records::{TypedWeight, for_each_record, put, put_ends, put_field, split, split_field};
use crate::forest::size::reader_bytes;
use crate::forest::spill::{SpillWriter, SpilledForest};
use crate::format::{Direction, ReadSummary};
use crate::graph::IdKind;
use crate::storage::sort::Sorter;
use crate::storage::{Buffer, Storage, Tape, TapeReader, TapeWriter};

/// With this many bytes for each edge of the forest, the filter passes under a hundredth of the other rows.
const FILTER_BYTES_PER_EDGE: u64 = 2;

/// Copies the row of each edge of `forest`, in the input's order.
pub(super) fn copy(rows: RowReader<'_, '_>, mut forest: SpilledForest, copier: &mut RowCopier) -> Result<ReadSummary> {
    let (storage, budget) = (rows.storage, &rows.storage.budget);
    let (parser_bytes, tape_bytes) = (reader_bytes(budget.total()), SpillWriter::bytes(storage));
    let spare = budget.free().saturating_sub(rows.bytes(parser_bytes) + tape_bytes);
    let partitioning = Partitioning::new(storage, &forest.edges, spare / 3 * 2);
    let filter_bytes = (FILTER_BYTES_PER_EDGE * forest.size.edges).min((spare - partitioning.memory()) as u64);
    let mut filter = BloomFilter::new(storage, filter_bytes as usize)?;

    storage.begin_phase("arrange", "edges", Some(forest.size.edges));
    let mut writer = partitioning.writer(storage)?;
    forest.drain(storage, |edge| {
        filter.insert(partitioning.hash(edge));
        writer.push(edge)
    })?;
    let edges = writer.finish()?;

    let (mut writer, texts) = (partitioning.writer(storage)?, TapeWriter::new(storage, tape_bytes)?);
    let (mut candidates, mut record) = (0u64, Vec::new());
    let summary = rows.read(parser_bytes, |batch| {
        copier.begin_batch(batch)?;
        for (row, &[u, v, bits]) in batch.rows.iter().enumerate() {
            record.clear();
            put_ends(&mut record, [batch.vertex(u), batch.vertex(v)]);
            if filter.may_have(partitioning.hash(&record)) {
                put(&mut record, TypedWeight::new(batch.weights, bits));
                put(&mut record, candidates);
                writer.push(&record)?;
                record.clear();
                put_field(&mut record, |out| out.extend_from_slice(batch.texts.row(row)));
                texts.append(&record)?;
                candidates += 1;
            }
        }
        Ok(())
    })?;
    drop(filter);
    let (probes, texts) = (writer.finish()?, texts.finish()?);

    storage.begin_phase("join", "edges", Some(forest.size.edges));
    let sorter_bytes = budget.free() / 3;
    let table_bytes = budget.free() - sorter_bytes;
    let mut matcher = Matcher {
        comparer: WeightComparer::new(forest.weights, Direction::Minimum),
        ids: forest.size.ids.kind,
        matched: Sorter::new(storage, sorter_bytes)?,
        first_missing: None,
        missing: 0,
    };
    join(storage, edges, probes, table_bytes, &mut matcher)?;
    if let Some((ends, key)) = matcher.first_missing {
        return Err(no_row(&ends.map(ForestId::into_text), matcher.comparer.weight(key), matcher.missing - 1));
    }
    let matched = TapeWriter::new(storage, tape_bytes)?;
    matcher.matched.finish(|numbers| matched.append(numbers))?;
    storage.begin_phase("write", "edges", Some(forest.size.edges));
    copy_matched(storage, texts, matched.finish()?, copier).map(|()| summary)
}

/// Copies those of the candidates' `texts` whose numbers are in `matched`, which ascends.
fn copy_matched(storage: &Storage, texts: Tape<u8>, matched: Tape<u64>, copier: &mut RowCopier) -> Result<()> {
    let (mut matched, mut numbers) = (TapeReader::new(storage, matched, 0)?, 0..);
    for_each_record(storage, texts, |text| {
        if matched.peek()?.first().copied() != numbers.next() {
            return Ok(());
        }
        matched.consume(1);
        storage.monitor.advance(1);
        copier.copy(text)
    })
}

/// A set of hashes that may also claim others. All the bits of a hash are in one word, so a test takes one load.
struct BloomFilter(Buffer<u64>);

impl BloomFilter {
    fn new(storage: &Storage, bytes: usize) -> Result<Self> {
        storage.budget.buffer((bytes / size_of::<u64>()).max(1), "a filter of the forest's edges").map(Self)
    }

    #[inline(always)]
    fn bits(hash: u64) -> u64 {
        1 << (hash & 63) | 1 << (hash >> 6 & 63) | 1 << (hash >> 12 & 63)
    }

    #[inline(always)]
    fn insert(&mut self, hash: u64) {
        let word = reduce(hash, self.0.len());
        self.0[word] |= Self::bits(hash);
    }

    #[inline(always)]
    fn may_have(&self, hash: u64) -> bool {
        self.0[reduce(hash, self.0.len())] & Self::bits(hash) == Self::bits(hash)
    }
}

/// Gives each edge of the forest the first candidate that has its weight.
struct Matcher {
    comparer: WeightComparer,
    ids: IdKind,
    /// The numbers of the candidates that have an edge.
    matched: Sorter<u64>,
    /// The ends and the key of the first edge that has no row, and the number of such edges.
    first_missing: Option<([ForestId; 2], u64)>,
    missing: u64,
}

impl Join for Matcher {
    #[inline]
    fn meet(&mut self, edge: &[u8], candidate: &[u8]) -> Result<Meeting> {
        let code = self.comparer.code;
        let (weight, rest) = split::<TypedWeight>(split_field(candidate).1);
        if !self.comparer.may_equal(weight.kind(), weight.bits(), code.key(SpilledForest::weight_in(edge, code.kind))) {
            return Ok(Meeting::Pass);
        }
        self.matched.extend(&[split(rest).0]).map(|()| Meeting::Take)
    }

    fn untaken(&mut self, edge: &[u8]) {
        let code = self.comparer.code;
        let (ends, bits) = SpilledForest::edge_in(edge, code.kind);
        let ends = ForestId::ends(ends, self.ids);
        self.first_missing = self.first_missing.take().into_iter().chain([(ends, code.key(bits))]).min();
        self.missing += 1;
    }
}
