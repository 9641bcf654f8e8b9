//! Edges, ids, weights and the union-find. Imports nothing from the rest of the crate.

mod batch;
mod bitset;
mod prefetch;
mod record;
mod texts;
mod union_find;
mod vertex;
mod weight;
mod width;
mod word;

pub(crate) use batch::{Batch, Row};
pub(crate) use bitset::{BitSet, RankedBitSet, has_shared, insert_shared};
pub(crate) use prefetch::{PREFETCH_DISTANCE, prefetch};
pub(crate) use record::{Edge, Edge12, Edge16, Edge24, Record};
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(crate) use texts::RowPlace;
pub(crate) use texts::TableLayout;
pub(crate) use union_find::UnionFind;
pub(crate) use vertex::IdKind;
pub use vertex::Vertex;
pub use weight::{Total, Weight};
pub(crate) use weight::{WeightCode, WeightKind, WeightSum};
pub(crate) use width::{Width, with_edge_type};
pub(crate) use word::Word;
