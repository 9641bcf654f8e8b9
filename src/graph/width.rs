//! The choice among the three sizes of edge record.

use super::union_find::RANKS;

/// Which edge record a graph uses. Checkpoints store the names of the variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(crate) enum Width {
    /// 32-bit vertices and keys.
    Narrow,
    /// 32-bit vertices, 64-bit keys.
    WideKeys,
    /// 64-bit vertices and keys.
    Wide,
}

impl Width {
    /// The narrowest record that holds `vertices` vertices and keys up to `largest_key`.
    pub(crate) fn fitting(vertices: u64, largest_key: u64) -> Self {
        if vertices > u64::from(u32::MAX) - RANKS as u64 {
            Self::Wide
        } else if largest_key > u64::from(u32::MAX) {
            Self::WideKeys
        } else {
            Self::Narrow
        }
    }
}

/// Evaluates `$body` with `$edge` naming the record type of a [`Width`].
macro_rules! with_edge_type {
    ($width:expr, $edge:ident => $body:expr) => {
        match $width {
            $crate::graph::Width::Narrow => {
                type $edge = $crate::graph::Edge12;
                $body
            }
            $crate::graph::Width::WideKeys => {
                type $edge = $crate::graph::Edge16;
                $body
            }
            $crate::graph::Width::Wide => {
                type $edge = $crate::graph::Edge24;
                $body
            }
        }
    };
}
pub(crate) use with_edge_type;
