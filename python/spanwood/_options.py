"""The command line's options, in the groups that the native module takes."""

from __future__ import annotations

import operator
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, TypeAlias

from . import _native

Path: TypeAlias = str | os.PathLike[str]
Size: TypeAlias = int | float | str
Column: TypeAlias = int | str
End: TypeAlias = Column | Sequence[Column]
"""The column of an edge's end, or several columns that together make an id."""


def checked_u64(name: str, value: int) -> int:
    """Returns `value`, or raises an error that names the option if it is no unsigned 64-bit integer."""
    if not 0 <= operator.index(value) < 2**64:
        raise ValueError(f"{name} must be a whole number from 0 up and below 2**64, not {value}")
    return operator.index(value)


def parse_size(name: str, value: Size | None) -> int | None:
    """The number of bytes that the option `name` gives, as a number or as text such as "64M"."""
    if value is None:
        return None
    return _native.parse_size(value) if isinstance(value, str) else checked_u64(name, int(value))


def _checked_column(name: str, value: Column | None) -> Column | None:
    if value is None or isinstance(value, str):
        return value
    if not hasattr(value, "__index__"):
        raise TypeError(f"{name} takes a column's name or its number from 1, not {value!r}")
    return checked_u64(name, value)


def _checked_end(name: str, value: End | None) -> object:
    """`value` as a single column, or as a tuple of two columns or more."""
    if isinstance(value, str) or not isinstance(value, Sequence):
        return _checked_column(name, value)
    if not value or None in value:
        raise ValueError(f"{name} must list one column or more, not {value!r}")
    parts = tuple(_checked_column(name, part) for part in value)
    return parts if len(parts) > 1 else parts[0]


def _checked_conditions(where: str | Sequence[str] | None) -> tuple[str, ...]:
    conditions = () if where is None else (where,) if isinstance(where, str) else where
    if not isinstance(conditions, Sequence) or not all(isinstance(condition, str) for condition in conditions):
        raise TypeError('where takes text such as "score>=0.9", or a list of such texts')
    return tuple(conditions)


class Head(NamedTuple):
    """The start of a table, from which its columns are chosen."""

    names: list[str]
    rows: list[list[str]]
    """The first rows, as a CSV file would have them."""
    index_levels: int
    """How many of the first columns are the levels of a data frame's index."""
    uncounted_index: list[str]
    """The named levels that were left out, because the options count the columns without them."""


@dataclass(frozen=True)
class ReadOptions:
    """How a graph is read."""

    format: str = "auto"
    record: str | None = None
    source: End | None = None
    target: End | None = None
    weight: Column | None = None
    unweighted: bool = False
    where: str | Sequence[str] | None = ()
    ids: str = "auto"
    sheet: str | int | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    skip_nan: bool = False
    vertex_count: int | None = None
    vertices: Path | None = None
    part: _native.Part | None = None
    """Set by `spanwood.dask`: which part of the input is read."""
    head: Head | None = None
    """Set by `spanwood.dask`: the start of the data frame of which a partition is read."""

    def __post_init__(self) -> None:
        # The native module takes each of these options in one form.
        object.__setattr__(self, "source", _checked_end("source", self.source))
        object.__setattr__(self, "target", _checked_end("target", self.target))
        object.__setattr__(self, "weight", _checked_column("weight", self.weight))
        object.__setattr__(self, "where", _checked_conditions(self.where))
        object.__setattr__(self, "ids", str(self.ids).lower())
        object.__setattr__(self, "sheet", None if self.sheet is None else str(self.sheet))
        if self.vertex_count is not None:
            checked_u64("vertex_count", self.vertex_count)
        if not isinstance(self.vertices, str | os.PathLike | None):
            raise TypeError("vertices is the path of a file with one id a line; in memory, give each a self-loop")
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise ValueError(f"delimiter must be one character, not {self.delimiter!r}")

    @property
    def may_join_columns(self) -> bool:
        """Whether an id may be made of several columns."""
        return isinstance(self.source, tuple) or (isinstance(self.source, str) and "," in self.source)


@dataclass(frozen=True)
class WriteOptions:
    """Where a forest is written, and how."""

    path: Path
    format: str | None = None
    record: str | None = None
    spreadsheet: bool = False


@dataclass(frozen=True)
class RunOptions:
    """Which forest is found, by which method and with which resources."""

    memory: int | None = None
    maximum: bool = False
    minimum: bool = False
    strategy: str = "auto"
    kernel: str = "auto"
    threads: int | None = None
    seed: int = 0
    scratch: Path | None = None
    max_scratch: int | None = None
    direct_io: bool = False
    checkpoint: Path | None = None
    checkpoint_interval: float | None = None

    def __post_init__(self) -> None:
        checked_u64("seed", self.seed)
        if self.threads is not None:
            checked_u64("threads", self.threads)
        if self.checkpoint_interval is not None and self.checkpoint is None:
            raise ValueError("checkpoint_interval needs a checkpoint")


def split_options(function: str, options: dict[str, Any], memory: Size | None) -> tuple[ReadOptions, RunOptions]:
    """The keyword arguments of `function`, as the options for reading and those for running."""
    options = {**options, "max_scratch": parse_size("max_scratch", options.get("max_scratch"))}
    names = [{field.name for field in fields(group)} - {"part", "head"} for group in (ReadOptions, RunOptions)]
    if unknown := sorted(options.keys() - names[0] - names[1]):
        raise TypeError(f"{function} has no option {unknown[0]!r}")
    for_reading, for_running = ({name: options[name] for name in group & options.keys()} for group in names)
    return ReadOptions(**for_reading), RunOptions(memory=parse_size("memory", memory), **for_running)
