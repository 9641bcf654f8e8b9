//! A two-way map between ids and 32-bit vertex numbers that stays in memory, in as little space as possible.
//!
//! The solver's dictionary takes 24 bytes or more an id, and this map at most about 14, beside the text of names.
//! A forest whose ids fit this map needs no joins on disk, which take several times as long. That is why both exist.
//!
//! [`IdStatistics`] watches the ids as they are read, and a [`CompactIdMapBuilder`] gives each a provisional number.
//! At the end the builder replaces those numbers by the final ones, and returns the [`CompactIdMap`].

mod builder;
mod dictionary;
mod map;
mod statistics;

pub(crate) use builder::{CompactIdMapBuilder, ProvisionalNumbers};
pub(crate) use dictionary::{ABSENT, GROWTH_STEP, LOOKUP_GROUP};
pub(crate) use map::CompactIdMap;
pub(crate) use statistics::IdStatistics;
