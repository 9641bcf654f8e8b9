//! Checking each edge of the input against the forest, on all the reader's threads.
//!
//! Most edges are cleared by an upper bound on their path's maximum, at four memory accesses an edge. The exact maximum
//! is found only for the other edges, and for the edges that join a vertex to its parent.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;

use super::candidates::{Candidate, Comparison, Findings, Violation};
use super::fault::{Fault, FaultKind, Witness};
use super::leaf_order::{Node, PathMaxima, TREE_BOUNDARY, keys_between};
use crate::forest::comparer::WeightComparer;
use crate::forest::edges::{EDGE_GROUP, find_ends};
use crate::graph::{Batch, WeightKind, prefetch};
use crate::ids::compact::{ABSENT, CompactIdMap};

/// Each vertex has this many bits for the [flags](Comparison::flags) of the forest's edge to its parent.
const FLAG_BITS: usize = 4;
pub(super) const VERTICES_PER_WORD: usize = 32 / FLAG_BITS;

/// An exact maximum takes about 30 ns, so this many of them cover a load from DRAM.
const QUERY_PREFETCH_DISTANCE: usize = 6;

pub(super) struct Scan<'a> {
    ids: &'a CompactIdMap,
    paths: &'a PathMaxima,
    comparer: WeightComparer,
    flags: &'a [AtomicU32],
    findings: Mutex<Findings>,
}

impl<'a> Scan<'a> {
    /// `flags` is zeroed.
    pub(super) fn new(
        ids: &'a CompactIdMap,
        paths: &'a PathMaxima,
        comparer: WeightComparer,
        flags: &'a [AtomicU32],
    ) -> Self {
        Self { ids, paths, comparer, flags, findings: Mutex::default() }
    }

    pub(super) fn check_batch(&self, batch: &Batch) {
        // The batch's own candidates borrow their names, so a wrong forest costs no allocation or lock for each edge.
        let mut candidates = [const { None }; 3];
        let (mut ends, mut uncleared) = ([[0; 2]; EDGE_GROUP], [0; EDGE_GROUP]);
        for rows in batch.rows.chunks(EDGE_GROUP) {
            let ends = &mut ends[..rows.len()];
            find_ends(self.ids, batch, rows, ends);
            let count = self.filter_by_bound(batch.weights, rows, ends, &mut uncleared);
            let mut upcoming = uncleared[..count].iter().map(|&i| ends[i]);
            upcoming.by_ref().take(QUERY_PREFETCH_DISTANCE).for_each(|ends| self.prefetch_query(ends));
            for &i in &uncleared[..count] {
                upcoming.next().into_iter().for_each(|ends| self.prefetch_query(ends));
                if let Some(violation) = self.check_edge(batch, rows[i], ends[i]) {
                    self.candidate(batch, rows[i], ends[i]).compete(&mut candidates[violation as usize]);
                }
            }
        }
        let mut findings = self.findings.lock();
        findings.add_weights(batch.weights);
        for (violation, candidate) in Violation::ALL.into_iter().zip(candidates) {
            candidate.into_iter().for_each(|candidate| findings.offer(violation, candidate));
        }
    }

    /// Lists in `uncleared` the indices of the rows that the upper bound does not clear, and returns their count.
    ///
    /// Each round of scattered loads has a short loop of its own, so that many loads are under way at once. Prefetching
    /// serves less well: after a burst of prefetches, a profile still shows the loads themselves waiting.
    #[inline]
    fn filter_by_bound(
        &self,
        kind: WeightKind,
        rows: &[[u64; 3]],
        ends: &[[u32; 2]],
        uncleared: &mut [usize; EDGE_GROUP],
    ) -> usize {
        let (nodes, keys) = (&*self.paths.nodes, &self.paths.keys);
        let mut end_nodes = [[Node::default(); 2]; EDGE_GROUP];
        for (node, &end) in end_nodes.as_flattened_mut().iter_mut().zip(ends.as_flattened()) {
            *node = nodes.get(end as usize).copied().unwrap_or_default();
        }
        let (mut cells, mut may_clear) = ([[0; 2]; EDGE_GROUP], [false; EDGE_GROUP]);
        for (i, (&[a, b], &[u, v])) in end_nodes.iter().zip(ends).enumerate() {
            // Including one key too many keeps the range of a self-loop from being empty.
            cells[i] = keys.cells_for_values(a.position.min(b.position) as usize, a.position.max(b.position) as usize);
            may_clear[i] = (u != ABSENT) & (v != ABSENT) & (a.parent != v) & (b.parent != u);
        }
        let mut bounds = [0; EDGE_GROUP];
        bounds.iter_mut().zip(&cells[..rows.len()]).for_each(|(bound, &cells)| *bound = keys.upper_bound(cells));
        let mut count = 0;
        for (i, (row, &bound)) in rows.iter().zip(&bounds).enumerate() {
            let cleared = may_clear[i] & (bound != TREE_BOUNDARY) & self.comparer.compare(kind, row[2], bound).is_ge();
            uncleared[count] = i;
            count += usize::from(!cleared);
        }
        count
    }

