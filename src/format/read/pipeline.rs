//! One thread reads chunks ahead while workers parse them. Of several faults, the earliest in the input is reported.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::thread;

use crossbeam_channel::{Receiver, Sender, unbounded};
use parking_lot::{Condvar, Mutex};

use super::bookmark::Marker;
use super::fast::SURELY_SHORT;
use super::output::Output;
use super::stream::LEAST_ROOM;
use super::text::{self, Charset};
use super::{Delivery, Sink};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Batch;
use crate::storage::{ALIGN, Block, Storage};

/// The longest row, as in Python's csv module. It holds from 1 MiB of memory up, which every real run has.
const ROW_LIMIT: usize = 128 << 10;
/// Direct reads get no faster beyond this size.
const LARGEST_CHUNK: usize = 1 << 20;

/// A batch that need not wait for its turn is handed over at this size, while it is in a core's cache.
const CACHED_BATCH: usize = 256 << 10;

/// How the reader's memory is shared out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sizes {
    pub row_limit: usize,
    /// What reads into a chunk start at a multiple of.
    pub align: usize,
    /// The bytes of a chunk, and those at which a batch is handed over.
    pub chunk: usize,
    pub workers: usize,
    /// A worker's batch keeps room for both rows and names, and a row is copied to be unquoted.
    pub per_worker: usize,
}

impl Sizes {
    pub(super) fn new(memory: usize, threads: usize) -> Self {
        let row_limit = if memory >= 8 * ROW_LIMIT { ROW_LIMIT } else { (memory / 16).max(SURELY_SHORT) };
        let align = if row_limit >= 2 * ALIGN { ALIGN } else { 1 };
        let least = (row_limit + align + 2 * LEAST_ROOM).next_multiple_of(align);
        let workers = (memory.saturating_sub(2 * least) / (3 * least + 2 * row_limit)).clamp(1, threads.max(1));
        let share = memory.saturating_sub(2 * row_limit * workers) / (3 * workers + 2);
        let chunk = (share.min(LARGEST_CHUNK) / align * align).max(least);
        Self { row_limit, align, chunk, workers, per_worker: 2 * chunk + 2 * row_limit }
    }
}

/// Turns the body of one file into edges.
pub(super) trait Parser: Send + Sync {
    /// The length of the whole rows that `bytes` starts with, when more bytes follow.
    fn cut(&self, bytes: &[u8]) -> usize {
        text::whole_lines(bytes)
    }

    /// Where the first row from `at` on starts, in `bytes` that are whole rows. `at` is not 0.
    fn row_from(&self, bytes: &[u8], at: usize) -> usize {
        text::next_line(bytes, text::line_end(bytes, at - 1))
    }

    /// A guess at where the first row starts, in whole lines from the middle of a file.
    fn likely_row(&self, _lines: &[u8]) -> usize {
        0
    }

    /// Whether a chunk makes sense only after all those before it. They are then parsed one at a time, in order.
    fn is_serial(&self) -> bool {
        false
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut Output<'_>) -> Result<()>;

    /// All that it has learnt from the chunks so far, if [`recall`](Self::recall)ing that lets it do without them.
    fn memo(&self) -> Option<String> {
        None
    }

    fn recall(&self, _memo: &str) {}

    /// Checks the file once all its `rows`, edges and skipped ones alike, are parsed. May return a warning.
    fn finish(&self, _file: &str, _rows: u64) -> Result<Option<String>> {
        Ok(None)
    }
}

/// Where in its file a chunk starts.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Position {
    pub offset: u64,
    pub line: u64,
}

/// Whole rows of one file.
pub(super) struct Chunk<'a> {
    pub bytes: &'a [u8],
    pub file: &'a str,
    pub start: Position,
    pub charset: Charset,
    pub row_limit: usize,
}

impl Chunk<'_> {
    /// The file and line of the byte `at`.
    pub(super) fn place(&self, at: usize) -> String {
        format!("{}, line {}", self.file, self.start.line + text::count_lines(&self.bytes[..at]))
    }

    #[cold]
    pub(super) fn error(&self, at: usize, message: impl Display) -> Error {
        Error::input(self.place(at), message)
    }
}

/// A file being parsed. Whoever lets go of it last runs its final check.
pub(super) struct Job {
    pub parser: Box<dyn Parser>,
    file: String,
    pub rows: AtomicU64,
    /// The turn of its last chunk, once all are sent.
    last: OnceLock<u64>,
}

