//! Vertex ids as users give them.

use std::fmt;

/// A vertex id.
///
/// A graph's ids are numbers if all of them fit `u64`, or all fit `i64`. Otherwise all are names, numbers
/// standing for their decimal text, and are compared as UTF-8 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Vertex<'a> {
    /// A number. A forest uses this variant for every number from zero up.
    Unsigned(u64),
    /// A number. A forest uses this variant for negative numbers only.
    Signed(i64),
    /// A name.
    Name(&'a str),
}

impl fmt::Display for Vertex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsigned(id) => id.fmt(f),
            Self::Signed(id) => id.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

macro_rules! vertex_from {
    ($($from:ty => $variant:ident),*) => {$(
        impl From<$from> for Vertex<'_> {
            fn from(id: $from) -> Self {
                Self::$variant(id as _)
            }
        }
    )*};
}
vertex_from!(u32 => Unsigned, u64 => Unsigned, usize => Unsigned, i32 => Signed, i64 => Signed);

impl<'a> From<&'a str> for Vertex<'a> {
    fn from(name: &'a str) -> Self {
        Self::Name(name)
    }
}

/// The narrowest type that holds all of a set of ids. The three numeric kinds store a number's 64 bits as they are.
/// Checkpoints store the names of the variants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum IdKind {
    /// All ids fit both `u64` and `i64`.
    #[default]
    Natural,
    /// Some ids are above `i64::MAX`.
    Unsigned,
    /// Some ids are negative.
    Signed,
    Name,
}

impl IdKind {
    #[inline]
    pub(crate) fn of(id: Vertex<'_>) -> Self {
        match id {
            Vertex::Unsigned(id) if id > i64::MAX as u64 => Self::Unsigned,
            Vertex::Signed(id) if id < 0 => Self::Signed,
            Vertex::Name(_) => Self::Name,
            _ => Self::Natural,
        }
    }

    /// The kind of the union of two sets of ids.
    #[inline]
    pub(crate) fn join(self, other: Self) -> Self {
        match (self, other) {
            (kind, Self::Natural) | (Self::Natural, kind) => kind,
            _ if self == other => self,
            _ => Self::Name,
        }
    }

    /// The number that `bits` stands for in a numeric kind.
    #[inline]
    pub(crate) fn number(self, bits: u64) -> Vertex<'static> {
        match self {
            Self::Signed if (bits as i64) < 0 => Vertex::Signed(bits as i64),
            _ => Vertex::Unsigned(bits),
        }
    }
}
