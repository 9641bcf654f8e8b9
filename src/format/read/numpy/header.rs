//! The header of an `.npy` array, and the types of its values.

use std::cmp::Ordering;
use std::io::Read;

use half::f16;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::source::read_exact;
use crate::error::{Error, Result, printable};
use crate::format::parse::{Cell, number};
use crate::graph::{Weight, WeightKind};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself loads no header of more than 10,000 bytes unless it is told to.
const LONGEST_HEADER: usize = 16 << 10;
/// The header's parser recurses into brackets, and takes twice as long for each level.
const DEEPEST_NESTING: usize = 8;

/// What a value means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Bool,
    Signed,
    Unsigned,
    Float,
    /// Bytes, or UTF-32, with zeros at the end.
    Bytes,
    Unicode,
    /// The word says what such values are, as in "dates".
    Other(&'static str),
}

/// The type of one value, or of one field of a structured value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scalar {
    pub kind: Kind,
    pub bytes: usize,
    is_big_endian: bool,
}

impl Scalar {
    /// The type of the row numbers that a reader works out itself.
    pub(super) const INDEX: Self = Self { kind: Kind::Unsigned, bytes: 8, is_big_endian: false };

    pub(super) fn of(dtype: &DType) -> Self {
        let bytes = dtype.num_bytes().unwrap_or(usize::MAX);
        let DType::Plain(plain) = dtype else {
            return Self { kind: Kind::Other("nested values"), bytes, is_big_endian: false };
        };
        let kind = match (plain.type_char(), bytes) {
            (TypeChar::Bool, 1) => Kind::Bool,
            (TypeChar::Int, 1 | 2 | 4 | 8) => Kind::Signed,
            (TypeChar::Uint, 1 | 2 | 4 | 8) => Kind::Unsigned,
            (TypeChar::Float, 2 | 4 | 8) => Kind::Float,
            (TypeChar::Float, _) => Kind::Other("long doubles"),
            (TypeChar::ByteStr, _) => Kind::Bytes,
            (TypeChar::UnicodeStr, _) => Kind::Unicode,
            (TypeChar::Complex, _) => Kind::Other("complex numbers"),
            (TypeChar::DateTime | TypeChar::TimeDelta, _) => Kind::Other("times"),
            _ => Kind::Other("raw bytes"),
        };
        Self { kind, bytes, is_big_endian: plain.endianness() == Endianness::Big }
    }

    /// The kind of weights that these values are. The error is a message.
    pub(super) fn weight_kind(self) -> Result<WeightKind, String> {
        let what = match self.kind {
            Kind::Bool | Kind::Signed | Kind::Unsigned => return Ok(WeightKind::Natural),
            Kind::Float => return Ok(if self.bytes == 8 { WeightKind::Float64 } else { WeightKind::Float32 }),
            Kind::Bytes | Kind::Unicode => "strings",
            Kind::Other(what) => what,
        };
        Err(format!("the array holds {what}, not weights; save it with .astype(float)"))
    }

    /// The bits of the `N` bytes that `value` starts with.
    #[inline(always)]
    fn bits<const N: usize>(self, value: &[u8]) -> u64 {
        let mut word = [0; 8];
        word[..N].copy_from_slice(&value[..N]);
        if self.is_big_endian { u64::from_be_bytes(word) >> (64 - 8 * N) } else { u64::from_le_bytes(word) }
    }

    /// The number that `value` starts with, which may be NaN. The type must have a [`weight_kind`](Self::weight_kind).
    #[inline(always)]
    pub(super) fn number(self, value: &[u8]) -> Weight {
        let bits = match self.bytes {
            1 => self.bits::<1>(value),
            2 => self.bits::<2>(value),
            4 => self.bits::<4>(value),
            _ => self.bits::<8>(value),
        };
        let spare = 64 - 8 * self.bytes;
        match (self.kind, self.bytes) {
            (Kind::Float, 2) => Weight::Float32(f16::from_bits(bits as u16).into()),
            (Kind::Float, 4) => Weight::Float32(f32::from_bits(bits as u32)),
            (Kind::Float, _) => Weight::Float64(f64::from_bits(bits)),
            (Kind::Signed, _) => Weight::Integer((bits << spare) as i64 >> spare),
            (Kind::Bool, _) => Weight::Integer((bits != 0).into()),
            _ => i64::try_from(bits).map_or(Weight::Unsigned(bits), Weight::Integer),
        }
    }

    /// The cell that `value` starts with. The error is a message.
    #[inline]
    pub(super) fn cell(self, value: &[u8]) -> Result<Cell<'_>, String> {
        let text = match self.kind {
            Kind::Other(what) => return Ok(Cell::Other(what)),
            Kind::Bytes => str::from_utf8(&value[..self.bytes]).ok().map(|text| text.trim_end_matches('\0').into()),
            Kind::Unicode => {
                let characters =
                    value[..self.bytes].chunks_exact(4).map(|unit| char::from_u32(self.bits::<4>(unit) as u32));
                characters.collect::<Option<String>>().map(|text| text.trim_end_matches('\0').to_owned().into())
            }
            _ => return Ok(Cell::Number(self.number(value))),
        };
        text.map(Cell::Text).ok_or_else(|| "the string is not valid Unicode; decode it before saving".to_owned())
    }
}