impl Job {
    pub(super) fn new(parser: impl Parser + 'static, file: &str) -> Arc<Self> {
        Arc::new(Self { parser: Box::new(parser), file: file.to_owned(), rows: 0.into(), last: OnceLock::new() })
    }
}

/// A chunk on its way to a worker.
pub(super) struct Task {
    pub job: Arc<Job>,
    pub buffer: Block,
    pub range: Range<usize>,
    pub start: Position,
    pub charset: Charset,
}

#[derive(Default)]
struct State {
    /// The chunk whose batches are due, in ordered delivery.
    turn: u64,
    /// The earliest fault so far: its turn, and whether it was found after that chunk's end.
    failure: Option<((u64, bool), Error)>,
    /// The earliest warning on each topic.
    warnings: BTreeMap<&'static str, (u64, String)>,
}

/// What all threads of a read share. Chunks take turns, numbered in input order.
pub(super) struct Shared<'a> {
    pub storage: &'a Storage,
    sink: &'a Sink<'a>,
    ordered: bool,
    state: Mutex<State>,
    changed: Condvar,
    pub edges: AtomicU64,
    pub skipped: AtomicU64,
    /// While set, batches are dropped and not counted: an earlier process has had them.
    pub unheard: AtomicBool,
}

impl<'a> Shared<'a> {
    pub(super) fn new(storage: &'a Storage, delivery: Delivery, sink: &'a Sink<'a>) -> Self {
        let (state, changed, edges, skipped, unheard) = Default::default();
        Self { storage, sink, ordered: delivery.ordered, state, changed, edges, skipped, unheard }
    }

    /// Waits until `turn` may deliver. Fails if something before it has.
    fn wait(&self, turn: u64, ordered: bool) -> Result<()> {
        let mut state = self.state.lock();
        loop {
            match &state.failure {
                Some(((failed, _), error)) if *failed < turn => return Err(error.clone()),
                _ if ordered && state.turn < turn => self.changed.wait(&mut state),
                _ => return Ok(()),
            }
        }
    }

    pub(super) fn deliver(&self, turn: u64, worker: usize, batch: &mut Batch) -> Result<()> {
        self.wait(turn, self.ordered)?;
        self.storage.monitor.check()?;
        if self.unheard.load(Relaxed) { Ok(()) } else { (self.sink)(worker, batch) }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        self.state.lock().warnings.values().map(|(_, warning)| warning.clone()).collect()
    }

    pub(super) fn warn(&self, turn: u64, topic: &'static str, message: String) {
        let mut state = self.state.lock();
        if state.warnings.get(topic).is_none_or(|earlier| turn < earlier.0) {
            state.warnings.insert(topic, (turn, message));
        }
    }

    fn fail(&self, when: (u64, bool), error: Error) {
        let mut state = self.state.lock();
        if state.failure.as_ref().is_none_or(|earlier| when < earlier.0) {
            state.failure = Some((when, error));
        }
        self.changed.notify_all();
    }

    fn release(&self, job: Arc<Job>) {
        let Some(job) = Arc::into_inner(job) else { return };
        let Some(&last) = job.last.get() else { return };
        match job.parser.finish(&job.file, job.rows.into_inner()) {
            Ok(None) => {}
            Ok(Some(warning)) => self.warn(last, "count", warning),
            Err(error) => self.fail((last, true), error),
        }
    }

    fn work(&self, worker: usize, sizes: Sizes, tasks: Receiver<(u64, Task)>, free: Sender<Block>) {
        let _guard = PanicGuard(self);
        let mut out = Output::new(self, worker, if self.ordered { sizes.chunk } else { sizes.chunk.min(CACHED_BATCH) });
        for (turn, Task { job, buffer, range, start, charset }) in tasks {
            let chunk = Chunk { bytes: &buffer[range], file: &job.file, start, charset, row_limit: sizes.row_limit };
            out.begin(turn);
            let parsed = self.wait(turn, false).and_then(|()| job.parser.parse(&chunk, &mut out));
            // The reader may have stopped already.
            let _ = free.send(buffer);
            match parsed.and_then(|()| out.end()).and_then(|rows| self.wait(turn, self.ordered).map(|()| rows)) {
                Ok(rows) => {
                    job.rows.fetch_add(rows, Relaxed);
                    // Once all turns are over, so are the files' final checks.
                    self.release(job);
                    self.state.lock().turn += 1;
                    self.changed.notify_all();
                }
                Err(error) => self.fail((turn, false), error),
            }
        }
    }

