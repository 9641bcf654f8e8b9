//! Comparing a weight of the input with a weight of the forest, whose file may have another type of number.

use std::cmp::Ordering;

use crate::format::Direction;
use crate::graph::{Weight, WeightCode, WeightKind};

/// Knows the forest's weights by their keys. A better weight has a smaller key.
#[derive(Clone, Copy, Debug)]
pub(super) struct WeightComparer {
    pub code: WeightCode,
    pub direction: Direction,
}

impl WeightComparer {
    pub(super) fn new(kind: WeightKind, direction: Direction) -> Self {
        Self { code: WeightCode::new(kind, 0, u64::MAX, direction == Direction::Maximum), direction }
    }

    #[inline(always)]
    pub(super) fn is_maximum(&self) -> bool {
        self.direction == Direction::Maximum
    }

    #[inline(always)]
    pub(super) fn weight(&self, key: u64) -> Weight {
        self.code.kind.weight(self.code.bits(key))
    }

    /// Compares a weight of the input, given by its `kind` and `bits`, with the forest's `key`. `Less` means better.
    #[inline(always)]
    pub(super) fn compare(&self, kind: WeightKind, bits: u64, key: u64) -> Ordering {
        if kind == self.code.kind {
            return self.code.key(bits).cmp(&key);
        }
        let order = compare_mixed(kind.weight(bits), self.weight(key));
        if self.is_maximum() { order.reverse() } else { order }
    }

    /// Whether a weight of the input equals the forest's `key`, as it is or once it is [rounded](Self::rounds_to).
    #[inline(always)]
    pub(super) fn may_equal(&self, kind: WeightKind, bits: u64, key: u64) -> bool {
        self.compare(kind, bits, key).is_eq() || self.rounds_to(kind.weight(bits), key)
    }

    /// Whether `input` is an integer that rounds to the decimal behind `key`. The two count as equal if the input has
    /// a decimal weight anywhere, since the solver then rounds all weights.
    pub(super) fn rounds_to(&self, input: Weight, key: u64) -> bool {
        let saved = self.weight(key);
        input.as_integer().is_some() && saved.as_integer().is_none() && input.to_f64() == saved.to_f64()
    }
}

/// Compares `input` with `saved`, which is read as a number of the type of `input`.
#[inline(always)]
fn compare_mixed(input: Weight, saved: Weight) -> Ordering {
    let (input_f64, saved_f64) = (input.to_f64(), saved.to_f64());
    match (input, input.as_integer(), saved.as_integer()) {
        (_, Some(input), Some(saved)) => input.cmp(&saved),
        (_, Some(input), None) if input_f64 == saved_f64 => input.cmp(&(saved_f64 as i128)),
        // Text is first rounded to an f64, which can lie just halfway between two f32s. Both then count as equal.
        (Weight::Float32(input), ..) => {
            (input > saved_f64.next_up() as f32).cmp(&(input < saved_f64.next_down() as f32))
        }
        _ => (input_f64 > saved_f64).cmp(&(input_f64 < saved_f64)),
    }
}
