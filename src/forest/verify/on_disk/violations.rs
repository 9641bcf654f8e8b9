//! The edges that show a fault, while their ends are only numbers. Ids break ties of weight, so every edge that may be
//! the witness waits in scratch space until the ids are looked up.

use bytemuck::{Pod, Zeroable};

use super::membership::InputEdge;
use super::numbered::NumberedForest;
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::verify::candidates::{Candidate, Findings, Violation, WeightOrder};
use crate::graph::{Vertex, Word};
use crate::storage::{ListWriter, Storage};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Record<W> {
    edge: InputEdge<W>,
    gaps: [u64; 2],
    violation: u8,
}

pub(super) struct Violations<W> {
    comparer: WeightComparer,
    /// The best weight so far for each [`Violation`].
    best: [Option<WeightOrder>; 3],
    /// The edges that had the best weight when they came.
    records: ListWriter<Record<W>>,
}

impl<W: Word> Violations<W> {
    pub(super) fn new(storage: &Storage, comparer: WeightComparer) -> Result<Self> {
        Ok(Self { comparer, best: [None; 3], records: ListWriter::on_disk(storage)? })
    }

    /// `gaps` are the first and the last gap between the ends of `edge`, if both have places.
    pub(super) fn add(&mut self, violation: Violation, edge: InputEdge<W>, gaps: [u64; 2]) -> Result<()> {
        let (order, best) = (WeightOrder::new(self.comparer, edge.weight.weight()), &mut self.best[violation as usize]);
        if best.is_some_and(|best| best < order) {
            return Ok(());
        }
        *best = Some(order);
        self.records.push(Record { edge, gaps, violation: violation as u8 })
    }

    /// Offers the edges of the best weights to `findings`. Uses all free memory.
    pub(super) fn finish(self, storage: &Storage, forest: &NumberedForest, findings: &mut Findings) -> Result<()> {
        let Self { comparer, best, records } = self;
        let records = records.finish()?;
        let is_best = |record: &&Record<W>| {
            best[usize::from(record.violation)] == Some(WeightOrder::new(comparer, record.edge.weight.weight()))
        };
        let mut ends = ListWriter::on_disk(storage)?;
        let list_ends = |record: &Record<W>| ends.extend(&record.edge.ends());
        records.reader(storage)?.for_each(each(is_best, list_ends))?;
        let mut ids = forest.ids.ids_of(storage, ends.finish()?)?;
        let offer = |&Record { edge, gaps, violation }: &Record<W>| {
            let first = ids.next()?.to_string();
            let candidate = Candidate::new(comparer, [Vertex::Name(&first), ids.next()?], edge.weight.weight(), gaps);
            findings.offer(Violation::ALL[usize::from(violation)], candidate);
            Ok(())
        };
        records.into_reader(storage)?.for_each(each(is_best, offer))
    }
}

/// Calls `visit` with those records of a slice that are `wanted`.
fn each<T>(wanted: impl Fn(&&T) -> bool, mut visit: impl FnMut(&T) -> Result<()>) -> impl FnMut(&[T]) -> Result<()> {
    move |records| records.iter().filter(&wanted).try_for_each(&mut visit)
}
