//! Fast paths for the commonest kinds of line. Fields are found sixteen bytes at a time, and digits are read eight at a
//! time (SWAR, after Lemire's "Number parsing at a gigabyte per second"). A fast path stops at any line that it is
//! unsure of, and leaves that line to the caller's general path.

use std::ops::Range;

use wide::u8x16;

use super::builder::{BatchBuilder, ROW_BYTES};
use crate::error::Result;
use crate::graph::{Batch, IdKind, WeightKind};

pub(crate) const ONES: u64 = u64::from_ne_bytes([1; 8]);
pub(crate) const POWERS: [u64; 16] = {
    let mut powers = [1; 16];
    let mut i = 1;
    while i < powers.len() {
        powers[i] = powers[i - 1] * 10;
        i += 1;
    }
    powers
};

#[inline(always)]
pub(crate) fn load(text: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*text.get(at..)?.first_chunk()?))
}

/// The value and count of the digits, eight at most, that `word` starts with.
#[inline(always)]
fn leading_digits(word: u64) -> (u64, usize) {
    let values = word ^ (ONES * 0x30);
    let others = (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80);
    let count = others.trailing_zeros() / 8;
    (value_of(values.checked_shl(64 - 8 * count).unwrap_or(0)), count as usize)
}

/// The number whose eight digits, each from 0 to 9, are the bytes of `ones`.
#[inline(always)]
pub(crate) fn value_of(ones: u64) -> u64 {
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// A bit for each of the first `16 * N` `bytes` for which `test` gives 255.
#[inline(always)]
pub(crate) fn mask<const N: usize>(bytes: &[u8], test: impl Fn(u8x16) -> u8x16) -> u64 {
    let sixteens = bytes.as_chunks().0[..N].iter().enumerate();
    sixteens.fold(0, |mask, (i, &bytes)| mask | u64::from(test(u8x16::new(bytes)).move_mask() as u16) << (16 * i))
}

#[inline(always)]
fn at_most(bytes: u8x16, bound: u8) -> u8x16 {
    bytes.min(u8x16::splat(bound)).cmp_eq(bytes)
}

/// The start of a line. Its numbers must end within 48 bytes, and the rest lets a word be loaded at any of the first
/// 64.
struct Window<'a>(&'a [u8; 72]);

impl Window<'_> {
    /// The positions of the first three bytes that are not digits. A position of 48 or more means that none was found.
    #[inline(always)]
    fn ends(&self) -> [usize; 3] {
        let first = !mask::<3>(self.0, |bytes| at_most(bytes - u8x16::splat(b'0'), 9));
        let second = first & (first - 1);
        [first, second, second & (second - 1)].map(|others| others.trailing_zeros() as usize % 64)
    }

    /// The value of the digits from `start` to `end`, if there are 1 to 16 of them.
    #[inline(always)]
    fn number(&self, start: usize, end: usize) -> Option<u64> {
        let some = |at: usize, count: usize| {
            let word = u64::from_le_bytes(*self.0[at % 64..].first_chunk().expect("the window has room"));
            value_of((word & (ONES * 0xF)) << (64 - 8 * count))
        };
        match end - start {
            count @ 1..=8 => Some(some(start, count)),
            count @ 9..=16 => Some(some(start, count - 8) * POWERS[8] + some(end - 8, 8)),
            _ => None,
        }
    }

    #[inline(always)]
    fn id(&self, start: usize, end: usize) -> Option<u64> {
        self.number(start, end).filter(|_| self.0[start % 64] != b'0' || end == start + 1)
    }
}

/// The value and end of the 1 to 20 digits at `at`, if the value is at most `most`.
#[inline(always)]
fn digits_up_to(text: &[u8], at: usize, most: u64) -> Option<(u64, usize)> {
    let (mut value, count) = leading_digits(load(text, at)?);
    let mut end = at + count;
    // A digit can follow only if all eight bytes were digits. Testing the count as well would add a branch that is hard
    // to predict.
    while text.get(end)?.is_ascii_digit() {
        let (more, count) = leading_digits(load(text, end)?);
        end += count;
        value = value.checked_mul(POWERS[count])?.checked_add(more).filter(|&value| value <= most && end - at <= 20)?;
    }
    (end > at).then_some((value, end))
}

/// The value and end of the digits at `at`, if the value fits an `i64`.
#[inline(always)]
fn digits(text: &[u8], at: usize) -> Option<(u64, usize)> {
    digits_up_to(text, at, i64::MAX as u64)
}

