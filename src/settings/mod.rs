//! What callers can choose, the machine's limits, and the checked resources that follow from both.

mod limits;
mod options;

pub(crate) use limits::peak_memory;
pub use options::Options;
pub(crate) use options::Setup;