    /// Prefetches what [`check_edge`](Self::check_edge) will need.
    #[inline]
    fn prefetch_query(&self, ends: [u32; 2]) {
        let [u, v] = ends.map(|end| end as usize);
        if let (Some(&a), Some(&b)) = (self.paths.nodes.get(u), self.paths.nodes.get(v)) {
            let [first, last] = keys_between(a, b);
            self.paths.keys.prefetch(first, last);
            prefetch(&self.flags[if a.parent as usize == v { u } else { v } / VERTICES_PER_WORD]);
        }
    }

    /// Compares an edge with its path's exact maximum. If the forest has an edge with the same ends, sets its flags.
    #[inline]
    fn check_edge(&self, batch: &Batch, [source, target, bits]: [u64; 3], [u, v]: [u32; 2]) -> Option<Violation> {
        if u == v || u == ABSENT || v == ABSENT {
            // A self-loop is fine, even at a vertex that the forest lacks.
            return (batch.vertex(source) != batch.vertex(target)).then_some(Violation::Unconnected);
        }
        let Some(largest) = self.paths.largest_key(u, v) else { return Some(Violation::Unconnected) };
        let comparison = Comparison::new(self.comparer, batch.weights, bits, largest);
        let is_child = |child: u32, parent| self.paths.nodes[child as usize].parent == parent;
        if is_child(u, v) || is_child(v, u) {
            let child = if is_child(u, v) { u } else { v } as usize;
            let flags = comparison.flags();
            if self.flags_of(child) & flags != flags {
                let shifted = u32::from(flags) << (child % VERTICES_PER_WORD * FLAG_BITS);
                self.flags[child / VERTICES_PER_WORD].fetch_or(shifted, Relaxed);
            }
        }
        comparison.violation()
    }

    fn flags_of(&self, v: usize) -> u8 {
        let word = self.flags[v / VERTICES_PER_WORD].load(Relaxed);
        (word >> (v % VERTICES_PER_WORD * FLAG_BITS)) as u8 % (1 << FLAG_BITS)
    }

    fn candidate<'b>(&self, batch: &'b Batch, [source, target, bits]: [u64; 3], ends: [u32; 2]) -> Candidate<&'b str> {
        let ids = [batch.vertex(source), batch.vertex(target)];
        Candidate::new(self.comparer, ids, batch.weights.weight(bits), ends.map(u64::from))
    }

    /// The first fault in the order of [`FaultKind`], once the whole input has been checked.
    pub(super) fn finish(self) -> Option<Fault> {
        let Self { ids, paths, comparer, .. } = self;
        let fault = |kind, edge, worse_edge| Some(Fault { kind, edge, worse_edge, direction: comparer.direction });
        let findings = std::mem::take(&mut *self.findings.lock());
        let unmatched = |v: usize| {
            let kind = findings.fault_of_flags(self.flags_of(v))?;
            Some((paths.parent_edge(v as u32)?, kind))
        };
        if let Some((edge, kind)) = (0..ids.len()).filter_map(unmatched).min_by_key(|(edge, _)| *edge) {
            return fault(kind, Witness::in_forest(ids, comparer, edge), None);
        }
        let (kind, edge, ends) = findings.into_witness()?;
        let worse_edge = (kind == FaultKind::NotOptimal).then(|| paths.largest_edge(ends.map(|end| end as u32)));
        fault(kind, edge, worse_edge.flatten().map(|edge| Witness::in_forest(ids, comparer, edge)))
    }
}
