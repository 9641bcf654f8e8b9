"""`spanwood.dask.cluster`."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from distributed import Client

from .. import _native
from .._cluster_options import ClusterOptions, take_cluster_options
from .._clustering import Clustering
from .._options import Path, Size
from .._progress import Watcher
from ._call import Call, DaskOptions, Inputs
from ._paths import absolute, check_output

# Up to this `min_samples`, a core distance is at most that to the nearest neighbour, and so changes no weight.
MAX_MIN_SAMPLES = 2


def cluster(
    inputs: Inputs,
    output: Path | None = None,
    memory: Size | None = None,
    *,
    client: Client | None = None,
    workers: int | None = None,
    shared: Path | None = None,
    checkpoint: Path | None = None,
    part_size: Size | None = None,
    fan_in: int = 2,
    retries: int = 2,
    progress: Watcher = None,
    **options: Any,
) -> Clustering:
    """Clusters the vertices of a graph on a Dask cluster, and gives what one machine would.

    All workers find the forest, as in `spanwood.dask.solve`, which describes the arguments. One worker then clusters
    it. `output` and `options` are those of `spanwood.cluster`, but HDBSCAN takes only a `min_samples` of 1 or 2. All
    files must be in folders that every worker sees. If no file is written, the default for `shared` is the current
    folder.
    """
    wanted, outputs = take_cluster_options(output, options)
    if wanted.keep_names is not None:
        wanted = replace(wanted, keep_names=absolute(wanted.keep_names))
    outputs = outputs.moved(absolute)
    sharing = DaskOptions(client, workers, shared, checkpoint, part_size, fan_in, retries)
    call = Call("spanwood.dask.cluster", inputs, memory, options, sharing)
    targets = [os.fspath(path) for path in outputs.paths()]
    for target in targets:
        check_output(target)
    _native.check_clusters(call.named, call.reading, wanted, outputs, call.local)
    _refuse_core_distances(wanted)
    with call.start(targets, None, progress) as started:
        staged = outputs.moved(lambda path: started.staged[os.fspath(path)])
        done, report = started.job.cluster(started.parts, wanted, staged, targets)
        call.finish(dict(zip(targets, done.files, strict=True)))
    return Clustering(report, done.arrays, wanted, output)


def _refuse_core_distances(wanted: ClusterOptions) -> None:
    samples = wanted.min_samples or wanted.min_cluster_size
    if samples and samples > MAX_MIN_SAMPLES:
        origin = "" if wanted.min_samples else ", which follows min_cluster_size,"
        raise ValueError(
            f"HDBSCAN with min_samples={samples}{origin} needs all of a vertex's edges, but workers keep only those of "
            "their parts' forests; give min_samples=2, or use spanwood.cluster, which works in any budget"
        )
