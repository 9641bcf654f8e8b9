//! The layout of raw records, such as `u32,u32,f32`.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, quoted};
use crate::graph::WeightKind;

/// The type of one field of a raw record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Field {
    const NAMES: [(&str, Self); 6] = [
        ("u32", Self::U32),
        ("i32", Self::I32),
        ("u64", Self::U64),
        ("i64", Self::I64),
        ("f32", Self::F32),
        ("f64", Self::F64),
    ];

    pub(crate) fn bytes(self) -> usize {
        if matches!(self, Self::U32 | Self::I32 | Self::F32) { 4 } else { 8 }
    }

    /// The value of the field that `bytes` starts with, widened to 64 bits as a [`WeightKind`] stores it.
    #[inline(always)]
    fn load(self, bytes: &[u8]) -> u64 {
        match self {
            Self::U32 | Self::F32 => bytemuck::pod_read_unaligned::<u32>(&bytes[..4]).into(),
            Self::I32 => i64::from(bytemuck::pod_read_unaligned::<i32>(&bytes[..4])) as u64,
            Self::U64 | Self::I64 | Self::F64 => bytemuck::pod_read_unaligned(&bytes[..8]),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].0)
    }
}

/// The fields of a headerless, packed, little-endian record: two ids and, unless the graph is unweighted, a weight.
///
/// ```
/// let layout: spanwood::RecordLayout = "u32,u32,f32".parse()?;
/// assert_eq!(layout.bytes(), 12);
/// # Ok::<(), spanwood::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordLayout {
    pub(crate) source: Field,
    pub(crate) target: Field,
    pub(crate) weight: Option<Field>,
}

impl RecordLayout {
    /// The size of one record, in bytes.
    pub fn bytes(&self) -> usize {
        self.source.bytes() + self.target.bytes() + self.weight.map_or(0, Field::bytes)
    }

    /// The source, target and weight bits of the first record in `bytes`. Without a weight field, the weight is 1.
    #[inline(always)]
    pub(crate) fn decode(self, bytes: &[u8]) -> (u64, u64, u64) {
        let target_at = self.source.bytes();
        let weight_at = target_at + self.target.bytes();
        let weight = self.weight.map_or(1, |field| field.load(&bytes[weight_at..]));
        (self.source.load(bytes), self.target.load(&bytes[target_at..]), weight)
    }

    /// What the weight bits from [`decode`](Self::decode) mean.
    #[inline]
    pub(crate) fn weight_kind(self) -> WeightKind {
        match self.weight {
            None | Some(Field::U32) => WeightKind::Natural,
            Some(Field::U64) => WeightKind::Unsigned,
            Some(Field::I32 | Field::I64) => WeightKind::Signed,
            Some(Field::F32) => WeightKind::Float32,
            Some(Field::F64) => WeightKind::Float64,
        }
    }
}

/// Whether the `bits` of a weight of this `kind` are NaN.
#[inline(always)]
pub(crate) fn is_nan(kind: WeightKind, bits: u64) -> bool {
    match kind {
        WeightKind::Float32 => f32::from_bits(bits as u32).is_nan(),
        WeightKind::Float64 => f64::from_bits(bits).is_nan(),
        _ => false,
    }
}

impl FromStr for RecordLayout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let field = |name: &str| {
            Field::NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name.trim())).map(|known| known.1)
        };
        match text.split(',').map(field).collect::<Option<Vec<_>>>().as_deref() {
            Some(&[source @ (Field::U32 | Field::U64), target @ (Field::U32 | Field::U64), ref rest @ ..])
                if rest.len() < 2 =>
            {
                Ok(Self { source, target, weight: rest.first().copied() })
            }
            _ => Err(Error::usage(format_args!(
                "{} is no record layout; give two ids (u32 or u64) and a weight (u32, i32, u64, i64, f32 or f64), as in u32,u32,f32",
                quoted(text.as_bytes())
            ))),
        }
    }
}

impl fmt::Display for RecordLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.source, self.target)?;
        self.weight.map_or(Ok(()), |weight| write!(f, ",{weight}"))
    }
}
