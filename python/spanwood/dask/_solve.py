"""`spanwood.dask.solve`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from distributed import Client

from .._options import Path, Size, WriteOptions
from .._progress import Watcher
from .._result import Result
from ._call import Call, DaskOptions, Inputs
from ._paths import absolute, check_output


def solve(
    inputs: Inputs,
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
    sharing = DaskOptions(client, workers, shared, checkpoint, part_size, fan_in, retries)
    call, target = Call("spanwood.dask.solve", inputs, memory, options, sharing), absolute(output)
    writing = WriteOptions(target, output_format, output_record, spreadsheet)
    check_output(target)
    with call.start([target], writing, progress) as started:
        forest, report = started.job.solve(started.parts, replace(writing, path=started.staged[target]), target)
        call.finish({target: forest})
    return Result(report, replace(writing, path=output), call.local, call.reading)
