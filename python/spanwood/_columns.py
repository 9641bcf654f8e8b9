"""Columns of NumPy, pandas and Arrow, in the forms that the native module reads.

Arrays of numbers are passed without a copy. Anything else is converted a slice at a time, so no column is copied whole.
"""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Ends: TypeAlias = Array | list[str] | tuple[Array] | tuple[Array, Array]
"""A column of sources or targets, in one of four forms.

- An array of numeric ids.
- A list of names.
- `(indptr,)`: the row starts of a CSR matrix, which imply the ids.
- `(offsets, text)`: names as Arrow stores them, in one UTF-8 buffer.
"""
Batch: TypeAlias = tuple[Ends, Ends, Array | None]
"""Sources, targets, and weights if there are any."""

SLICE_ROWS = 1 << 16
"""Rows converted at a time: some megabytes of Python objects, and enough for two threads."""


def is_instance_of(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, for classes of an optional package, without importing that package."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in classes))


def _is_arrow(column: object) -> bool:
    return is_instance_of(column, "pyarrow", "Array", "ChunkedArray")


def unwrap(column: Any) -> Any:
    """The NumPy array inside a column if it has one; otherwise an Arrow array, a pandas array or a sequence."""
    if is_instance_of(column, "pandas", "Series", "Index"):
        column = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    if is_instance_of(column, "pandas.arrays", "ArrowExtensionArray"):
        column = column.__arrow_array__()
    if is_instance_of(column, "pyarrow", "ChunkedArray") and column.num_chunks == 1:
        column = column.chunk(0)
    if is_instance_of(column, "pyarrow", "Array") and not column.null_count:
        types = sys.modules["pyarrow"].types
        return column.to_numpy() if types.is_integer(column.type) or types.is_floating(column.type) else column
    if (
        _is_arrow(column)
        or isinstance(column, list | range)
        or is_instance_of(column, "pandas.api.extensions", "ExtensionArray")
    ):
        return column
    array = column if np.ma.isMaskedArray(column) and np.ma.getmask(column).any() else np.asarray(column)
    if array.ndim != 1:
        raise ValueError(f"a column must have one dimension, and this one has the shape {array.shape}")
    return array


def holds_numbers(column: Any) -> bool:
    """Whether a column could be the weight, to judge by its first values. Nulls may stand for numbers."""
    if isinstance(column, np.ndarray) and column.dtype != object:
        return column.ndim == 1 and column.dtype.kind in "biufc"
    first = getattr(column, "iloc", column)[:16]
    values = first.to_pylist() if _is_arrow(first) else first
    return all(isinstance(value, numbers.Number | np.bool_) or _is_null(value) for value in values)


def _needs_no_conversion(column: object) -> bool:
    if type(column) is not np.ndarray:
        return False
    dtype = column.dtype
    return dtype.isnative and (dtype.kind in "iu" or dtype.char in "fd")


def zero_copy_batch(columns: Sequence[Any]) -> Batch | None:
    """`columns`, which come from `unwrap`, as one batch; or `None` if they need converting."""
    if len({len(column) for column in columns}) > 1:
        raise ValueError(f"the columns differ in length: {', '.join(str(len(column)) for column in columns)}")
    if not all(map(_needs_no_conversion, columns)):
        return None
    return columns[0], columns[1], columns[2] if len(columns) > 2 else None


def _is_null(value: object) -> bool:
    is_nan = isinstance(value, numbers.Number) and value != value
    return is_nan or value is None or value is getattr(sys.modules.get("pandas"), "NA", None)


def _slice_with_nulls(column: Any, rows: slice) -> tuple[Any, Array]:
    """`column[rows]` as an Arrow or NumPy array, and a mask of its nulls."""
    piece = column[rows]
    if _is_arrow(piece):
        pa = sys.modules["pyarrow"]
        piece = piece.combine_chunks() if isinstance(piece, pa.ChunkedArray) else piece
        piece = piece.dictionary_decode() if pa.types.is_dictionary(piece.type) else piece
        if str(piece.type) in ("string", "string_view"):
            piece = piece.cast(pa.large_string())
        return piece, piece.is_null().to_numpy(zero_copy_only=False)
    if np.ma.isMaskedArray(piece):
        return piece.data, np.ma.getmaskarray(piece)
    if hasattr(piece, "isna"):
        nulls = np.asarray(piece.isna())
        # NumPy would turn integers with nulls among them into floats.
        return np.asarray(piece.astype(object) if nulls.any() else piece), nulls
    if not isinstance(piece, np.ndarray) or piece.dtype.kind == "T":
        piece = np.fromiter(piece, object, len(piece))
    if piece.dtype == object and not set(map(type, piece)) <= {str, int}:
        return piece, np.fromiter(map(_is_null, piece), bool, len(piece))
    return piece, np.zeros(len(piece), bool)


def _as_numbers(piece: Array, what: str) -> Array:
    if piece.dtype.kind not in "iuf":
        raise TypeError(f"{what} cannot be of type {piece.dtype}; convert them to numbers")
    if piece.dtype.kind == "f" and piece.dtype.char not in "fd":
        return piece.astype(np.float32 if piece.itemsize < 4 else np.float64)
    return piece.astype(piece.dtype.newbyteorder("="), copy=False)


def _as_exact_integers(values: list[Any]) -> Array | None:
    """`values` as int64, or else as uint64; `None` if neither type holds them all."""
    low, high = int(min(values)), int(max(values))
    if low >= -(2**63) and high < 2**63:
        return np.array(values, np.int64)
    return np.array(values, np.uint64) if low >= 0 and high < 2**64 else None


def _as_ends(piece: Any) -> Ends:
    if _is_arrow(piece):
        if str(piece.type) == "large_string":
            _, starts, text = piece.buffers()
            starts = np.frombuffer(starts, np.int64, len(piece) + 1, 8 * piece.offset)
            return starts, np.frombuffer(text or b"", np.uint8)
        piece = piece.to_numpy(zero_copy_only=False)
    if piece.dtype.kind not in "OSU":
        if piece.dtype.char == "e" and (abs(piece) >= 2048).any():
            raise ValueError("float16 does not hold ids from 2048 up exactly; give ids as integers")
        return _as_numbers(piece, "ids")
    values: list[Any] = piece.tolist()
    types = set(map(type, values))
    if types == {str}:
        return values
    for kind in types:
        if kind is bool or not issubclass(kind, str | bytes | int | float | np.integer | np.floating):
            raise TypeError(f"ids cannot be of type {kind.__name__}; give integers or strings")
    for at, value in enumerate(values if types != {int} else ()):
        if isinstance(value, float | np.floating) and not (float(value).is_integer() and abs(float(value)) < 2**53):
            raise ValueError(f"the vertex {value} is not a whole number that its type holds exactly")
        values[at] = value.decode() if isinstance(value, bytes) else value if isinstance(value, str) else int(value)
    ids = None if any(issubclass(kind, str | bytes) for kind in types) else _as_exact_integers(values)
    return list(map(str, values)) if ids is None else ids


def _as_weights(piece: Any) -> Array:
    array: Array = piece.to_numpy(zero_copy_only=False) if _is_arrow(piece) else piece
    if array.dtype == object:
        values = array.tolist()
        types = set(map(type, values))
        for kind in types:
            if not issubclass(kind, numbers.Real | Decimal | np.bool_):
                raise TypeError(f"weights cannot be of type {kind.__name__}; convert them to numbers")
        exact = _as_exact_integers(values) if all(issubclass(kind, numbers.Integral) for kind in types) else None
        return array.astype(np.float64) if exact is None else exact
    return array.view(np.uint8) if array.dtype == bool else _as_numbers(array, "weights")


def converted_batches(columns: Sequence[Any], first_index: int, *, skip_nan: bool) -> Iterator[Batch]:
    """Converts `columns`, which come from `unwrap`. Messages number their edges from `first_index`."""
    for start in range(0, len(columns[0]), SLICE_ROWS):
        pieces, nulls = zip(
            *(_slice_with_nulls(column, slice(start, start + SLICE_ROWS)) for column in columns), strict=True
        )
        for role, null in zip(("source", "target", "weight"), nulls, strict=False):
            if null.any() and not (role == "weight" and skip_nan):
                remedy = "skip_nan drops such edges" if role == "weight" else "drop such rows"
                index = first_index + start + null.argmax()
                raise ValueError(f"the edge at index {index}: the {role} is null; {remedy}")
        if nulls[-1].any():
            # Edges without a weight form a batch of their own, so that NaN does not make the other weights floats.
            skipped, pieces = (
                tuple(piece.filter(rows) if _is_arrow(piece) else piece[rows] for piece in pieces)
                for rows in (nulls[-1], ~nulls[-1])
            )
            yield _as_ends(skipped[0]), _as_ends(skipped[1]), np.full(len(skipped[0]), np.nan)
        if len(pieces[0]):
            yield _as_ends(pieces[0]), _as_ends(pieces[1]), _as_weights(pieces[2]) if len(pieces) > 2 else None
