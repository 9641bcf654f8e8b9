"""What `solve` and `cluster` have in common: checking the arguments, and setting up the cluster and the folders."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from distributed import Client

from .. import _native
from .._options import Path, Size, WriteOptions, checked_u64, parse_size, split_options
from .._progress import Watcher, watching
from ._checkpoint import identify_call, open_checkpoint
from ._divide import Part
from ._job import Job
from ._local_cluster import local_client
from ._memory import count_sharers
from ._paths import absolute, replace_output, size_and_mtime, temporary_folder
from ._tasks import TaskContext

if TYPE_CHECKING:
    from dask.dataframe import DataFrame

Inputs: TypeAlias = "Path | Sequence[Path] | DataFrame"


@dataclass(frozen=True)
class DaskOptions:
    """The arguments that say how the work is shared out."""

    client: Client | None
    workers: int | None
    shared: Path | None
    checkpoint: Path | None
    part_size: Size | None
    fan_in: int
    retries: int

    def __post_init__(self) -> None:
        checked_u64("retries", self.retries)
        limits = ("fan_in", self.fan_in, 2), ("workers", self.workers, 1), ("part_size", self.part_bytes, 1)
        for name, value, least in limits:
            if value is not None and checked_u64(name, value) < least:
                raise ValueError(f"{name} must be at least {least}, not {value}")
        if self.client and self.workers:
            raise ValueError("workers is for a cluster that is started here, and cannot go with a client")
        if self.checkpoint is not None and self.shared is not None:
            raise ValueError("with a checkpoint, forests pass through its folder; leave shared out")

    @property
    def part_bytes(self) -> int | None:
        return parse_size("part_size", self.part_size)


@dataclass(frozen=True)
class Started:
    """A call whose input has been divided."""

    job: Job
    parts: list[Part]
    staged: dict[str, str]
    """For each output, a path of the same name in a temporary folder beside it."""


class Call:
    """The input and the options of one call of `function`. Paths are made to mean the same on every worker."""

    def __init__(
        self, function: str, inputs: Inputs, memory: Size | None, options: dict[str, Any], sharing: DaskOptions
    ) -> None:
        if "checkpoint_interval" in options:
            raise TypeError(f"{function} has no option 'checkpoint_interval'")
        paths = {name: absolute(options[name]) for name in ("vertices", "scratch") if options.get(name) is not None}
        self.reading, self._running = split_options(function, options | paths, memory)
        # The workers' scratch folder need not exist here.
        self.local = replace(self._running, scratch=None)
        self._frame, self.named = _frame_or_paths(inputs)
        self._sharing = sharing
        self._stamps: dict[str, tuple[int, int]] = {}
        if sharing.checkpoint is not None and self._frame is not None:
            raise ValueError("a checkpoint needs edges from files, which it can know again; give the frame's files")

    @contextmanager
    def start(self, targets: Sequence[str], writing: WriteOptions | None, progress: Watcher) -> Iterator[Started]:
        """Sets up a job that will write the files `targets`. `writing` is checked, if the job writes a forest."""
        sharing, reading, running = self._sharing, self.reading, self._running
        for path in set(self.named) - {"-"}:
            os.stat(path)
        paths = [os.fspath(path) for path in _native.list_inputs(self.named, reading, writing, self.local)]
        vertex_list = [os.fspath(reading.vertices)] if reading.vertices else []
        self._stamps = {path: size_and_mtime(path) for path in paths + vertex_list}

        with ExitStack() as stack:
            kept, shared, client = None, sharing.shared, sharing.client
            if sharing.checkpoint is not None:
                identity = identify_call(self.named, list(self._stamps), reading, running, sharing.part_bytes)
                kept = stack.enter_context(open_checkpoint(absolute(sharing.checkpoint), identity, self.named))
                shared = kept.folder
            if client is None and sharing.workers is None:
                client = _current_client()
            client = client or stack.enter_context(
                local_client(workers=sharing.workers, threads=running.threads, memory=running.memory)
            )
            folders = [os.path.dirname(os.path.realpath(target)) for target in targets]
            staged = {
                target: os.path.join(stack.enter_context(temporary_folder(folder)), os.path.basename(target))
                for target, folder in zip(targets, folders, strict=True)
            }
            folder = stack.enter_context(temporary_folder([*folders, os.getcwd()][0] if shared is None else shared))
            sharers = count_sharers(client) if running.memory is None else Counter()
            context = TaskContext(folder, running, tuple(self.named), sharers)
            tick = stack.enter_context(watching(progress))
            job = Job(
                client, context, reading, fan_in=sharing.fan_in, retries=sharing.retries, tick=tick, checkpoint=kept
            )
            stack.enter_context(closing(job))
            if self._frame is None:
                parts = job.divide(paths, [self._stamps[path][0] for path in paths], sharing.part_bytes)
            else:
                parts = job.divide_frame(self._frame)
            yield Started(job, parts, staged)

    def finish(self, written: dict[str, str]) -> None:
        """Moves the file that was `written` for each output into its place, unless an input has changed."""
        for path, earlier in self._stamps.items():
            if size_and_mtime(path) != earlier:
                raise ValueError(f"{path}: the file changed while it was being read; run again when it is complete")
        for target, path in written.items():
            replace_output(path, target)


def _frame_or_paths(inputs: Any) -> tuple[DataFrame | None, list[str]]:
    frames = sys.modules.get("dask.dataframe")
    if frames and isinstance(inputs, frames.DataFrame):
        return inputs, []
    if isinstance(inputs, str | os.PathLike):
        return None, [absolute(inputs)]
    paths = None if hasattr(inputs, "shape") else list(inputs)
    if paths is None or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise TypeError("inputs must be paths or a Dask DataFrame; spanwood.solve takes what this process holds")
    if not paths:
        raise ValueError("no input was given; name a file or a folder")
    return None, [absolute(path) for path in paths]


def _current_client() -> Client | None:
    try:
        return Client.current()
    except ValueError:
        return None
