//! Decimal points and decimal commas.

use std::sync::atomic::AtomicBool;

use crate::format::parse::number;

/// What separates a weight's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Decimals {
    Point,
    Comma,
    /// The sample did not show. Either will do, but not both.
    Unknown,
}

/// Whether the comma in `weight` can only be a decimal one. Semicolons are what such locales separate fields with.
pub(super) fn has_decimal_comma(weight: &[u8], delimiter: u8) -> bool {
    weight.contains(&b',') && number::is_number(weight) && (delimiter == b';' || !number::may_be_grouped(weight, b','))
}

impl Decimals {
    pub(super) fn of<'a>(mut weights: impl Iterator<Item = &'a [u8]>, delimiter: u8) -> Self {
        let shown = |weight: &[u8]| match has_decimal_comma(weight, delimiter) {
            true => Some(Self::Comma),
            false => (weight.contains(&b'.') && number::is_number(weight)).then_some(Self::Point),
        };
        weights.find_map(shown).unwrap_or(Self::Unknown)
    }
}

/// The decimal signs met in a file of [`Decimals::Unknown`].
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Seen {
    pub point: AtomicBool,
    pub comma: AtomicBool,
}
