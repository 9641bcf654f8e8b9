//! What a column's type means, and its stored values as cells and weights.

use std::fmt::Write;

use half::f16;

use super::times;
use crate::error::quoted;
use crate::format::parse::Cell;
use crate::graph::Weight;

/// Two names of this length fill the longest row that a text file may have.
pub(crate) const LONGEST_NAME: usize = 64 << 10;
/// A longer decimal may not fit a double.
const LONGEST_DECIMAL: usize = 120;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ColumnKind {
    Signed,
    Unsigned,
    /// An integer divided by ten to this power. As bytes, the integer is big-endian.
    Decimal(i32),
    Float16,
    Float32,
    Float64,
    Text,
    Boolean,
    Date {
        per_day: i64,
    },
    Time {
        per_second: i64,
    },
    /// As bytes, a timestamp is Parquet's `INT96`: nanoseconds, and then a Julian day.
    Timestamp {
        per_second: i64,
        is_utc: bool,
    },
    Uuid,
    /// Bytes of a fixed length, which are shown in hexadecimal.
    Binary,
    /// Values that are neither ids nor weights. The text describes them for a message.
    Other(&'static str),
    /// Values that may be numbers, in an encoding that is not read.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code, reason = "only Arrow has such encodings"))]
    Undecoded(&'static str),
}

impl ColumnKind {
    pub(super) fn is_number(self) -> bool {
        matches!(self, Self::Signed | Self::Unsigned | Self::Decimal(_) | Self::Float16 | Self::Float32 | Self::Float64)
    }
}

/// One stored value.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Null,
    /// An integer widened to 64 bits, or a float's bits.
    Word(u64),
    Bytes(&'a [u8]),
}

impl<'a> Value<'a> {
    /// The value in a column of `kind`. A whole decimal stays exact. The error is a message.
    #[inline]
    pub(super) fn cell(self, kind: ColumnKind) -> Result<Cell<'a>, String> {
        Ok(match (self, kind) {
            (_, ColumnKind::Other(what) | ColumnKind::Undecoded(what)) => Cell::Other(what),
            (Self::Null, _) => Cell::Null,
            (Self::Bytes(name), ColumnKind::Text) if name.len() > LONGEST_NAME => {
                return Err(format!("the name {} is longer than the limit of {LONGEST_NAME} bytes", quoted(name)));
            }
            (Self::Bytes(name), ColumnKind::Text) => match simdutf8::basic::from_utf8(name) {
                Ok(name) => Cell::Text(name.into()),
                Err(_) => return Err(format!("the name {} is not UTF-8; save the column as text", quoted(name))),
            },
            (_, ColumnKind::Decimal(scale)) => self.decimal()?.cell(scale),
            _ if kind.is_number() => self.weight(kind)?.map_or(Cell::Null, Cell::Number),
            _ => Cell::Text(self.text(kind)?.into()),
        })
    }

    /// The value as a weight. `None` is a null or NaN. The error is a message.
    #[inline]
    pub(super) fn weight(self, kind: ColumnKind) -> Result<Option<Weight>, String> {
        let weight = match (self, kind) {
            (Self::Word(bits), ColumnKind::Float64) => Weight::Float64(f64::from_bits(bits)),
            (Self::Word(bits), ColumnKind::Float32) => Weight::Float32(f32::from_bits(bits as u32)),
            (Self::Word(bits), ColumnKind::Signed) => Weight::Integer(bits as i64),
            (Self::Word(bits), ColumnKind::Unsigned) => Digits::Few(bits.into()).weight(0),
            (Self::Word(bits), ColumnKind::Float16) => Weight::Float32(f16::from_bits(bits as u16).into()),
            (Self::Bytes(&[low, high]), ColumnKind::Float16) => Weight::Float32(f16::from_le_bytes([low, high]).into()),
            (Self::Word(_) | Self::Bytes(_), ColumnKind::Decimal(scale)) => self.decimal()?.weight(scale),
            (Self::Bytes(_), _) if kind.is_number() => return Err(MISFIT.to_owned()),
            (Self::Word(_) | Self::Bytes(_), ColumnKind::Uuid | ColumnKind::Binary) => {
                return Cell::Other("binary values").to_weight();
            }
            _ => return self.cell(kind)?.to_weight(),
        };
        Ok(Some(weight).filter(|weight| !weight.to_f64().is_nan()))
    }

    /// The value as a field of a CSV file, in which a number loses no digit. The error is a message.
    #[cfg(feature = "parquet")]
    pub(crate) fn to_field(self, kind: ColumnKind) -> Result<std::borrow::Cow<'a, str>, String> {
        Ok(match (self, kind) {
            (Self::Null, _) => "".into(),
            (Self::Bytes(text), ColumnKind::Text) => match simdutf8::basic::from_utf8(text) {
                Ok(text) => text.into(),
                Err(_) => return Err(format!("the value {} is not UTF-8 text; write .parquet", quoted(text))),
            },
            (_, ColumnKind::Decimal(scale)) => self.decimal()?.with_point(scale).into(),
            _ if kind.is_number() => self.weight(kind)?.map_or("NaN".into(), |number| number.to_string().into()),
            _ => self.text(kind)?.into(),
        })
    }

    /// A value that is neither a number nor text, as a CSV file would have it.
    fn text(self, kind: ColumnKind) -> Result<String, String> {
        Ok(match (self, kind) {
            (Self::Word(bit), ColumnKind::Boolean) => (bit != 0).to_string(),
            (Self::Word(ticks), ColumnKind::Date { per_day }) => times::date((ticks as i64).div_euclid(per_day)),
            (Self::Word(ticks), ColumnKind::Time { per_second }) => times::time(ticks as i64, per_second),
            (Self::Word(ticks), ColumnKind::Timestamp { per_second, is_utc }) => {
                times::timestamp(ticks as i64, per_second) + if is_utc { "+00:00" } else { "" }
            }
            (Self::Bytes(&[ref nanoseconds @ .., a, b, c, d]), ColumnKind::Timestamp { per_second, .. }) => {
                const JULIAN_1970: i64 = 2_440_588;
                let ticks = i64::from_le_bytes(nanoseconds.try_into().map_err(|_| MISFIT)?);
                let days = i64::from(i32::from_le_bytes([a, b, c, d])) - JULIAN_1970;
                format!("{} {}", times::date(days), times::time(ticks, per_second))
            }
            (Self::Bytes(bytes), ColumnKind::Uuid | ColumnKind::Binary) if 2 * bytes.len() <= LONGEST_NAME => {
                let mut text = String::with_capacity(2 * bytes.len() + 4);
                for (at, byte) in bytes.iter().enumerate() {
                    text.extend((kind == ColumnKind::Uuid && matches!(at, 4 | 6 | 8 | 10)).then_some('-'));
                    let _ = write!(text, "{byte:02x}");
                }
                text
            }
            _ => return Err(MISFIT.to_owned()),
        })
    }

    fn decimal(self) -> Result<Digits, String> {
        match self {
            Self::Word(bits) => Ok(Digits::Few((bits as i64).into())),
            Self::Bytes(bytes) if bytes.len() <= LONGEST_DECIMAL => Ok(Digits::of_big_endian(bytes)),
            _ => Err(MISFIT.to_owned()),
        }
    }
}

