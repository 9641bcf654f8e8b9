//! The one place where a run decides what stays in memory, and which strategy solves the graph. It does no I/O.

mod choose;
mod facts;

pub(crate) use choose::{choose, least_memory};
pub(crate) use facts::{Decision, Facts, Location, Request};