/// The bits and end of the plainly written id at `at`, if it is a number of the given kind.
#[inline(always)]
pub(crate) fn id(text: &[u8], at: usize, kind: IdKind) -> Option<(u64, usize)> {
    let negative = (kind == IdKind::Signed) & (*text.get(at)? == b'-');
    let start = at + usize::from(negative);
    let (size, end) = digits_up_to(text, start, u64::MAX >> u32::from(kind != IdKind::Unsigned))?;
    let bits = std::hint::select_unpredictable(negative, size.wrapping_neg(), size);
    (text[start] != b'0' || end == at + 1).then_some((bits, end))
}

/// The bits and end of the weight at `at`, if it is finite and of the given kind.
#[inline(always)]
pub(crate) fn weight(text: &[u8], at: usize, kind: WeightKind) -> Option<(u64, usize)> {
    let negative = *text.get(at)? == b'-';
    match kind {
        WeightKind::Float64 => {
            let exact = short_decimal(text, at + usize::from(negative));
            let (value, end) = match exact {
                Some((value, end)) => (if negative { -value } else { value }, end),
                None => fast_float2::parse_partial::<f64, _>(&text[at..]).ok().map(|(value, len)| (value, at + len))?,
            };
            value.is_finite().then_some((value.to_bits(), end))
        }
        WeightKind::Signed if negative => digits(text, at + 1).map(|(size, end)| (size.wrapping_neg(), end)),
        _ => digits(text, at),
    }
}

/// The value and end of a decimal of up to 15 digits with no exponent. The digits and the power of ten are both exact
/// in an `f64`, so their quotient is correctly rounded (Clinger).
#[inline(always)]
fn short_decimal(text: &[u8], at: usize) -> Option<(f64, usize)> {
    let (whole, point) = digits(text, at)?;
    if *text.get(point)? != b'.' {
        return None;
    }
    let (fraction, end) = digits(text, point + 1)?;
    if end - at > 16 || text.get(end)? | 0x20 == b'e' {
        return None;
    }
    let scale = POWERS[end - point - 1];
    Some(((whole * scale + fraction) as i64 as f64 / scale as i64 as f64, end))
}

/// The position of the first `delimiter`, quote or control character from `at` on.
#[inline(always)]
pub(crate) fn field_end(text: &[u8], mut at: usize, delimiter: u8) -> Option<usize> {
    let stops = |bytes| at_most(bytes, 0x1F) | bytes.cmp_eq(u8x16::splat(delimiter)) | bytes.cmp_eq(u8x16::splat(b'"'));
    while let Some(bytes) = text.get(at..)?.first_chunk::<32>() {
        match mask::<2>(bytes, stops) {
            0 => at += 32,
            found => return Some(at + found.trailing_zeros() as usize),
        }
    }
    text[at..].iter().position(|&byte| byte < 0x20 || byte == delimiter || byte == b'"').map(|len| at + len)
}

/// Where the next line starts, if one ends at `at`.
#[inline(always)]
pub(crate) fn line_break(text: &[u8], at: usize) -> Option<usize> {
    match text.get(at)? {
        b'\n' => Some(at + 1),
        b'\r' => Some(at + 1 + usize::from(text.get(at + 1) == Some(&b'\n'))),
        _ => None,
    }
}

/// The fast path for lines of two numeric ids and perhaps a weight.
#[derive(Clone, Debug)]
pub(crate) struct NumberLines {
    /// A letter that comes first, as a field of its own.
    pub letter: Option<u8>,
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    pub weighted: bool,
    /// Even weights written as integers are decimals.
    pub decimal: bool,
    /// The ids that are allowed.
    pub ids: Range<u64>,
}

impl NumberLines {
    /// Reads as many lines from `at` on as the fast path can, and returns where they end.
    pub(crate) fn read(&self, text: &[u8], mut at: usize, out: &mut BatchBuilder<'_>) -> Result<usize> {
        loop {
            let free = out.free_rows()?;
            if self.decimal {
                out.batch.weights = WeightKind::Float64;
            }
            let (ids, kind) = (out.batch.ids, out.batch.weights);
            if ids == IdKind::Name {
                return Ok(at);
            }
            for _ in 0..free {
                let line = match self.unpadded_line(text, at, kind) {
                    None => self.line(text, at, ids, kind),
                    unpadded => unpadded,
                };
                let known = |[source, target, _]: &[u64; 3]| self.ids.contains(source) && self.ids.contains(target);
                // Longer lines are left to the general path, which checks them against the row limit.
                let Some((row, next)) = line.filter(|(row, next)| next - at <= MIN_ROW_LIMIT && known(row)) else {
                    return Ok(at);
                };
                out.batch.rows.push(row);
                at = next;
            }
        }
    }

