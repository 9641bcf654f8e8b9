"""Columns of NumPy, pandas and Arrow, in the forms that the native module reads.

Arrays of numbers are passed without a copy. Anything else is converted a slice at a time, so no column is copied whole.
"""

from __future__ import annotations

import datetime
import numbers
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Ends: TypeAlias = Array | tuple[Array]
"""An array of numeric ids; or `(indptr,)`, the row starts of a CSR matrix, which imply the ids."""
Batch: TypeAlias = tuple[Ends, Ends, Array | None]
"""Sources, targets, and weights if there are any."""
Role: TypeAlias = Literal["ids", "weights", "values"]
"""What a column holds. Values are taken as a CSV file would have them: those of a condition, or the parts of a name."""

SLICE_ROWS = 1 << 16
"""Rows converted at a time: some megabytes of Python objects, and enough for two threads."""

_FLOATS = (float, np.floating)
_BOOLEANS = (bool, np.bool_)
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class Values(NamedTuple):
    """A slice of one column."""

    data: Array | list[str] | tuple[Array, Array]
    """Numbers; or text, as a list or as Arrow stores it: the offsets, and one UTF-8 buffer."""
    nulls: Array | None
    """A byte for each value, which is 1 if the value is null. `None` if no value is."""


def is_instance_of(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, for classes of an optional package, without importing that package."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in classes))


def _is_arrow(column: object) -> bool:
    return is_instance_of(column, "pyarrow", "Array", "ChunkedArray")


def _holds_arrow_numbers(column: Any) -> bool:
    types = sys.modules["pyarrow"].types
    return bool(types.is_integer(column.type) or types.is_floating(column.type))


def unwrap(column: Any) -> Any:
    """The NumPy array inside a column if it has one; otherwise an Arrow array, a pandas array or a sequence."""
    if is_instance_of(column, "polars", "Series") and (column.has_nulls() or not column.dtype.is_numeric()):
        return column
    if is_instance_of(column, "pandas", "Series", "Index"):
        column = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    if is_instance_of(column, "pandas.arrays", "ArrowExtensionArray"):
        column = column.__arrow_array__()
    if is_instance_of(column, "pyarrow", "ChunkedArray") and column.num_chunks == 1:
        column = column.chunk(0)
    if is_instance_of(column, "pyarrow", "Array") and not column.null_count and _holds_arrow_numbers(column):
        return column.to_numpy()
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


def needs_no_conversion(column: object) -> bool:
    """Whether `column`, which comes from `unwrap`, holds only numbers that the native module reads as they are."""
    if type(column) is not np.ndarray:
        return False
    dtype = column.dtype
    return dtype.isnative and (dtype.kind in "iu" or dtype.char in "fd")


def common_length(columns: Sequence[Any]) -> int:
    if len({len(column) for column in columns}) > 1:
        raise ValueError(f"the columns differ in length: {', '.join(str(len(column)) for column in columns)}")
    return len(columns[0])


def _is_null(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    is_nan = isinstance(value, numbers.Number | np.datetime64) and value != value
    return is_nan or value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def _unpack_arrow(piece: Any) -> tuple[Any, Array]:
    pa = sys.modules["pyarrow"]
    piece = piece.combine_chunks() if isinstance(piece, pa.ChunkedArray) else piece
    indices = piece.indices if pa.types.is_dictionary(piece.type) else None
    piece = piece if indices is None else piece.dictionary
    # Arrow cannot take values from an array of views, so the values of a dictionary are cast before it is decoded.
    if str(piece.type) in ("string_view", "binary_view"):
        piece = piece.cast(pa.large_binary())
    piece = piece if indices is None else piece.take(indices)
    nulls = piece.is_null().to_numpy(zero_copy_only=False)
    if str(piece.type) in ("string", "large_string", "binary", "large_binary"):
        return piece.cast(pa.large_binary()), nulls
    if _holds_arrow_numbers(piece) and not nulls.any():
        return piece.to_numpy(), nulls
    if _holds_arrow_numbers(piece):
        return (piece.cast(pa.float32()) if piece.type == pa.float16() else piece).fill_null(0).to_numpy(), nulls
    return np.fromiter(piece.to_pylist(), object, len(piece)), nulls


def unpack(column: Any, rows: slice) -> tuple[Any, Array]:
    """`column[rows]` as a NumPy array or as Arrow's `large_binary`, and a mask of its nulls. NaN may be unmasked."""
    piece = column[rows]
    if _is_arrow(piece):
        return _unpack_arrow(piece)
    if is_instance_of(piece, "polars", "Series"):
        nulls = piece.is_null().to_numpy()
        numeric = piece.dtype.is_integer() or piece.dtype.is_float()
        return piece.fill_null(0).to_numpy() if numeric else np.fromiter(piece, object, len(piece)), nulls
    if np.ma.isMaskedArray(piece):
        return piece.data, np.ma.getmaskarray(piece)
    if hasattr(piece, "isna"):
        nulls = np.asarray(piece.isna())
        if piece.dtype.kind in "iuf" and hasattr(piece.dtype, "numpy_dtype"):
            return piece.to_numpy(piece.dtype.numpy_dtype, na_value=0), nulls
        # NumPy would turn integers with nulls among them into floats.
        return np.asarray(piece.astype(object) if nulls.any() else piece), nulls
    if not isinstance(piece, np.ndarray) or piece.dtype.kind in "TMm":
        piece = np.fromiter(piece, object, len(piece))
    if piece.dtype == object and not set(map(type, piece)) <= {str, int}:
        return piece, np.fromiter(map(_is_null, piece), bool, len(piece))
    return piece, np.zeros(len(piece), bool)


def _has_text(kind: type) -> bool:
    """Whether a CSV file would have values of this type as a number, a word, a date or a UUID."""
    is_other = kind.__name__ in ("UUID", "Period")
    return is_other or issubclass(kind, (str, bytes, numbers.Real, Decimal, np.bool_, *_TIMES))


def _as_text(value: Any) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            raise ValueError(f"{value[:60]!r} is not UTF-8 text; decode such bytes first, or use bytes.hex") from None
    if isinstance(value, datetime.datetime | np.datetime64):
        # A value has one spelling, whatever the unit of its column.
        text = str(value).replace("T", " ")
        return (text.rstrip("0").rstrip(".") if "." in text and "+" not in text else text).removesuffix(" 00:00:00")
    return value if type(value) is str else str.__str__(value) if isinstance(value, str) else str(value)


def first_texts(column: Any, count: int) -> list[str]:
    """The first `count` values of `column`, which comes from `unwrap`, as a CSV file would have them."""

    def text(value: Any) -> str:
        if isinstance(value, bytes):
            return value.decode(errors="replace")
        if isinstance(value, numbers.Number) or _has_text(type(value)):
            return _as_text(value).encode(errors="replace").decode()
        return f"[{type(value).__name__}]"

    piece, nulls = unpack(column, slice(count))
    values = piece.to_pylist() if _is_arrow(piece) else piece
    return ["" if null or _is_null(value) else text(value) for value, null in zip(values, nulls, strict=True)]


def _as_numbers(piece: Array, role: Role) -> Array:
    if piece.dtype.kind not in "iuf":
        raise TypeError(f"{role} cannot be of type {piece.dtype}; convert them to numbers")
    if role == "ids" and piece.dtype.char == "e" and (abs(piece) >= 2048).any():
        raise ValueError("float16 does not hold ids from 2048 up exactly; give ids as integers")
    if piece.dtype.kind == "f" and piece.dtype.char not in "fd":
        return piece.astype(np.float32 if piece.itemsize < 4 else np.float64)
    return piece.astype(piece.dtype.newbyteorder("="), copy=False)


def _as_exact_integers(values: list[Any]) -> Array | None:
    """`values` as int64, or else as uint64; `None` if neither type holds them all."""
    low, high = int(min(values)), int(max(values))
    if low >= -(2**63) and high < 2**63:
        return np.array(values, np.int64)
    return np.array(values, np.uint64) if low >= 0 and high < 2**64 else None


def _as_id(value: Any) -> int | str:
    if isinstance(value, _TIMES) or not isinstance(value, numbers.Number):
        return _as_text(value)
    number: Any = value
    if abs(number) >= (2**53 if isinstance(value, _FLOATS) else float("inf")) or number != int(number):
        remedy = 'give ids as integers, or give ids="name"'
        raise ValueError(f"the vertex {value} is not a whole number that its type holds exactly; {remedy}")
    return int(number)


def _convert_objects(values: list[Any], role: Role) -> Array | list[str]:
    types = set(map(type, values))
    if types == {str}:
        return values
    for kind in types:
        if not _has_text(kind) or (role == "ids" and issubclass(kind, _BOOLEANS)):
            raise TypeError(f"{role} cannot be of type {kind.__name__}; give numbers or strings")

    def all_are(*classes: type) -> bool:
        return all(issubclass(kind, classes) and not issubclass(kind, _TIMES) for kind in types)

    if role == "ids":
        values = values if types == {int} else list(map(_as_id, values))
        types = set(map(type, values))
    is_numeric = role == "weights" or bool not in types
    if is_numeric and all_are(numbers.Integral) and (exact := _as_exact_integers(values)) is not None:
        return exact
    if all_are(numbers.Real, Decimal, np.bool_) if role == "weights" else all_are(*_FLOATS):
        return np.array(values, np.float64)
    return list(map(_as_text, values))


def convert(column: Any, rows: slice, role: Role) -> Values:
    """Converts some `rows` of `column`, which comes from `unwrap`."""
    piece, nulls = unpack(column, rows)
    mask = nulls.view(np.uint8) if nulls.any() else None
    if nulls.all():
        return Values(np.zeros(len(nulls), np.uint8), mask)
    if _is_arrow(piece):
        _, starts, text = piece.buffers()
        starts = np.frombuffer(starts, np.int64, len(piece) + 1, 8 * piece.offset)
        return Values((starts, np.frombuffer(text or b"", np.uint8)), mask)
    if piece.dtype == bool and role == "weights":
        return Values(piece.view(np.uint8), mask)
    if piece.dtype.kind in "iufc":
        return Values(_as_numbers(piece, role), mask)
    values = list(piece) if piece.dtype.kind in "Mm" else piece.tolist()
    if mask is not None:
        # A value from the same column stands in for the nulls, so that they do not change its type.
        stand_in = values[nulls.argmin()]
        values = [stand_in if null else value for value, null in zip(values, nulls.tolist(), strict=True)]
    return Values(_convert_objects(values, role), mask)


def copy_of(column: Any) -> Any:
    """A copy of a short column from `unwrap`, which stays as it is if the caller fills its buffer anew."""
    if _is_arrow(column):
        piece, nulls = _unpack_arrow(column)
        return piece.take(np.arange(len(piece))) if _is_arrow(piece) else np.ma.array(piece, mask=nulls, copy=True)
    return column.copy() if hasattr(column, "copy") else column
