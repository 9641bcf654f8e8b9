//! The edges of the input that show a fault, and the choice of one witness among them.

use std::cmp::Ordering;

use super::fault::{FaultKind, OrderedId, Witness};
use crate::forest::comparer::WeightComparer;
use crate::graph::{Vertex, Weight, WeightKind};

/// The ways in which an edge of the input can show that the forest is wrong.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Violation {
    /// The forest has no path between the edge's ends.
    Unconnected,
    /// The edge is better than an edge on that path.
    Better,
    /// The edge is better only if its weight is not rounded, that is, if all weights of the input are integers.
    BetterIfExact,
}

impl Violation {
    /// Each variant, at the index that is its discriminant.
    pub(super) const ALL: [Self; 3] = [Self::Unconnected, Self::Better, Self::BetterIfExact];
}

/// How the weight of an edge of the input compares with that of an edge of the forest.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    order: Ordering,
    /// The two differ, but the input's integer rounds to the forest's decimal.
    is_rounded: bool,
}

// An edge of the forest has flags for what the input has.
/// The input has an edge with the same ends.
const SAME_ENDS: u8 = 1;
/// The input has an edge with the same ends and the same weight.
const SAME_WEIGHT: u8 = 2;
/// The input has an edge with the same ends, whose integer weight rounds to the forest's decimal one.
const SAME_IF_ROUNDED: u8 = 4;

impl Comparison {
    /// Compares a weight of the input, given by its `kind` and `bits`, with the forest's `key`.
    #[inline(always)]
    pub(super) fn new(comparer: WeightComparer, kind: WeightKind, bits: u64, key: u64) -> Self {
        let order = comparer.compare(kind, bits, key);
        Self { order, is_rounded: order.is_ne() && comparer.rounds_to(kind.weight(bits), key) }
    }

    /// The flags to set if the two edges have the same ends. They fit in three bits.
    #[inline(always)]
    pub(super) fn flags(self) -> u8 {
        SAME_ENDS | (SAME_WEIGHT * u8::from(self.order.is_eq())) | (SAME_IF_ROUNDED * u8::from(self.is_rounded))
    }

    /// The violation if the forest's edge is on the path between the other's ends.
    #[inline(always)]
    pub(super) fn violation(self) -> Option<Violation> {
        self.order.is_lt().then_some(if self.is_rounded { Violation::BetterIfExact } else { Violation::Better })
    }
}

/// Orders weights of any kinds, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct WeightOrder {
    rounded_key: u64,
    /// Tells apart integers that round to the same `f64`.
    exact_key: i128,
}

impl WeightOrder {
    #[inline]
    pub(super) fn new(comparer: WeightComparer, weight: Weight) -> Self {
        let sign = if comparer.is_maximum() { -1 } else { 1 };
        Self {
            rounded_key: WeightKind::Float64.rank((weight.to_f64() * f64::from(sign)).to_bits()),
            exact_key: weight.as_integer().unwrap_or(weight.to_f64() as i128).saturating_mul(sign.into()),
        }
    }
}

/// An edge of the input that may become the witness. Of the edges with one violation, the first by weight and then by
/// ids does so, whatever the order of the input and the kinds of its batches.
pub(super) struct Candidate<Text> {
    order: WeightOrder,
    ids: [OrderedId<Text>; 2],
    weight: Weight,
    /// Two numbers by which the caller can find the forest's path between the ends.
    path: [u64; 2],
}

impl<'a> Candidate<&'a str> {
    pub(super) fn new(comparer: WeightComparer, ends: [Vertex<'a>; 2], weight: Weight, path: [u64; 2]) -> Self {
        let mut ids = ends.map(OrderedId::new);
        ids.sort_unstable();
        Self { order: WeightOrder::new(comparer, weight), ids, weight, path }
    }
}

impl<Text: Ord> Candidate<Text> {
    /// Replaces `first` if this candidate comes before it.
    pub(super) fn compete(self, first: &mut Option<Self>) {
        if first.as_ref().is_none_or(|first| (self.order, &self.ids) < (first.order, &first.ids)) {
            *first = Some(self);
        }
    }
}

/// What the edges of the input have shown so far.
#[derive(Default)]
pub(super) struct Findings {
    /// The first candidate for each [`Violation`].
    candidates: [Option<Candidate<String>>; 3],
    /// The kind that holds all the input's weights.
    weights: Option<WeightKind>,
}

impl Findings {
    pub(super) fn add_weights(&mut self, kind: WeightKind) {
        self.weights = Some(self.weights.unwrap_or(kind).join(kind));
    }

    pub(super) fn offer(&mut self, violation: Violation, candidate: Candidate<&str>) {
        let (first, Candidate { order, ids, weight, path }) = (&mut self.candidates[violation as usize], candidate);
        if first.as_ref().is_none_or(|first| order <= first.order) {
            Candidate { order, ids: ids.map(OrderedId::into_owned), weight, path }.compete(first);
        }
    }

    fn has_decimals(&self) -> bool {
        matches!(self.weights, Some(WeightKind::Float32 | WeightKind::Float64))
    }

    /// What is wrong with an edge of the forest that has these `flags` once the whole input has been read.
    #[inline]
    pub(super) fn fault_of_flags(&self, flags: u8) -> Option<FaultKind> {
        let matching = if self.has_decimals() { SAME_WEIGHT | SAME_IF_ROUNDED } else { SAME_WEIGHT };
        let kind = if flags & SAME_ENDS == 0 { FaultKind::ForeignEdge } else { FaultKind::WrongWeight };
        (flags & matching == 0).then_some(kind)
    }

    /// The first fault that the candidates show, with its witness and that edge's [`path`](Candidate::path).
    pub(super) fn into_witness(self) -> Option<(FaultKind, Witness, [u64; 2])> {
        let has_decimals = self.has_decimals();
        let [unconnected, better, better_if_exact] = self.candidates;
        let kind = if unconnected.is_some() { FaultKind::NotSpanning } else { FaultKind::NotOptimal };
        let Candidate { ids, weight, path, .. } =
            unconnected.or(better).or(better_if_exact.filter(|_| !has_decimals))?;
        // Whether an integer shared a batch with a decimal depends on the budget, and must not show.
        let is_converted = has_decimals && weight.as_integer().is_some();
        Some((kind, Witness::new(ids, if is_converted { weight.to_f64().into() } else { weight }), path))
    }
}
