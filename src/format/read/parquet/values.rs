//! What a column's type means, and its values as ids and weights.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::schema::types::ColumnDescriptor;

use crate::error::quoted;
use crate::format::parse::number;
use crate::graph::{Vertex, Weight};

/// Two names of this length fill the longest row that a text file may have.
const LONGEST_NAME: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ColumnKind {
    Signed,
    Unsigned,
    /// An integer divided by ten to this power.
    Decimal(i32),
    Float16,
    Float32,
    Float64,
    Text,
    /// Values that are neither ids nor weights. The text describes them for a message.
    Other(&'static str),
}

impl ColumnKind {
    pub(super) fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        let (physical, logical) = (column.physical_type(), column.logical_type_ref());
        match (physical, logical, column.converted_type()) {
            _ if column.max_rep_level() > 0 => Self::Other("lists"),
            (_, Some(LogicalType::Decimal(_)), _) | (_, _, Old::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, Some(LogicalType::Integer(int)), _) if !int.is_signed => Self::Unsigned,
            (_, _, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            // A column with no value at all, whose nulls are then reported.
            (Type::INT32, Some(LogicalType::Unknown), _) => Self::Signed,
            (
                Type::INT32 | Type::INT64,
                None | Some(LogicalType::Integer(_)),
                Old::NONE | Old::INT_8 | Old::INT_16 | Old::INT_32 | Old::INT_64,
            ) => Self::Signed,
            (Type::INT32 | Type::INT64 | Type::INT96, ..) => Self::Other("dates or times"),
            (Type::FLOAT, ..) => Self::Float32,
            (Type::DOUBLE, ..) => Self::Float64,
            (Type::FIXED_LEN_BYTE_ARRAY, Some(LogicalType::Float16), _) => Self::Float16,
            (Type::BYTE_ARRAY, None | Some(LogicalType::String | LogicalType::Enum), _) => Self::Text,
            (Type::BOOLEAN, ..) => Self::Other("booleans"),
            _ => Self::Other("binary values"),
        }
    }

    /// A description of the values, if they cannot be ids.
    pub(super) fn unfit_for_ids(self) -> Option<&'static str> {
        match self {
            Self::Signed | Self::Unsigned | Self::Decimal(0) | Self::Text => None,
            Self::Other(what) => Some(what),
            _ => Some("decimal numbers"),
        }
    }
}

/// One stored value. Errors are messages.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Null,
    /// An integer widened to 64 bits, or a float's bits.
    Word(u64),
    Bytes(&'a [u8]),
}

impl<'a> Cell<'a> {
    pub(super) fn id(self, kind: ColumnKind) -> Result<Vertex<'a>, String> {
        match self {
            Self::Null => Err("the vertex is null; drop the rows that have no source or target".to_owned()),
            Self::Word(id) if kind == ColumnKind::Unsigned || id as i64 >= 0 => Ok(Vertex::Unsigned(id)),
            Self::Word(id) => Ok(Vertex::Signed(id as i64)),
            Self::Bytes(name) if kind == ColumnKind::Text => match number::plain_id(name) {
                Some(id) => Ok(id),
                None if name.len() > LONGEST_NAME => {
                    Err(format!("the name {} is longer than the limit of {LONGEST_NAME} bytes", quoted(name)))
                }
                None => simdutf8::basic::from_utf8(name)
                    .map(Vertex::Name)
                    .map_err(|_| format!("the name {} is not UTF-8; save the column as text", quoted(name))),
            },
            Self::Bytes(bytes) => {
                let id = big_endian(bytes)?;
                (u64::try_from(id).map(Vertex::Unsigned).or(i64::try_from(id).map(Vertex::Signed)))
                    .map_err(|_| format!("the vertex {id} does not fit 64 bits; save the column as text"))
            }
        }
    }

    /// `None` for a null or NaN.
    pub(super) fn weight(self, kind: ColumnKind) -> Result<Option<Weight>, String> {
        let weight = match (self, kind) {
            (Self::Null, _) => return Ok(None),
            (Self::Word(bits), ColumnKind::Float32) => Weight::Float32(f32::from_bits(bits as u32)),
            (Self::Word(bits), ColumnKind::Float64) => Weight::Float64(f64::from_bits(bits)),
            (Self::Word(bits), ColumnKind::Unsigned) => decimal(bits.into(), 0),
            (Self::Word(bits), ColumnKind::Decimal(scale)) => decimal((bits as i64).into(), scale),
            (Self::Word(bits), _) => Weight::Integer(bits as i64),
            (Self::Bytes(bytes), ColumnKind::Decimal(scale)) => decimal(big_endian(bytes)?, scale),
            (Self::Bytes(&[low, high]), ColumnKind::Float16) => Weight::Float32(half(u16::from_le_bytes([low, high]))),
            (Self::Bytes(text), _) => return number::weight(text.trim_ascii()),
        };
        Ok(Some(weight).filter(|weight| !weight.to_f64().is_nan()))
    }
}

/// A two's complement integer of any length.
fn big_endian(bytes: &[u8]) -> Result<i128, String> {
    let sign = if bytes.first().is_some_and(|&first| first >= 0x80) { -1 } else { 0 };
    let value = bytes.iter().try_fold(sign, |sum: i128, &byte| sum.checked_mul(256)?.checked_add(byte.into()));
    value.ok_or_else(|| "the decimal has more than 38 digits; save the column as doubles".to_owned())
}

/// The weight that the same number would be in a text file.
fn decimal(digits: i128, scale: i32) -> Weight {
    match (i64::try_from(digits), u64::try_from(digits), scale) {
        (Ok(weight), _, 0) => Weight::Integer(weight),
        (_, Ok(weight), 0) => Weight::Unsigned(weight),
        // Both numbers are exact as doubles, so their quotient is rounded once.
        (Ok(digits), _, 1..=18) if digits.unsigned_abs() < 1 << 53 => {
            Weight::Float64(digits as f64 / 10u64.pow(scale as u32) as f64)
        }
        _ => Weight::Float64(format!("{digits}e{}", -i64::from(scale)).parse().expect("it is written as a number")),
    }
}

/// An IEEE 754 half-precision number, which is exact in single precision.
fn half(bits: u16) -> f32 {
    let (exponent, fraction) = (u32::from(bits >> 10 & 0x1F), u32::from(bits & 0x3FF));
    let size = match exponent {
        0 => fraction as f32 / (1 << 24) as f32,
        31 => f32::from_bits(0xFF << 23 | fraction << 13),
        _ => f32::from_bits((exponent + 112) << 23 | fraction << 13),
    };
    if bits >> 15 == 1 { -size } else { size }
}
