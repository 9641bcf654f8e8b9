//! A clean exit on SIGINT, SIGTERM and SIGHUP.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGTERM, c_int};
use parking_lot::Mutex;
use signal_hook::iterator::Signals;

use crate::Monitor;

/// How long a cancelled run has to save its checkpoint and stop. After this the process exits anyway, since the run
/// may be stuck on a pipe or a disk. Exiting at any point is safe for the output and for the last checkpoint.
const CANCEL_TIMEOUT: Duration = Duration::from_millis(1800);

/// The signal that cancelled the run.
static RECEIVED: AtomicI32 = AtomicI32::new(SIGINT);
/// The run that a signal cancels.
static RUNNING: Mutex<Option<Monitor>> = Mutex::new(None);

/// The exit status of a run that was cancelled.
pub(super) fn exit_status() -> u8 {
    128 + RECEIVED.load(Relaxed) as u8
}

/// Whether the process was started with `signal` ignored, as by `nohup` or a shell's `&`. Such a signal stays ignored.
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: `sigaction` is plain data, so zeroes are valid, and with no new action the call only writes to it.
    unsafe {
        let mut action = std::mem::zeroed::<libc::sigaction>();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Starts the thread that waits for signals. If the system refuses a thread or descriptor, signals keep their default
/// action, and end the process at once.
pub(super) fn listen() {
    let (ready, listening) = crossbeam_channel::bounded::<()>(0);
    let _ = std::thread::Builder::new().stack_size(64 << 10).spawn(move || {
        let signals = Signals::new([SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)));
        drop(ready);
        let Ok(mut signals) = signals else { return };
        let Some(signal) = signals.forever().next() else { return };
        RECEIVED.store(signal, Relaxed);
        if RUNNING.lock().as_ref().map(Monitor::cancel).is_some() {
            std::thread::sleep(CANCEL_TIMEOUT);
        }
        signal_hook::low_level::exit(exit_status().into());
    });
    let _ = listening.recv();
}

/// Runs `work`, which a signal cancels through `monitor`.
pub(super) fn cancel_on_signal<T>(monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    *RUNNING.lock() = Some(monitor.clone());
    let result = work();
    *RUNNING.lock() = None;
    result
}
