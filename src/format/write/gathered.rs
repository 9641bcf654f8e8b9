//! A forest gathered in columns, for a caller who keeps it. The memory belongs to the caller, and is not part of the
//! budget.

use std::ops::Range;

use crate::format::columns::Scalar;
use crate::graph::{Batch, IdKind};

/// A forest and all of its graph's vertices. Each column has a 64-bit word for each value.
#[derive(Debug, Default)]
pub struct Gathered {
    /// The type of the ids, or `None` if they are names. An edge's ends are then indices into `names`.
    pub ids: Option<Scalar>,
    /// The type of the weights, once the run has begun to write. An `F32` has the low half of its word.
    pub weights: Option<Scalar>,
    /// Sources, targets and weights, in the forest's order.
    pub edges: [Vec<u64>; 3],
    /// The ids in order, if they are numbers without a gap.
    pub declared: Option<Range<u64>>,
    /// The ids in order, if they are other numbers.
    pub numbers: Vec<u64>,
    /// The ids in order, if they are names.
    pub names: Vec<Box<str>>,
}

impl Gathered {
    /// All vertices come in order, and before the first edge.
    pub(super) fn write(&mut self, batch: &Batch) {
        let column = |field: usize| batch.rows.iter().map(move |row| row[field]);
        match (batch.lone, batch.ids == IdKind::Name) {
            (true, true) => self.names.extend(column(0).map(|word| batch.name(word).into())),
            (true, false) => self.numbers.extend(column(0)),
            (false, named) => {
                let index_of = |word| self.names.partition_point(|name| **name < *batch.name(word)) as u64;
                for (field, words) in self.edges.iter_mut().enumerate() {
                    if named && field < 2 {
                        words.extend(column(field).map(index_of))
                    } else {
                        words.extend(column(field))
                    }
                }
            }
        }
    }
}
