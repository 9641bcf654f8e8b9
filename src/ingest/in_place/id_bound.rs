//! Finding the range of the ids in raw files that declare none.

use super::RawFiles;
use super::speculation::{Bound, Speculation};
use crate::error::Result;
use crate::graph::Record;
use crate::ingest::Context;
use crate::ingest::distinct::{self, IdCount};
use crate::ingest::sparsify::VERTEX_BYTES;
use crate::plan::{Decision, Facts, Location};
use crate::reduce::Strategy;
use crate::storage::PhaseLog;

/// How the range of the ids may be found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IdBound {
    /// From a sample, if that is a guide, and otherwise by a scan.
    Speculate,
    Scan,
}

impl RawFiles {
    /// The files with the range of their ids, and the number of their vertices, which may be a speculative bound.
    /// `None` if the files are better read into the row buffer.
    pub(in crate::ingest) fn bound_ids(
        self,
        context: &Context<'_>,
        phases: &mut PhaseLog,
        how: IdBound,
    ) -> Result<Option<(Self, u64)>> {
        if self.bounded {
            let vertices = self.ids.end;
            return Ok(Some((self, vertices)));
        }
        if !self.is_worth_a_scan(context)? {
            return Ok(None);
        }
        if how == IdBound::Speculate
            && let Some(bound) = self.speculative_bound(context)?
        {
            let mut files = self.with_ids(0..bound.span);
            files.speculation = Some(Speculation::new(context.storage, bound)?);
            return Ok(Some((files, bound.span)));
        }
        let (storage, records) = (context.storage, self.records());
        phases.begin("survey", "edges", Some(records));
        // The bitmap of the ids may take three quarters of the memory.
        let bound = storage.budget.free() as u64 / 4 * 3 * 8;
        let is_dense = |ids: &IdCount| {
            ids.highest < bound && distinct::is_dense(storage, ids.highest - ids.lowest + 1, ids.distinct)
        };
        let ids = distinct::count(storage, &self, bound)?.filter(is_dense);
        phases.end(ids.map_or(0, |ids| ids.distinct), records);
        Ok(ids.map(|ids| (self.with_ids(ids.lowest..ids.highest + 1), ids.distinct)))
    }

    /// Judges by a sample whether the ids are dense, and whether the rows would spill if they were read.
    fn is_worth_a_scan(&self, context: &Context<'_>) -> Result<bool> {
        let (storage, memory) = (context.storage, context.storage.budget.total());
        let projected_bytes = Some(self.records().saturating_mul(self.layout.bytes() as u64));
        let decide = |location| context.choose(context.facts(location, memory)).ok();
        if projected_bytes < Some(memory as u64) || decide(Location::BufferFull { projected_bytes }).is_none() {
            return Ok(false);
        }
        let widen = |(lowest, highest): (usize, usize), (u, v)| (lowest.min(u), highest.max(v));
        let (lowest, highest) = self.sample()?.iter().map(Record::ends).fold((usize::MAX, 0), widen);
        let sparsifies = highest - lowest < memory / 3 / VERTEX_BYTES
            && decide(Location::BufferAtLimit { projected_bytes, kept_share: 0.0 }) == Some(Decision::Sparsify);
        let bitmap_fits = highest / 8 < memory / 2;
        Ok(!sparsifies && bitmap_fits && distinct::is_dense(storage, (highest - lowest) as u64, self.records()))
    }

    /// `None` if the sample is no guide, or if the bound's margin would cost a better strategy.
    pub(in crate::ingest) fn speculative_bound(&self, context: &Context<'_>) -> Result<Option<Bound>> {
        let storage = context.storage;
        if storage.has_checkpoint() {
            return Ok(None);
        }
        // In a sorted file the extremes lie at its two ends.
        let sample = [self.sample()?, self.first_and_last()?].concat();
        let mut ids: Vec<u64> = sample.iter().flat_map(|edge| [edge.ends().0 as u64, edge.ends().1 as u64]).collect();
        ids.sort_unstable();
        ids.dedup();
        let [lowest, .., eighth, _, _, _, _, _, _, highest] = ids[..] else { return Ok(None) };
        // The gaps between the highest ids show how thin the tail is.
        let margin = (highest / 128).max((highest - eighth).saturating_mul(4));
        let span = highest.saturating_add(margin + 1);
        let bitmap = span.div_ceil(64) as usize * size_of::<u64>();
        if lowest > highest / 64 || margin > highest / 4 || bitmap > storage.budget.total() / 10 {
            return Ok(None);
        }
        let free_bytes = storage.budget.free() - storage.sizes().output();
        let outcome = |id_bound: u64, free_bytes| {
            let width = context.width(id_bound, self.code());
            let facts = Facts { id_bound, edges: self.records(), width, ..context.facts(Location::Disk, free_bytes) };
            context.choose(facts).ok().map(|decision| (width, decision))
        };
        let unharmed =
            outcome(span, free_bytes - bitmap).filter(|&with| Some(with) == outcome(highest + 1, free_bytes));
        Ok(unharmed.map(|(_, decision)| Bound { span, needs_dense: decision == Decision::Solve(Strategy::Sweep) }))
    }
}