const MISFIT: &str = "the value is too long, or does not fit its column's type; save the column as numbers or text";

/// A decimal without its point.
enum Digits {
    Few(i128),
    Many(String),
}

impl Digits {
    /// A two's complement integer of any length.
    fn of_big_endian(bytes: &[u8]) -> Self {
        let is_negative = bytes.first().is_some_and(|&first| first >= 0x80);
        let add = |sum: i128, &byte: &u8| sum.checked_mul(256)?.checked_add(byte.into());
        if let Some(digits) = bytes.iter().try_fold(-i128::from(is_negative), add) {
            return Self::Few(digits);
        }
        // The size of a negative number is its inverted bits plus one. The lowest digit comes first.
        let mut digits = vec![0u8; 3 * bytes.len()];
        for (at, &byte) in bytes.iter().enumerate() {
            let mut carry = if is_negative { u32::from(!byte) + u32::from(at + 1 == bytes.len()) } else { byte.into() };
            for digit in &mut digits {
                carry += u32::from(*digit) * 256;
                (*digit, carry) = ((carry % 10) as u8, carry / 10);
            }
        }
        let size = digits.iter().rev().skip_while(|&&digit| digit == 0).map(|digit| char::from(b'0' + digit));
        Self::Many(is_negative.then_some('-').into_iter().chain(size).collect())
    }

    fn text(&self) -> String {
        match self {
            Self::Few(digits) => digits.to_string(),
            Self::Many(digits) => digits.clone(),
        }
    }

    /// The number as text, with `scale` digits after the point.
    #[cfg(feature = "parquet")]
    fn with_point(&self, scale: i32) -> String {
        let text = self.text();
        let (sign, digits) = text.split_at(text.starts_with('-').into());
        match usize::try_from(scale) {
            Ok(0) => text,
            Ok(scale @ ..=300) => {
                let digits = format!("{digits:0>width$}", width = scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                format!("{sign}{whole}.{fraction}")
            }
            _ => format!("{text}e{}", -i64::from(scale)),
        }
    }

    /// The weight that the same number would be in a text file.
    #[inline]
    fn weight(&self, scale: i32) -> Weight {
        if let Self::Few(digits) = *self {
            match (i64::try_from(digits), u64::try_from(digits), scale) {
                (Ok(weight), _, 0) => return Weight::Integer(weight),
                (_, Ok(weight), 0) => return Weight::Unsigned(weight),
                // Both numbers are exact as doubles, so their quotient is rounded once.
                (Ok(digits), _, 1..=18) if digits.unsigned_abs() < 1 << 53 => {
                    return Weight::Float64(digits as f64 / 10u64.pow(scale as u32) as f64);
                }
                _ => {}
            }
        }
        Weight::Float64(format!("{}e{}", self.text(), -i64::from(scale)).parse().expect("it is written as a number"))
    }

    /// A number, unless a double would take it for another whole number than it is. Then the cell is exact text.
    fn cell(&self, scale: i32) -> Cell<'static> {
        let weight = self.weight(scale);
        if weight.as_integer().is_some() || weight.to_f64().fract() != 0.0 {
            return Cell::Number(weight);
        }
        let text = self.text();
        let whole = match usize::try_from(scale) {
            _ if text == "0" => Some(text.clone()),
            Ok(zeros) => text
                .len()
                .checked_sub(zeros)
                .filter(|&len| text.trim_end_matches('0').len() <= len)
                .map(|len| text[..len].to_owned()),
            Err(_) => (scale > -300).then(|| text.clone() + &"0".repeat(scale.unsigned_abs() as usize)),
        };
        match whole.as_ref().and_then(|whole| whole.parse().ok()).map(|whole| Self::Few(whole).weight(0)) {
            Some(integer) if integer.as_integer().is_some() => Cell::Number(integer),
            _ => Cell::Text(whole.unwrap_or_else(|| format!("{text}e{}", -i64::from(scale))).into()),
        }
    }
}
