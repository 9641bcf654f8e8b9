//! Choosing the columns of a table from its first rows.

use std::sync::Arc;

use pyo3::prelude::*;
use spanwood::columns::{ChosenColumns, TableHead};
use spanwood::parts;

use crate::options::{PyReadOptions, PyRunOptions};
use crate::watch::to_exception;

/// The chosen columns of a table. The fields are those of [`ChosenColumns`].
#[pyclass(frozen, module = "spanwood._native")]
pub(crate) struct Choice {
    pub head: Arc<TableHead>,
    #[pyo3(get)]
    ends: Option<[usize; 2]>,
    #[pyo3(get)]
    weight: Option<usize>,
    #[pyo3(get)]
    pub used: Vec<usize>,
}

#[pymethods]
impl Choice {
    #[classattr]
    const ROWS: usize = TableHead::ROWS;

    #[new]
    fn new(names: Vec<String>, rows: Vec<Vec<String>>, reading: PyReadOptions) -> PyResult<Self> {
        let head = Arc::new(TableHead { names, rows });
        let ChosenColumns { ends, weight, used } = head.choose(&reading.options()?).map_err(to_exception)?;
        Ok(Self { head, ends, weight, used })
    }

    fn warnings(&self, reading: PyReadOptions, running: PyRunOptions) -> PyResult<Vec<String>> {
        parts::table_warnings(&self.head, reading.options()?, &running.options()?).map_err(to_exception)
    }
}
