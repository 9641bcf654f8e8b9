//! The kinds of values that an output must hold, and the error for a value that a format cannot hold.

use crate::error::Error;
use crate::graph::{IdKind, WeightKind};

/// What is known of all the edges before the first is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contents {
    pub ids: IdKind,
    pub weights: WeightKind,
}

/// A value that a format cannot hold, and the remedy.
#[derive(Debug)]
pub(crate) struct Unwritable(pub(super) String);

impl Unwritable {
    /// The error for the output called `place`.
    pub(super) fn at(self, place: &str) -> Error {
        Error::usage(format_args!("{place}: {}", self.0))
    }
}
