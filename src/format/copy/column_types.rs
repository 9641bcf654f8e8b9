//! Choosing the type of a column of text from its fields. A type is chosen only if no field loses by it.

use super::values::FlatType;
use crate::format::parse::number;
use crate::graph::Weight;

/// What a column is used for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A source or a target, or a part of one. Ids match by their text, so only plain integers count as numbers.
    End,
    /// The weight, which has been read as a number in whatever spelling it has.
    Weight,
    /// Any other column. With `decimal_comma`, its numbers may have a comma for a point.
    Other { decimal_comma: bool },
}

/// The types that still hold all the fields of a column.
#[derive(Clone, Copy)]
pub(super) struct TypeGuess {
    role: Role,
    signed: bool,
    unsigned: bool,
    double: bool,
    has_number: bool,
    has_point: bool,
    has_comma: bool,
}

impl Role {
    /// The number in `field`. The inner `None` is a missing value.
    pub(super) fn number(self, field: &[u8]) -> Option<Option<Weight>> {
        let digits = field.strip_prefix(b"-").unwrap_or(field);
        match self {
            Self::End => number::plain_id(field).and_then(|_| number::weight(field).ok()),
            // Leading zeros and plus signs belong to codes, such as those of post offices and telephones.
            Self::Other { .. } if matches!(digits, [b'0', b'0'..=b'9', ..] | [b'+', ..]) => None,
            Self::Other { decimal_comma: false } => number::weight(field).ok(),
            Self::Other { decimal_comma: true } | Self::Weight => number::respelled_weight(field, b',', b'.').ok(),
        }
    }
}

impl TypeGuess {
    pub(super) fn new(role: Role) -> Self {
        let double = role != Role::End;
        Self { role, signed: true, unsigned: true, double, has_number: false, has_point: false, has_comma: false }
    }

    pub(super) fn add(&mut self, field: &[u8]) {
        if !(self.signed || self.unsigned || self.double) {
            return;
        }
        let Some(number) = self.role.number(field) else {
            return (self.signed, self.unsigned, self.double) = (false, false, false);
        };
        let Some(number) = number else { return };
        let (integer, is_weight) = (number.as_integer(), self.role == Role::Weight);
        self.has_number = true;
        self.has_point |= field.contains(&b'.');
        self.has_comma |= field.contains(&b',');
        self.signed &= integer.is_some_and(|integer| i64::try_from(integer).is_ok());
        self.unsigned &= integer.is_some_and(|integer| integer >= 0);
        let is_whole = field.iter().all(|&byte| byte.is_ascii_digit() || byte == b'-');
        let is_exact = !is_whole || Weight::Float64(number.to_f64()).as_exact_whole().is_some();
        self.double &= is_weight || is_exact && !(self.has_point && self.has_comma);
    }

    /// Rules out the types that `other` has ruled out.
    pub(super) fn agree_with(&mut self, other: Self) {
        self.signed &= other.signed;
        self.unsigned &= other.unsigned;
    }

    pub(super) fn finish(self) -> FlatType {
        match self {
            Self { has_number: false, .. } => FlatType::Text,
            Self { signed: true, .. } => FlatType::Signed,
            Self { unsigned: true, .. } => FlatType::Unsigned,
            Self { double: true, .. } => FlatType::Double,
            _ => FlatType::Text,
        }
    }
}

#[test]
fn a_column_becomes_numbers_only_if_no_field_loses_by_it() {
    use FlatType::{Double, Signed, Text, Unsigned};
    let (other, european) = (Role::Other { decimal_comma: false }, Role::Other { decimal_comma: true });
    for (role, fields, expected) in [
        (other, "1|-2||NA", Signed),
        (other, "1|18446744073709551615", Unsigned),
        (other, "1|2.50|1e-3|inf", Double),
        (other, "1|007", Text),
        (other, "+4917", Text),
        (other, "0.5|9007199254740993", Text),
        (other, "-1|18446744073709551615", Text),
        (other, "123456789012345678901234567890", Text),
        (other, "1,5", Text),
        (other, "NA|", Text),
        (european, "1,5|2", Double),
        (european, "1,5|1.234", Text),
        (Role::End, "1|-2", Signed),
        (Role::End, "1.10|1.1", Text),
        (Role::End, "1|NA", Text),
        (Role::Weight, "+1|007", Signed),
        (Role::Weight, "0,5|9007199254740993", Double),
    ] {
        let mut guess = TypeGuess::new(role);
        fields.split('|').for_each(|field| guess.add(field.as_bytes()));
        assert_eq!(guess.finish(), expected, "{fields}");
    }
}