    /// Runs `produce` on this thread, and parses what it sends on others.
    pub(super) fn run(
        &self,
        sizes: Sizes,
        marker: Marker<'_>,
        produce: impl FnOnce(&mut Dispatcher<'_>) -> Result<()>,
    ) -> Result<()> {
        let budget = &self.storage.budget;
        let _batches = budget.reserve(sizes.workers * sizes.per_worker, "reading")?;
        let (task_sender, task_receiver) = unbounded();
        let (free_sender, free_receiver) = unbounded();
        for block in budget.blocks((sizes.workers + 2, sizes.chunk), 0, "reading")? {
            let _ = free_sender.send(block);
        }
        thread::scope(|scope| {
            let mut dispatcher =
                Dispatcher { shared: self, sizes, tasks: task_sender, free: free_receiver, turn: 0, marker };
            let spawned = (0..sizes.workers).try_for_each(|worker| {
                let (tasks, free) = (task_receiver.clone(), free_sender.clone());
                let started = thread::Builder::new().spawn_scoped(scope, move || self.work(worker, sizes, tasks, free));
                started.map(drop).map_err(|cause| Error::io("start a thread", cause))
            });
            drop((task_receiver, free_sender));
            if let Err(error) = spawned.and_then(|()| produce(&mut dispatcher)) {
                self.fail((dispatcher.turn, false), error);
            }
        });
        if let Some((_, error)) = self.state.lock().failure.take() {
            return Err(error);
        }
        self.warnings().iter().for_each(|warning| self.storage.monitor.warn(warning));
        Ok(())
    }
}

fn worker_lost() -> Error {
    Error::new(ErrorKind::Cancelled, "a reading thread stopped")
}

/// Keeps the other threads from waiting for a worker whose sink has panicked.
struct PanicGuard<'a>(&'a Shared<'a>);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.fail((0, false), worker_lost());
        }
    }
}

/// The reading thread's end of the pipeline.
pub(super) struct Dispatcher<'a> {
    pub shared: &'a Shared<'a>,
    pub marker: Marker<'a>,
    pub sizes: Sizes,
    tasks: Sender<(u64, Task)>,
    free: Receiver<Block>,
    turn: u64,
}

impl Dispatcher<'_> {
    /// Waits until the workers have done all that was sent.
    pub(super) fn settle(&self) -> Result<()> {
        self.shared.wait(self.turn, true)
    }

    /// Waits for an unused chunk buffer.
    pub(super) fn buffer(&self) -> Result<Block> {
        self.shared.wait(self.turn, false)?;
        self.free.recv().map_err(|_| worker_lost())
    }

    pub(super) fn send(&mut self, task: Task) -> Result<()> {
        if task.job.parser.is_serial() {
            self.settle()?;
        }
        self.tasks.send((self.turn, task)).map_err(|_| worker_lost())?;
        self.turn += 1;
        Ok(())
    }

    /// Says that the chunk just sent was the last of `job`, and waits for it if the job is serial.
    pub(super) fn close(&self, job: Arc<Job>) -> Result<()> {
        job.last.get_or_init(|| self.turn - 1);
        let serial = job.parser.is_serial();
        self.shared.release(job);
        if serial { self.settle() } else { Ok(()) }
    }

    /// Reports `cause` in place of the faults that it has led to.
    pub(super) fn overrule(&self, cause: Error) {
        self.shared.state.lock().failure = Some(((0, false), cause));
        self.shared.changed.notify_all();
    }

    /// Waits until the workers are idle, and gives an output for each thread that may deliver in their place.
    #[cfg(feature = "parquet")]
    pub(super) fn lanes(&self, capacity: usize) -> Result<Vec<Output<'_>>> {
        self.settle()?;
        let count = if self.shared.ordered { 1 } else { self.shared.storage.threads };
        let mut lanes: Vec<_> = (0..count).map(|lane| Output::new(self.shared, lane, capacity)).collect();
        lanes.iter_mut().for_each(|out| out.begin(self.turn));
        Ok(lanes)
    }

    /// Only the first warning on a topic is shown.
    pub(super) fn warn(&self, topic: &'static str, message: String) {
        self.shared.warn(self.turn, topic, message);
    }
}
