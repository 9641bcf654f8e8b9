//! NumPy arrays in and out without a copy, through `__array_interface__`.

use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use spanwood::columns::{Columns, EdgeColumns, Ends, Gathered, Memory, Numbers, Scalar, TableSlice, Values};

use crate::choice::Choice;
use crate::watch::to_exception;

/// Each type with its NumPy `typestr`, whose last character is the size in bytes.
const TYPES: [(Scalar, &str); 10] = [
    (Scalar::U8, "|u1"),
    (Scalar::U16, "<u2"),
    (Scalar::U32, "<u4"),
    (Scalar::U64, "<u8"),
    (Scalar::I8, "|i1"),
    (Scalar::I16, "<i2"),
    (Scalar::I32, "<i4"),
    (Scalar::I64, "<i8"),
    (Scalar::F32, "<f4"),
    (Scalar::F64, "<f8"),
];

/// The memory of a NumPy array, from its lowest address to its highest. The reference keeps the array alive.
struct Borrowed {
    _array: Py<PyAny>,
    address: usize,
    len: usize,
}

impl AsRef<[u8]> for Borrowed {
    fn as_ref(&self) -> &[u8] {
        if self.len == 0 {
            return &[];
        }
        // SAFETY: NumPy described this span, and keeps it in place while the array is referred to. As with NumPy's own
        // functions, the caller must not write to it meanwhile. A copy would double the memory that a graph takes.
        unsafe { std::slice::from_raw_parts(self.address as *const u8, self.len) }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Interface {
    data: (usize, bool),
    shape: (usize,),
    strides: Option<(isize,)>,
    typestr: String,
}

/// Borrows a one-dimensional array.
pub(crate) fn numbers(array: &Bound<'_, PyAny>) -> PyResult<Numbers> {
    let Interface { data: (first, _), shape: (len,), strides, typestr } =
        array.getattr("__array_interface__")?.extract()?;
    let Some(&(scalar, name)) = TYPES.iter().find(|known| known.1 == typestr) else {
        return Err(PyTypeError::new_err(format!("an array of {typestr} cannot be read")));
    };
    let size = usize::from(name.as_bytes()[2] - b'0');
    let stride = strides.map_or(size as isize, |strides| strides.0);
    let extent = len.saturating_sub(1) * stride.unsigned_abs();
    let start = if stride < 0 { extent } else { 0 };
    let bytes = if len == 0 { 0 } else { extent + size };
    let memory = Arc::new(Borrowed { _array: array.clone().unbind(), address: first - start, len: bytes });
    Ok(Numbers { memory, scalar, start, stride, len })
}

/// Reads a column of ends, in one of the forms that `Ends` in `_columns.py` lists.
fn ends(ends: &Bound<'_, PyAny>) -> PyResult<Ends> {
    match ends.cast::<PyTuple>() {
        Ok(parts) => numbers(&parts.get_item(0)?).map(Ends::Runs),
        Err(_) => numbers(ends).map(Ends::Numbers),
    }
}

/// Copies a list of strings into their offsets and one text.
fn join_texts(texts: &Bound<'_, PyList>) -> PyResult<(Numbers, Memory)> {
    let (mut starts, mut joined) = (0u64.to_le_bytes().to_vec(), Vec::new());
    for text in texts {
        joined.extend_from_slice(text.cast::<PyString>()?.to_str()?.as_bytes());
        starts.extend_from_slice(&joined.len().to_le_bytes());
    }
    let (len, memory) = (starts.len() / 8, Arc::new(starts));
    Ok((Numbers { memory, scalar: Scalar::U64, start: 0, stride: 8, len }, Arc::new(joined)))
}

/// Reads `Values` of `_columns.py`.
fn values(column: &Bound<'_, PyAny>) -> PyResult<Values> {
    let (data, nulls): (Bound<'_, PyAny>, Option<Bound<'_, PyAny>>) = column.extract()?;
    let nulls = nulls.as_ref().map(numbers).transpose()?;
    let (numbers, text) = if let Ok(texts) = data.cast::<PyList>() {
        join_texts(texts).map(|(starts, text)| (starts, Some(text)))?
    } else if let Ok(parts) = data.cast::<PyTuple>() {
        (numbers(&parts.get_item(0)?)?, Some(numbers(&parts.get_item(1)?)?.memory))
    } else {
        (numbers(&data)?, None)
    };
    Ok(Values { numbers, text, nulls })
}

/// Reads a `Batch` of `_columns.py`, a `TableSlice` of `_tables.py`, or a number of vertices.
pub(crate) fn columns(batch: &Bound<'_, PyAny>) -> PyResult<Columns> {
    if let Ok(count) = batch.extract() {
        return Ok(Columns::Vertices(count));
    }
    if let Ok(choice) = batch.get_item(0)?.cast::<Choice>() {
        let (choice, given) = (choice.get(), batch.get_item(1)?);
        let columns = choice.used.iter().zip(given.try_iter()?).map(|(&index, column)| Ok((index, values(&column?)?)));
        return Ok(Columns::Table(TableSlice {
            head: choice.head.clone(),
            columns: columns.collect::<PyResult<_>>()?,
        }));
    }
    let (source, target, weight): (Bound<'_, PyAny>, Bound<'_, PyAny>, Option<Bound<'_, PyAny>>) = batch.extract()?;
    let edges = EdgeColumns::new(ends(&source)?, ends(&target)?, weight.as_ref().map(numbers).transpose()?);
    edges.map(Columns::Edges).map_err(to_exception)
}

/// A vector that NumPy uses as the memory of an array, and keeps alive.
#[pyclass(frozen)]
struct Words {
    _words: Vec<u64>,
    address: usize,
    len: usize,
    scalar: Scalar,
}

#[pymethods]
impl Words {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("data", (self.address, false))?;
        interface.set_item("shape", (self.len,))?;
        interface.set_item("strides", (size_of::<u64>(),))?;
        interface.set_item("typestr", TYPES.iter().find(|known| known.0 == self.scalar).map(|known| known.1))?;
        Ok(interface)
    }
}

/// A NumPy array of `scalar`s, each stored in the low bytes of one of `words`.
pub(crate) fn array(py: Python<'_>, mut words: Vec<u64>, scalar: Scalar) -> PyResult<Bound<'_, PyAny>> {
    let (address, len) = (words.as_mut_ptr() as usize, words.len());
    py.import("numpy")?.call_method1("ascontiguousarray", (Words { _words: words, address, len, scalar },))
}

/// The fields of `Forest` in `_result.py`: sources, targets, weights and vertices.
pub(crate) fn forest(py: Python<'_>, forest: Gathered) -> PyResult<Bound<'_, PyTuple>> {
    let Gathered { ids, weights, edges: [source, target, weight], declared, numbers, names } = forest;
    let vertices = match (declared, ids) {
        (Some(ids), _) => py.import("builtins")?.call_method1("range", (ids.start, ids.end))?,
        (None, Some(ids)) => array(py, numbers, ids)?,
        (None, None) => PyList::new(py, names.iter().map(|name| &**name))?.into_any(),
    };
    let (ids, weights) = (ids.unwrap_or(Scalar::I64), weights.expect("the run has finished"));
    PyTuple::new(py, [array(py, source, ids)?, array(py, target, ids)?, array(py, weight, weights)?, vertices])
}
