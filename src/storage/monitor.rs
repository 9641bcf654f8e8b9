//! Watching and stopping a run from another thread.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::error::{Error, ErrorKind, Result};

/// How long a cancelled run has to save its checkpoint. Schedulers wait some seconds before they kill.
const GRACE: Duration = Duration::from_millis(1500);

/// A handle on a run: keep a clone, and poll or cancel it from another thread.
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    cancelled: OnceLock<Instant>,
    /// Whether a cancelled run may go on for the [`GRACE`], to save a checkpoint.
    may_save: AtomicBool,
    done: AtomicU64,
    phase: Mutex<Option<(Progress, Instant)>>,
    warnings: Mutex<Vec<String>>,
    phase_hook: Option<fn(buffer_bytes: usize)>,
}

/// How far the current phase has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The phase's name.
    pub phase: &'static str,
    /// What `done` and `total` count: `"bytes"`, `"edges"`, `"vertices"` or `"values"`.
    pub unit: &'static str,
    /// How much is done.
    pub done: u64,
    /// How much there is in all, if known.
    pub total: Option<u64>,
    /// The time since the phase began.
    pub elapsed: Duration,
}

impl Monitor {
    /// Makes the run stop soon, with [`ErrorKind::Cancelled`]. One with a checkpoint first saves that, if it can
    /// within a second and a half.
    pub fn cancel(&self) {
        self.0.cancelled.get_or_init(Instant::now);
    }

    /// A monitor whose run calls `hook` at the start of each phase, with the part of the budget that buffers may take.
    #[cfg(all(feature = "cli", target_os = "linux"))]
    pub(crate) fn with_phase_hook(hook: fn(buffer_bytes: usize)) -> Self {
        Self(Arc::new(Shared { phase_hook: Some(hook), ..Shared::default() }))
    }

    pub(super) fn run_phase_hook(&self, buffer_bytes: usize) {
        if let Some(hook) = self.0.phase_hook {
            hook(buffer_bytes);
        }
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.0.cancelled.get().is_some()
    }

    pub(super) fn allow_saving(&self, allowed: bool) {
        self.0.may_save.store(allowed, Relaxed);
    }

    /// The state of the current phase, or `None` before the first.
    pub fn progress(&self) -> Option<Progress> {
        let (progress, began) = self.0.phase.lock().clone()?;
        Some(Progress { done: self.0.done.load(Relaxed), elapsed: began.elapsed(), ..progress })
    }

    /// The warnings raised since the last call.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.0.warnings.lock())
    }

    pub(crate) fn begin(&self, phase: &'static str, unit: &'static str, total: Option<u64>) {
        let mut current = self.0.phase.lock();
        self.0.done.store(0, Relaxed);
        *current = Some((Progress { phase, unit, done: 0, total, elapsed: Duration::ZERO }, Instant::now()));
    }

    pub(crate) fn advance(&self, amount: u64) {
        self.0.done.fetch_add(amount, Relaxed);
    }

    pub(crate) fn warn(&self, message: &str) {
        self.0.warnings.lock().push(crate::error::printable(message));
    }

    /// An error once the run is cancelled. Every read and write calls this, and so does any long computation.
    pub(crate) fn check(&self) -> Result<()> {
        match self.0.cancelled.get() {
            Some(since) if !self.0.may_save.load(Relaxed) || since.elapsed() > GRACE => {
                Err(Error::new(ErrorKind::Cancelled, "cancelled"))
            }
            _ => Ok(()),
        }
    }
}
