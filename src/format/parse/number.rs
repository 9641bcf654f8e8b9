//! Ids and weights as text, in all their spellings. [`super::fast`] parses the common spellings faster.

use crate::error::quoted;
use crate::graph::{Vertex, Weight};

/// How R, pandas, spreadsheets and databases write a value that is not there.
const MISSING: [&str; 9] = ["", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "missing"];

/// The value of `text`, if it is only digits and fits 64 bits.
#[inline]
pub(crate) fn unsigned(text: &[u8]) -> Option<u64> {
    let add = |sum: u64, byte: &u8| sum.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?.into());
    text.iter().try_fold(0, add).filter(|_| !text.is_empty())
}

/// The numeric id that `text` stands for, if writing that id gives `text` back. So `007` and `+7` are names.
#[inline]
pub(crate) fn plain_id(text: &[u8]) -> Option<Vertex<'static>> {
    match text {
        [b'0'] | [b'1'..=b'9', ..] => unsigned(text).map(Vertex::Unsigned),
        [b'-', b'1'..=b'9', ..] => 0i64.checked_sub_unsigned(unsigned(&text[1..])?).map(Vertex::Signed),
        _ => None,
    }
}

/// The vertex that `text` stands for: a [`plain_id`], or else a name.
#[inline]
pub(crate) fn id(text: &str) -> Vertex<'_> {
    plain_id(text.as_bytes()).unwrap_or(Vertex::Name(text))
}

/// The id that `text` stands for if it is any spelling of a whole number, such as `007`, `2.0` or `1e5`. A spelling with
/// a point or an exponent has been through a double, so it counts only while no other id can have been rounded to it.
pub(crate) fn whole_id(text: &[u8]) -> Option<Vertex<'static>> {
    let whole = match weight(text).ok()?? {
        Weight::Unsigned(id) => return Some(id.into()),
        Weight::Integer(id) => id,
        decimal => {
            // A double drops the last digits of 1.00000000000000001, so the digits are compared too.
            let whole = decimal.as_exact_whole()?;
            let mantissa = text.iter().take_while(|byte| !b"eE".contains(byte));
            let digits: String = mantissa.filter(|byte| byte.is_ascii_digit()).map(|&byte| char::from(byte)).collect();
            (digits.trim_matches('0') == whole.unsigned_abs().to_string().trim_matches('0')).then_some(whole)?
        }
    };
    Some(u64::try_from(whole).map_or(Vertex::Signed(whole), Vertex::Unsigned))
}

/// As [`whole_id`], but only for a signed exponent, as R and NumPy write one. `1e5` may well be a name.
pub(crate) fn exponent_id(text: &[u8]) -> Option<Vertex<'static>> {
    text.windows(2).any(|pair| matches!(pair, [b'e' | b'E', b'+' | b'-'])).then(|| whole_id(text))?
}

/// Parses a weight. `None` is NaN or a missing value. The error is a message.
pub(crate) fn weight(text: &[u8]) -> Result<Option<Weight>, String> {
    let integer = match text {
        [b'-', digits @ ..] => unsigned(digits).and_then(|size| 0i64.checked_sub_unsigned(size)).map(Weight::Integer),
        [b'+', digits @ ..] | digits => {
            unsigned(digits).map(|size| i64::try_from(size).map_or(Weight::Unsigned(size), Weight::Integer))
        }
    };
    if integer.is_some() {
        return Ok(integer);
    }
    match fast_float2::parse::<f64, _>(text) {
        Ok(value) if value.is_nan() => Ok(None),
        Ok(value) if value.is_infinite() && text.iter().any(u8::is_ascii_digit) => {
            Err(format!("the weight {} is too large for a 64-bit decimal", quoted(text)))
        }
        Ok(value) => Ok(Some(Weight::Float64(value))),
        Err(_) if MISSING.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes())) => Ok(None),
        Err(_) => Err(not_a_number(text)),
    }
}

/// As [`weight`], for a text in which the byte `from` stands for `to`.
pub(crate) fn respelled_weight(text: &[u8], from: u8, to: u8) -> Result<Option<Weight>, String> {
    let mut short = [0; 64];
    let respelled = match short.get_mut(..text.len()) {
        Some(buffer) => buffer,
        None => &mut vec![0; text.len()],
    };
    respelled.iter_mut().zip(text).for_each(|(new, &old)| *new = if old == from { to } else { old });
    weight(respelled).map_err(|_| not_a_number(text))
}

/// As [`weight`], but the exponent may follow a `D` or a `d`, as Fortran writes that of a double.
pub(crate) fn fortran_weight(text: &[u8]) -> Result<Option<Weight>, String> {
    weight(text).or_else(|message| {
        let letter = if text.contains(&b'D') { b'D' } else { b'd' };
        respelled_weight(text, letter, b'e').or(Err(message))
    })
}

fn not_a_number(text: &[u8]) -> String {
    format!("the weight {} is not a number", quoted(text))
}

/// The error message for a weight that is NaN or missing.
pub(crate) fn no_weight(text: &[u8]) -> String {
    let message = if text.is_empty() { "is missing".to_owned() } else { format!("{} is NaN or missing", quoted(text)) };
    format!("the weight {message}; --skip-nan drops such edges")
}

/// Whether `text` is a number, with a decimal point or comma.
pub(crate) fn is_number(text: &[u8]) -> bool {
    matches!(respelled_weight(text, b',', b'.'), Ok(Some(_)))
}

/// Whether `text` is NaN or a missing value.
pub(crate) fn is_missing(text: &[u8]) -> bool {
    matches!(weight(text), Ok(None))
}

/// Whether `sign` could be a thousands separator in `text`, as the comma in `1,234` could.
pub(crate) fn may_be_grouped(text: &[u8], sign: u8) -> bool {
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    matches!(digits, [b'1'..=b'9', more @ .., found, _, b'0'..=b'9', b'0'..=b'9'] if *found == sign && more.len() < 3)
}
