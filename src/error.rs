//! The one error type, and the wording that every message shares.

use std::fmt::{Display, Write};
use std::io;

/// The result of a Spanwood call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options are wrong, or contradict each other.
    Usage,
    /// An input is missing or malformed.
    Input,
    /// The work does not fit in the memory budget.
    Memory,
    /// A read or write failed, or disk space ran out.
    Io,
    /// [`Monitor::cancel`](crate::Monitor::cancel) was called.
    Cancelled,
}

/// Why a call failed. The message says where, with which value, and what to do.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    io: Option<io::ErrorKind>,
    failed_checksum: bool,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The operating system's reason, if a read or write failed.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io
    }

    /// Control characters are escaped here, so that no message can carry them to a terminal.
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: printable(&message.to_string()), io: None, failed_checksum: false }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// A fault in the input at `place`, such as `edges.tsv, line 7`.
    pub(crate) fn input(place: impl Display, message: impl Display) -> Self {
        Self::new(ErrorKind::Input, format_args!("{place}: {message}"))
    }

    /// `what` takes `need` bytes, and the budget has only `free` bytes left.
    pub(crate) fn memory(what: impl Display, need: u64, free: u64) -> Self {
        Self::new(
            ErrorKind::Memory,
            format_args!(
                "{what} needs {} of memory, but the budget leaves {}; raise --memory",
                Bytes(need),
                Bytes(free)
            ),
        )
    }

    /// A failed system call. `action` completes "cannot ...".
    pub(crate) fn io(action: impl Display, cause: io::Error) -> Self {
        Self { io: Some(cause.kind()), ..Self::new(ErrorKind::Io, format_args!("cannot {action}: {cause}")) }
    }

    /// Marks the error as a failed checksum of scratch data, the only error that may remove a checkpoint.
    pub(crate) fn into_failed_checksum(self) -> Self {
        Self { failed_checksum: true, ..self }
    }

    pub(crate) fn is_failed_checksum(&self) -> bool {
        self.failed_checksum
    }

    /// Adds what the user can do about the error.
    pub(crate) fn advise(mut self, remedy: impl Display) -> Self {
        self.message = format!("{}; {}", self.message, printable(&remedy.to_string()));
        self
    }
}

/// `text` with its control characters escaped.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            let _ = write!(shown, "{}", c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A value from the input, quoted and cut to a length that suits a message.
pub(crate) fn quoted(value: &[u8]) -> String {
    const SHOWN: usize = 60;
    let more = if value.len() > SHOWN { "..." } else { "" };
    format!("\"{}{more}\"", String::from_utf8_lossy(&value[..value.len().min(SHOWN)]))
}

/// A byte count that displays in binary units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bytes(pub u64);

impl Display for Bytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0.max(1).ilog2() / 10 {
            0 => write!(f, "{} B", self.0),
            unit => {
                let name = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][unit as usize - 1];
                write!(f, "{:.1} {name}", self.0 as f64 / (1u64 << (10 * unit)) as f64)
            }
        }
    }
}
