//! From the user's ids to vertex numbers and back. Knows no edges.
//!
//! Vertex numbers go up with the ids, so that they break ties as the ids do. Dense numeric ids only lose an offset.
//! Any other id becomes a *key*, and a dictionary gives each key a provisional number as it arrives. Once all keys are
//! known they are sorted, and a key's rank is its vertex number. Keys that the dictionary has no room for are numbered
//! on disk, in hash partitions.

pub(crate) mod compact;
mod dictionary;
mod id_map;
mod join;
mod key;
mod key_run;
mod local;
mod merge;
mod partitions;
mod ranks;
mod reader;
mod sorted_keys;
mod spellings;
pub(crate) mod state;
mod writer;

pub(crate) use dictionary::{ABSENT, CELL, Dictionary, cells_for, rank_table};
pub(crate) use id_map::{IdMap, Ids};
pub(crate) use key::{entry_bytes, number_key, sign_flip};
pub(crate) use local::LocalIds;
pub(crate) use merge::fan_in;
pub(crate) use partitions::{HashPartitions, PartitionQueue};
pub(crate) use ranks::Ranks;
pub(crate) use reader::IdReader;
pub(crate) use spellings::warn_of_double_spellings;
pub(crate) use writer::IdMapWriter;
