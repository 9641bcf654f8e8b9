//! Weights as users give them, the unsigned keys that stand for them, and their total.

use std::cmp::Ordering;
use std::fmt;

const SIGN: u64 = 1 << 63;

/// An edge's weight.
///
/// A graph's weights are exact integers if all fit `i64`, or all fit `u64`; `f32` if all are; otherwise `f64`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// An integer. A forest uses this variant for every integer that fits it.
    Integer(i64),
    /// An integer. A forest uses this variant only above `i64::MAX`.
    Unsigned(u64),
    /// A single-precision number.
    Float32(f32),
    /// A double-precision number.
    Float64(f64),
}

impl Weight {
    /// The nearest `f64`.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Integer(weight) => weight as f64,
            Self::Unsigned(weight) => weight as f64,
            Self::Float32(weight) => weight.into(),
            Self::Float64(weight) => weight,
        }
    }

    /// The value of an integer weight.
    #[inline(always)]
    pub(crate) fn as_integer(self) -> Option<i128> {
        match self {
            Self::Integer(weight) => Some(weight.into()),
            Self::Unsigned(weight) => Some(weight.into()),
            Self::Float32(_) | Self::Float64(_) => None,
        }
    }

    /// The value of a decimal that is a whole number, and so small that no other whole number rounds to it.
    #[inline(always)]
    pub(crate) fn as_exact_whole(self) -> Option<i64> {
        let digits = if let Self::Float32(_) = self { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
        let (value, whole) = (self.to_f64(), self.to_f64() as i64);
        (whole as f64 == value && whole.unsigned_abs() < 1 << digits).then_some(whole)
    }

    /// Compares this weight with a `threshold` that a user typed: exactly, or in single precision if the weight has no
    /// more than that.
    pub(crate) fn compare_with(self, threshold: Self) -> Option<Ordering> {
        let (weight_f64, threshold_f64) = (self.to_f64(), threshold.to_f64());
        match (self, self.as_integer(), threshold.as_integer()) {
            (_, Some(weight), Some(threshold)) => Some(weight.cmp(&threshold)),
            (_, Some(weight), None) if weight_f64 == threshold_f64 => Some(weight.cmp(&(threshold_f64 as i128))),
            (Self::Float32(weight), ..) => weight.partial_cmp(&(threshold_f64 as f32)),
            _ => weight_f64.partial_cmp(&threshold_f64),
        }
    }

    /// Whether this weight is as good as `threshold` or better. With `maximum`, a larger weight is a better one.
    #[inline]
    pub(crate) fn is_within(self, threshold: Self, maximum: bool) -> bool {
        self.compare_with(threshold) != Some(if maximum { Ordering::Less } else { Ordering::Greater })
    }

    /// The one of `thresholds` that most weights are within.
    pub(crate) fn loosest(thresholds: &[Self], maximum: bool) -> Option<Self> {
        thresholds.iter().copied().reduce(|a, b| if b.is_within(a, maximum) { a } else { b })
    }

    /// The 64 bits that store the weight under its own [`WeightKind`].
    #[inline]
    pub(crate) fn bits(self) -> u64 {
        match self {
            Self::Integer(weight) => weight as u64,
            Self::Unsigned(weight) => weight,
            Self::Float32(weight) => weight.to_bits().into(),
            Self::Float64(weight) => weight.to_bits(),
        }
    }
}

/// The shortest text that reads back as the same number.
impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(weight) => weight.fmt(f),
            Self::Unsigned(weight) => weight.fmt(f),
            Self::Float32(weight) => f.pad(zmij::Buffer::new().format(weight)),
            Self::Float64(weight) => f.pad(zmij::Buffer::new().format(weight)),
        }
    }
}

macro_rules! weight_from {
    ($($from:ty => $variant:ident),*) => {$(
        impl From<$from> for Weight {
            fn from(weight: $from) -> Self {
                Self::$variant(weight.into())
            }
        }
    )*};
}
weight_from!(u32 => Integer, i32 => Integer, i64 => Integer, u64 => Unsigned, f32 => Float32, f64 => Float64);

