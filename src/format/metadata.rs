//! What a saved graph says about itself, apart from its edges.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// Whether a spanning forest has the least total weight or the greatest. `.spw` files store these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Direction {
    Minimum = 1,
    Maximum = 2,
}

impl Direction {
    /// The direction that the `maximum` option asks for.
    pub(crate) fn new(maximum: bool) -> Self {
        if maximum { Self::Maximum } else { Self::Minimum }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Maximum { "maximum" } else { "minimum" })
    }
}

/// Facts about a whole graph, which a `.spw` file stores after the edges.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct GraphMetadata {
    /// The vertices are exactly these ids.
    pub declared: Option<Range<u64>>,
    /// `None` unless the edges are a forest that Spanwood found.
    pub direction: Option<Direction>,
}
