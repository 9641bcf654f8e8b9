"""Turns the `edges` argument of `solve` (paths, arrays, a matrix, a table or an iterable) into native input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._columns import SLICE_ROWS, Batch, is_instance_of, needs_no_conversion, unwrap
from ._matrix import as_all_pairs, edge_columns, warnings_about_entries
from ._options import Path, ReadOptions, RunOptions
from ._progress import warn
from ._tables import HEAD_ROWS, ChosenTable, Table, TableSlice, as_table, choose, joined_head, warnings_about

Edges: TypeAlias = list[Path] | Batch | Iterator[Batch | TableSlice | int]
"""Paths, one batch, or several. A number n among the batches declares the vertices from 0 to n - 1."""
Columns: TypeAlias = tuple[Any, ...]
"""A source, a target and perhaps a weight."""

_FILE_OPTIONS = ("format", "record", "delimiter", "header", "encoding", "sheet")
_COLUMN_OPTIONS = ("source", "target", "weight")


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


def _vertex_count(matrix: Any) -> int:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, and this one has the shape {matrix.shape}")
    return int(matrix.shape[0])


def _single_batch(edges: Any, reading: ReadOptions) -> Table | Columns | None:
    """A table or the columns of `edges`, or `None` if `edges` is not a single batch."""
    if _is_sparse(edges):
        _vertex_count(edges)
        matrix = edges.tocoo(copy=False)
        return matrix.row, matrix.col, matrix.data
    if (table := as_table(edges, reading)) is not None:
        return table
    if isinstance(edges, np.ndarray):
        if edges.ndim != 2 or edges.shape[1] not in (2, 3):
            raise ValueError(
                f"an array of edges has the shape (m, 2) or (m, 3), not {edges.shape}; give columns as a tuple "
                '(source, target, weight), and a matrix of all pairs with format="matrix"'
            )
        return tuple((edges if np.ma.isMaskedArray(edges) else np.asarray(edges)).T)
    if not isinstance(edges, tuple):
        return None
    if len(edges) not in (2, 3) or any(isinstance(column, tuple) or np.isscalar(column) for column in edges):
        raise ValueError("a tuple holds two or three arrays or lists, (source, target, weight); put edges in a list")
    return edges


def _csr_batch(matrix: Any) -> Batch | None:
    """A CSR or CSC matrix as one batch, or `None` for a matrix that needs converting."""
    if matrix.format not in ("csr", "csc"):
        return None
    starts, count = matrix.indptr, matrix.nnz
    if len(starts) != _vertex_count(matrix) + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise ValueError("the matrix is damaged: its indptr does not ascend from 0, with a value for each row")
    ends, weights = np.asarray(matrix.indices[:count]), np.asarray(matrix.data[:count])
    weights = weights.view(np.uint8) if weights.dtype == bool else weights
    return ((starts,), ends, weights) if needs_no_conversion(ends) and needs_no_conversion(weights) else None


def _iterate(edges: Any) -> Iterator[Any]:
    if hasattr(edges, "__arrow_c_stream__") and not is_instance_of(edges, "pyarrow", "RecordBatchReader"):
        import pyarrow

        edges = pyarrow.RecordBatchReader.from_stream(edges)
    if isinstance(edges, bytes) or not isinstance(edges, Iterable):
        raise TypeError(f"edges cannot be a {type(edges).__name__}; give paths, arrays, a matrix, a table or batches")
    return iter(edges)


def _all_batches(items: Iterable[Any], reading: ReadOptions) -> Iterator[Table | Columns]:
    """Each batch among `items`. Single edges are gathered into batches."""
    for are_rows, group in groupby(items, _is_row):
        if are_rows:
            # Each row is copied as it comes, since an iterator may fill one list anew.
            while rows := list(map(tuple, islice(group, SLICE_ROWS))):
                if (widths := set(map(len, rows))) not in ({2}, {3}):
                    raise ValueError(f"edges must all have two values or all three, and these have {sorted(widths)}")
                yield tuple(map(list, zip(*rows, strict=True)))
            continue
        for item in group:
            if (batch := _single_batch(item, reading)) is not None:
                yield batch
            elif hasattr(item, "__arrow_c_stream__") or isinstance(item, list):
                yield from _all_batches(_iterate(item), reading)
            else:
                raise TypeError(f"a batch of edges cannot be a {type(item).__name__}; give an array, tuple or table")


class _Chooser:
    """Chooses the columns of batches, once for all batches that have the same columns."""

    def __init__(self, reading: ReadOptions, running: RunOptions) -> None:
        self._reading, self._running = reading, running
        self._of_tables: dict[tuple[str, ...], _native.Choice] = {}
        self._of_tuples: dict[int, _native.Choice] = {}
        self._warned: set[str] = set()
        if reading.head:
            self._of_tables[tuple(reading.head.names)] = choose(reading.head, reading)

    def _of_tuple(self, columns: Columns) -> ChosenTable:
        if len(columns) not in self._of_tuples:
            _refuse_options(self._reading, _COLUMN_OPTIONS, "columns without names")
            self._of_tuples[len(columns)] = _native.Choice(list(_COLUMN_OPTIONS[: len(columns)]), [], self._reading)
        choice = self._of_tuples[len(columns)]
        return ChosenTable(choice, [unwrap(columns[index]) for index in choice.used], has_names=False)

    def _choose(self, first: Table, others: Iterator[Table]) -> list[Table]:
        """Chooses from the first rows of `first` and then of `others`. Returns the tables that were looked at."""
        if self._reading.head:
            raise ValueError(f"the columns are {first.names}, but the first rows have {self._reading.head.names}")
        tables: list[Table] = []
        for table in chain([first], others):
            is_enough = sum(map(len, tables)) + len(table) >= HEAD_ROWS
            # The caller may fill its buffers anew when it is asked for the next batch.
            tables.append(table if is_enough else table.copy())
            if is_enough:
                break
        head = joined_head(table.head() for table in tables)
        self._of_tables[tuple(first.names)] = choose(head, self._reading)
        for message in warnings_about(head, self._reading, self._running):
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
        return tables

    def _of_group(self, names: tuple[str, ...] | None, batches: Iterator[Any]) -> Iterator[ChosenTable]:
        """`batches` are tables whose columns have these `names`, or else tuples."""
        if names is None:
            return map(self._of_tuple, batches)
        seen = [] if names in self._of_tables else self._choose(next(batches), batches)
        return (ChosenTable.of(table, self._of_tables[names]) for table in chain(seen, batches))

    def apply(self, batches: Iterable[Any]) -> Iterator[ChosenTable]:
        """Each of `batches` is a table or a tuple of columns."""
        for names, group in groupby(batches, lambda batch: tuple(batch.names) if isinstance(batch, Table) else None):
            yield from self._of_group(names, group)


def _native_batches(tables: Iterable[ChosenTable], reading: ReadOptions) -> Iterator[Batch | TableSlice]:
    first_index, weighted = 0, set()
    for table in tables:
        if rows := len(table.columns[0]):
            weighted.add(table.choice.weight is not None)
        if len(weighted) > 1:
            raise ValueError(f"the edge at index {first_index}: only some of the batches have weights")
        yield from table.batches(reading)
        first_index += rows


def _existing_paths(paths: Iterable[Path]) -> list[Path]:
    paths = list(paths)
    for path in paths:
        if os.fspath(path) != "-":
            os.stat(path)
    return paths


def _sparse_to_native(matrix: Any, reading: ReadOptions, running: RunOptions) -> tuple[Edges, ReadOptions]:
    _refuse_options(reading, _COLUMN_OPTIONS + _FILE_OPTIONS, "a sparse matrix")
    count = _vertex_count(matrix)
    if reading.vertex_count is None and reading.ids != "name":
        reading = replace(reading, vertex_count=count)
    in_place = None if reading.where else _csr_batch(matrix)
    edges = in_place or _in_memory([_single_batch(matrix, reading)], reading, running)
    if reading.ids == "name":
        return chain([count], [edges] if isinstance(edges, tuple) else edges), reading
    return edges, reading


def _in_memory(
    batches: Iterable[Any], reading: ReadOptions, running: RunOptions
) -> Batch | Iterator[Batch | TableSlice]:
    """The native form of `batches`. A list holds a single batch, which is read in place if it can be."""
    # The format of an edge list says that a table is no matrix.
    unused = [name for name in _FILE_OPTIONS if name != "format" or reading.format != "edges"]
    _refuse_options(reading, unused, "edges that are not in files")
    tables = _Chooser(reading, running).apply(batches)
    if not isinstance(batches, list):
        return _native_batches(tables, reading)
    (table,) = tables
    return table.zero_copy_batch(reading) or table.batches(reading)


def to_native(edges: Any, reading: ReadOptions, running: RunOptions) -> tuple[Edges, ReadOptions]:
    """`edges` in a form that the native module takes, and `reading` with what `edges` implies filled in."""
    if _is_path(edges):
        return _existing_paths([edges]), reading
    if isinstance(edges, tuple) and edges and _is_path(edges[0]):
        return _existing_paths(edges), reading
    if _is_sparse(edges):
        return _sparse_to_native(edges, reading, running)
    if not reading.head and (matrix := as_all_pairs(edges, reading)):
        for message in warnings_about_entries(matrix, reading, running):
            warn(message)
        reading = replace(reading, format="auto")
        return _in_memory(edge_columns(matrix, skip_nan=reading.skip_nan), reading, running), reading
    if (single := _single_batch(edges, reading)) is not None:
        return _in_memory([single], reading, running), reading
    items = _iterate(edges)
    first = list(islice(items, 1))
    if first and _is_path(first[0]):
        return _existing_paths(chain(first, items)), reading
    return _in_memory(_all_batches(chain(first, items), reading), reading, running), reading
