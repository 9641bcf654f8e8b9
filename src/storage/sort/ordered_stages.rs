//! The stages that sorted key ranges pass in ascending order, while threads sort later ranges.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use parking_lot::{Condvar, Mutex};

use crate::error::Result;

type Select<'a, T> = &'a mut (dyn FnMut(&mut [T]) -> usize + Send);
type Emit<'a, T> = &'a mut (dyn FnMut(&[T]) -> Result<()> + Send);

/// What happens to each range. `select` and `emit` see the ranges in order, one at a time, but not in step.
pub(crate) struct Stages<'a, T> {
    /// Before sorting, on any thread: moves the records worth sorting to the front, and counts them.
    pub filter: &'a (dyn Fn(&mut [T]) -> usize + Sync),
    /// After sorting: moves the records to emit to the front, and counts them.
    pub select: Select<'a, T>,
    pub emit: Emit<'a, T>,
}

/// Whether a range has further records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rest {
    ToCome,
    None,
}

/// The two stages that ranges pass in order.
pub(super) struct OrderedStages<'a, T> {
    select: OrderedStage<Select<'a, T>>,
    emit: OrderedStage<Emit<'a, T>>,
}

impl<'a, T> OrderedStages<'a, T> {
    pub(super) fn new(select: Select<'a, T>, emit: Emit<'a, T>) -> Self {
        Self { select: OrderedStage::new(select), emit: OrderedStage::new(emit) }
    }

    /// Runs a thread's `work`. If that fails or panics, the threads that wait for its turn are released.
    pub(super) fn serve(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        struct Abandon<'q, 'a, T>(&'q OrderedStages<'a, T>);
        impl<T> Drop for Abandon<'_, '_, T> {
            fn drop(&mut self) {
                self.0.select.abandon();
                self.0.emit.abandon();
            }
        }
        let abandon = Abandon(self);
        work().map(|()| std::mem::forget(abandon))
    }

    /// Passes on the next sorted `records` of `range`. Returns false if another thread has failed.
    pub(super) fn pass_on(&self, range: usize, records: &mut [T], rest: Rest) -> Result<bool> {
        let Some(len) = self.select.take(range, rest, |select| select(records)) else { return Ok(false) };
        // The turn passes on only after a success, so nothing is emitted after a failure.
        let Some(outcome) = self.emit.take(range, Rest::ToCome, |emit| emit(&records[..len])) else { return Ok(false) };
        outcome.map(|()| self.emit.take(range, rest, |_| ()).is_some())
    }
}

/// A stage that threads use strictly in the order of their range numbers.
struct OrderedStage<F> {
    stage: Mutex<F>,
    turn: AtomicUsize,
    abandoned: AtomicBool,
    changed: Condvar,
}

impl<F> OrderedStage<F> {
    /// A turn usually comes sooner than a sleeping thread would wake, so a waiter first yields this often.
    const PATIENCE: usize = 200;

    fn new(stage: F) -> Self {
        Self { stage: Mutex::new(stage), turn: 0.into(), abandoned: false.into(), changed: Condvar::new() }
    }

    /// Runs `work` when it is `range`'s turn, and ends the turn if no `rest` is to come. `None` if another thread has failed.
    fn take<V>(&self, range: usize, rest: Rest, work: impl FnOnce(&mut F) -> V) -> Option<V> {
        let waiting = || self.turn.load(Ordering::Acquire) != range && !self.abandoned.load(Ordering::Relaxed);
        (0..Self::PATIENCE).take_while(|_| waiting()).for_each(|_| std::thread::yield_now());
        let mut stage = self.stage.lock();
        self.changed.wait_while(&mut stage, |_| waiting());
        if self.abandoned.load(Ordering::Relaxed) {
            return None;
        }
        let value = work(&mut stage);
        if rest == Rest::None {
            self.turn.store(range + 1, Ordering::Release);
            self.changed.notify_all();
        }
        Some(value)
    }

    fn abandon(&self) {
        let _stage = self.stage.lock();
        self.abandoned.store(true, Ordering::Relaxed);
        self.changed.notify_all();
    }
}
