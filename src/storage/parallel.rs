//! Running work on several threads.

use parking_lot::Mutex;

use crate::error::Result;

/// Runs `work` on each worker's state, each on a thread of its own, and returns the first error. The threads must
/// take their tasks from a shared queue, because a worker is left out if the system grants no further thread.
pub(crate) fn in_parallel<W: Send>(workers: &mut [W], work: impl Fn(&mut W) -> Result<()> + Sync) -> Result<()> {
    let Some((own, others)) = workers.split_first_mut() else { return Ok(()) };
    std::thread::scope(|scope| {
        let spawn = |worker| std::thread::Builder::new().spawn_scoped(scope, || work(worker)).ok();
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let outcome = work(own);
        let join = |thread: std::thread::ScopedJoinHandle<'_, _>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().map(join).fold(outcome, Result::and)
    })
}

/// Runs `other` on a new thread while this thread runs `own`. If the system grants no thread, `other` runs afterwards.
pub(crate) fn alongside<A: Send, B>(
    other: impl FnOnce() -> Result<A> + Send,
    own: impl FnOnce() -> Result<B>,
) -> Result<(A, B)> {
    let other = Mutex::new(Some(other));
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

/// A slice that several threads fill at once, each copying outside the lock.
pub(crate) struct SharedAppender<'a, T> {
    rest: Mutex<&'a mut [T]>,
    capacity: usize,
}

impl<'a, T: Copy> SharedAppender<'a, T> {
    pub(crate) fn new(slots: &'a mut [T]) -> Self {
        Self { capacity: slots.len(), rest: Mutex::new(slots) }
    }

    /// Copies in as many of `records` as fit, and returns the others.
    pub(crate) fn append<'r>(&self, records: &'r [T]) -> &'r [T] {
        let mut rest = self.rest.lock();
        let (now, later) = records.split_at(records.len().min(rest.len()));
        let slots = rest.split_off_mut(..now.len()).expect("no more are taken than are left");
        drop(rest);
        slots.copy_from_slice(now);
        later
    }

    /// How many slots, from the start, are filled.
    pub(crate) fn finish(self) -> usize {
        self.capacity - self.rest.into_inner().len()
    }
}