pub(super) struct Header {
    pub dtype: DType,
    pub shape: Vec<u64>,
    pub is_column_major: bool,
    /// The size of the header, and of the values that follow it.
    pub bytes: u64,
    pub data_bytes: u64,
}

impl Header {
    /// Reads the header that `source`, the array at `place`, starts with.
    pub(super) fn read(source: &mut impl Read, place: &str) -> Result<Self> {
        let damaged = |cause: &str| Error::input(place, format_args!("this is no valid .npy array: {cause}"));
        let mut bytes = vec![0; MAGIC.len() + 2];
        read_exact(source, &mut bytes, place)?;
        if !bytes.starts_with(MAGIC) {
            return Err(damaged("it does not start as one").advise("leave out --format"));
        }
        let mut len = [0; 4];
        let field = if bytes[MAGIC.len()] == 1 { 2 } else { 4 };
        read_exact(source, &mut len[..field], place)?;
        bytes.extend(&len[..field]);
        let (start, len) = (bytes.len(), u32::from_le_bytes(len) as usize);
        if len > LONGEST_HEADER {
            return Err(damaged("its header is longer than 16 KiB").advise("save fewer fields"));
        }
        bytes.resize(start + len, 0);
        read_exact(source, &mut bytes[start..], place)?;
        if !is_safe_to_parse(&bytes[start..]) {
            return Err(damaged("its type is nested too deeply, or its shape is too large"));
        }
        let parsed = NpyHeader::from_reader(&bytes[..]);
        let header =
            parsed.map_err(|cause| damaged(&printable(cause.to_string().lines().next().unwrap_or_default())))?;
        if header.uses_pickled_array() {
            let message = "the array holds Python objects, and pickled data is never loaded";
            return Err(Error::input(place, message).advise("save numbers or strings, or save the table as CSV"));
        }
        let dtype = header.dtype();
        let data_bytes = dtype.num_bytes().and_then(|size| header.len().checked_mul(size as u64));
        Ok(Self {
            dtype,
            shape: header.shape().to_vec(),
            is_column_major: header.order() == Order::Fortran,
            bytes: bytes.len() as u64,
            data_bytes: data_bytes.filter(|&bytes| bytes < 1 << 62).ok_or_else(|| damaged("its shape is too large"))?,
        })
    }

    /// Fails unless `found` bytes follow the header of the array at `place`.
    pub(super) fn check_size(&self, found: u64, place: &str) -> Result<()> {
        check_size(self.data_bytes, found, place)
    }
}

/// Fails unless the array at `place`, whose header has `stated` the size of its values, was `found` to have that size.
pub(super) fn check_size(stated: u64, found: u64, place: &str) -> Result<()> {
    let problem = match found.cmp(&stated) {
        Ordering::Equal => return Ok(()),
        Ordering::Less => format!("only {found} follow; the file is cut off"),
        Ordering::Greater => "more follow; save each array in a file of its own".to_owned(),
    };
    Err(Error::input(place, format_args!("the header announces {stated} bytes of values, but {problem}")))
}

/// Whether the parser can take the header `text` without deep recursion or an overflow in multiplying the shape.
fn is_safe_to_parse(text: &[u8]) -> bool {
    let shape = memchr::memmem::rfind(text, b"shape").map_or(text, |at| &text[at..]);
    let shape = shape.split(|byte| b")]".contains(byte)).next().unwrap_or_default();
    let mut sizes = shape.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    is_shallow(text)
        && sizes.try_fold(1u64, |product, size| product.checked_mul(number::unsigned(size)?.max(1))).is_some()
}

/// Whether the brackets of the header `text`, outside its strings, nest no deeper than the limit. The parser's time
/// doubles with each level.
fn is_shallow(text: &[u8]) -> bool {
    let (mut bytes, mut depth, mut quote) = (text.iter().copied(), 0usize, None);
    while let Some(byte) = bytes.next().filter(|_| depth <= DEEPEST_NESTING) {
        match (quote, byte) {
            // NumPy never writes the escape `\N{name}`, which could hide a quote.
            (Some(_), b'\\') if bytes.next() == Some(b'N') => return false,
            (Some(open), _) if byte == open => quote = None,
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    depth <= DEEPEST_NESTING
}

#[test]
fn brackets_in_strings_do_not_hide_deep_nesting() {
    for level in ["[", "[']', ", r#"["]", "#, r"['\']', ", r"['\N{'}]', "] {
        assert!(!is_safe_to_parse(level.repeat(DEEPEST_NESTING + 1).as_bytes()), "{level}");
    }
    assert!(is_safe_to_parse(br#"{'descr': [("it's ((((((((((", '<i4'), ('a\\N', '<i4')], 'shape': (3,)}"#));
}
