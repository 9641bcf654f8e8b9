//! When a checkpoint is saved.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Monitor;

/// Long enough that saving a budget of tens of gigabytes takes a tenth of the time.
const DEFAULT_INTERVAL: Duration = Duration::from_secs(180);
/// A save that the user's interval does not ask for waits until the work since the last save has taken this many times
/// as long as the save will.
const WORK_PER_SAVE: u32 = 10;
/// The bytes a second at which memory is taken to be saved, until a save has been timed: a modest solid-state disk.
const SAVING_RATE: f64 = 500e6;

/// The time between saves.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Schedule {
    Every(Duration),
    /// The default interval, or longer if saves are slow.
    Automatic,
}

#[derive(Debug)]
pub(super) struct SaveClock {
    schedule: Schedule,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    last_save: Instant,
    /// How long the last save took.
    cost: Option<Duration>,
    phase_ended: bool,
    suspended: bool,
}

impl SaveClock {
    pub(super) fn new(schedule: Schedule) -> Self {
        let state = State { last_save: Instant::now(), cost: None, phase_ended: false, suspended: false };
        Self { schedule, state: state.into() }
    }

    /// While saves are suspended, none is due.
    pub(super) fn set_suspended(&self, suspended: bool) {
        self.state.lock().suspended = suspended;
    }

    pub(super) fn end_phase(&self, bytes_in_use: usize) {
        let mut state = self.state.lock();
        let cost = state.cost.unwrap_or(Duration::from_secs_f64(bytes_in_use as f64 / SAVING_RATE));
        state.phase_ended |= state.last_save.elapsed() >= WORK_PER_SAVE * cost;
    }

    pub(super) fn is_due(&self, monitor: &Monitor) -> bool {
        let state = self.state.lock();
        let interval = match self.schedule {
            Schedule::Every(interval) => interval,
            Schedule::Automatic => DEFAULT_INTERVAL.max(WORK_PER_SAVE * state.cost.unwrap_or_default()),
        };
        !state.suspended && (state.phase_ended || monitor.is_cancelled() || state.last_save.elapsed() >= interval)
    }

    pub(super) fn end_save(&self, began: Instant) {
        let mut state = self.state.lock();
        *state = State { last_save: Instant::now(), cost: Some(began.elapsed()), phase_ended: false, ..*state };
    }
}
