"""Progress and warnings from a run."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NamedTuple, TypeAlias


class Progress(NamedTuple):
    """How far the current phase of a run has come."""

    phase: str
    unit: str
    """What `done` and `total` count: "bytes", "edges" or "vertices"."""
    done: int
    total: int | None
    seconds: float
    """The time since the phase began."""

    def __str__(self) -> str:
        total = "" if self.total is None else f" of {self.total:,}"
        return f"{self.phase}: {self.done:,}{total} {self.unit}, {self.seconds:.1f} s"


Watcher: TypeAlias = bool | Callable[[Progress], object] | None
Tick: TypeAlias = Callable[[tuple[str, str, int, int | None, float] | None, list[str]], None]
"""A callback that takes the fields of a `Progress`, if a phase has begun, and the new warnings."""


def warn(message: str) -> None:
    """Issues a warning that points at the user's line, the one that called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("spanwood", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextmanager
def watching(progress: Watcher = None) -> Iterator[Tick]:
    """Yields the callback that the native module calls ten times a second, with the progress and any new warnings.

    `progress` is a function to pass the progress to, or `True` to keep a line on standard error.
    """
    width = 0

    def tick(state: tuple[str, str, int, int | None, float] | None, messages: list[str]) -> None:
        nonlocal width
        for message in messages:
            warn(message)
        if state and callable(progress):
            progress(Progress(*state))
        elif state and progress:
            line = str(Progress(*state)).ljust(width)
            width = len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield tick
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
