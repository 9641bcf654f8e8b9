"""What `solve` returns."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _native
from ._cluster_options import Counts, Cuts, Thresholds
from ._columns import Array, Batch
from ._options import Path, ReadOptions, RunOptions, WriteOptions
from ._progress import warn, watching

if TYPE_CHECKING:
    import pandas
    import pyarrow


class Forest(NamedTuple):
    """A forest from the native module. If the vertices are names, `source` and `target` index `vertices`."""

    source: Array
    target: Array
    weight: Array
    vertices: range | Array | list[str]


def parse_report(text: str) -> dict[str, Any]:
    """The JSON report, with each weight that is not finite as a float."""
    report: dict[str, Any] = json.loads(text)
    for key in ("total_weight", "forest_threshold", "origin"):
        if isinstance(report.get(key), str):
            report[key] = float(report[key])
    return report


def _read_back_options(writing: WriteOptions, graph: ReadOptions) -> ReadOptions:
    """The options that read a written forest back. `graph` has the options with which its graph was read."""
    name = os.path.basename(writing.path).lower().removesuffix(".gz").removesuffix(".zst")
    ending = (writing.format or os.path.splitext(name)[1]).lower().lstrip(".")
    if ending in ("spw", "mtx", "gr"):
        return ReadOptions()
    # Ids of several columns are names, even if their parts are integers.
    ids = "auto" if graph.ids == "integer" and graph.may_join_columns else graph.ids
    reading = ReadOptions(ids=ids, vertex_count=graph.vertex_count, vertices=graph.vertices)
    if writing.record or ending == "bin":
        return replace(reading, record=writing.record or graph.record)
    if ending == "parquet":
        return reading
    return replace(reading, format="edges", header=ending == "csv", delimiter="," if ending == "csv" else "\t")


class Result:
    """A spanning forest, and the report of the run that found it.

    Edges are in the order of (weight, source, target), and the source is the smaller id. If the forest went to a file,
    it is read back the first time that anything but `report` or `output` is used.
    """

    report: dict[str, Any]
    """The figures of the run, as in the command's JSON report."""
    output: Path | None
    """The file that the forest was written to, if any."""

    def __init__(
        self,
        report: dict[str, Any],
        forest: Forest | WriteOptions,
        running: RunOptions,
        reading: ReadOptions | None = None,
    ) -> None:
        self.report, self.output = report, None
        self._running = RunOptions(maximum=running.maximum, threads=running.threads, scratch=running.scratch)
        if isinstance(forest, Forest):
            self._forest = forest
        else:
            self.output = forest.path
            path = None if os.fspath(forest.path) == "-" else os.path.abspath(forest.path)
            self._file = path, _read_back_options(forest, reading or ReadOptions())

    def __repr__(self) -> str:
        figures = (f"{key}={self.report[key]}" for key in ("vertices", "forest_edges", "components", "total_weight"))
        return f"<spanwood.Result {' '.join(figures)}>"

    @cached_property
    def _forest(self) -> Forest:
        path, reading = self._file
        if path is None or (os.path.exists(path) and not os.path.isfile(path)):
            raise ValueError(f"the forest went to {self.output}, which cannot be read back; write it to a file")
        os.stat(path)
        with watching() as tick:
            text, arrays = _native.solve([path], reading, None, self._running, tick)
        report = parse_report(text)
        if arrays is None or report["input_edges"] != self.report["forest_edges"]:
            raise ValueError(f"{path} no longer holds the forest that was written to it")
        if (lost := self.report["vertices"] - report["vertices"]) > 0:
            warn(f"{path} lacks the graph's isolated vertices ({lost}); write .spw to keep them")
        return Forest(*arrays)

    @cached_property
    def vertices(self) -> Array:
        """The ids of all vertices in ascending order, isolated ones too. Names are `str` objects."""
        ids = self._forest.vertices
        if isinstance(ids, range):
            consecutive: Array = np.arange(len(ids), dtype=self._forest.source.dtype)
            consecutive += consecutive.dtype.type(ids.start)
            return consecutive
        return np.array(ids, object) if isinstance(ids, list) else ids

    def arrays(self) -> tuple[Array, Array, Array]:
        """The sources, targets and weights of the forest's edges."""
        source, target, weight, ids = self._forest
        if isinstance(ids, list):
            return self.vertices[source], self.vertices[target], weight
        return source, target, weight

    def _table(self) -> dict[str, Array]:
        return dict(zip(("source", "target", "weight"), self.arrays(), strict=True))

    def to_pandas(self) -> pandas.DataFrame:
        """The forest's edges, in the columns `source`, `target` and `weight`."""
        import pandas

        return pandas.DataFrame(self._table())

    def to_arrow(self) -> pyarrow.Table:
        """The forest's edges, in the columns `source`, `target` and `weight`."""
        import pyarrow

        return pyarrow.table(self._table())

    def _indexed_edges(self) -> Batch:
        """The forest's edges, with each end as its index in `vertices`."""
        source, target, weight, ids = self._forest
        if isinstance(ids, range):
            source, target = (ends - ends.dtype.type(ids.start) for ends in (source, target))
        elif not isinstance(ids, list):
            source, target = np.searchsorted(ids, source), np.searchsorted(ids, target)
        return source, target, weight

    def clusters(self, threshold: Thresholds | None = None, *, clusters: Counts | None = None) -> Array:
        """For each of `vertices`, the smallest id in its single-linkage cluster.

        With `threshold`, the edges of that weight or better join their ends. With `clusters`, the best edges join until
        that many clusters are left. With neither, the clusters are the components. A sequence of thresholds or of
        counts gives a column for each value. These are the `labels` of `spanwood.cluster`, which can do more.
        """
        if threshold is None and clusters is None:
            threshold = -np.inf if self._running.maximum else np.inf
        cuts = Cuts.of(threshold, clusters)
        with watching() as tick:
            indices = _native.clusters(self._indexed_edges(), len(self._forest.vertices), cuts, self._running, tick)
        labels: Array = self.vertices[indices.reshape(len(self.vertices), *cuts.shape)]
        return labels

    def linkage(self) -> Array:
        """The matrix of `scipy.cluster.hierarchy.linkage(..., "single")`, whose observations are `vertices`.

        Separate components join last, at an infinite height. In a maximum forest the height is 1 minus the weight.
        """
        with watching() as tick:
            return _native.linkage(self._indexed_edges(), len(self._forest.vertices), self._running, tick).reshape(
                -1, 4
            )
