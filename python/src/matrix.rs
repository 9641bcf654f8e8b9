//! Finding a forest's edges among the entries of a CSR matrix, in one pass over its column indices.
//!
//! For m entries and a forest of largest degree d it takes O(m log d) time, whether or not the indices are sorted.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pyo3::prelude::*;
use spanwood::columns::{Numbers, Scalar};

use crate::arrays;

/// Rows that a thread takes at a time.
const ROWS_PER_TURN: usize = 1 << 14;
/// Up to this many edges, a search of the row for each is faster than a binary search for each of its entries.
const MAX_LINEAR_SEARCHES: usize = 8;

/// A matrix in compressed sparse row form.
struct Matrix {
    row_starts: Numbers,
    columns: Numbers,
    values: Numbers,
}

/// SciPy's `indptr`, `indices` and `data`.
type CsrArrays<'py> = [Bound<'py, PyAny>; 3];

impl Matrix {
    fn new(csr: &CsrArrays<'_>) -> PyResult<Self> {
        let [row_starts, columns, values] = csr.each_ref().map(arrays::numbers);
        Ok(Self { row_starts: row_starts?, columns: columns?, values: values? })
    }

    /// Loads the columns of `row`, and returns the index of its first entry.
    fn row(&self, row: usize, columns: &mut Vec<u64>) -> usize {
        let mut bounds = [0; 2];
        self.row_starts.load(row, &mut bounds);
        columns.resize((bounds[1] - bounds[0]) as usize, 0);
        self.columns.load(bounds[0] as usize, columns);
        bounds[0] as usize
    }

    fn value(&self, entry: usize) -> f64 {
        self.values.get(entry).to_f64()
    }
}

/// The entries of `forest` that `graph` does not have at the same row and column.
/// Threads share the rows through `next_row`.
fn absent(graph: &Matrix, forest: &Matrix, next_row: &AtomicUsize) -> Vec<u64> {
    let rows = graph.row_starts.len - 1;
    let (mut absent, mut edges, mut entries, mut found) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let starts =
        std::iter::repeat_with(|| next_row.fetch_add(ROWS_PER_TURN, Relaxed)).take_while(|&start| start < rows);
    for row in starts.flat_map(|start| start..rows.min(start + ROWS_PER_TURN)) {
        let first_edge = forest.row(row, &mut edges);
        if edges.is_empty() {
            continue;
        }
        let first_entry = graph.row(row, &mut entries);
        let same = |edge, entry| forest.value(first_edge + edge) == graph.value(first_entry + entry);
        found.clear();
        if edges.len() <= MAX_LINEAR_SEARCHES {
            let find = |edge, column| entries.iter().enumerate().any(|(at, other)| other == column && same(edge, at));
            found.extend(edges.iter().enumerate().map(|(edge, column)| find(edge, column)));
        } else {
            found.resize(edges.len(), false);
            for (entry, column) in entries.iter().enumerate() {
                if let Ok(edge) = edges.binary_search(column) {
                    found[edge] |= same(edge, entry);
                }
            }
        }
        absent.extend((0..edges.len()).filter(|&edge| !found[edge]).map(|edge| (first_edge + edge) as u64));
    }
    absent
}

/// The entries of `forest` that `graph` has only on the other side of the diagonal. The forest's indices are sorted.
#[pyfunction]
pub(crate) fn mirrored_entries<'py>(
    graph: CsrArrays<'py>,
    forest: CsrArrays<'py>,
    threads: usize,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, next_row) = (graph[0].py(), AtomicUsize::new(0));
    let (graph, forest) = (Matrix::new(&graph)?, Matrix::new(&forest)?);
    let work = || absent(&graph, &forest, &next_row);
    let entries = py.detach(|| {
        std::thread::scope(|scope| {
            let others = 1..threads.min(graph.row_starts.len.div_ceil(ROWS_PER_TURN));
            // If the system grants no further thread, the others do its share.
            let others: Vec<_> = others.flat_map(|_| std::thread::Builder::new().spawn_scoped(scope, work)).collect();
            let mut entries = work();
            others.into_iter().for_each(|thread| entries.extend(thread.join().expect("the matrices were checked")));
            entries
        })
    });
    arrays::array(py, entries, Scalar::I64)
}
