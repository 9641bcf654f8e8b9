//! The worker threads, and the reading thread's means of sending chunks to them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use crossbeam_channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;

use super::job::{Job, Task};
use super::resume::PositionTracker;
use super::shared::{SharedState, Step};
use crate::error::{Error, ErrorKind, Result};
use crate::format::folder::{FolderColumn, SharedSample};
use crate::format::parse::{BatchBuilder, Chunk};
use crate::storage::{Block, in_parallel};

/// In unordered delivery a batch is delivered at this size, while it still fits a core's cache.
const CACHED_BATCH: usize = 256 << 10;

/// The reading thread's end of the pipeline.
pub(crate) struct Dispatcher<'a> {
    pub shared: &'a SharedState<'a>,
    pub tracker: PositionTracker<'a>,
    /// The columns that the folders around the current file add to it.
    pub folder_columns: Vec<FolderColumn>,
    pub sample: SharedSample,
    tasks: Sender<Task>,
    free_buffers: Receiver<Block>,
    /// Present only in a fuzzer, where starting threads would take most of the time. Each chunk is then parsed as it is
    /// sent.
    own_worker: Option<Mutex<Worker<'a>>>,
}

impl Dispatcher<'_> {
    /// Waits for an unused chunk buffer.
    pub(super) fn buffer(&self) -> Result<Block> {
        self.shared.check_earlier(self.shared.next_chunk())?;
        self.free_buffers.recv().map_err(|_| worker_lost())
    }

    pub(super) fn send(&self, task: Task) -> Result<()> {
        if task.job.parser.is_serial() {
            self.shared.wait_until_idle()?;
        }
        match &self.own_worker {
            Some(worker) => worker.lock().parse(task),
            None => self.tasks.send(task).map_err(|_| worker_lost())?,
        }
        self.shared.sent.fetch_add(1, Relaxed);
        Ok(())
    }

    /// Marks the chunk just sent as the last of `job`. Waits for the chunk if the job is serial.
    pub(super) fn close(&self, job: Arc<Job>) -> Result<()> {
        job.last_chunk.get_or_init(|| self.shared.next_chunk() - 1);
        let serial = job.parser.is_serial();
        job.release(self.shared);
        if serial { self.shared.wait_until_idle() } else { Ok(()) }
    }
}

/// Runs `produce` on this thread, and parses the chunks that it sends on worker threads.
pub(crate) fn with_workers<'a>(
    shared: &'a SharedState<'a>,
    tracker: PositionTracker<'a>,
    produce: impl FnOnce(&mut Dispatcher<'_>) -> Result<()>,
) -> Result<()> {
    let SharedState { storage, sizes, .. } = *shared;
    let _batches = storage.budget.reserve(sizes.workers * sizes.per_worker, "reading")?;
    let (task_sender, task_receiver) = unbounded();
    let (free_sender, free_receiver) = unbounded();
    for block in storage.budget.blocks(sizes.workers + 2, sizes.chunk, 0, "reading")? {
        let _ = free_sender.send(block);
    }
    thread::scope(|scope| {
        let own_worker = cfg!(fuzzing).then(|| Worker::new(shared, 0, free_sender.clone()).into());
        let threads = if own_worker.is_some() { 0 } else { sizes.workers };
        let mut dispatcher = Dispatcher {
            shared,
            tracker,
            folder_columns: Vec::new(),
            sample: SharedSample::default(),
            tasks: task_sender,
            free_buffers: free_receiver,
            own_worker,
        };
        let spawned = (0..threads).try_for_each(|number| {
            let (tasks, free_buffers) = (task_receiver.clone(), free_sender.clone());
            let work = move || {
                let mut worker = Worker::new(shared, number, free_buffers);
                tasks.iter().for_each(|task| worker.parse(task));
            };
            thread::Builder::new()
                .spawn_scoped(scope, work)
                .map(drop)
                .map_err(|cause| Error::io("start a thread", cause))
        });
        drop((task_receiver, free_sender));
        if let Err(error) = spawned.and_then(|()| produce(&mut dispatcher)) {
            shared.fail(shared.next_chunk(), Step::Parsing, error);
        }
    });
    shared.take_error().map_or(Ok(()), Err)
}

/// Parses chunks, and gives their buffers back.
struct Worker<'a> {
    shared: &'a SharedState<'a>,
    out: BatchBuilder<'a>,
    free_buffers: Sender<Block>,
}

impl<'a> Worker<'a> {
    fn new(shared: &'a SharedState<'a>, number: usize, free_buffers: Sender<Block>) -> Self {
        let batch_bytes = if shared.ordered { shared.sizes.chunk } else { shared.sizes.chunk.min(CACHED_BATCH) };
        Self { shared, out: BatchBuilder::new(shared, number, batch_bytes), free_buffers }
    }

    fn parse(&mut self, Task { number, job, buffer, range, start, charset }: Task) {
        let (shared @ &SharedState { options, sizes, .. }, out) = (self.shared, &mut self.out);
        let _guard = PanicGuard(shared);
        let chunk =
            Chunk { bytes: &buffer[range], file: &job.file, start, charset, row_limit: sizes.row_limit, options };
        out.begin(number);
        let parsed = shared.check_earlier(number).and_then(|()| job.parser.parse(&chunk, out));
        // The reading thread may have stopped already.
        let _ = self.free_buffers.send(buffer);
        match parsed.and_then(|()| out.end()).and_then(|rows| shared.wait_to_deliver(number).map(|()| rows)) {
            Ok(rows) => {
                job.rows.fetch_add(rows, Relaxed);
                // The release comes first, so that idle workers imply that every final check has run.
                job.release(shared);
                shared.finish_chunk();
            }
            Err(error) => shared.fail(number, Step::Parsing, error),
        }
    }
}

fn worker_lost() -> Error {
    Error::new(ErrorKind::Cancelled, "a reading thread stopped")
}

/// Keeps the other threads from waiting for a worker whose sink has panicked.
struct PanicGuard<'a>(&'a SharedState<'a>);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.fail(0, Step::Parsing, worker_lost());
        }
    }
}

/// Shares numbered `pieces` of input that need no chunks among `workers`, each of which has a thread. A worker stops
/// after any piece if `should_pause`. Returns the first piece that was not begun, or the error of the earliest piece.
pub(crate) fn for_each_piece<W: Send>(
    workers: &mut [W],
    pieces: Range<usize>,
    should_pause: impl Fn() -> bool + Sync,
    work: impl Fn(usize, &mut W) -> Result<()> + Sync,
) -> Result<usize> {
    let next = AtomicUsize::new(pieces.start);
    let errors = Mutex::new(BTreeMap::new());
    let take = || errors.lock().is_empty().then(|| next.fetch_add(1, Relaxed)).filter(|piece| pieces.contains(piece));
    in_parallel(workers, |worker| {
        while let Some(piece) = take() {
            match work(piece, worker) {
                Err(error) => _ = errors.lock().insert(piece, error),
                Ok(()) if should_pause() => break,
                Ok(()) => {}
            }
        }
        Ok(())
    })?;
    errors.into_inner().into_values().next().map_or(Ok(next.into_inner().min(pieces.end)), Err)
}

#[test]
fn of_pieces_that_fail_at_once_the_earliest_is_reported() {
    let all_begun = std::sync::Barrier::new(4);
    let fail = |piece, (): &mut ()| {
        all_begun.wait();
        Err(Error::usage(piece))
    };
    (0..200).for_each(|_| assert_eq!(for_each_piece(&mut [(); 4], 3..9, || false, fail).unwrap_err().to_string(), "3"));
}
