//! Decimal points and decimal commas.

use std::sync::atomic::AtomicBool;

use crate::format::parse::number;

/// The character before a weight's fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DecimalSign {
    Point,
    Comma,
    /// The sample had neither sign. The file may use either, but not both.
    Unknown,
}

/// Whether the comma in `weight` can only be a decimal comma. Locales with decimal commas separate fields by
/// semicolons.
pub(super) fn has_decimal_comma(weight: &[u8], delimiter: u8) -> bool {
    weight.contains(&b',') && number::is_number(weight) && (delimiter == b';' || !number::may_be_grouped(weight, b','))
}

impl DecimalSign {
    /// The sign that the first decimal among `weights` has.
    pub(super) fn of<'a>(mut weights: impl Iterator<Item = &'a [u8]>, delimiter: u8) -> Self {
        let shown = |weight: &[u8]| match has_decimal_comma(weight, delimiter) {
            true => Some(Self::Comma),
            false => (weight.contains(&b'.') && number::is_number(weight)).then_some(Self::Point),
        };
        weights.find_map(shown).unwrap_or(Self::Unknown)
    }
}

/// The decimal signs met in a file of [`DecimalSign::Unknown`]. This is the parser's saved state, so its JSON form must
/// not change.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(super) struct SeenSigns {
    pub point: AtomicBool,
    pub comma: AtomicBool,
}
