"""The command line's options, in the groups that the native module takes."""

from __future__ import annotations

import operator
import os
from dataclasses import dataclass
from typing import TypeAlias

from . import _native

Path: TypeAlias = str | os.PathLike[str]
Size: TypeAlias = int | float | str
Column: TypeAlias = int | str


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


@dataclass(frozen=True)
class ReadOptions:
    """How a graph is read."""

    format: str = "auto"
    record: str | None = None
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None
    unweighted: bool = False
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    skip_nan: bool = False
    vertex_count: int | None = None
    vertices: Path | None = None
    part: _native.Part | None = None
    """Set by `spanwood.dask`: which part of the input is read."""

    def __post_init__(self) -> None:
        if self.vertex_count is not None:
            checked_u64("vertex_count", self.vertex_count)
        if not isinstance(self.vertices, str | os.PathLike | None):
            raise TypeError("vertices is the path of a file with one id a line; in memory, give each a self-loop")
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise ValueError(f"delimiter must be one character, not {self.delimiter!r}")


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
