//! The kinds of values that an output must hold, and the error for a value that a format cannot hold.

use crate::error::Error;
use crate::format::columns::Scalar;
use crate::graph::{IdKind, WeightKind};

/// What is known of all the edges before the first is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contents {
    pub ids: IdKind,
    pub weights: WeightKind,
}

impl Contents {
    /// The type of a column that holds the ids, or `None` if they are names.
    pub(super) fn id_type(self) -> Option<Scalar> {
        match self.ids {
            IdKind::Natural | IdKind::Signed => Some(Scalar::I64),
            IdKind::Unsigned => Some(Scalar::U64),
            IdKind::Name => None,
        }
    }

    pub(super) fn weight_type(self) -> Scalar {
        match self.weights {
            WeightKind::Natural | WeightKind::Signed => Scalar::I64,
            WeightKind::Unsigned => Scalar::U64,
            WeightKind::Float32 => Scalar::F32,
            WeightKind::Float64 => Scalar::F64,
        }
    }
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
