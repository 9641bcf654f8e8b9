//! Work on a forest that was saved earlier. Shares no algorithm with the solver.

mod cluster;
mod comparer;
mod edges;
mod extract;
mod hash_join;
mod id_order;
mod load;
mod records;
mod size;
mod spill;
mod verify;

pub use cluster::{Cut, Hierarchy, Merge};
pub use extract::{Extraction, extract};
pub use verify::{Fault, FaultKind, Verdict, verify};
