//! The conditions of `--where`, as the user wrote them.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, quoted};

/// How a value must stand to the one in a [`Condition`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    AtMost,
    AtLeast,
    Unequal,
    Equal,
    Less,
    Greater,
}

impl Comparison {
    /// A sign comes before any other that it starts with.
    const SIGNS: [(&str, Self); 7] = [
        ("<=", Self::AtMost),
        (">=", Self::AtLeast),
        ("!=", Self::Unequal),
        ("==", Self::Equal),
        ("=", Self::Equal),
        ("<", Self::Less),
        (">", Self::Greater),
    ];

    /// `order` is `None` for values that cannot be compared, such as a missing one. Those are only unequal.
    pub(crate) fn accepts(self, order: Option<Ordering>) -> bool {
        match self {
            Self::AtMost => order.is_some_and(Ordering::is_le),
            Self::AtLeast => order.is_some_and(Ordering::is_ge),
            Self::Unequal => order != Some(Ordering::Equal),
            Self::Equal => order == Some(Ordering::Equal),
            Self::Less => order == Some(Ordering::Less),
            Self::Greater => order == Some(Ordering::Greater),
        }
    }

    pub(crate) fn needs_order(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
    }
}

/// A test that a row must pass to give an edge. The ends of a row that fails are still vertices.
///
/// It is written as a column's name or number, one of `<`, `<=`, `>`, `>=`, `=` and `!=`, and a value. A value that is
/// a number is compared as one. Any other value, and any value in quotes, is compared as text.
///
/// ```
/// let mut options = spanwood::ReadOptions::default();
/// options.conditions.push("coverage>=0.8".parse()?);
/// # Ok::<(), spanwood::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    written: String,
    pub(crate) column: String,
    pub(crate) comparison: Comparison,
    pub(crate) value: String,
    pub(crate) is_quoted: bool,
}

/// The text between the quotes that `text` starts with, and what follows them.
fn leading_quote(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|first| ['"', '\''].contains(first))?;
    text[1..].split_once(quote)
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        const SIGN_STARTS: [char; 4] = ['<', '>', '=', '!'];
        let refuse = |remedy: &str| Error::usage(format_args!("{} is no condition; {remedy}", quoted(text.as_bytes())));
        let malformed = || refuse("write a column, one of < <= > >= = != and a value, all in quotes: 'score>=0.9'");
        let written = text.trim();
        let unquoted = || written.find(SIGN_STARTS).map(|at| (written[..at].trim_end(), &written[at..]));
        let (column, rest) = leading_quote(written).or_else(unquoted).ok_or_else(malformed)?;
        let after_sign = |&(sign, comparison)| Some((comparison, rest.trim_start().strip_prefix(sign)?.trim_start()));
        let (comparison, value) = Comparison::SIGNS.iter().find_map(after_sign).ok_or_else(malformed)?;
        let (value, is_quoted) = match leading_quote(value) {
            Some((inner, "")) => (inner, true),
            _ if value.starts_with(SIGN_STARTS) || value.is_empty() && comparison.needs_order() => {
                return Err(malformed());
            }
            _ if value.contains(SIGN_STARTS) => {
                return Err(refuse("give each comparison a --where of its own, or put quotes round the value"));
            }
            _ => (value, false),
        };
        if column.is_empty() {
            return Err(malformed());
        }
        Ok(Self { written: written.into(), column: column.into(), comparison, value: value.into(), is_quoted })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.written)
    }
}
