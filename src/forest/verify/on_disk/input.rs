//! Reading the graph, and giving the ends of its edges the forest's vertex numbers.
//!
//! Dense ids only lose an offset. Other ids are looked up by two hash joins with the forest's ids, one for each end.

use parking_lot::Mutex;

use super::membership::Membership;
use super::numbered::NumberedForest;
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::hash_join::{Join, Meeting, Partition, Partitioning, join};
use crate::forest::records::{TypedWeight, as_number_if_plain, id_in, put, put_field, put_id, split, split_field};
use crate::forest::verify::candidates::{Candidate, Findings, Violation};
use crate::forest::verify::graph::Graph;
use crate::format::ReadSummary;
use crate::graph::{Vertex, Weight, Word};
use crate::ids::Ids;
use crate::storage::Storage;

/// Reads `graph`, and returns its edges between vertices of `forest`. An edge with another end goes to `findings`.
/// Self-loops are dropped.
pub(super) fn read<W: Word>(
    graph: Graph<'_>,
    forest: &NumberedForest,
    storage: &Storage,
    findings: &mut Findings,
) -> Result<(Membership<W>, ReadSummary)> {
    let free = storage.budget.free();
    let memory = free.saturating_sub(graph.least_bytes(storage)).min(free / 8 * 3);
    match forest.ids.ids {
        Ids::Offset { first } => {
            let mut membership = Membership::new(storage, forest, memory)?;
            let summary = read_dense(graph, forest, first, storage, findings, &mut membership)?;
            Ok((membership, summary))
        }
        _ => read_keyed(graph, forest, memory, storage, findings),
    }
}

fn offer_unconnected(findings: &mut Findings, comparer: WeightComparer, ends: [Vertex<'_>; 2], weight: Weight) {
    findings.offer(Violation::Unconnected, Candidate::new(comparer, ends, weight, [0; 2]));
}

/// `first` has the bits of the id of vertex 0.
fn read_dense<W: Word>(
    graph: Graph<'_>,
    forest: &NumberedForest,
    first: u64,
    storage: &Storage,
    findings: &mut Findings,
    membership: &mut Membership<W>,
) -> Result<ReadSummary> {
    let value = |id: Vertex<'_>| match as_number_if_plain(id) {
        Vertex::Unsigned(id) => Some(i128::from(id)),
        Vertex::Signed(id) => Some(i128::from(id)),
        Vertex::Name(_) => None,
    };
    let (first, vertices) = (value(forest.ids.kind.number(first)).expect("it is a number"), forest.vertices);
    let number = |id: Vertex<'_>| u64::try_from(value(id)? - first).ok().filter(|&number| number < vertices);
    let (state, comparer) = (Mutex::new((findings, membership)), forest.comparer);
    graph.read(storage, |batch| {
        let (findings, membership) = &mut *state.lock();
        findings.add_weights(batch.weights);
        for &[u, v, bits] in &batch.rows {
            let ends = [batch.vertex(u), batch.vertex(v)];
            match (number(ends[0]), number(ends[1])) {
                (Some(u), Some(v)) if u != v => membership.push([u, v], TypedWeight::new(batch.weights, bits))?,
                _ if ends[0] == ends[1] => {}
                _ => offer_unconnected(findings, comparer, ends, batch.weights.weight(bits)),
            }
        }
        Ok(())
    })
}

/// The writers of partitions, and then the result, take `memory` bytes.
fn read_keyed<W: Word>(
    graph: Graph<'_>,
    forest: &NumberedForest,
    memory: usize,
    storage: &Storage,
    findings: &mut Findings,
) -> Result<(Membership<W>, ReadSummary)> {
    let (comparer, record_bytes) = (forest.comparer, forest.id_bytes + size_of::<u64>() as u64);
    let partitioning = Partitioning::for_records(storage, forest.vertices, forest.vertices * record_bytes, memory);
    let numbers = partition_ids(storage, forest, &partitioning)?;

    let state = Mutex::new((&mut *findings, partitioning.writer(storage)?));
    let summary = graph.read(storage, |batch| {
        let ((findings, writer), mut record) = (&mut *state.lock(), Vec::new());
        findings.add_weights(batch.weights);
        for &[u, v, bits] in batch.rows.iter().filter(|row| batch.vertex(row[0]) != batch.vertex(row[1])) {
            record.clear();
            put_id(&mut record, batch.vertex(u));
            put_id(&mut record, batch.vertex(v));
            put(&mut record, TypedWeight::new(batch.weights, bits));
            writer.push(&record)?;
        }
        Ok(())
    })?;
    let by_first_end = state.into_inner().1.finish()?;

    // The second end becomes the key, and the number of the first is added.
    storage.begin_phase("join", "vertices", Some(2 * forest.vertices));
    let (mut writer, mut record) = (partitioning.writer(storage)?, Vec::new());
    let found = |number: u64, edge: KeyedEdge<'_>| {
        record.clear();
        edge.ids.iter().rev().for_each(|id| put_field(&mut record, |out| out.extend_from_slice(id)));
        put(&mut record, edge.weight);
        put(&mut record, number);
        writer.push(&record)
    };
    join(storage, numbers.clone(), by_first_end, storage.budget.free(), &mut Lookup { comparer, findings, found })?;
    let by_second_end = writer.finish()?;

    let mut membership = Membership::new(storage, forest, memory)?;
    let found = |number: u64, edge: KeyedEdge<'_>| membership.push([number, split(edge.rest).0], edge.weight);
    join(storage, numbers, by_second_end, storage.budget.free(), &mut Lookup { comparer, findings, found })?;
    Ok((membership, summary))
}

/// A record for each vertex: its id, and then its number.
fn partition_ids(storage: &Storage, forest: &NumberedForest, partitioning: &Partitioning) -> Result<Vec<Partition>> {
    let (mut ids, mut writer, mut record) = (forest.ids.in_order(storage)?, partitioning.writer(storage)?, Vec::new());
    for number in 0..forest.vertices {
        record.clear();
        put_id(&mut record, ids.next()?);
        put(&mut record, number);
        writer.push(&record)?;
    }
    writer.finish()
}

/// The parts of the record of an edge whose ends are ids.
struct KeyedEdge<'a> {
    ids: [&'a [u8]; 2],
    weight: TypedWeight,
    rest: &'a [u8],
}

impl<'a> KeyedEdge<'a> {
    #[inline(always)]
    fn of(record: &'a [u8]) -> Self {
        let (first, rest) = split_field(record);
        let (second, rest) = split_field(rest);
        let (weight, rest) = split(rest);
        Self { ids: [first, second], weight, rest }
    }
}

/// Calls `found` with the number of the first end of each edge.
struct Lookup<'a, F> {
    comparer: WeightComparer,
    findings: &'a mut Findings,
    found: F,
}

impl<F: FnMut(u64, KeyedEdge<'_>) -> Result<()>> Join for Lookup<'_, F> {
    #[inline]
    fn meet(&mut self, vertex: &[u8], edge: &[u8]) -> Result<Meeting> {
        (self.found)(split(split_field(vertex).1).0, KeyedEdge::of(edge)).map(|()| Meeting::Match)
    }

    fn unmatched(&mut self, edge: &[u8]) -> Result<()> {
        let KeyedEdge { ids, weight, .. } = KeyedEdge::of(edge);
        offer_unconnected(self.findings, self.comparer, ids.map(id_in), weight.weight());
        Ok(())
    }
}
