"""Tables with one edge a row. The native module chooses their columns from the first rows, as it does in a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _native
from ._columns import (
    SLICE_ROWS,
    Batch,
    Role,
    Values,
    common_length,
    convert,
    copy_of,
    first_texts,
    is_instance_of,
    needs_no_conversion,
    unwrap,
)
from ._options import Head, ReadOptions, RunOptions

TableSlice: TypeAlias = tuple[_native.Choice, list[Values]]
"""Some rows of the columns that are used."""

HEAD_ROWS = _native.Choice.ROWS
# Dask stores an index that has no name under this one.
_NO_NAMES = (None, "__null_dask_index__")


@dataclass(frozen=True)
class Table:
    """The columns of a table, after the named levels of its index."""

    names: list[str]
    columns: list[Any]
    index_levels: int = 0
    uncounted_index: list[str] = field(default_factory=list)
    """The last two fields mean the same as in `Head`."""

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def column(self, index: int) -> Any:
        return unwrap(self.columns[index])

    def _first_texts(self, index: int) -> list[str]:
        column = self.columns[index]
        first = getattr(column, "iloc", column)[:HEAD_ROWS] if hasattr(column, "__getitem__") else column
        if getattr(first, "ndim", 1) > 1:
            return ["[arrays]"] * len(first)
        return first_texts(unwrap(first), HEAD_ROWS) if len(first) else []

    def head(self) -> Head:
        texts = [self._first_texts(index) for index in range(len(self.columns))]
        rows = [list(row) for row in zip_longest(*texts, fillvalue="")]
        return Head(self.names, rows, self.index_levels, self.uncounted_index)

    def copy(self) -> Table:
        columns = [copy_of(unwrap(each) if getattr(each, "ndim", 1) == 1 else each) for each in self.columns]
        return replace(self, columns=columns)


def _column_numbers(reading: ReadOptions) -> list[int]:
    given = (reading.source, reading.target, reading.weight)
    parts = [part for column in given for part in (column if isinstance(column, tuple) else [column])]
    return [part for part in parts if isinstance(part, int)]


def _frame_table(frame: Any, reading: ReadOptions) -> Table:
    names, columns = [str(name) for name in frame.columns], [column for _, column in frame.items()]
    levels = {
        str(name): level for level, name in enumerate(frame.index.names) if name not in _NO_NAMES and name not in names
    }
    numbers = _column_numbers(reading)
    if numbers and len(names) >= max(2, *numbers):
        return Table(names, columns, uncounted_index=list(levels))
    index = [frame.index.get_level_values(level) for level in levels.values()]
    return Table([*levels, *names], index + columns, len(levels))


def as_table(edges: Any, reading: ReadOptions) -> Table | None:
    """`edges` as a table, or `None` if it is no single table."""
    if is_instance_of(edges, "pandas", "Series") and edges.index.nlevels > 1:
        edges = edges.to_frame(name="weight" if edges.name is None else edges.name)
    if is_instance_of(edges, "pandas", "DataFrame"):
        return _frame_table(edges, reading)
    if is_instance_of(edges, "polars", "DataFrame"):
        import pyarrow

        edges = pyarrow.table(edges)
    if is_instance_of(edges, "pyarrow", "Table", "RecordBatch"):
        return _arrow_table(edges, reading)
    if isinstance(edges, dict):
        return Table([str(name) for name in edges], list(edges.values()))
    if isinstance(edges, np.ndarray) and edges.dtype.names:
        return Table(list(edges.dtype.names), [edges[name] for name in edges.dtype.names])
    return None


def _arrow_table(table: Any, reading: ReadOptions) -> Table:
    """An Arrow table that was made from a data frame has the index last, and says so in its metadata."""
    names = table.schema.names
    listed = (table.schema.pandas_metadata or {}).get("index_columns", [])
    unnamed = (*_NO_NAMES, *(f"__index_level_{level}__" for level in range(len(listed))))
    levels = [names.index(name) for name in listed if name in names and name not in unnamed]
    levels = [] if _column_numbers(reading) else levels
    order = levels + [index for index in range(len(names)) if index not in levels]
    return Table([names[index] for index in order], [table.column(index) for index in order], len(levels))


def joined_head(heads: Iterable[Head]) -> Head:
    """The head of a table whose parts have these `heads`. No more of them are taken than are needed."""
    rows: list[list[str]] = []
    for head in heads:
        rows += head.rows
        if len(rows) >= HEAD_ROWS:
            break
    return head._replace(rows=rows[:HEAD_ROWS])


def choose(head: Head, reading: ReadOptions) -> _native.Choice:
    try:
        return _native.Choice(head.names, head.rows, reading)
    except ValueError as error:
        if "like a matrix" not in str(error):
            raise
    raise ValueError(
        'the table looks like a matrix of all pairs, not a list of edges; give spanwood.solve format="matrix", '
        "or give source and target if the rows are edges"
    )


def warnings_about(head: Head, reading: ReadOptions, running: RunOptions) -> Iterator[str]:
    """What may surprise the user in the choice of columns."""
    choice = choose(head, reading)
    yield from choice.warnings(reading, running)
    if choice.weight is None and len(choice.used) < len(head.names) and not reading.unweighted:
        unused = [name for index, name in enumerate(head.names) if index not in choice.used]
        if not all(name in _NO_NAMES or name.startswith("__index_level_") for name in unused):
            yield "no column of the table looks like a weight, so every edge weighs 1; give weight, or unweighted=True"
    if head.uncounted_index:
        levels = ", ".join(f'"{name}"' for name in head.uncounted_index)
        yield f"the numbers of columns do not count the index {levels}; choose columns by name to use the index"
    is_guessed = choice.weight == 0 and reading.weight is None
    is_guessed |= bool(choice.ends and 0 in choice.ends) and reading.source is None and reading.target is None
    if head.index_levels == 1 and is_guessed and _has_edges_without_index(head, reading):
        yield (
            f'the index "{head.names[0]}" was taken for a part of each edge, as in a CSV file; '
            "give source, target and weight, or drop the index with reset_index(drop=True)"
        )


def _has_edges_without_index(head: Head, reading: ReadOptions) -> bool:
    try:
        _native.Choice(head.names[1:], [row[1:] for row in head.rows], reading)
    except ValueError:
        return False
    return True


class ChosenTable(NamedTuple):
    """The columns that `choice` uses, in its order and as `unwrap` gives them."""

    choice: _native.Choice
    columns: list[Any]
    has_names: bool = True
    """False for a tuple of columns, whose numbers are all edges as they stand."""

    @classmethod
    def of(cls, table: Table, choice: _native.Choice) -> ChosenTable:
        return cls(choice, [table.column(index) for index in choice.used])

    def _plain_batch(self, columns: list[Any], reading: ReadOptions) -> Batch | None:
        """`columns` as a batch of edges, if that means the same as their rows do."""
        choice = self.choice
        if choice.ends is None or not all(map(needs_no_conversion, columns)):
            return None
        by_index = dict(zip(choice.used, columns, strict=True))
        source, target = (by_index[end] for end in choice.ends)
        # A row whose ends are both NaN is skipped. The least of an array is NaN if any of its values is.
        has_nan = (ends.dtype.kind == "f" and len(ends) and np.isnan(ends.min()) for ends in (source, target))
        if reading.where or (self.has_names and (reading.ids == "name" or any(has_nan))):
            return None
        return source, target, None if choice.weight is None else by_index[choice.weight]

    def zero_copy_batch(self, reading: ReadOptions) -> Batch | None:
        """All rows as one batch, or `None` if they need converting."""
        common_length(self.columns)
        return self._plain_batch(self.columns, reading)

    def _role(self, index: int, reading: ReadOptions) -> Role:
        is_end = self.choice.ends is not None and index in self.choice.ends
        return "weights" if index == self.choice.weight else "ids" if is_end and reading.ids != "name" else "values"

    def batches(self, reading: ReadOptions) -> Iterator[Batch | TableSlice]:
        if batch := self.zero_copy_batch(reading):
            yield batch
            return
        for start in range(0, len(self.columns[0]), SLICE_ROWS):
            rows, used = slice(start, start + SLICE_ROWS), zip(self.choice.used, self.columns, strict=True)
            values = [convert(column, rows, self._role(index, reading)) for index, column in used]
            numbers = [None if nulls is not None else data for data, nulls in values]
            yield self._plain_batch(numbers, reading) or (self.choice, values)
