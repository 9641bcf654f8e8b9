"""What `cluster` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._cluster_options import ClusterOptions
from ._columns import Array
from ._options import Path

if TYPE_CHECKING:
    import pandas
    import pyarrow


class Labels(NamedTuple):
    """Labels from the native module."""

    vertices: Array | list[str]
    indices: Array
    """For each vertex and then each cut, the index of the cluster's name, or -1 for noise."""
    names: Array | list[str] | None
    """The clusters' names, unless these are `vertices`."""


class Arrays(NamedTuple):
    """The results that the native module returns, where they were asked for."""

    labels: tuple[Any, ...] | None
    """The fields of `Labels`."""
    linkage: Array | None


def _as_array(ids: Array | list[str]) -> Array:
    return np.array(ids, object) if isinstance(ids, list) else ids


class Clustering:
    """The clusters of a graph's vertices, and the report of the run that found them."""

    report: dict[str, Any]
    """The figures of the run, as in the command's JSON report."""
    output: Path | None
    """The file that the labels were written to, if any. They are then not held here."""

    def __init__(self, report: dict[str, Any], arrays: Arrays, wanted: ClusterOptions, output: Path | None) -> None:
        self.report, self.output = report, output
        self._arrays, self._wanted = arrays, wanted

    def __repr__(self) -> str:
        cuts = (f"{cut['name']}={cut['clusters']}" for cut in self.report["cuts"])
        return f"<spanwood.Clustering vertices={self.report['vertices']} {' '.join(cuts)}>"

    @cached_property
    def _labels(self) -> Labels:
        if self._arrays.labels:
            return Labels(*self._arrays.labels)
        if self.output is not None:
            raise ValueError(f"the labels went to {self.output}; read that file, or leave the output out")
        raise ValueError("no labels were asked for; give a threshold, a number of clusters or min_cluster_size")

    @cached_property
    def _indices(self) -> Array:
        """A column for each cut."""
        return self._labels.indices.reshape(-1, len(self.report["cuts"]))

    def _shaped(self, columns: Array) -> Array:
        return columns.reshape(len(columns), *self._wanted.cuts.shape)

    @cached_property
    def vertices(self) -> Array:
        """The ids of all vertices in ascending order, isolated ones too. Names are `str` objects."""
        return _as_array(self._labels.vertices)

    @cached_property
    def labels(self) -> Array:
        """For each of `vertices`, the name of its cluster. A sequence of cuts gives a column for each.

        HDBSCAN's labels are a masked array, in which noise is masked.
        """
        indices = self._shaped(self._indices)
        names = self.vertices if self._labels.names is None else _as_array(self._labels.names)
        if not self._wanted.is_hdbscan:
            return np.take(names, indices)
        labels, is_noise = np.full(indices.shape, None if names.dtype == object else 0, names.dtype), indices < 0
        labels[~is_noise] = names[indices[~is_noise]]
        return np.ma.MaskedArray(labels, is_noise)

    @cached_property
    def numbers(self) -> Array:
        """Like `labels`, but as scikit-learn gives them: each cut's clusters count from 0, and noise is -1.

        The clusters are numbered in the order of their smallest ids.
        """
        numbers = np.full_like(self._indices, -1)
        for column, indices in zip(numbers.T, self._indices.T, strict=True):
            _, first_rows, clusters = np.unique(indices[indices >= 0], return_index=True, return_inverse=True)
            column[indices >= 0] = first_rows.argsort().argsort()[clusters]
        return self._shaped(numbers)

    def linkage(self) -> Array:
        """The matrix that `Result.linkage` describes. The call needs `linkage=True`."""
        if self._arrays.linkage is None:
            raise ValueError("the linkage matrix was not kept; give linkage=True")
        return self._arrays.linkage.reshape(-1, 4)

    def _table(self) -> dict[str, Array]:
        names = [cut["name"] for cut in self.report["cuts"]]
        return {"vertex": self.vertices, **dict(zip(names, self.labels.reshape(-1, len(names)).T, strict=True))}

    def to_pandas(self) -> pandas.DataFrame:
        """The column `vertex`, and a column of labels for each cut. Noise is a missing value."""
        import pandas

        def nullable(column: Array) -> Any:
            # pandas would turn masked integers into floats, which cannot hold every id.
            if isinstance(column, np.ma.MaskedArray) and column.dtype != object:
                return pandas.arrays.IntegerArray(np.ma.getdata(column), np.ma.getmaskarray(column))
            return np.ma.getdata(column)

        return pandas.DataFrame({name: nullable(column) for name, column in self._table().items()})

    def to_arrow(self) -> pyarrow.Table:
        """The column `vertex`, and a column of labels for each cut. Noise is null."""
        import pyarrow

        def typed(column: Array) -> pyarrow.Array:
            return pyarrow.array(column, pyarrow.string() if column.dtype == object else None)

        return pyarrow.table({name: typed(column) for name, column in self._table().items()})
