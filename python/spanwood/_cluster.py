"""`spanwood.cluster`."""

from __future__ import annotations

from typing import Any

from . import _native
from ._cluster_options import ClusterOptions, ClusterOutputs, Counts, Thresholds, take_cluster_options
from ._clustering import Arrays, Clustering
from ._edges import to_native
from ._options import Path, ReadOptions, RunOptions, Size, split_options
from ._progress import Tick, Watcher, watching
from ._result import parse_report


def cluster(
    edges: Any,
    output: Path | None = None,
    memory: Size | None = None,
    *,
    threshold: Thresholds | None = None,
    clusters: Counts | None = None,
    min_cluster_size: int | None = None,
    min_samples: int | None = None,
    label: str = "smallest",
    keep_names: Path | None = None,
    linkage: bool | Path = False,
    sizes: Path | None = None,
    profile: Path | None = None,
    newick: Path | None = None,
    html: Path | None = None,
    progress: Watcher = None,
    **options: Any,
) -> Clustering:
    """Clusters the vertices of a graph or of a saved forest, by single linkage or by HDBSCAN.

    With no cut and no HDBSCAN, the clusters are the components. No file is replaced before all have been written.

    Args:
        edges: Anything that `solve` takes.
        output: A file for the labels, which are then not held in memory: `.tsv`, `.csv` or `.parquet`.
        memory: The budget of the run. The arrays that are returned come on top.
        threshold: The edges of this weight or better join their ends. A sequence gives a column for each value.
        clusters: The best edges join until this many clusters are left. A sequence gives a column for each value.
        min_cluster_size: Runs HDBSCAN, with clusters of at least this many vertices.
        min_samples: The neighbour that sets a vertex's core distance in HDBSCAN, where the vertex is its own first.
            The default is `min_cluster_size`.
        label: The member that names a cluster: the "smallest" id, or the most "central" vertex of its tree.
        keep_names: The labels that an earlier run wrote. A cluster keeps the name that most of its members had.
        linkage: A file for SciPy's linkage matrix, or `True` to have it from the result's `linkage()`.
        sizes: A file for the size of each cluster.
        profile: A file for the number of clusters at each weight.
        newick: A file for the dendrogram, in Newick's format.
        html: A file for a page on which to choose a threshold.
        progress: As in `solve`.
        options: Those of `solve`, but for `output_record`.

    Raises what `solve` does.
    """
    options.update(threshold=threshold, clusters=clusters, min_cluster_size=min_cluster_size, min_samples=min_samples)
    options.update(label=label, keep_names=keep_names)
    options.update(linkage=linkage, sizes=sizes, profile=profile, newick=newick, html=html)
    wanted, outputs = take_cluster_options(output, options)
    reading, running = split_options("spanwood.cluster", options, memory)
    # This comes before `edges` is touched, since an iterator cannot give its batches a second time.
    _native.check_clusters([], reading, wanted, None, running)
    with watching(progress) as tick:
        report, arrays = run(edges, reading, wanted, outputs, running, tick)
    return Clustering(report, arrays, wanted, output)


def run(
    edges: Any, reading: ReadOptions, wanted: ClusterOptions, outputs: ClusterOutputs, running: RunOptions, tick: Tick
) -> tuple[dict[str, Any], Arrays]:
    """Returns the report, and the results that `outputs` asks for as arrays."""
    text, labels, linkage = _native.cluster(*to_native(edges, reading, running), wanted, outputs, running, tick)
    report = parse_report(text)
    if (outputs.linkage or outputs.returns_linkage) and (origin := report["origin"]) < 0:
        tick(None, [f"SciPy takes no negative heights, so each is the weight less the least one, {origin}"])
    return report, Arrays(labels, linkage)
