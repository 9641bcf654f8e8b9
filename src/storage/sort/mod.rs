//! Sorting sets of fixed-width records, in memory and out of it. Repeats are dropped on the way.

mod collector;
mod external;
mod key;
mod merge;
mod ordered_stages;
mod radix;
mod ranges;
mod splitters;
mod stored;
#[cfg(test)]
mod tests;

pub(crate) use collector::SortingWriter;
pub(crate) use external::Sorter;
pub(crate) use key::{SortKey, ordered_by_words, retain};
pub(crate) use ordered_stages::Stages;
pub(crate) use ranges::RangeSorter;
pub(crate) use splitters::Splitters;
pub(crate) use stored::StoredSorter;
