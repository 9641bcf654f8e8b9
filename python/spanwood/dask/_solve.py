"""`spanwood.dask.solve`."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from distributed import Client

from .. import _native
from .._options import Path, ReadOptions, RunOptions, Size, WriteOptions, checked_u64, parse_size
from .._progress import Watcher, watching
from .._result import Result
from ._checkpoint import identify_call, open_checkpoint
from ._cluster import local_client
from ._job import Job
from ._memory import count_sharers
from ._paths import absolute, check_output, replace_output, size_and_mtime, temporary_folder
from ._tasks import TaskContext

if TYPE_CHECKING:
    from dask.dataframe import DataFrame


def solve(
    inputs: Path | Sequence[Path] | DataFrame,
    output: Path,
    memory: Size | None = None,
    *,
    client: Client | None = None,
    workers: int | None = None,
    shared: Path | None = None,
    checkpoint: Path | None = None,
    part_size: Size | None = None,
    fan_in: int = 2,
    retries: int = 2,
    output_format: str | None = None,
    output_record: str | None = None,
    spreadsheet: bool = False,
    progress: Watcher = None,
    **options: Any,
) -> Result:
    """Finds the minimum spanning forest of a graph on a Dask cluster, and writes what one machine would.

    Args:
        inputs: Files or folders that all workers see, or a Dask DataFrame.
        output: A file in a folder that all workers see.
        memory: The budget of each worker. The default is half of the worker's share of its tightest limit.
        client: The cluster to use. The default is the current client, or else a cluster started on this machine.
        workers: Starts a cluster of this many processes on this machine.
        shared: The folder through which workers pass forests. The default is that of `output`.
        checkpoint: A folder that all workers see. It keeps finished parts, so that the same call can resume.
        part_size: About how many bytes of files a task solves. The default gives each worker an equal share.
        fan_in: How many forests are merged at a time.
        retries: How often Dask repeats a task whose reading or writing has failed.
        options: Those of `spanwood.solve`, but for `checkpoint_interval`. `threads` and `scratch` are each worker's.
    """
    reading, running = _split_options(options, parse_size("memory", memory))
    writing = WriteOptions(absolute(output), output_format, output_record, spreadsheet)
    part_size, target = parse_size("part_size", part_size), absolute(output)
    checked_u64("retries", retries)
    for name, value, least in (("fan_in", fan_in, 2), ("workers", workers, 1), ("part_size", part_size, 1)):
        if value is not None and checked_u64(name, value) < least:
            raise ValueError(f"{name} must be at least {least}, not {value}")
    if client and workers:
        raise ValueError("workers is for a cluster that is started here, and cannot go with a client")
    if checkpoint is not None and shared is not None:
        raise ValueError("with a checkpoint, forests pass through its folder; leave shared out")

    frame, named = _frame_or_paths(inputs)
    if checkpoint is not None and frame is not None:
        raise ValueError("a checkpoint needs edges from files, which it can know again; give the frame's files")
    check_output(target)
    for path in set(named) - {"-"}:
        os.stat(path)
    # The workers' scratch folder need not exist here.
    local = replace(running, scratch=None)
    paths = [os.fspath(path) for path in _native.list_inputs(list(named), reading, writing, local)]
    vertex_list = [os.fspath(reading.vertices)] if reading.vertices else []
    stamps = {path: size_and_mtime(path) for path in paths + vertex_list}

    with ExitStack() as stack:
        kept = None
        if checkpoint is not None:
            identity = identify_call(named, list(stamps), reading, running, part_size)
            kept = stack.enter_context(open_checkpoint(absolute(checkpoint), identity, named))
            shared = kept.folder
        if client is None and workers is None:
            client = _current_client()
        client = client or stack.enter_context(
            local_client(workers=workers, threads=running.threads, memory=running.memory)
        )
        stage = stack.enter_context(temporary_folder(os.path.dirname(os.path.realpath(target))))
        folder = stage if shared is None else stack.enter_context(temporary_folder(shared))
        sharers = count_sharers(client) if running.memory is None else Counter()
        context = TaskContext(folder, running, tuple(named), sharers)
        tick = stack.enter_context(watching(progress))
        job = stack.enter_context(closing(Job(client, context, reading, retries=retries, tick=tick, checkpoint=kept)))
        if frame is None:
            parts = job.divide(paths, [stamps[path][0] for path in paths], part_size)
        else:
            parts = job.divide_frame(frame)
        staged = replace(writing, path=os.path.join(stage, os.path.basename(target)))
        forest, report = job.solve(parts, staged, target, fan_in)
        for path, earlier in stamps.items():
            if size_and_mtime(path) != earlier:
                raise ValueError(f"{path}: the file changed while it was being read; run again when it is complete")
        replace_output(forest, target)
    return Result(report, replace(writing, path=output), local, reading)


def _split_options(options: dict[str, Any], memory: int | None) -> tuple[ReadOptions, RunOptions]:
    """The options for reading and those for running, with paths that mean the same on every worker."""
    for name in ("vertices", "scratch"):
        if options.get(name) is not None:
            options[name] = absolute(options[name])
    options["max_scratch"] = parse_size("max_scratch", options.get("max_scratch"))
    names = [{field.name for field in fields(group)} for group in (ReadOptions, RunOptions)]
    known = (names[0] | names[1]) - {"part", "head", "checkpoint", "checkpoint_interval"}
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"spanwood.dask.solve has no option {unknown[0]!r}")
    for_reading, for_running = ({name: options[name] for name in group & options.keys()} for group in names)
    return ReadOptions(**for_reading), RunOptions(memory=memory, **for_running)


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
