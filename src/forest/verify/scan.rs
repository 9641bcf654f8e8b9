//! Checking each edge of the input against the forest, on all the reader's threads.
//!
//! Most edges are cleared by an upper bound on their path's maximum, at four memory accesses an edge. The exact maximum
//! is found only for the other edges, and for the edges that join a vertex to its parent.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;

use super::fault::{Fault, FaultKind, OrderedId, Witness};
use super::leaf_order::{Node, PathMaxima, TREE_BOUNDARY, keys_between};
use crate::forest::comparer::WeightComparer;
use crate::forest::edges::{EDGE_GROUP, find_ends};
use crate::graph::{Batch, Weight, WeightKind, prefetch};
use crate::ids::compact::{ABSENT, CompactIdMap};

// Each vertex has flags for the forest's edge to its parent.
/// The input has an edge with the same ends.
const SAME_ENDS: u32 = 1;
/// The input has an edge with the same ends and the same weight.
const SAME_WEIGHT: u32 = 2;
/// The input has an edge with the same ends, whose integer weight rounds to the forest's decimal one.
const SAME_IF_ROUNDED: u32 = 4;
const FLAG_BITS: usize = 4;
pub(super) const VERTICES_PER_WORD: usize = 32 / FLAG_BITS;

/// An exact maximum takes about 30 ns, so this many of them cover a load from DRAM.
const QUERY_PREFETCH_DISTANCE: usize = 6;

/// The ways in which an edge of the input can show that the forest is wrong.
#[derive(Clone, Copy)]
enum Violation {
    /// The forest has no path between the edge's ends.
    Unconnected,
    /// The edge is better than an edge on that path.
    Better,
    /// The edge is better only if its weight is not rounded, that is, if all weights of the input are integers.
    BetterIfExact,
}

/// The order among edges with the same violation: the best weight first, then by ids. The first edge becomes the
/// witness, whatever the order of the input and the kinds of its batches.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct WitnessOrder<Text> {
    rounded_key: u64,
    /// Tells apart integers that round to the same `f64`.
    exact_key: i128,
    ids: [OrderedId<Text>; 2],
}

/// An edge of the input that may become the witness.
struct Candidate<Text> {
    order: WitnessOrder<Text>,
    weight: Weight,
    ends: [u32; 2],
}

impl<Text: Ord> Candidate<Text> {
    /// Replaces `first` if this candidate comes before it.
    fn compete(self, first: &mut Option<Self>) {
        if first.as_ref().is_none_or(|first| self.order < first.order) {
            *first = Some(self);
        }
    }
}

pub(super) struct Scan<'a> {
    ids: &'a CompactIdMap,
    paths: &'a PathMaxima,
    comparer: WeightComparer,
    flags: &'a [AtomicU32],
    has_decimals: AtomicBool,
    /// The first candidate so far for each [`Violation`].
    candidates: Mutex<[Option<Candidate<String>>; 3]>,
}

impl<'a> Scan<'a> {
    /// `flags` is zeroed.
    pub(super) fn new(
        ids: &'a CompactIdMap,
        paths: &'a PathMaxima,
        comparer: WeightComparer,
        flags: &'a [AtomicU32],
    ) -> Self {
        Self { ids, paths, comparer, flags, has_decimals: false.into(), candidates: Mutex::default() }
    }

    pub(super) fn check_batch(&self, batch: &Batch) {
        if batch.lone {
            return;
        }
        if matches!(batch.weights, WeightKind::Float32 | WeightKind::Float64) {
            self.has_decimals.store(true, Relaxed);
        }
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
        for (violation, candidate) in candidates.into_iter().enumerate() {
            let Some(Candidate { order, weight, ends }) = candidate else { continue };
            let WitnessOrder { rounded_key, exact_key, ids } = order;
            let order = WitnessOrder { rounded_key, exact_key, ids: ids.map(OrderedId::into_owned) };
            Candidate { order, weight, ends }.compete(&mut self.candidates.lock()[violation]);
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
        let order = self.comparer.compare(batch.weights, bits, largest);
        let rounded = order.is_ne() && self.comparer.rounds_to(batch.weights.weight(bits), largest);
        let is_child = |child: u32, parent| self.paths.nodes[child as usize].parent == parent;
        if is_child(u, v) || is_child(v, u) {
            let child = if is_child(u, v) { u } else { v } as usize;
            let flags = SAME_ENDS | (SAME_WEIGHT * u32::from(order.is_eq())) | (SAME_IF_ROUNDED * u32::from(rounded));
            if self.flags_of(child) & flags != flags {
                self.flags[child / VERTICES_PER_WORD]
                    .fetch_or(flags << (child % VERTICES_PER_WORD * FLAG_BITS), Relaxed);
            }
        }
        order.is_lt().then_some(if rounded { Violation::BetterIfExact } else { Violation::Better })
    }

    fn flags_of(&self, v: usize) -> u32 {
        (self.flags[v / VERTICES_PER_WORD].load(Relaxed) >> (v % VERTICES_PER_WORD * FLAG_BITS)) % (1 << FLAG_BITS)
    }

    fn candidate<'b>(&self, batch: &'b Batch, [source, target, bits]: [u64; 3], ends: [u32; 2]) -> Candidate<&'b str> {
        let weight = batch.weights.weight(bits);
        let sign = if self.comparer.is_maximum() { -1 } else { 1 };
        let rounded_key = WeightKind::Float64.rank((weight.to_f64() * f64::from(sign)).to_bits());
        let exact_key = weight.as_integer().unwrap_or(weight.to_f64() as i128).saturating_mul(sign.into());
        let mut ids = [source, target].map(|end| OrderedId::new(batch.vertex(end)));
        ids.sort_unstable();
        Candidate { order: WitnessOrder { rounded_key, exact_key, ids }, weight, ends }
    }

    /// The first fault in the order of [`FaultKind`], once the whole input has been checked.
    pub(super) fn finish(self) -> Option<Fault> {
        let Self { ids, paths, comparer, .. } = self;
        let fault = |kind, edge, worse_edge| Some(Fault { kind, edge, worse_edge, direction: comparer.direction });
        let has_decimals = self.has_decimals.load(Relaxed);
        let matching = if has_decimals { SAME_WEIGHT | SAME_IF_ROUNDED } else { SAME_WEIGHT };
        let unmatched = (0..ids.len()).filter(|&v| self.flags_of(v) & matching == 0);
        if let Some((edge, v)) = unmatched.filter_map(|v| Some((paths.parent_edge(v as u32)?, v))).min() {
            let kind = if self.flags_of(v) & SAME_ENDS == 0 { FaultKind::ForeignEdge } else { FaultKind::WrongWeight };
            return fault(kind, Witness::in_forest(ids, comparer, edge), None);
        }
        let [unconnected, better, better_if_exact] = self.candidates.into_inner();
        if let Some(Candidate { order, weight, .. }) = unconnected {
            return fault(FaultKind::NotSpanning, Witness::new(order.ids, weight), None);
        }
        let Candidate { order, weight, ends } = better.or(better_if_exact.filter(|_| !has_decimals))?;
        let worse_edge = paths.largest_edge(ends).map(|edge| Witness::in_forest(ids, comparer, edge));
        fault(FaultKind::NotOptimal, Witness::new(order.ids, weight), worse_edge)
    }
}
