"""What workers run. Each attempt writes into a folder of its own, so any task may run twice, even at the same time."""

from __future__ import annotations

import json
import os
import sys
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from distributed import get_worker

from .. import _cluster, _native
from .._cluster_options import ClusterOptions, ClusterOutputs
from .._clustering import Arrays
from .._edges import to_native
from .._options import Head, Path, ReadOptions, RunOptions, WriteOptions
from .._progress import Tick
from .._result import parse_report
from .._tables import as_table
from ._memory import own_limit

# A worker runs one task at a time, so that the task can have the worker's whole budget and all its threads.
_WORKER_LOCK = threading.Lock()
# How often a task checks that the shared folder still exists. The checks of all workers may go to one file server.
_FOLDER_CHECK_SECONDS = 1.0
# The name of the forest in the folder of an attempt.
FOREST = "forest.spw"


def run(edges: Any, reading: ReadOptions, writing: WriteOptions, running: RunOptions, tick: Tick) -> dict[str, Any]:
    return parse_report(_native.solve(*to_native(edges, reading, running), writing, running, tick)[0])


def head_of_partition(reading: ReadOptions, partition: Any) -> Head:
    table = as_table(partition, reading)
    if table is None:
        raise TypeError(f"a partition must be a data frame, not a {type(partition).__name__}")
    return table.head()


@dataclass
class Attempt:
    """The outcome of running a task once."""

    forest: str
    """The path of the forest that was written."""
    worker: str
    report: dict[str, Any] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)
    """What the reader learnt: the kinds of ids and weights, and where a range started and ended."""
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    """A message on bad input. It is not raised, as Dask would retry and the cause may be a wrongly guessed start."""
    parts: list[str] = field(default_factory=list)
    """The keys of the parts whose edges the forest stands for. The caller fills them in."""
    reused: bool = False
    """An earlier call made the attempt, and a checkpoint has kept it."""


@dataclass
class ClusterAttempt(Attempt):
    """The outcome of clustering `forest` once."""

    files: list[str] = field(default_factory=list)
    """The files that were written, in the order of `ClusterOutputs.paths`."""
    arrays: Arrays = field(default_factory=lambda: Arrays(labels=None, linkage=None))


def _in_subfolder(path: Path, subfolder: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, subfolder, name)


@dataclass(frozen=True)
class TaskContext:
    """What all tasks of a call have in common."""

    folder: str
    running: RunOptions
    named: tuple[str, ...]
    """The files and folders that the caller named. They decide which names of folders hold columns."""
    sharers: Counter[str]
    """For each limit on memory, how many workers shared it when the call began."""

    def part(self, spec: dict[str, Any]) -> _native.Part:
        return _native.Part(json.dumps({**spec, "named": self.named}))

    def read_heads(self, reading: ReadOptions, paths: list[str]) -> Any:
        with self._exclusive_run([]) as (running, tick):
            return json.loads(_native.read_heads(paths, replace(reading, part=self.part({})), running, tick))

    def solve(self, reading: ReadOptions, spec: dict[str, Any], writing: WriteOptions | None, edges: Any) -> Attempt:
        """Writes the forest of `edges`, which are paths or a table, as .spw unless `writing` says otherwise.

        `spec` tells the native module which part of the input to read, and what is known about the whole graph.
        """
        writing = writing or WriteOptions(os.path.join(self.folder, FOREST))
        forest = _in_subfolder(writing.path, uuid.uuid4().hex)
        attempt, part = Attempt(forest, get_worker().address), self.part(spec)
        with self._exclusive_run(attempt.warnings) as (running, tick):
            os.mkdir(os.path.dirname(forest))
            try:
                attempt.report = run(edges, replace(reading, part=part), replace(writing, path=forest), running, tick)
            except ValueError as error:
                attempt.error = str(error)
        attempt.findings = json.loads(part.findings())
        return attempt

    def cluster(self, forest: str, wanted: ClusterOptions, outputs: ClusterOutputs) -> ClusterAttempt:
        """Clusters the forest of the whole graph. Each of `outputs` is in a temporary folder of its own."""
        outputs = outputs.moved(partial(_in_subfolder, subfolder=uuid.uuid4().hex))
        attempt = ClusterAttempt(forest, get_worker().address, files=[os.fspath(path) for path in outputs.paths()])
        with self._exclusive_run(attempt.warnings) as (running, tick):
            for path in attempt.files:
                os.mkdir(os.path.dirname(path))
            try:
                reading = ReadOptions(format="spw")
                attempt.report, attempt.arrays = _cluster.run([forest], reading, wanted, outputs, running, tick)
            except ValueError as error:
                attempt.error = str(error)
        return attempt

    @contextmanager
    def _exclusive_run(self, warnings: list[str]) -> Iterator[tuple[RunOptions, Tick]]:
        last_check = 0.0

        def tick(_: object, messages: list[str]) -> None:
            nonlocal last_check
            warnings.extend(messages)
            if time.monotonic() - last_check >= _FOLDER_CHECK_SECONDS or not last_check:
                last_check = time.monotonic()
                if not os.path.isdir(self.folder):
                    raise FileNotFoundError(
                        f"the worker at {get_worker().address} does not see {self.folder}; "
                        "give as shared, or as checkpoint, a folder that all workers have under one path"
                    )

        with _WORKER_LOCK:
            tick(None, [])
            yield self._resources(), tick

    def _resources(self) -> RunOptions:
        worker = get_worker()
        memory, limit = self.running.memory, worker.memory_manager.memory_limit
        if limit and memory and memory >= limit:
            raise MemoryError(
                f"memory is {memory >> 20}M, but Dask ends the worker at {worker.address} before it has "
                f"{limit >> 20}M; give at most half of that"
            )
        if memory is None:
            memory = max(min(limit or sys.maxsize, own_limit(self.sharers)) // 2, 16 << 20)
        return replace(self.running, memory=memory, threads=self.running.threads or worker.state.nthreads)