    /// Parses a line that has no letter or padding, and returns its row and the start of the next line. All fields are
    /// found at once, so no field waits for the one before it.
    #[inline(always)]
    fn unpadded_line(&self, text: &[u8], at: usize, kind: WeightKind) -> Option<([u64; 3], usize)> {
        let window = Window(text.get(at..)?.first_chunk().filter(|_| self.letter.is_none())?);
        let [first, second, third] = window.ends();
        let is_delimiter =
            |at: usize| window.0[at] == self.delimiter || (window.0[at], self.delimiter) == (b'\t', b' ');
        if second >= 48 || !is_delimiter(first) || self.weighted && !is_delimiter(second) {
            return None;
        }
        let source = window.id(0, first)?;
        let target = window.id(first + 1, second)?;
        let (weight, end) = match kind {
            _ if !self.weighted => (1, at + second),
            WeightKind::Natural => (window.number(second + 1, third)?, at + third),
            _ => weight(text, at + second + 1, kind)?,
        };
        Some(([source, target, weight], line_break(text, end)?))
    }

    #[inline(always)]
    fn line(&self, text: &[u8], mut at: usize, ids: IdKind, kind: WeightKind) -> Option<([u64; 3], usize)> {
        if let Some(letter) = self.letter {
            at = self.next_field(text, at + 1).filter(|_| text[at] == letter)?;
        }
        let (source, end) = id(text, at, ids)?;
        let (target, end) = id(text, self.next_field(text, end)?, ids)?;
        let (weight, end) = if self.weighted { weight(text, self.next_field(text, end)?, kind)? } else { (1, end) };
        Some(([source, target, weight], line_break(text, end)?))
    }

    /// Where the next field starts, if a field ends at `at`.
    #[inline(always)]
    fn next_field(&self, text: &[u8], mut at: usize) -> Option<usize> {
        let first = *text.get(at)?;
        if first != self.delimiter && (first, self.delimiter) != (b'\t', b' ') {
            return None;
        }
        at += 1;
        while *text.get(at)? == b' ' {
            at += 1;
        }
        Some(at)
    }
}

/// The fast path for lines of two names, with no quotes or padding, and perhaps a weight.
pub(crate) struct NameLines<'a> {
    pub delimiter: u8,
    pub weighted: bool,
    /// The header's name for the source column. A line that starts with this name may repeat the header.
    pub header: Option<&'a str>,
    pub row_limit: usize,
}

impl NameLines<'_> {
    /// Reads as many lines from `start` on as the fast path can and the batch holds, and returns where they end.
    pub(crate) fn read(&self, text: &str, start: usize, out: &mut BatchBuilder<'_>) -> Result<usize> {
        let mut free = out.free_rows()? * ROW_BYTES;
        let batch = &mut out.batch;
        let mut at = start;
        // The lines are copied into the batch in one piece, so a name's offset in the batch is its offset here plus a
        // constant.
        let shift = batch.names_len().wrapping_sub(start);
        let handle = |name: Range<usize>| Batch::handle(name.start.wrapping_add(shift), name.len());
        while batch.ids == IdKind::Name
            && let Some(([first, second], weight, next)) = self.line(text.as_bytes(), at, batch.weights)
            && let Some(left) = free.checked_sub(ROW_BYTES + next - at)
        {
            batch.rows.push([handle(at..first), handle(first + 1..second), weight]);
            at = next;
            free = left;
        }
        batch.add_names(&text[start..at]);
        Ok(at)
    }

    /// Where the two names end, the weight, and where the next line starts.
    #[inline(always)]
    fn line(&self, text: &[u8], at: usize, kind: WeightKind) -> Option<([usize; 2], u64, usize)> {
        let name = |start: usize| {
            let end = field_end(text, start, self.delimiter).filter(|&end| end > start)?;
            // These bytes may start padding, a comment or a byte-order mark.
            (!matches!(text[start], b' ' | b'#' | b'%' | 0xEF) && text[end - 1] != b' ').then_some(end)
        };
        let after = |end: usize| (text[end] == self.delimiter).then_some(end + 1);
        let first = name(at).filter(|&end| self.header.is_none_or(|header| *header.as_bytes() != text[at..end]))?;
        let second = name(after(first)?)?;
        let (weight, end) = if self.weighted { weight(text, after(second)?, kind)? } else { (1, second) };
        Some(([first, second], weight, line_break(text, end).filter(|_| end - at <= self.row_limit)?))
    }
}

/// The smallest that the limit on a row's length can be.
pub(crate) const MIN_ROW_LIMIT: usize = 96;
