//! Gathering the kinds and ranges of the ids and weights in rows.

use super::state::ColumnStats;
use crate::graph::{Batch, IdKind, WeightCode, WeightKind};
use crate::ids::sign_flip;

/// The lowest and highest of `values`.
#[inline(always)]
fn extremes(values: impl Iterator<Item = (u64, u64)>) -> [u64; 2] {
    values.fold([u64::MAX, 0], |[low, high], (a, b)| [low.min(a.min(b)), high.max(a.max(b))])
}

impl ColumnStats {
    /// `batch` must have rows.
    pub(super) fn of(batch: &Batch) -> Self {
        let ids = (batch.ids != IdKind::Name).then(|| {
            let flip = sign_flip(batch.ids);
            extremes(batch.rows.iter().map(|row| (row[0] ^ flip, row[1] ^ flip)))
                .map(|id| i128::from(id) - i128::from(flip))
        });
        let weights = (!batch.lone).then(|| {
            let code = WeightCode::ascending(batch.weights);
            let keys = batch.rows.iter().map(|row| code.key(row[2]));
            (batch.weights, extremes(keys.map(|key| (key, key))).map(|key| code.bits(key)))
        });
        Self { kind: batch.ids, ids, weights }
    }

    /// The same weights, between vertices that have been given numbers up to `highest`.
    pub(super) fn renumbered(self, highest: u64) -> Self {
        Self { kind: IdKind::Natural, ids: Some([0, highest.into()]), ..self }
    }

    pub(super) fn join(self, other: Self) -> Self {
        let ids = match (self.ids, other.ids) {
            (Some(a), Some(b)) => Some([a[0].min(b[0]), a[1].max(b[1])]),
            (a, b) => a.or(b),
        };
        let weights = match (self.weights, other.weights) {
            (Some(a), Some(b)) => {
                // Conversion never swaps two weights, so the extremes stay extremes.
                let kind = a.0.join(b.0);
                let [a, b] = [a, b].map(|(own, range)| range.map(|bits| own.convert(bits, kind)));
                let rank = |bits: &u64| kind.rank(*bits);
                Some((kind, [std::cmp::min_by_key(a[0], b[0], rank), std::cmp::max_by_key(a[1], b[1], rank)]))
            }
            (a, b) => a.or(b),
        };
        Self { kind: self.kind.join(other.kind), ids, weights }
    }

    pub(super) fn weight_kind(&self) -> WeightKind {
        self.weights.map_or(WeightKind::default(), |(kind, _)| kind)
    }

    pub(super) fn code(&self, maximum: bool) -> WeightCode {
        let (kind, [low, high]) = self.weights.unwrap_or_default();
        WeightCode::new(kind, kind.rank(low), kind.rank(high), maximum)
    }

    /// The bits of the lowest id.
    pub(super) fn first_id(&self) -> u64 {
        self.ids.map_or(0, |[low, _]| low as u64)
    }

    /// How many numbers there are from the lowest id to the highest, or `u64::MAX` if they are more.
    pub(super) fn id_span(&self) -> u64 {
        self.ids.map_or(0, |[low, high]| u64::try_from(high - low + 1).unwrap_or(u64::MAX))
    }

    /// Whether all ids are numbers that have a bit in so many `words`.
    pub(super) fn fits_bitmap(&self, words: usize) -> bool {
        self.kind != IdKind::Name && self.ids.is_none_or(|[low, high]| low >= 0 && high < 64 * words as i128)
    }
}
