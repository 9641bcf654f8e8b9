//! The resources of one run.

use std::sync::Arc;

use parking_lot::Mutex;

use super::background::Background;
use super::schedule::SaveClock;
use super::scratch::Scratch;
use super::sizes::Sizes;
use super::{ALIGN, Budget, Buffer, Limits, Meter, Monitor, in_parallel};
use crate::error::Result;

/// A run's budget, I/O counters and scratch space. Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub budget: Budget,
    pub meter: Arc<Meter>,
    pub monitor: Monitor,
    pub background: Arc<Background>,
    /// How many threads may compute at once.
    pub threads: usize,
    /// Whether input files bypass the page cache.
    pub(super) direct: bool,
    pub(super) scratch: Arc<Scratch>,
    /// Present if the run has a checkpoint.
    pub(super) save_clock: Option<Arc<SaveClock>>,
    /// Scales every share of the budget, to test that no stored state depends on the shares.
    #[cfg(test)]
    pub size_factor: f64,
}

impl Storage {
    pub(crate) fn new(limits: Limits, monitor: Monitor) -> Self {
        let meter = Arc::<Meter>::default();
        let background = Arc::<Background>::default();
        Self {
            budget: Budget::new(limits.memory),
            threads: limits.threads,
            direct: limits.direct,
            scratch: Arc::new(Scratch::new(limits, meter.clone(), monitor.clone(), background.clone())),
            meter,
            monitor,
            background,
            save_clock: None,
            #[cfg(test)]
            size_factor: 1.0,
        }
    }

    /// Storage with `memory` bytes for buffers, which may be far less than users can ask for.
    #[cfg(test)]
    pub(crate) fn for_tests(memory: usize, threads: usize) -> Self {
        let limits = Limits { memory, threads, scratch: std::env::temp_dir(), max_scratch: None, direct: false };
        Self::new(limits, Monitor::default())
    }

    /// The same storage with a new budget of `memory` bytes.
    pub(crate) fn resized(&self, memory: usize) -> Self {
        Self { budget: Budget::new(memory), ..self.clone() }
    }

    pub(crate) fn sizes(&self) -> Sizes {
        let budget = self.budget.total();
        #[cfg(test)]
        let budget = (budget as f64 * self.size_factor) as usize;
        Sizes { budget, threads: self.threads, align: self.scratch.align }
    }

    /// Starts a phase, whose progress is reported in `unit`s.
    pub(crate) fn begin_phase(&self, name: &'static str, unit: &'static str, total: Option<u64>) {
        self.monitor.run_phase_hook(self.budget.total());
        self.monitor.begin(name, unit, total);
    }

    /// Makes a save due, unless the save would cost more than a tenth of the work that it protects.
    pub(crate) fn end_phase(&self) {
        self.save_clock.iter().for_each(|clock| clock.end_phase(self.budget.total() - self.budget.free()));
    }

    pub(crate) fn has_checkpoint(&self) -> bool {
        self.save_clock.is_some()
    }

    /// Runs `work`, which has no state that a checkpoint could hold, and so must never stop to save.
    pub(crate) fn without_saves<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(clock) = &self.save_clock else { return work() };
        clock.set_suspended(true);
        self.monitor.allow_saving(false);
        let outcome = work();
        clock.set_suspended(false);
        self.monitor.allow_saving(true);
        outcome
    }

    /// Whether the caller should stop at the next point where it can save a checkpoint.
    pub(crate) fn is_save_due(&self) -> bool {
        self.save_clock.as_ref().is_some_and(|clock| clock.is_due(&self.monitor))
    }

    /// A buffer that will be filled whole, with its pages faulted in by all threads. Fresh pages are a large part of
    /// the cost of filling a buffer, and threads that fault on the same huge page each clear one.
    pub(crate) fn whole_buffer<T: bytemuck::Pod>(&self, len: usize, what: &str) -> Result<Buffer<T>> {
        const TASK_BYTES: usize = 16 << 20;
        let mut buffer = self.budget.buffer::<T>(len, what)?;
        let tasks = bytemuck::cast_slice_mut::<T, u8>(&mut buffer).chunks_mut(TASK_BYTES);
        let mut workers = vec![(); self.threads.min(tasks.len())];
        let tasks = Mutex::new(tasks);
        in_parallel(&mut workers, |()| {
            while let Some(bytes) = { tasks.lock().next() } {
                self.monitor.check()?;
                bytes.iter_mut().step_by(ALIGN).for_each(|byte| *byte = std::hint::black_box(0));
            }
            Ok(())
        })?;
        Ok(buffer)
    }

    /// Fails if the scratch folder plainly has no room for about `bytes` more, and warns if it may not have.
    pub(crate) fn expect_scratch(&self, bytes: u64) -> Result<()> {
        self.scratch.expect(bytes)
    }
}
