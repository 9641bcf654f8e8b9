//! The fast path for a row of a matrix: numbers that are each followed by the delimiter.

use wide::u8x16;

use crate::format::parse::fast::{ONES, POWERS, load, mask, value_of, weight};
use crate::graph::WeightKind;

#[derive(Clone, Copy)]
pub(crate) struct NumberCells {
    pub delimiter: u8,
    /// A run of delimiters counts as one, so no cell is empty.
    pub joins_runs: bool,
    /// The decimal sign.
    pub point: u8,
}

/// What [`NumberCells`] has read.
pub(crate) struct CellsRead {
    pub count: usize,
    /// Where the next cell starts.
    pub end: usize,
    pub has_decimals: bool,
}

impl NumberCells {
    /// Reads as many cells from `at` on as the fast path can and `values` holds. An empty cell is NaN.
    pub(crate) fn read(self, text: &[u8], at: usize, values: &mut [f64]) -> CellsRead {
        let (mut count, mut start, mut has_decimals, mut block) = (0, at, false, at);
        // The delimiters of 64 bytes are found at once, so no cell waits for the one before it.
        'blocks: while let Some(bytes) = text.get(block..).and_then(<[u8]>::first_chunk::<72>) {
            let mut ends = mask::<4>(bytes, |bytes| bytes.cmp_eq(u8x16::splat(self.delimiter)));
            if ends == 0 {
                break;
            }
            while ends != 0 {
                let end = block + ends.trailing_zeros() as usize;
                ends &= ends - 1;
                let number = match end - start {
                    len @ 1..=8 => self.short_number(text, start, len).or_else(|| self.number(text, start, end)),
                    // Most distances are below ten.
                    9..=16 if text[start + 1] == self.point => {
                        let whole = text[start].wrapping_sub(b'0');
                        let value = if whole < 10 { decimal(whole.into(), text, start + 2, end) } else { None };
                        value.map(|value| (value, true)).or_else(|| self.number(text, start, end))
                    }
                    0 if self.joins_runs => {
                        start += 1;
                        continue;
                    }
                    0 => Some((f64::NAN, false)),
                    _ => self.number(text, start, end),
                };
                let (Some((value, is_decimal)), Some(slot)) = (number, values.get_mut(count)) else { break 'blocks };
                *slot = value;
                (count, start, has_decimals) = (count + 1, end + 1, has_decimals | is_decimal);
            }
            block += 64;
        }
        CellsRead { count, end: start, has_decimals }
    }

    /// The value of the `len` digits at `at`, eight at most, and whether one of them is the decimal sign instead.
    #[inline(always)]
    fn short_number(self, text: &[u8], at: usize, len: usize) -> Option<(f64, bool)> {
        let values = (load(text, at)? ^ (ONES * 0x30)) << (64 - 8 * len);
        let others = (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80);
        if others == 0 {
            return Some((value_of(values) as i64 as f64, false));
        }
        let shift = others.trailing_zeros() - 7;
        let (whole, rest) = (values & ((1 << shift) - 1), values >> shift);
        let digits = value_of(whole << 8 | (rest & !0xFF) << shift) as i64 as f64;
        let is_decimal = others.is_power_of_two() && rest as u8 == self.point ^ 0x30 && len > 1;
        is_decimal.then(|| (digits / POWERS[7 - shift as usize / 8] as i64 as f64, true))
    }

    /// The value of any other cell that a double holds, and whether it is a decimal.
    #[inline(never)]
    fn number(self, text: &[u8], at: usize, end: usize) -> Option<(f64, bool)> {
        let point = text[at..end].iter().take(4).position(|&byte| byte == self.point);
        match point.map(|digits| at + digits) {
            // Doubles that are written in full have too many digits for any shorter way.
            Some(_) if end - at > 16 && self.point == b'.' => {
                let value = fast_float2::parse::<f64, _>(&text[at..end]).ok();
                return value.filter(|value| value.is_finite()).map(|value| (value, true));
            }
            Some(point) if end - at <= 16 && at < point && point + 1 < end => {
                let whole = only_digits(text, at, point - at);
                if let Some(value) = whole.and_then(|whole| decimal(whole, text, point + 1, end)) {
                    return Some((value, true));
                }
            }
            _ => {}
        }
        let ends_here = |&(_, found): &(u64, usize)| found == end;
        if let Some((bits, _)) = weight(text, at, WeightKind::Signed).filter(ends_here) {
            return ((bits as i64).unsigned_abs() <= 1 << 53).then_some((bits as i64 as f64, false));
        }
        match &text[at..end] {
            b"NA" | b"nan" | b"NaN" => Some((f64::NAN, false)),
            cell if self.point == b'.' && cell.iter().take(3 + 16).any(|byte| matches!(byte, b'.' | b'e')) => {
                weight(text, at, WeightKind::Float64).filter(ends_here).map(|(bits, _)| (f64::from_bits(bits), true))
            }
            _ => None,
        }
    }
}

/// The decimal with a `whole` part and the digits from `at` to `end`. There must be at least one such digit, and 15 in
/// all at most. The digits and the power of ten are then exact in a double, so their quotient is correctly rounded.
#[inline(always)]
fn decimal(whole: u64, text: &[u8], at: usize, end: usize) -> Option<f64> {
    let fraction = match end - at {
        places @ ..=8 => only_digits(text, at, places)?,
        places => only_digits(text, at, places - 8)? * POWERS[8] + only_digits(text, end - 8, 8)?,
    };
    let scale = POWERS[end - at];
    Some((whole * scale + fraction) as i64 as f64 / scale as i64 as f64)
}

/// The value of the `len` bytes at `at`, which are one to eight, if all are digits.
#[inline(always)]
fn only_digits(text: &[u8], at: usize, len: usize) -> Option<u64> {
    let values = (load(text, at)? ^ (ONES * 0x30)) << (64 - 8 * len);
    ((values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80) == 0).then(|| value_of(values))
}
