//! One thread cuts files into chunks while worker threads parse them. Knows no format.
//!
//! A format reads the head of a file through a [`Chunker`], and then gives the chunker a parser for the body. Chunks
//! are numbered in input order. The numbers order the batches if the caller asks for that, and decide which of several
//! errors is reported: always the earliest in the input.

mod body;
mod chunker;
mod dispatcher;
mod job;
mod resume;
mod shared;
mod sizes;

pub(crate) use chunker::Chunker;
pub(crate) use dispatcher::{Dispatcher, for_each_piece, with_workers};
pub(crate) use resume::{Checkpoints, PositionTracker, SharedMetadata};
pub(crate) use shared::{Delivery, SharedState, Sink};
