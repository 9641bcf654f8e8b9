//! What all threads of a read share: the caller's sink, the order of chunks, the counts, errors and warnings.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};

use super::sizes::Sizes;
use crate::error::{Error, Result};
use crate::format::metadata::Direction;
use crate::format::options::{Goal, IdType, ReadOptions};
use crate::format::parse::{BatchBuilder, BatchReceiver, Note};
use crate::format::position::{RowCounts, RowNotes};
use crate::graph::{Batch, IdKind};
use crate::storage::Storage;

/// Takes a worker's number and a batch that is not empty. The number is below `storage.threads`, and no two calls
/// that overlap have the same number.
pub(crate) type Sink<'a> = dyn Fn(usize, &mut Batch) -> Result<()> + Sync + 'a;

/// How batches are delivered.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivery {
    /// The most that reading takes from the budget, batches included. Give at least 1 MiB: with less, down to 2 KiB for
    /// tests, the limit on a row and the sample that a format is told from both shrink.
    pub memory: usize,
    /// Batches arrive one at a time, and their edges in input order.
    pub ordered: bool,
}

/// The step that found an error. For one chunk, an error from parsing comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Parsing,
    /// The check of a whole file, which follows the file's last chunk.
    FinalCheck,
}

struct Failure {
    chunk: u64,
    step: Step,
    error: Error,
}

#[derive(Default)]
struct Outcomes {
    /// The number of finished chunks. In ordered delivery, this is also the chunk that may deliver now.
    finished: u64,
    /// The earliest error so far.
    failure: Option<Failure>,
    /// The earliest warning on each topic, after the number of its chunk.
    warnings: BTreeMap<&'static str, (u64, String)>,
    counts: RowCounts,
    notes: RowNotes,
    /// For each kind of [`Note`], the chunk that it came from. A note from before this read counts as chunk 0.
    note_chunks: [u64; 2],
}

pub(crate) struct SharedState<'a> {
    pub storage: &'a Storage,
    pub options: &'a ReadOptions,
    pub sizes: Sizes,
    pub ordered: bool,
    /// The number of chunks sent to the workers, and so the number of the next chunk.
    pub(super) sent: AtomicU64,
    /// While this is set, batches are discarded and not counted, because an earlier process has delivered them.
    pub(super) catching_up: AtomicBool,
    sink: &'a Sink<'a>,
    outcomes: Mutex<Outcomes>,
    changed: Condvar,
}

impl<'a> SharedState<'a> {
    pub(crate) fn new(storage: &'a Storage, options: &'a ReadOptions, delivery: Delivery, sink: &'a Sink<'a>) -> Self {
        Self {
            storage,
            options,
            sizes: Sizes::new(delivery.memory, storage.threads),
            ordered: delivery.ordered,
            sent: 0.into(),
            catching_up: false.into(),
            sink,
            outcomes: Mutex::default(),
            changed: Condvar::new(),
        }
    }

