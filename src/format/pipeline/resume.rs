//! Saving the read position between chunks, and continuing from a saved position.
//!
//! A resumed read parses the head of the file again, which sets the parser up as before. If the parser saved its state,
//! the read then skips to the position: by seeking in a plain file, or by decoding and discarding the bytes of a
//! compressed or transcoded one. Any other parser catches up: it parses the earlier chunks again, and their batches
//! are discarded. The last such chunk is cut at the position, so the two reads may have chunks of different sizes.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::job::Job;
use super::shared::SharedState;
use crate::error::Result;
use crate::format::metadata::GraphMetadata;
use crate::format::parse::BatchReceiver;
use crate::format::position::{Charset, Location, ReadPosition, StreamPosition, WithinFile};

/// How a read saves its position.
#[derive(Clone, Copy)]
pub(crate) struct Checkpoints<'a> {
    /// Whether to save now. The read asks between chunks, row groups and files.
    pub is_due: &'a (dyn Fn() -> bool + Sync),
    /// Saves a position. No batch is delivered during the call.
    pub save: &'a (dyn Fn(&ReadPosition) -> Result<()> + Sync),
}

/// The metadata of the finished files. Workers add to the list, so it is complete only while they are idle.
pub(crate) type SharedMetadata = Arc<Mutex<Vec<GraphMetadata>>>;

/// Keeps the read position up to date, and saves it when a checkpoint is due.
pub(crate) struct PositionTracker<'a> {
    /// The reader updates `files`. `within` is the point to resume from, and is cleared when the read gets there.
    pub position: ReadPosition,
    pub metadata: SharedMetadata,
    /// The number of finished passes over the current file.
    pub pass: u32,
    pub checkpoints: Option<Checkpoints<'a>>,
    shared: &'a SharedState<'a>,
}

impl<'a> PositionTracker<'a> {
    /// Also restores the counts and warnings that `start` holds.
    pub(crate) fn new(
        shared: &'a SharedState<'a>,
        mut start: ReadPosition,
        checkpoints: Option<Checkpoints<'a>>,
    ) -> Self {
        shared.count(start.counts);
        shared.add_notes(start.notes.clone());
        start.warnings.iter().for_each(|warning| shared.storage.monitor.warn(warning));
        let metadata = Arc::new(std::mem::take(&mut start.metadata).into());
        Self { position: start, metadata, pass: 0, checkpoints, shared }
    }

    pub(crate) fn is_save_due(&self) -> bool {
        self.position.within.is_none() && self.checkpoints.is_some_and(|checkpoints| (checkpoints.is_due)())
    }

    /// Saves the position if a checkpoint is due. `within` is called once the workers are idle.
    pub(crate) fn save_if_due(&self, within: impl FnOnce() -> Option<WithinFile>) -> Result<()> {
        let Some(checkpoints) = self.checkpoints.filter(|_| self.is_save_due()) else { return Ok(()) };
        self.shared.wait_until_idle()?;
        (checkpoints.save)(&ReadPosition {
            files: self.position.files.clone(),
            within: within(),
            is_held_back: self.position.is_held_back,
            metadata: self.metadata.lock().clone(),
            counts: self.shared.counts(),
            notes: self.shared.notes(),
            warnings: [self.position.warnings.clone(), self.shared.warnings()].concat(),
        })
    }

    /// Called before the first chunk of `job`. Returns the position to skip to, if the parser can start there.
    /// A parser that cannot start there begins to catch up.
    pub(super) fn restore(&mut self, job: &Job) -> Option<StreamPosition> {
        let Some(WithinFile::Stream(saved)) = self.position.within.clone() else { return None };
        let Some(state) = saved.parser_state.as_ref().filter(|_| saved.pass == self.pass) else {
            self.shared.catching_up.store(true, Relaxed);
            return None;
        };
        job.parser.restore_state(state);
        job.rows.store(saved.rows, Relaxed);
        self.position.within = None;
        Some(saved)
    }

    /// Called before each chunk of `job`, and saves the position if a checkpoint is due. While the parser catches up to
    /// a point in this pass, returns the offset of that point, which the chunk must not cross.
    pub(super) fn before_chunk(
        &mut self,
        job: &Job,
        location: Location,
        charset: Option<Charset>,
    ) -> Result<Option<u64>> {
        match &self.position.within {
            Some(WithinFile::Stream(saved)) if saved.pass > self.pass => return Ok(None),
            Some(WithinFile::Stream(saved)) if saved.location.offset > location.offset => {
                return Ok(Some(saved.location.offset));
            }
            Some(_) => {
                self.shared.wait_until_idle()?;
                self.shared.catching_up.store(false, Relaxed);
                self.position.within = None;
            }
            None => {}
        }
        self.save_if_due(|| {
            let rows = job.rows.load(Relaxed);
            let parser_state = job.parser.save_state();
            Some(WithinFile::Stream(StreamPosition { pass: self.pass, location, charset, rows, parser_state }))
        })?;
        Ok(None)
    }
}