/// The narrowest type that holds all of a set of weights. The kind says what a weight's 64 stored bits mean.
/// Checkpoints store the names of the variants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum WeightKind {
    /// Integers that fit both `u64` and `i64`.
    #[default]
    Natural,
    Unsigned,
    Signed,
    Float32,
    Float64,
}

impl WeightKind {
    #[inline]
    pub(crate) fn of(weight: Weight) -> Self {
        match weight {
            Weight::Integer(weight) if weight < 0 => Self::Signed,
            Weight::Unsigned(weight) if weight >= SIGN => Self::Unsigned,
            Weight::Float32(_) => Self::Float32,
            Weight::Float64(_) => Self::Float64,
            _ => Self::Natural,
        }
    }

    /// The kind of the union of two sets of weights, neither of them empty.
    #[inline]
    pub(crate) fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Natural, kind @ (Self::Unsigned | Self::Signed)) => kind,
            (kind @ (Self::Unsigned | Self::Signed), Self::Natural) => kind,
            _ => Self::Float64,
        }
    }

    #[inline]
    pub(crate) fn weight(self, bits: u64) -> Weight {
        match self {
            Self::Unsigned if bits >= SIGN => Weight::Unsigned(bits),
            Self::Natural | Self::Unsigned | Self::Signed => Weight::Integer(bits as i64),
            Self::Float32 => Weight::Float32(f32::from_bits(bits as u32)),
            Self::Float64 => Weight::Float64(f64::from_bits(bits)),
        }
    }

    /// Converts a weight's `bits` from this kind to `joined`, which must be a [`join`](Self::join) of this kind with
    /// another.
    #[inline]
    pub(crate) fn convert(self, bits: u64, joined: Self) -> u64 {
        if joined == Self::Float64 { self.weight(bits).to_f64().to_bits() } else { bits }
    }

    /// An unsigned number that sorts as the weight does. -0.0 and 0.0 have the same rank. The weight must not be NaN.
    #[inline(always)]
    pub(crate) fn rank(self, bits: u64) -> u64 {
        let float = |sign: u64| if bits & sign == 0 { sign + bits } else { sign - (bits ^ sign) };
        match self {
            Self::Natural | Self::Unsigned => bits,
            Self::Signed => bits ^ SIGN,
            Self::Float32 => float(1 << 31),
            Self::Float64 => float(SIGN),
        }
    }

    /// The inverse of [`rank`](Self::rank).
    #[inline(always)]
    fn unrank(self, rank: u64) -> u64 {
        let float = |sign: u64| if rank >= sign { rank - sign } else { (sign - rank) | sign };
        match self {
            Self::Natural | Self::Unsigned => rank,
            Self::Signed => rank ^ SIGN,
            Self::Float32 => float(1 << 31),
            Self::Float64 => float(SIGN),
        }
    }
}

/// Maps a graph's weights to keys from 0 up, and back. The weight that the forest prefers most has key 0. Checkpoints
/// store the names of the fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct WeightCode {
    pub kind: WeightKind,
    /// The smallest and the largest rank of a weight.
    lowest: u64,
    highest: u64,
    /// Whether the forest prefers large weights.
    maximum: bool,
}

impl WeightCode {
    /// The code for weights whose [`WeightKind::rank`]s lie in `lowest..=highest`.
    pub(crate) fn new(kind: WeightKind, lowest: u64, highest: u64, maximum: bool) -> Self {
        Self { kind, lowest, highest, maximum }
    }

    /// The code whose keys are the ranks of all weights of this `kind`.
    pub(crate) fn ascending(kind: WeightKind) -> Self {
        Self { kind, lowest: 0, highest: u64::MAX, maximum: false }
    }

    pub(crate) fn largest_key(&self) -> u64 {
        self.highest - self.lowest
    }

    pub(crate) fn is_maximum(&self) -> bool {
        self.maximum
    }

