//! The formats in which each row is encoded independently of the others.

use super::contents::{Contents, Unwritable};
use super::{raw, text};
use crate::format::layout::RecordLayout;
use crate::graph::{Batch, IdKind};

/// How edges become bytes. Each row is encoded on its own, so threads can share the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Tsv,
    Csv,
    Raw(RecordLayout),
}

impl Encoding {
    /// Refuses `contents` if no row of those kinds could be written.
    pub(super) fn check_kinds(self, contents: Contents) -> Result<(), Unwritable> {
        if matches!(self, Self::Raw(_)) && contents.ids == IdKind::Name { Err(raw::no_names()) } else { Ok(()) }
    }

    pub(super) fn header(self) -> &'static [u8] {
        if self == Self::Csv { b"source,target,weight\n" } else { b"" }
    }

    /// The most bytes that `row` can take. Among numbered vertices it is the same for every row.
    pub(super) fn row_bytes(self, batch: &Batch, row: &[u64; 3]) -> usize {
        match self {
            Self::Raw(layout) => layout.bytes(),
            // Quoting can double a name.
            _ if batch.ids == IdKind::Name => {
                text::ROW_BYTES + 2 * (batch.name(row[0]).len() + batch.name(row[1]).len())
            }
            _ => text::ROW_BYTES,
        }
    }

    /// Appends `rows`, which belong to `batch`.
    pub(crate) fn encode(self, batch: &Batch, rows: &[[u64; 3]], out: &mut Vec<u8>) -> Result<(), Unwritable> {
        match self {
            Self::Tsv => text::encode(b'\t', batch, rows, out),
            Self::Csv => text::encode(b',', batch, rows, out),
            Self::Raw(layout) => raw::encode(layout, batch, rows, out),
        }
    }
}
