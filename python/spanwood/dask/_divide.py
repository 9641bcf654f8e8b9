"""Dividing files into parts of about one size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

# A smaller part is solved in less time than its forest takes to be scheduled and merged.
MIN_PART_BYTES = 16 << 20
# About ten minutes of text on one thread. This bounds the work that is lost with a worker.
MAX_PART_BYTES = 128 << 30


@dataclass(frozen=True)
class ByteRange:
    """The rows of a file that start at an offset from `start` up to `end`. The native module gets these fields."""

    start: int
    end: int
    exact: bool
    """A row is known to start at `start`."""
    charset: str | None = None
    """The encoding that the earlier ranges have found, if any has."""


@dataclass(frozen=True)
class Part:
    """Whole files, a byte range or some row groups of one file, or a partition of a data frame."""

    paths: tuple[str, ...] = ()
    header: list[str] | None = None
    """The column names of the last earlier edge list that had a header."""
    range: ByteRange | None = None
    is_text: bool = False
    """The range is in a text file, so the start of its first row has to be guessed."""
    ends_file: bool = False
    row_groups: dict[str, Any] | None = None
    partition: Any = None


@dataclass(frozen=True)
class InputFile:
    path: str
    size: int
    head: dict[str, Any]
    """What the start of the file shows: its `header`, and the `unit` or `row_groups` at which it can be cut."""


def default_part_size(total: int, workers: int) -> int:
    """Each part adds a forest to merge, so every worker gets as few parts as the largest part size allows."""
    rounds = max(1, -(-total // (workers * MAX_PART_BYTES)))
    return max(MIN_PART_BYTES, -(-total // (workers * rounds)))


def divide(files: Sequence[InputFile], size: int) -> Iterator[Part]:
    """Cuts large files and groups small ones, into parts of about `size` bytes. The parts come in reading order."""
    group: list[str] = []
    group_bytes, header, group_header = 0, None, None
    for file in files:
        path, length, head = file.path, file.size, file.head
        count = round(length / size) if head["unit"] or head["row_groups"] else 1
        if group and (count > 1 or group_bytes + length / 2 > size):
            yield Part(tuple(group), group_header)
            group, group_bytes = [], 0
        if count <= 1:
            group_header = group_header if group else header
            group.append(path)
            group_bytes += length
        elif head["row_groups"]:
            yield from (Part((path,), row_groups=groups) for groups in _row_group_runs(head["row_groups"], count))
        else:
            unit = head["unit"]
            cuts = sorted({length * i // count // unit * unit for i in range(count)} | {length})
            for start, end in pairwise(cuts):
                byte_range = ByteRange(start, end, exact=unit > 1 or start == 0)
                yield Part((path,), header, byte_range, is_text=unit == 1, ends_file=end == length)
        header = head["header"] or header
    if group:
        yield Part(tuple(group), group_header)


def _row_group_runs(sizes: list[int], count: int) -> Iterator[dict[str, Any]]:
    """At most `count` runs of row groups. Each group goes to the share of the file in which its middle lies."""
    total, before = sum(sizes) + 1, 0
    runs: dict[int, dict[str, Any]] = {}
    for index, size in enumerate(sizes):
        run = runs.setdefault((before + size // 2) * count // total, {"groups": {"start": index}, "bytes": 0})
        run["groups"]["end"] = index + 1
        run["bytes"] += size
        before += size
    yield from runs.values()
