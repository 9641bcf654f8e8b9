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
    /// The columns source, target and weight.
    #[cfg(feature = "parquet")]
    pub(super) fn edge_columns(self) -> Vec<ColumnSpec> {
        let [source, target] = ["source", "target"].map(|name| ColumnSpec::ids(name, self.ids));
        vec![source, target, ColumnSpec::weights("weight", self.weights)]
    }
}

/// The type of a column that holds ids of this `kind`, or `None` if they are names.
pub(super) fn id_type(kind: IdKind) -> Option<Scalar> {
    match kind {
        IdKind::Natural | IdKind::Signed => Some(Scalar::I64),
        IdKind::Unsigned => Some(Scalar::U64),
        IdKind::Name => None,
    }
}

pub(super) fn weight_type(kind: WeightKind) -> Scalar {
    match kind {
        WeightKind::Natural | WeightKind::Signed => Scalar::I64,
        WeightKind::Unsigned => Scalar::U64,
        WeightKind::Float32 => Scalar::F32,
        WeightKind::Float64 => Scalar::F64,
    }
}

/// The name and the type of a table's column. Only Parquet stores the type.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "parquet"), expect(dead_code))]
pub(crate) struct ColumnSpec {
    pub name: String,
    /// `None` for text.
    pub numbers: Option<Scalar>,
    /// Whether a row may have no value.
    pub is_optional: bool,
}

impl ColumnSpec {
    pub(crate) fn text(name: &str) -> Self {
        Self { name: name.to_owned(), numbers: None, is_optional: false }
    }

    pub(crate) fn ids(name: &str, kind: IdKind) -> Self {
        Self { numbers: id_type(kind), ..Self::text(name) }
    }

    pub(crate) fn weights(name: &str, kind: WeightKind) -> Self {
        Self { numbers: Some(weight_type(kind)), ..Self::text(name) }
    }

    pub(crate) fn counts(name: &str) -> Self {
        Self::weights(name, WeightKind::Natural)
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
