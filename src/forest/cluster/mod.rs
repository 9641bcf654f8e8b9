//! Single-linkage clustering from a spanning forest (Gower and Ross, 1969): the clusters at a threshold are the
//! components of the forest's edges that are at least as good.
//!
//! One pass of Kruskal's algorithm turns the edges into merges, in O(n log n) time and about 32 bytes a vertex beside
//! the ids. Any number of cuts then costs one more pass, and 8 bytes a vertex.

mod cuts;
mod hierarchy;
mod linkage;

pub use hierarchy::Hierarchy;
pub(crate) use hierarchy::{check_layout, warn_if_sorted_the_other_way};