    #[inline(always)]
    pub(crate) fn weight(&self, key: u64) -> Weight {
        self.kind.weight(self.bits(key))
    }

    /// The largest key whose weight is as good as `threshold` or better, if there is one.
    pub(crate) fn last_key_within(&self, threshold: Weight) -> Option<u64> {
        let is_within = |key| self.weight(key).is_within(threshold, self.maximum);
        let (mut low, mut high) = (0, self.largest_key());
        while low < high {
            let middle = low + (high - low).div_ceil(2);
            if is_within(middle) { low = middle } else { high = middle - 1 }
        }
        is_within(low).then_some(low)
    }

    /// Whether two different integer weights could become equal when converted to `f64`.
    pub(crate) fn may_tie(&self) -> bool {
        [self.lowest, self.highest].into_iter().any(|rank| match self.kind {
            WeightKind::Natural | WeightKind::Unsigned => rank > 1 << 53,
            WeightKind::Signed => rank.abs_diff(SIGN) > 1 << 53,
            WeightKind::Float32 | WeightKind::Float64 => false,
        })
    }

    /// Whether the weight with these `bits` has a key. NaN has none, as it ranks beyond both infinities.
    #[inline(always)]
    pub(crate) fn covers(&self, bits: u64) -> bool {
        self.kind.rank(bits).wrapping_sub(self.lowest) <= self.largest_key()
    }

    #[inline(always)]
    pub(crate) fn key(&self, bits: u64) -> u64 {
        let rank = self.kind.rank(bits);
        if self.maximum { self.highest - rank } else { rank - self.lowest }
    }

    #[inline(always)]
    pub(crate) fn bits(&self, key: u64) -> u64 {
        self.kind.unrank(if self.maximum { self.highest - key } else { key + self.lowest })
    }
}

/// The sum of a forest's weights.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Total {
    /// The exact sum of integer weights.
    Integer(i128),
    /// The compensated sum of decimal weights. It can be infinite, or NaN if both infinities occur.
    Decimal(f64),
}

impl fmt::Display for Total {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(total) => total.fmt(f),
            Self::Decimal(total) => Weight::Float64(total).fmt(f),
        }
    }
}

/// A JSON number, or a string for an infinity or NaN, which JSON lacks.
impl serde::Serialize for Total {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Integer(total) => serializer.serialize_i128(total),
            Self::Decimal(total) if total.is_finite() => serializer.serialize_f64(total),
            Self::Decimal(_) => serializer.collect_str(self),
        }
    }
}

/// Adds up weights of one kind: integers exactly, decimals with Neumaier's compensation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WeightSum {
    kind: WeightKind,
    integer: i128,
    sum: f64,
    /// What rounding has dropped from `sum`.
    compensation: f64,
}

impl WeightSum {
    pub(crate) fn new(kind: WeightKind) -> Self {
        Self { kind, integer: 0, sum: 0.0, compensation: 0.0 }
    }

    #[inline]
    pub(crate) fn add(&mut self, bits: u64) {
        match self.kind {
            WeightKind::Natural | WeightKind::Unsigned => self.integer += i128::from(bits),
            WeightKind::Signed => self.integer += i128::from(bits as i64),
            WeightKind::Float32 | WeightKind::Float64 => {
                let weight = self.kind.weight(bits).to_f64();
                let sum = self.sum + weight;
                let (large, small) =
                    if self.sum.abs() >= weight.abs() { (self.sum, weight) } else { (weight, self.sum) };
                self.compensation += (large - sum) + small;
                self.sum = sum;
            }
        }
    }

    pub(crate) fn total(&self) -> Total {
        match self.kind {
            WeightKind::Float32 | WeightKind::Float64 if self.sum.is_finite() => {
                Total::Decimal(self.sum + self.compensation)
            }
            WeightKind::Float32 | WeightKind::Float64 => Total::Decimal(self.sum),
            _ => Total::Integer(self.integer),
        }
    }
}
