//! The share of the budget that goes to an interpreter, when the command runs inside one. The interpreter is idle
//! meanwhile, but its memory counts against the budget.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A bare Python has under 4 MiB of data. The command releases the interpreter's code along with its own.
const MEMORY: usize = 4 << 20;

static PRESENT: AtomicBool = AtomicBool::new(false);

/// Records that this process is such an interpreter.
#[cfg(feature = "cli")]
pub(crate) fn announce() {
    PRESENT.store(true, Relaxed);
}

/// The bytes that the interpreter takes from every budget, or 0 if there is no interpreter.
pub(crate) fn memory() -> usize {
    if PRESENT.load(Relaxed) { MEMORY } else { 0 }
}
