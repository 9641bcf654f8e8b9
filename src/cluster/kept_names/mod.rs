//! Keeping the names that an earlier run gave to its clusters, for data that arrives in batches.
//!
//! A cluster claims the earlier name that most of its members had, or the smallest of several such names. Of the
//! clusters that claim one name, the one with most such members keeps it, or the first of several. Any other cluster is
//! named by its own id. If that id is an earlier name, it gets a suffix such as `~2`, so that no name changes its meaning.

mod earlier;
mod matching;

pub(super) use earlier::check;
pub(super) use matching::KeptNames;
