//! Labels and linkage matrices, gathered for a caller who keeps them. Their memory is not part of the budget.

use std::collections::HashMap;

use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use spanwood::columns::Scalar;
use spanwood::{LabelRow, Merge, Vertex};

use crate::arrays;

/// The index that stands for noise. NumPy reads it as -1.
const NOISE: u64 = u64::MAX;

/// The bits of the four decimals in a row of a linkage matrix.
pub(crate) fn linkage_row(merge: Merge) -> [u64; 4] {
    [merge.first as f64, merge.second as f64, merge.height, merge.size as f64].map(f64::to_bits)
}

/// Ids that are all numbers or all names.
#[derive(Default)]
struct Ids {
    numbers: Vec<u64>,
    /// Some number is above `i64::MAX`.
    is_unsigned: bool,
    names: Vec<Box<str>>,
}

impl Ids {
    /// Adds `id`, and returns its index.
    fn push(&mut self, id: Vertex<'_>) -> u64 {
        match id {
            Vertex::Unsigned(number) => {
                self.is_unsigned |= i64::try_from(number).is_err();
                self.numbers.push(number);
            }
            Vertex::Signed(number) => self.numbers.push(number as u64),
            name => self.names.push(name.to_string().into()),
        }
        (self.numbers.len() + self.names.len() - 1) as u64
    }

    /// An array of numbers, or a list of strings.
    fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyAny>> {
        if self.names.is_empty() {
            return arrays::array(py, self.numbers, if self.is_unsigned { Scalar::U64 } else { Scalar::I64 });
        }
        PyList::new(py, self.names.into_iter().map(String::from)).map(Bound::into_any)
    }
}

/// The names of clusters, where these are not the ids of vertices.
#[derive(Default)]
struct KeptNames {
    names: Ids,
    /// The index in `names` for each cut and number of a cluster.
    indices: HashMap<(usize, u64), u64>,
}

pub(crate) struct Labels {
    vertices: Ids,
    /// For each vertex and then each cut, the index of the cluster's name.
    indices: Vec<u64>,
    kept: Option<KeptNames>,
}

impl Labels {
    pub(crate) fn new(keeps_names: bool) -> Self {
        Self { vertices: Ids::default(), indices: Vec::new(), kept: keeps_names.then(KeptNames::default) }
    }

    pub(crate) fn push(&mut self, row: LabelRow<'_>) {
        self.vertices.push(row.vertex);
        for (cut, (&label, &number)) in row.labels.iter().zip(row.numbers).enumerate() {
            self.indices.push(match (label.zip(number), &mut self.kept) {
                (None, _) => NOISE,
                (Some((_, number)), None) => number,
                (Some((label, number)), Some(KeptNames { names, indices })) => {
                    *indices.entry((cut, number)).or_insert_with(|| names.push(label))
                }
            });
        }
    }

    /// The fields of `Labels` in `_clustering.py`.
    pub(crate) fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyTuple>> {
        let names = self.kept.map(|kept| kept.names.into_python(py)).transpose()?;
        (self.vertices.into_python(py)?, arrays::array(py, self.indices, Scalar::I64)?, names).into_pyobject(py)
    }
}
