//! One memory budget, counted I/O, scratch space and sorting. Knows nothing of graphs.

mod addresses;
mod background;
mod budget;
mod checkpoint;
mod direct;
#[cfg(test)]
mod faults;
pub(crate) mod host;
mod input;
mod meter;
mod monitor;
mod scan;
mod scratch;
pub(crate) mod sort;
mod tape;
#[cfg(test)]
mod tests;
mod writer;

use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Result;

pub(crate) use background::Pending;
pub(crate) use budget::{Block, Budget, Buffer, HUGE_PAGE, Reservation, SharedWords, buffer_memory};
pub(crate) use checkpoint::{Folder, Loader, Saver, Schedule};
pub(crate) use direct::{ALIGN, is_in_ram, sync, write_back};
#[cfg(test)]
pub(crate) use faults::Faults;
pub(crate) use input::{FileHead, InputFile, Stamp};
pub use meter::IoCounts;
pub(crate) use meter::Meter;
pub use monitor::{Monitor, Progress};
pub(crate) use scan::{Filling, Scanner, Source};
pub(crate) use tape::{Tape, TapeReader};
pub(crate) use writer::{Buckets, Staging, TapeWriter};

/// What a run may use.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// Bytes for buffers.
    pub memory: usize,
    pub threads: usize,
    pub scratch: PathBuf,
    pub max_scratch: Option<u64>,
    pub direct: bool,
}

/// A run's resources. Clones share them.
#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub budget: Budget,
    pub meter: Arc<Meter>,
    pub monitor: Monitor,
    pub background: Arc<background::Background>,
    /// How many threads may compute at once.
    pub threads: usize,
    direct: bool,
    scratch: Arc<scratch::Scratch>,
    checkpoint: Option<Arc<checkpoint::Checkpoint>>,
}

impl Storage {
    pub(crate) fn new(limits: Limits, monitor: Monitor) -> Self {
        let (Limits { memory, threads, direct, .. }, meter) = (limits.clone(), Arc::<Meter>::default());
        let (budget, background) = (Budget::new(memory), Arc::<background::Background>::default());
        let scratch = Arc::new(scratch::Scratch::new(limits, meter.clone(), monitor.clone(), background.clone()));
        Self { budget, meter, monitor, background, threads, direct, scratch, checkpoint: None }
    }

    /// The same with another budget, for working out what would fit in that.
    pub(crate) fn resized(&self, memory: usize) -> Self {
        Self { budget: Budget::new(memory), ..self.clone() }
    }

    /// Starts a phase, whose progress is reported in `unit`s.
    pub(crate) fn begin_phase(&self, name: &'static str, unit: &'static str, total: Option<u64>) {
        self.monitor.run_phase_hook(self.budget.total());
        self.monitor.begin(name, unit, total);
    }

    /// What the sizes of scratch blocks are multiples of.
    fn align(&self) -> usize {
        if self.direct { ALIGN } else { size_of::<u64>() }
    }

    /// The smallest block worth a disk request: below 32 KiB, a further pass costs less than the requests do.
    /// It shrinks with budgets too small to hold a useful number of those.
    pub(crate) fn small_block(&self) -> usize {
        1 << (self.budget.total() / 256).clamp(self.align().max(128), 32 << 10).ilog2()
    }

    /// Larger writes are no faster: 256 KiB reaches two thirds of an NVMe disk's rate, 1 MiB all of it. And a
    /// reader needs room for whole blocks, whatever else is in memory by then.
    pub(crate) fn largest_block(&self) -> usize {
        whole_pages((self.budget.total() / 64).clamp(self.align().max(128), 1 << 20))
    }

    /// A buffer that will be filled whole, with its pages faulted in by all threads. Fresh pages are a large part of
    /// the cost of filling one, and threads that fault on the same huge page each clear one.
    pub(crate) fn whole_buffer<T: bytemuck::Pod>(&self, len: usize, what: &str) -> Result<Buffer<T>> {
        const SHARE: usize = 16 << 20;
        let mut buffer = self.budget.buffer::<T>(len, what)?;
        let shares = bytemuck::cast_slice_mut::<T, u8>(&mut buffer).chunks_mut(SHARE);
        let (mut lanes, shares) = (vec![(); self.threads.min(shares.len())], parking_lot::Mutex::new(shares));
        in_parallel(&mut lanes, |()| {
            while let Some(share) = { shares.lock().next() } {
                self.monitor.check()?;
                share.iter_mut().step_by(ALIGN).for_each(|byte| *byte = std::hint::black_box(0));
            }
            Ok(())
        })?;
        Ok(buffer)
    }

    /// Fails if the scratch folder plainly has no room for about `bytes` more, and warns if it may not have.
    pub(crate) fn expect_scratch(&self, bytes: u64) -> Result<()> {
        self.scratch.expect(bytes)
    }

    /// Storage with `memory` bytes for buffers, which may be far below what users can ask for.
    #[cfg(test)]
    pub(crate) fn for_tests(memory: usize, threads: usize) -> Self {
        let limits = Limits { memory, threads, scratch: std::env::temp_dir(), max_scratch: None, direct: false };
        Self::new(limits, Monitor::default())
    }
}

/// The size of a block that has `bytes` to itself: whole pages, as direct I/O needs, unless it is tiny.
fn whole_pages(bytes: usize) -> usize {
    if bytes < ALIGN { 1 << bytes.ilog2() } else { bytes / ALIGN * ALIGN }
}

/// Runs `work` once for each lane, each on a thread of its own, and returns the first lane's error if any fails.
/// The lanes must share their work out as they go: if the system grants no further thread, a lane is left out.
pub(crate) fn in_parallel<L: Send>(lanes: &mut [L], work: impl Fn(&mut L) -> Result<()> + Sync) -> Result<()> {
    let Some((own, others)) = lanes.split_first_mut() else { return Ok(()) };
    std::thread::scope(|scope| {
        let spawn = |lane| std::thread::Builder::new().spawn_scoped(scope, || work(lane)).ok();
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let outcome = work(own);
        let join = |thread: std::thread::ScopedJoinHandle<'_, _>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().map(join).fold(outcome, Result::and)
    })
}

/// Runs `other` on a thread of its own while this one runs `own`; after it, if the system grants no thread.
pub(crate) fn alongside<A: Send, B>(
    other: impl FnOnce() -> Result<A> + Send,
    own: impl FnOnce() -> Result<B>,
) -> Result<(A, B)> {
    let other = parking_lot::Mutex::new(Some(other));
    let run = || other.lock().take().expect("it runs once")();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, run);
        let own = own()?;
        let other = match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => run(),
        };
        Ok((other?, own))
    })
}

/// The largest count up to `most` that `fits`, or 0, given that what is smaller than a fitting count fits too.
pub(crate) fn largest_fitting(most: usize, fits: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, most);
    while low < high {
        let middle = low + (high - low).div_ceil(2);
        if fits(middle) { low = middle } else { high = middle - 1 }
    }
    low
}
