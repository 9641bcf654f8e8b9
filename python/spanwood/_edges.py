"""Turns the `edges` argument of `solve` (paths, arrays, a matrix, a table or an iterable) into native input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._columns import SLICE_ROWS, Batch, converted_batches, holds_numbers, is_instance_of, unwrap, zero_copy_batch
from ._options import Path, ReadOptions
from ._progress import warn

Edges: TypeAlias = list[Path] | Batch | Iterator[Batch]


def _refuse_options(reading: ReadOptions, names: Iterable[str], what: str) -> None:
    """Raises an error if any option in `names` is set, as none of them applies to `what`."""
    for name in names:
        if getattr(reading, name) != getattr(ReadOptions, name):
            raise ValueError(f"{name} does not apply to {what}")


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_sparse(value: object) -> bool:
    return hasattr(value, "tocoo") and hasattr(value, "nnz")


def _is_row(value: object) -> bool:
    return isinstance(value, tuple | list) and bool(value) and (value[0] is None or np.isscalar(value[0]))


def _named_columns(edges: Any) -> list[tuple[Any, Any]] | None:
    """The name and values of each column of a table, or `None` if `edges` is not a table."""
    if is_instance_of(edges, "pandas", "DataFrame") or isinstance(edges, dict):
        return list(edges.items())
    if is_instance_of(edges, "pyarrow", "Table", "RecordBatch"):
        return list(zip(edges.schema.names, edges.columns, strict=True))
    if isinstance(edges, np.ndarray) and edges.dtype.names:
        return [(name, edges[name]) for name in edges.dtype.names]
    return None


def _columns(edges: Any, reading: ReadOptions) -> list[Any] | None:
    """The source, target and any weight of one batch, or `None` if `edges` is not a single batch."""
    if (table := _named_columns(edges)) is not None:
        indices = _native.choose_columns([(str(name), holds_numbers(column)) for name, column in table], reading)
        if len(indices) == 2 < len(table) and not reading.unweighted:
            warn("no column of the table looks like a weight, so every edge weighs 1; give weight, or unweighted=True")
        return [unwrap(table[index][1]) for index in indices]
    if isinstance(edges, np.ndarray):
        if edges.ndim != 2 or edges.shape[1] not in (2, 3):
            raise ValueError(
                f"an array of edges has the shape (m, 2) or (m, 3), not {edges.shape}; give columns as a tuple "
                "(source, target, weight), and an adjacency matrix to minimum_spanning_tree"
            )
        edges = tuple((edges if np.ma.isMaskedArray(edges) else np.asarray(edges)).T)
    if not isinstance(edges, tuple):
        return None
    if len(edges) not in (2, 3) or any(isinstance(column, tuple) or np.isscalar(column) for column in edges):
        raise ValueError("a tuple holds two or three arrays or lists, (source, target, weight); put edges in a list")
    _refuse_options(reading, ("source", "target", "weight"), "columns without names")
    return [unwrap(column) for column in edges[: 2 if reading.unweighted else 3]]


def _vertex_count(matrix: Any) -> int:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, and this one has the shape {matrix.shape}")
    return int(matrix.shape[0])


def _sparse_columns(matrix: Any, reading: ReadOptions) -> list[Any]:
    _vertex_count(matrix)
    matrix = matrix.tocoo(copy=False)
    return _columns((matrix.row, matrix.col, matrix.data), reading) or []


def _csr_batch(matrix: Any) -> Batch | None:
    """A CSR or CSC matrix as one batch, or `None` for a matrix that needs converting."""
    if matrix.format not in ("csr", "csc"):
        return None
    starts, count = matrix.indptr, matrix.nnz
    if len(starts) != _vertex_count(matrix) + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise ValueError("the matrix is damaged: its indptr does not ascend from 0, with a value for each row")
    ends, weights = np.asarray(matrix.indices[:count]), np.asarray(matrix.data[:count])
    batch = zero_copy_batch([ends, ends, weights.view(np.uint8) if weights.dtype == bool else weights])
    return batch and ((starts,), batch[1], batch[2])


def _all_columns(items: Iterable[Any], reading: ReadOptions) -> Iterator[list[Any]]:
    """The columns of each batch. Single edges are gathered into batches."""
    for are_rows, group in groupby(items, _is_row):
        if are_rows:
            # Each row is copied as it comes, since an iterator may fill one list anew.
            while rows := list(map(tuple, islice(group, SLICE_ROWS))):
                if (widths := set(map(len, rows))) not in ({2}, {3}):
                    raise ValueError(f"edges must all have two values or all three, and these have {sorted(widths)}")
                yield _columns(tuple(map(list, zip(*rows, strict=True))), reading) or []
            continue
        for item in group:
            if _is_sparse(item):
                yield _sparse_columns(item, reading)
            elif (columns := _columns(item, reading)) is not None:
                yield columns
            elif hasattr(item, "__arrow_c_stream__") or isinstance(item, list):
                yield from _all_columns(_iterate(item), reading)
            else:
                raise TypeError(f"a batch of edges cannot be a {type(item).__name__}; give an array, tuple or table")


def _batches(all_columns: Iterable[list[Any]], reading: ReadOptions) -> Iterator[Batch]:
    first_index, widths = 0, set()
    for columns in all_columns:
        batch = zero_copy_batch(columns)
        if len(columns[0]):
            widths.add(len(columns))
        if len(widths) > 1:
            raise ValueError(f"the edge at index {first_index}: only some of the batches have weights")
        yield from [batch] if batch else converted_batches(columns, first_index, skip_nan=reading.skip_nan)
        first_index += len(columns[0])


def _iterate(edges: Any) -> Iterator[Any]:
    if hasattr(edges, "__arrow_c_stream__") and not is_instance_of(edges, "pyarrow", "RecordBatchReader"):
        import pyarrow

        edges = pyarrow.RecordBatchReader.from_stream(edges)
    if isinstance(edges, bytes) or not isinstance(edges, Iterable):
        raise TypeError(f"edges cannot be a {type(edges).__name__}; give paths, arrays, a matrix, a table or batches")
    return iter(edges)


def _existing_paths(paths: Iterable[Path]) -> list[Path]:
    paths = list(paths)
    for path in paths:
        if os.fspath(path) != "-":
            os.stat(path)
    return paths


def to_native(edges: Any, reading: ReadOptions) -> tuple[Edges, ReadOptions]:
    """`edges` in a form that the native module takes, and `reading` with what `edges` implies filled in."""
    if _is_path(edges):
        return _existing_paths([edges]), reading
    if isinstance(edges, tuple) and edges and _is_path(edges[0]):
        return _existing_paths(edges), reading
    if _is_sparse(edges):
        _refuse_options(reading, ("source", "target", "weight"), "a matrix")
        if reading.vertex_count is None:
            reading = replace(reading, vertex_count=_vertex_count(edges))
        batch = _csr_batch(edges)
        all_columns: Iterable[list[Any]] = [] if batch else [_sparse_columns(edges, reading)]
    elif (columns := _columns(edges, reading)) is not None:
        batch, all_columns = None, [columns]
    else:
        items = _iterate(edges)
        first = list(islice(items, 1))
        if first and _is_path(first[0]):
            return _existing_paths(chain(first, items)), reading
        batch, all_columns = None, _all_columns(chain(iter(first), items), reading)
    _refuse_options(reading, ("format", "record", "delimiter", "header", "encoding", "sheet"), "edges in memory")
    if isinstance(all_columns, list) and all_columns:
        batch = zero_copy_batch(all_columns[0])
    return batch or _batches(all_columns, reading), reading
