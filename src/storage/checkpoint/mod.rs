//! Saving a run's progress, so that another process can go on from it.
//!
//! With a checkpoint, the scratch file has a name and outlives the process. A save describes the work in terms of
//! the tapes in that file, so it copies only what is in memory. It keeps those tapes' extents from being freed or
//! reused until the next save is durable. The order is: sync the data, write and sync the new state, rename it over
//! the old, sync the folder. So whenever the power fails, one whole state and all its data are on disk.

mod folder;
mod state;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use folder::Folder;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
pub(crate) use state::{Loader, Saver};

use super::scratch::{Extent, Map, Scratch};
use super::{Budget, Buffer, Storage};
use crate::error::Result;

/// A save that is not asked for by the user's interval waits until the work since the last has taken this many
/// times as long as it will itself.
const WORK_PER_SAVE: u32 = 10;
/// Bytes a second at which memory is taken to be saved, until a save has been timed: a modest solid-state disk.
const SAVING_RATE: f64 = 500e6;

/// When to save.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub interval: Duration,
    /// Whether the interval grows if saves are slow.
    pub elastic: bool,
}

/// What a state says before its [`Saver`]'s lines.
#[derive(Debug, Serialize, Deserialize)]
struct Preamble {
    /// The length and checksum of the input that came through pipes.
    piped: (u64, u32),
    map: Map,
}

#[derive(Debug)]
pub(super) struct Checkpoint {
    folder: Folder,
    scratch: Arc<Scratch>,
    schedule: Schedule,
    /// The first line of each state: the caller's account of which run this is.
    header: String,
    clock: Mutex<Clock>,
    /// The extents that the state on disk refers to.
    pinned: Mutex<Vec<Arc<Extent>>>,
    /// Memory passes through this on its way to and from the disk.
    block: Mutex<Buffer<u8>>,
}

#[derive(Debug)]
struct Clock {
    last: Instant,
    /// How long the last save took.
    cost: Option<Duration>,
    phase_ended: bool,
    suspended: bool,
}

impl Storage {
    /// This storage, unused so far, with its scratch space in `folder`. With the `state` that was found there, also
    /// the means to read that.
    pub(crate) fn with_checkpoint(
        self,
        folder: Folder,
        (header, schedule): (String, Schedule),
        state: Option<String>,
    ) -> Result<(Self, Option<Loader>)> {
        let bytes = self.largest_block();
        let block = Mutex::new(Budget::new(bytes).buffer(bytes, "checkpoints")?);
        let scratch = Arc::new(self.scratch.in_file(folder.path(), folder.data()?));
        let clock = Clock { last: Instant::now(), cost: None, phase_ended: false, suspended: false };
        let (clock, pinned) = (clock.into(), Mutex::default());
        let checkpoint = Checkpoint { folder, scratch: scratch.clone(), schedule, header, clock, pinned, block };
        let (budget, checkpoint) = (Budget::new(self.budget.total() - bytes), Arc::new(checkpoint));
        let storage = Self { budget, scratch, checkpoint: Some(checkpoint.clone()), ..self };
        storage.monitor.allow_saving(true);
        let Some(state) = state else {
            checkpoint.folder.forget_state()?;
            return storage.scratch.restore(Map::default()).map(|_| (storage, None));
        };
        let mut loader = Loader::new(&storage, state);
        let Preamble { piped, map } = loader.get()?;
        let extents = storage.scratch.restore(map)?;
        loader.attach(piped, &extents);
        *checkpoint.pinned.lock() = extents;
        Ok((storage, Some(loader)))
    }

    pub(crate) fn has_checkpoint(&self) -> bool {
        self.checkpoint.is_some()
    }

    /// While saves are suspended, none is due.
    pub(crate) fn suspend_saves(&self, suspended: bool) {
        if let Some(checkpoint) = &self.checkpoint {
            checkpoint.clock.lock().suspended = suspended;
            self.monitor.allow_saving(!suspended);
        }
    }

    /// Makes a save due, unless it would cost more than a tenth of the work that it protects.
    pub(crate) fn end_phase(&self) {
        let Some(checkpoint) = &self.checkpoint else { return };
        let mut clock = checkpoint.clock.lock();
        let in_use = (self.budget.total() - self.budget.free()) as f64;
        let cost = clock.cost.unwrap_or(Duration::from_secs_f64(in_use / SAVING_RATE));
        clock.phase_ended |= clock.last.elapsed() >= WORK_PER_SAVE * cost;
    }

    /// Whether the caller should come to a point where it can [`save`](Self::save).
    pub(crate) fn is_save_due(&self) -> bool {
        let Some(checkpoint) = &self.checkpoint else { return false };
        let (clock, Schedule { interval, elastic }) = (checkpoint.clock.lock(), checkpoint.schedule);
        let least = clock.cost.filter(|_| elastic).map_or(Duration::ZERO, |cost| WORK_PER_SAVE * cost);
        !clock.suspended
            && (clock.phase_ended || self.monitor.is_cancelled() || clock.last.elapsed() >= interval.max(least))
    }

    /// If a save is due, saves what `describe` puts down. After that, a run that was cancelled stops.
    pub(crate) fn save(&self, describe: &mut dyn FnMut(&mut Saver<'_>) -> Result<()>) -> Result<()> {
        let Some(checkpoint) = self.checkpoint.as_ref().filter(|_| self.is_save_due()) else { return Ok(()) };
        let (began, mut block) = (Instant::now(), checkpoint.block.lock());
        let mut saver = Saver::new(self, &mut block);
        describe(&mut saver)?;
        let (lines, extents) = saver.finish();
        self.scratch.sync()?;
        let preamble = Preamble { piped: self.meter.piped(), map: self.scratch.map(&extents) };
        let preamble = serde_json::to_string(&preamble).expect("it is plain numbers");
        // If this fails, either state may be the one on disk.
        let mut pinned = checkpoint.pinned.lock();
        pinned.extend(extents.iter().cloned());
        checkpoint
            .folder
            .replace_state(&self.meter, &[checkpoint.header.as_bytes(), b"\n", preamble.as_bytes(), b"\n", &lines])?;
        *pinned = extents;
        let mut clock = checkpoint.clock.lock();
        (clock.last, clock.cost, clock.phase_ended) = (Instant::now(), Some(began.elapsed()), false);
        if self.monitor.is_cancelled() {
            self.monitor.allow_saving(false);
        }
        self.monitor.check()
    }

    /// Removes the saved state, and frees its data.
    pub(crate) fn forget_checkpoint(&self) -> Result<()> {
        let Some(checkpoint) = &self.checkpoint else { return Ok(()) };
        checkpoint.folder.forget_state()?;
        checkpoint.pinned.lock().clear();
        Ok(())
    }
}

impl Drop for Checkpoint {
    fn drop(&mut self) {
        self.pinned.get_mut().iter().for_each(|extent| extent.leave_on_disk());
        // Once the folder is unlocked, a hole could fall in another run's data.
        self.scratch.keep_no_spare();
    }
}
