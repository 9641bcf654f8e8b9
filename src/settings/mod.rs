//! What callers can choose, the machine's limits, and the checked resources that follow from both.

mod host;
mod limits;
mod options;

pub use host::{MemoryLimit, memory_limits};
pub(crate) use limits::peak_memory;
pub use options::Options;
pub(crate) use options::Setup;
