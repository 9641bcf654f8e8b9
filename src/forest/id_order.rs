//! The order of a forest's ids, for work that has not numbered them.

use crate::graph::{IdKind, Vertex};

/// An id that sorts as its vertex number would: by value if all the forest's ids are numbers, and otherwise as text.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ForestId {
    Number(i128),
    Name(String),
}

impl ForestId {
    /// `kind` is that of all the forest's ids.
    pub(super) fn new(id: Vertex<'_>, kind: IdKind) -> Self {
        match id {
            Vertex::Unsigned(id) if kind != IdKind::Name => Self::Number(id.into()),
            Vertex::Signed(id) if kind != IdKind::Name => Self::Number(id.into()),
            id => Self::Name(id.to_string()),
        }
    }

    /// The ends of an edge, the smaller first.
    pub(super) fn ends(ends: [Vertex<'_>; 2], kind: IdKind) -> [Self; 2] {
        let mut ends = ends.map(|end| Self::new(end, kind));
        ends.sort_unstable();
        ends
    }

    pub(super) fn into_text(self) -> String {
        match self {
            Self::Number(id) => id.to_string(),
            Self::Name(name) => name,
        }
    }
}
