//! Work runs on a thread of its own, without the GIL. The caller's thread does all that involves Python: signals,
//! progress, warnings, and the user's iterator, which may be tied to that thread.

use std::io;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded, never, select, tick};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use spanwood::{Error, ErrorKind, Monitor};

/// Short enough that Ctrl-C seems to act at once.
const TICK: Duration = Duration::from_millis(100);
/// How long cancelled work has to save its checkpoint and stop. Work that is stuck on a pipe is left behind.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(2);

/// The built-in exception for `error`.
pub(crate) fn to_exception(error: Error) -> PyErr {
    match (error.kind(), error.io_kind()) {
        (ErrorKind::Usage | ErrorKind::Input, _) => PyValueError::new_err(error.to_string()),
        (ErrorKind::Memory, _) => PyMemoryError::new_err(error.to_string()),
        (_, Some(kind)) => io::Error::new(kind, error.to_string()).into(),
        _ => PyOSError::new_err(error.to_string()),
    }
}

/// Runs `work`, and calls `on_tick(progress, warnings)` every [`TICK`] and at the end. An exception from
/// `on_tick` or from a signal handler cancels the work through `monitor`.
pub(crate) fn watch<T: Send + 'static>(
    monitor: &Monitor,
    on_tick: &Bound<'_, PyAny>,
    work: impl FnOnce() -> spanwood::Result<T> + Send + 'static,
) -> PyResult<T> {
    watch_serving(monitor, on_tick, never(), |()| Ok(()), work)
}

/// Like [`watch`], but the calling thread also passes each of the work's `requests` to `serve`.
pub(crate) fn watch_serving<T: Send + 'static, R: Send>(
    monitor: &Monitor,
    on_tick: &Bound<'_, PyAny>,
    mut requests: Receiver<R>,
    mut serve: impl FnMut(R) -> PyResult<()>,
    work: impl FnOnce() -> spanwood::Result<T> + Send + 'static,
) -> PyResult<T> {
    enum Event<T, R> {
        Done(Option<T>),
        Request(Option<R>),
        Tick,
    }
    let py = on_tick.py();
    let ticks = tick(TICK);
    let (finish, done) = bounded(1);
    let worker = std::thread::Builder::new().stack_size(8 << 20).spawn(move || _ = finish.send(work()))?;
    let show = || {
        let progress =
            monitor.progress().map(|now| (now.phase, now.unit, now.done, now.total, now.elapsed.as_secs_f64()));
        on_tick.call1((progress, monitor.take_warnings())).map(drop)
    };
    loop {
        let event = py.detach(|| {
            select! {
                recv(done) -> outcome => Event::Done(outcome.ok()),
                recv(requests) -> request => Event::Request(request.ok()),
                recv(ticks) -> _ => Event::Tick,
            }
        });
        let handled = match event {
            Event::Done(Some(outcome)) => return show().and(outcome.map_err(to_exception)),
            Event::Done(None) => std::panic::resume_unwind(worker.join().expect_err("it sent nothing")),
            Event::Request(Some(request)) => serve(request),
            Event::Request(None) => {
                requests = never();
                Ok(())
            }
            Event::Tick => py.check_signals().and_then(|()| show()),
        };
        if let Err(exception) = handled {
            monitor.cancel();
            drop(requests);
            py.detach(|| drop(done.recv_timeout(CANCEL_TIMEOUT)));
            return Err(exception);
        }
    }
}
