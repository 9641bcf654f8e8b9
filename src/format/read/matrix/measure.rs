//! What the first rows of a matrix show about its values: whether they are distances or similarities.

use crate::format::metadata::Direction;
use crate::format::pipeline::SharedState;

/// The first entries are evidence enough, and the rest then cost nothing.
const TELLING_ENTRIES: u64 = 100_000;

/// Whether `value` is `wanted`, but for the rounding of single precision.
pub(super) fn is_near(value: f64, wanted: f64) -> bool {
    (value - wanted).abs() <= 1e-5 * wanted.max(1.0)
}

#[derive(Default)]
pub(crate) struct Measure {
    /// The lowest and the highest value on the diagonal, and off it.
    diagonal: Option<[f64; 2]>,
    entries: Option<[f64; 2]>,
    count: u64,
    zeros: u64,
    /// Some entry could not be an average nucleotide identity, which tools report from 70% up, and otherwise as 0.
    is_no_identity: bool,
    has_fractions: bool,
}

fn widen(range: &mut Option<[f64; 2]>, value: f64) {
    *range = Some(range.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]));
}

impl Measure {
    pub(crate) fn has_seen_enough(&self) -> bool {
        self.count >= TELLING_ENTRIES
    }

    pub(crate) fn add_diagonal(&mut self, value: f64) {
        widen(&mut self.diagonal, value);
    }

    /// Adds an entry off the diagonal, which is not NaN.
    pub(crate) fn add_entry(&mut self, value: f64) {
        widen(&mut self.entries, value);
        self.count += 1;
        self.zeros += u64::from(value == 0.0);
        self.is_no_identity |= value != 0.0 && !(70.0..=100.0).contains(&value);
        self.has_fractions |= value.fract() != 0.0;
    }

    /// The value on the diagonal, if it is 1 or 100 and no entry is above it.
    pub(super) fn full_similarity(&self) -> Option<f64> {
        let ([low, high], [_, highest]) = self.diagonal.zip(self.entries)?;
        let fits =
            |&full: &f64| is_near(low, full) && is_near(high, full) && (highest < full || is_near(highest, full));
        [1.0, 100.0].into_iter().find(fits)
    }

    /// Whether the diagonal has no value but zero.
    pub(super) fn is_hollow(&self) -> bool {
        self.diagonal.into_iter().flatten().all(|value| is_near(value, 0.0))
    }

    /// Warns if the values of the matrix at `place` suit the other forest than the one that is asked for. `format` is
    /// the name of a format that is made for distances.
    pub(crate) fn warn_of_direction(&self, format: Option<&str>, place: &str, shared: &SharedState<'_>) {
        let Some([lowest, _]) = self.entries else { return };
        let (suited, evidence) = match (self.full_similarity(), format) {
            (Some(full), _) if lowest < full => {
                (Direction::Maximum, format!("a diagonal of {full} above smaller entries looks like a similarity"))
            }
            (Some(_), _) => return,
            _ if self.diagonal.is_none() && !self.is_no_identity && self.has_fractions => {
                (Direction::Maximum, "entries from 70 to 100 look like a similarity, the percent identity".to_owned())
            }
            (_, Some(format)) => (Direction::Minimum, format!("a {format} matrix holds distances")),
            _ if self.diagonal.is_some() && self.is_hollow() && lowest >= 0.0 && 2 * self.zeros < self.count => {
                (Direction::Minimum, "a diagonal of 0 below larger entries looks like a distance".to_owned())
            }
            _ => return,
        };
        shared.warn_of_direction(suited, place, &evidence);
    }
}
