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

pub use cluster::Hierarchy;
pub(crate) use cluster::{check_layout, warn_if_sorted_the_other_way};
pub use extract::{Extraction, extract};
pub use verify::{Fault, FaultKind, Verdict, verify};
