//! One memory budget, counted I/O, scratch space and sorting. Knows nothing of graphs.

mod addresses;
mod background;
mod budget;
pub(crate) mod checkpoint;
mod direct;
#[cfg(test)]
mod faults;
mod forward_array;
mod growable;
pub(crate) mod host;
mod input;
mod list;
mod meter;
mod monitor;
mod parallel;
mod phase_log;
mod range_queue;
mod resources;
mod scan;
mod schedule;
mod scratch;
mod sizes;
pub(crate) mod sort;
mod source;
mod tape;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use background::Pending;
pub(crate) use budget::{Block, Budget, Buffer, Reservation, SharedWords};
pub(crate) use direct::{ALIGN, is_in_ram, sync, write_back};
#[cfg(test)]
pub(crate) use faults::Faults;
pub(crate) use forward_array::ForwardArray;
pub(crate) use growable::Growable;
pub(crate) use input::{FileHead, InputFile, Stamp};
pub(crate) use list::{BackwardReader, List, ListReader, ListWriter};
pub use meter::IoCounts;
pub(crate) use meter::Meter;
pub use monitor::{Monitor, Progress};
pub(crate) use parallel::{SharedAppender, alongside, in_parallel};
pub use phase_log::Phase;
pub(crate) use phase_log::PhaseLog;
pub(crate) use range_queue::RangeQueue;
pub(crate) use resources::Storage;
pub(crate) use scan::{After, Scanner};
pub(crate) use schedule::Schedule;
pub(crate) use scratch::Limits;
pub(crate) use sizes::{buffer_memory, largest_fitting};
pub(crate) use source::Source;
pub(crate) use tape::{Tape, TapeReader};
pub(crate) use writer::{Appender, BucketQueues, Buckets, TapeWriter};