    /// A builder for edges that do not come from chunks. Its batches follow those of every chunk sent so far.
    pub(crate) fn builder(&self, worker: usize, batch_bytes: usize) -> BatchBuilder<'_> {
        let mut builder = BatchBuilder::new(self, worker, batch_bytes);
        builder.begin(self.next_chunk());
        builder
    }

    /// Delivers what `fill` adds to a builder, on this thread alone.
    pub(crate) fn deliver_here(&self, fill: impl FnOnce(&mut BatchBuilder<'_>) -> Result<()>) -> Result<()> {
        let _memory = self.storage.budget.reserve(self.sizes.per_worker, "reading")?;
        let mut builder = self.builder(0, self.sizes.chunk);
        fill(&mut builder)?;
        builder.end().map(drop)
    }

    /// Adds a warning about the part of the input that is being read now.
    pub(crate) fn warn_here(&self, topic: &'static str, message: String) {
        self.warn(self.next_chunk(), topic, message);
    }

    /// Warns if the run is to find the other forest than the one that the weights at `place` seem to be made for.
    /// `evidence` is a clause, such as `the column "ani" looks like a similarity`.
    pub(crate) fn warn_of_direction(&self, suited: Direction, place: &str, evidence: &str) {
        let advice = match (suited, self.options.goal) {
            _ if self.options.unweighted => return,
            (Direction::Maximum, Some(Goal::Default)) => {
                "small weights are preferred; give --maximum to prefer large ones, or --minimum if small ones are meant"
            }
            (Direction::Minimum, Some(Goal::Stated(Direction::Maximum))) => {
                "--maximum prefers large weights; leave it out to join what is closest"
            }
            _ => return,
        };
        self.warn_here("direction", format!("{place}: {evidence}, but {advice}"));
    }

    pub(crate) fn counts(&self) -> RowCounts {
        self.outcomes.lock().counts
    }

    pub(crate) fn notes(&self) -> RowNotes {
        self.outcomes.lock().notes.clone()
    }

    /// Takes over the `notes` on the rows that were read before this read began.
    pub(crate) fn add_notes(&self, notes: RowNotes) {
        let known = &mut self.outcomes.lock().notes;
        known.without_ends = known.without_ends.take().or(notes.without_ends);
        known.exponent = known.exponent.take().or(notes.exponent);
        known.ids = known.ids.join(notes.ids);
    }

    /// Waits until the workers have finished every chunk that was sent.
    pub(crate) fn wait_until_idle(&self) -> Result<()> {
        self.wait(self.next_chunk(), self.next_chunk())
    }

    /// Reports `cause` in place of the errors that it has led to.
    pub(crate) fn replace_error(&self, cause: Error) {
        self.outcomes.lock().failure = Some(Failure { chunk: 0, step: Step::Parsing, error: cause });
        self.changed.notify_all();
    }

    pub(super) fn next_chunk(&self) -> u64 {
        self.sent.load(Relaxed)
    }

    /// Fails if a chunk before `chunk` has failed.
    pub(super) fn check_earlier(&self, chunk: u64) -> Result<()> {
        self.wait(chunk, 0)
    }

    /// Waits until `chunk` may deliver its batches. Fails if an earlier chunk has failed.
    pub(super) fn wait_to_deliver(&self, chunk: u64) -> Result<()> {
        self.wait(chunk, if self.ordered { chunk } else { 0 })
    }

    /// Waits until `finished` chunks are done, or until a chunk before `chunk` fails.
    fn wait(&self, chunk: u64, finished: u64) -> Result<()> {
        let mut outcomes = self.outcomes.lock();
        loop {
            match &outcomes.failure {
                Some(failure) if failure.chunk < chunk => return Err(failure.error.clone()),
                _ if outcomes.finished < finished => self.changed.wait(&mut outcomes),
                _ => return Ok(()),
            }
        }
    }

    pub(super) fn finish_chunk(&self) {
        self.outcomes.lock().finished += 1;
        self.changed.notify_all();
    }

    /// Records `error`, unless an error from earlier in the input is known.
    pub(super) fn fail(&self, chunk: u64, step: Step, error: Error) {
        let mut outcomes = self.outcomes.lock();
        if outcomes.failure.as_ref().is_none_or(|known| (chunk, step) < (known.chunk, known.step)) {
            outcomes.failure = Some(Failure { chunk, step, error });
        }
        self.changed.notify_all();
    }

    pub(super) fn take_error(&self) -> Option<Error> {
        self.outcomes.lock().failure.take().map(|failure| failure.error)
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.outcomes.lock().warnings.values().map(|(_, message)| message.clone()).collect()
    }
}

impl BatchReceiver for SharedState<'_> {
    fn options(&self) -> &ReadOptions {
        self.options
    }

    fn deliver(&self, chunk: u64, worker: usize, batch: &mut Batch) -> Result<()> {
        self.wait_to_deliver(chunk)?;
        self.storage.monitor.check()?;
        if self.catching_up.load(Relaxed) {
            return Ok(());
        }
        if self.options.ids == IdType::Name && batch.ids != IdKind::Name {
            batch.promote(IdKind::Name, batch.weights);
        }
        if batch.ids != IdKind::Natural {
            let notes = &mut self.outcomes.lock().notes;
            notes.ids = notes.ids.join(batch.ids);
        }
        (self.sink)(worker, batch)
    }

    fn count(&self, counts: RowCounts) {
        if !self.catching_up.load(Relaxed) {
            self.outcomes.lock().counts.add(counts);
        }
    }

    fn note(&self, chunk: u64, note: Note, place: String) {
        let Outcomes { notes, note_chunks, .. } = &mut *self.outcomes.lock();
        let known = if note == Note::Exponent { &mut notes.exponent } else { &mut notes.without_ends };
        if known.is_none() || chunk < note_chunks[note as usize] {
            (*known, note_chunks[note as usize]) = (Some(place), chunk);
        }
    }

    fn warn(&self, chunk: u64, topic: &'static str, message: String) {
        let mut outcomes = self.outcomes.lock();
        if outcomes.warnings.get(topic).is_none_or(|(known, _)| chunk < *known) {
            outcomes.warnings.insert(topic, (chunk, message));
        }
    }
}
