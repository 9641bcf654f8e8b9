//! Saving states so that a power failure always leaves a whole one.
//!
//! The extents that the state on disk refers to are neither freed nor reused until the next state is durable. A save
//! syncs the data, writes and syncs the new state, renames that over the old state, and syncs the folder.

use std::collections::BTreeMap;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::{Folder, Loader, Saver};
use crate::error::Result;
use crate::storage::schedule::SaveClock;
use crate::storage::scratch::{Extent, FileMap};
use crate::storage::{Budget, Buffer, Schedule, Storage};

/// The version of the states that this program writes.
pub(crate) const VERSION: u32 = 2;

/// The content of a state file.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Saved<State> {
    pub data: FileMap,
    pub state: State,
}

/// An open checkpoint.
#[derive(Debug)]
pub(crate) struct Checkpoint {
    /// The run's storage, whose scratch space is the checkpoint's data file.
    pub storage: Storage,
    folder: Folder,
    clock: Arc<SaveClock>,
    /// The extents that the state on disk refers to.
    pinned: Mutex<Vec<Arc<Extent>>>,
    /// Arrays pass through this buffer on their way to and from the disk.
    block: Mutex<Buffer<u8>>,
}

impl Checkpoint {
    /// Moves the scratch space of an unused `storage` to `folder`. `saved` maps the data that is there; without it,
    /// the folder must hold no state.
    pub(crate) fn open(storage: Storage, folder: Folder, schedule: Schedule, saved: Option<FileMap>) -> Result<Self> {
        let scratch = storage.scratch.in_file(folder.path(), folder.data()?, saved.as_ref().map(|map| map.align));
        let clock = Arc::new(SaveClock::new(schedule));
        let storage = Storage { scratch: Arc::new(scratch), save_clock: Some(clock.clone()), ..storage };
        let bytes = storage.sizes().largest_block();
        let block = Budget::new(bytes).buffer(bytes, "checkpoints")?.into();
        let pinned = storage.scratch.restore(saved)?.into();
        storage.monitor.allow_saving(true);
        Ok(Self { storage: storage.resized(storage.budget.total() - bytes), folder, clock, pinned, block })
    }

    pub(crate) fn loader(&self) -> Loader<'_> {
        Loader { storage: &self.storage, extents: &self.pinned, block: &self.block }
    }

    /// If a save is due, saves the state that `describe` returns. After a save, a run that was cancelled stops.
    pub(crate) fn save<State: Serialize>(&self, describe: impl FnOnce(&mut Saver<'_>) -> Result<State>) -> Result<()> {
        let Storage { scratch, meter, monitor, .. } = &self.storage;
        if !self.clock.is_due(monitor) {
            return Ok(());
        }
        let (began, mut block) = (Instant::now(), self.block.lock());
        let mut saver = Saver { storage: &self.storage, block: &mut block, extents: BTreeMap::new() };
        let state = describe(&mut saver)?;
        let extents: Vec<_> = saver.extents.into_values().collect();
        scratch.sync()?;
        // If replacing the state fails, either state may be the one on disk.
        let mut pinned = self.pinned.lock();
        pinned.extend(extents.iter().cloned());
        self.folder.replace_state(meter, VERSION, &Saved { data: scratch.map(&extents), state })?;
        *pinned = extents;
        self.clock.end_save(began);
        monitor.allow_saving(!monitor.is_cancelled());
        monitor.check()
    }

    /// Removes the saved state, and frees its data.
    pub(crate) fn remove(&self) -> Result<()> {
        self.folder.remove_state()?;
        self.pinned.lock().clear();
        Ok(())
    }

    /// Like [`Folder::set_aside`], when this run has data in the file too. The saved state's data is copied.
    pub(crate) fn set_aside(&self) -> Result<std::path::PathBuf> {
        let (mut pinned, mut block) = (self.pinned.lock(), self.block.lock());
        let aside = self.folder.set_aside_with(|copy| {
            for extent in pinned.iter() {
                for at in (0..extent.written()).step_by(block.len()) {
                    let count = block.len().min((extent.written() - at) as usize);
                    extent.read(at, &mut block[..count])?;
                    copy.write_all_at(&block[..count], extent.offset + at)
                        .map_err(|cause| self.folder.failed(cause))?;
                    self.storage.meter.scratch_written.add(count);
                }
            }
            Ok(())
        })?;
        pinned.clear();
        Ok(aside)
    }
}

impl Drop for Checkpoint {
    fn drop(&mut self) {
        self.pinned.get_mut().iter().for_each(|extent| extent.leave_on_disk());
        // Once the folder is unlocked, a hole could fall in another run's data.
        self.storage.scratch.keep_no_spare();
    }
}
