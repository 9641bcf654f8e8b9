"""The options of `cluster`: which clusters are wanted, and where the results go."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ._columns import Array
from ._options import Path, WriteOptions, checked_u64

Thresholds: TypeAlias = float | Sequence[float] | Array
Counts: TypeAlias = int | Sequence[int] | Array

_TABLES, _TEXTS = ("labels", "linkage", "sizes", "profile"), ("newick", "html")


@dataclass(frozen=True)
class Cuts:
    """Where a single-linkage hierarchy is cut."""

    thresholds: list[float]
    counts: list[int]
    shape: tuple[int, ...]
    """The shape of one vertex's labels. It is `()` for a single value."""

    @classmethod
    def of(cls, threshold: Thresholds | None, clusters: Counts | None) -> Cuts:
        if threshold is not None and clusters is not None:
            raise ValueError("give a threshold or a number of clusters, not both")
        if threshold is not None:
            given = np.asarray(threshold, object)
            return cls([_checked_threshold(value) for value in given.flat], [], given.shape)
        if clusters is not None:
            given = np.asarray(clusters, object)
            return cls([], [checked_u64("clusters", count) for count in given.flat], given.shape)
        return cls([], [], ())


def _checked_threshold(value: Any) -> float:
    """An integer stays one, so that it is exact above 2**53."""
    if not hasattr(value, "__float__") or isinstance(value, str):
        raise TypeError(f"threshold takes a number or a sequence of numbers, not {value!r}")
    return int(value) if isinstance(value, numbers.Integral) else float(value)


@dataclass(frozen=True)
class ClusterOptions:
    """Which clusters are found, and how they are named."""

    cuts: Cuts
    min_cluster_size: int | None
    min_samples: int | None
    label: str
    keep_names: Path | None

    def __post_init__(self) -> None:
        if 0 in self.cuts.shape:
            raise ValueError("the sequence of cuts is empty; give a value, or leave it out to get the components")
        for name in ("min_cluster_size", "min_samples"):
            if getattr(self, name) is not None:
                checked_u64(name, getattr(self, name))

    @property
    def is_hdbscan(self) -> bool:
        return self.min_cluster_size is not None or self.min_samples is not None

    @property
    def is_default(self) -> bool:
        return self == ClusterOptions(Cuts.of(None, None), None, None, "smallest", None)


@dataclass(frozen=True)
class ClusterOutputs:
    """The files that are written, and the results that are returned as arrays."""

    labels: WriteOptions | None
    linkage: WriteOptions | None
    sizes: WriteOptions | None
    profile: WriteOptions | None
    newick: Path | None
    html: Path | None
    returns_labels: bool
    returns_linkage: bool

    def paths(self) -> list[Path]:
        tables = [table.path for name in _TABLES if (table := getattr(self, name))]
        return tables + [path for name in _TEXTS if (path := getattr(self, name)) is not None]

    def moved(self, place_of: Callable[[Path], str]) -> ClusterOutputs:
        """The same outputs, with each file at the path that `place_of` gives for it."""
        changes: dict[str, Any] = {
            name: replace(table, path=place_of(table.path)) for name in _TABLES if (table := getattr(self, name))
        }
        changes |= {name: place_of(path) for name in _TEXTS if (path := getattr(self, name)) is not None}
        return replace(self, **changes)


def take_cluster_options(output: Path | None, options: dict[str, Any]) -> tuple[ClusterOptions, ClusterOutputs]:
    """Removes from `options` the arguments of `spanwood.cluster` that `spanwood.solve` lacks, and those on output."""
    take = options.pop
    wanted = ClusterOptions(
        Cuts.of(take("threshold", None), take("clusters", None)),
        take("min_cluster_size", None),
        take("min_samples", None),
        take("label", "smallest"),
        take("keep_names", None),
    )
    linkage, output_format, spreadsheet = (
        take("linkage", False),
        take("output_format", None),
        take("spreadsheet", False),
    )
    linkage_path = None if isinstance(linkage, bool | np.bool_) else linkage

    def table(path: Path | None, format: str | None = None) -> WriteOptions | None:
        return None if path is None else WriteOptions(path, format, spreadsheet=spreadsheet)

    outputs = ClusterOutputs(
        labels=table(output, output_format),
        linkage=table(linkage_path),
        sizes=table(take("sizes", None)),
        profile=table(take("profile", None)),
        newick=take("newick", None),
        html=take("html", None),
        returns_labels=False,
        returns_linkage=linkage_path is None and bool(linkage),
    )
    if output is None and output_format:
        raise ValueError("output_format needs an output")
    if spreadsheet and not (outputs.labels or outputs.sizes):
        raise ValueError("spreadsheet needs an output, or sizes")
    only_hierarchy = wanted.is_default and not outputs.sizes and (outputs.returns_linkage or outputs.paths())
    return wanted, replace(outputs, returns_labels=output is None and not only_hierarchy)
