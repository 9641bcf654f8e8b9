"""`spanwood.cluster`: its inputs, its cuts held to SciPy, its errors, and how it runs."""

import itertools
import os
import signal
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracle import forest, partition, random_edges, rows
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

import spanwood

DISTANCES = pdist(np.random.default_rng(1).random((60, 2)))
PAIRS = (*np.triu_indices(60, 1), DISTANCES)
SCIPY_LINKAGE = hierarchy.linkage(DISTANCES, "single")


def smallest_members(source, target, count):
    """For each of the vertices 0 to `count` - 1, the smallest vertex in its component."""
    graph = sparse.coo_array((np.ones(len(source)), (source, target)), (count, count))
    return partition(connected_components(graph, directed=False)[1])


@pytest.mark.parametrize("maximum", [False, True])
def test_thresholds_with_ties_loops_and_isolated_vertices(maximum):
    source, target, weight = random_edges(edges=500)
    thresholds = [20, 0, 39, 7.5, -1, np.inf]
    found = spanwood.cluster((source, target, weight), threshold=thresholds, maximum=maximum, vertex_count=310)
    assert found.vertices.tolist() == list(range(310))
    for threshold, labels, numbers, summary in zip(
        thresholds, found.labels.T, found.numbers.T, found.report["cuts"], strict=True
    ):
        joins = weight >= threshold if maximum else weight <= threshold
        expected = smallest_members(source[joins], target[joins], 310)
        assert labels.tolist() == expected
        assert numbers.tolist() == np.unique(expected, return_inverse=True)[1].tolist()
        assert summary["clusters"] == len(set(expected))
    solved = spanwood.solve((source, target, weight), maximum=maximum, vertex_count=310)
    assert np.array_equal(found.labels, solved.clusters(thresholds))
    assert spanwood.cluster((source, target, weight), vertex_count=310).labels.tolist() == solved.clusters().tolist()


def test_counts_and_the_linkage_are_scipys():
    found = spanwood.cluster(PAIRS, clusters=[1, 7, 60], linkage=True)
    assert np.array_equal(found.linkage(), SCIPY_LINKAGE)
    assert np.array_equal(found.linkage(), spanwood.solve(PAIRS).linkage())
    for labels, count in zip(found.labels.T, [1, 7, 60], strict=True):
        assert labels.tolist() == partition(hierarchy.fcluster(SCIPY_LINKAGE, count, "maxclust"))


FRAME = pd.DataFrame(dict(zip(("source", "target", "distance"), PAIRS, strict=True)))


def saved(path, write):
    write(path)
    return path


@pytest.mark.parametrize(
    "make",
    [
        lambda: np.column_stack(PAIRS),
        lambda: FRAME,
        lambda: pl.from_pandas(FRAME),
        lambda: pa.Table.from_pandas(FRAME).to_reader(100),
        lambda: sparse.csr_array(squareform(DISTANCES)),
        lambda: pd.DataFrame(squareform(DISTANCES)),
        lambda: (FRAME[at : at + 500] for at in range(0, len(FRAME), 500)),
        lambda: iter(rows(*PAIRS)),
        lambda: saved("edges.parquet", FRAME.to_parquet),
        lambda: [saved("a.csv", lambda path: FRAME.to_csv(path, index=False)), saved("b.parquet", FRAME.to_parquet)],
    ],
    ids=["array", "pandas", "polars", "stream", "sparse", "matrix", "batches", "rows", "file", "files"],
)
def test_every_kind_of_input(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"format": "matrix"} if getattr(make(), "shape", 0) == (60, 60) and not sparse.issparse(make()) else {}
    found = spanwood.cluster(make(), threshold=0.1, **options)
    assert found.labels.tolist() == partition(hierarchy.fcluster(SCIPY_LINKAGE, 0.1, "distance"))
    dense = spanwood.cluster(make(), min_cluster_size=4, **options)
    assert dense.numbers.max() > 0
    assert dense.labels.tolist() == spanwood.cluster(PAIRS, min_cluster_size=4).labels.tolist()


def test_a_saved_forest_keeps_its_direction(tmp_path):
    spanwood.solve([(1, 2, 0.9), (2, 3, 0.1), (1, 3, 0.2)], tmp_path / "forest.spw", maximum=True)
    found = spanwood.cluster(tmp_path / "forest.spw", threshold=0.5)
    assert (found.labels.tolist(), found.report["maximum"]) == ([1, 1, 3], True)


@pytest.mark.parametrize("ids", [[-5, -1, 0, 2**62, 2**62 + 1], [0, 1, 2**63, 2**63 + 1, 2**64 - 1], list("abcdé")])
def test_ids_keep_their_type_beside_noise(ids):
    a, b, c, d, e = ids
    edges = [(a, b, 1), (b, c, 5), (c, d, 2), (d, e, 40)]
    found, expected = spanwood.cluster(edges, min_cluster_size=2, min_samples=1), [a, a, c, c, None]
    assert found.vertices.dtype == found.labels.dtype == spanwood.solve(edges).vertices.dtype
    assert (found.labels.tolist(), found.numbers.tolist()) == (expected, [0, 0, 1, 1, -1])
    for table in (found.to_arrow(), pa.Table.from_pandas(found.to_pandas())):
        assert table.to_pydict() == {"vertex": ids, "hdbscan": expected}


@pytest.mark.parametrize(
    "options", [{"threshold": 1}, {"threshold": [1, 2]}, {"min_cluster_size": 2}, {"label": "central"}]
)
def test_a_graph_without_vertices(options):
    found = spanwood.cluster(np.empty((0, 3)), linkage=True, **options)
    assert found.labels.shape == found.numbers.shape == (0, *np.shape(options.get("threshold")))
    assert (len(found.to_pandas()), found.linkage().shape) == (0, (0, 4))


def test_central_labels_are_the_centroids_of_the_trees():
    edges = random_edges(edges=500)
    found = spanwood.cluster(edges, threshold=15, label="central")
    trees = nx.Graph((u, v) for u, v, weight in forest(rows(*edges)) if weight <= 15)
    trees.add_nodes_from(found.vertices.tolist())
    # The vertices with the least sum of distances in a tree are its centroids.
    expected = {}
    for members in nx.connected_components(trees):
        expected |= dict.fromkeys(members, min(nx.barycenter(trees.subgraph(members).copy())))
    assert dict(rows(found.vertices, found.labels)) == expected
    assert np.array_equal(found.numbers, spanwood.cluster(edges, threshold=15).numbers)


def test_only_what_was_asked_for_is_held(tmp_path):
    written = spanwood.cluster(PAIRS, tmp_path / "labels.csv", threshold=0.1)
    assert repr(written) == f"<spanwood.Clustering vertices=60 threshold_0.1={written.report['cuts'][0]['clusters']}>"
    with pytest.raises(ValueError, match=r"went to .*labels\.csv"):
        written.to_pandas()
    with pytest.raises(ValueError, match="give linkage=True"):
        written.linkage()
    with pytest.raises(ValueError, match="no labels were asked for"):
        spanwood.cluster(PAIRS, linkage=True).to_pandas()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"threshold": 1, "clusters": 2}, ValueError, "not both"),
        ({"threshold": 1, "min_cluster_size": 5}, ValueError, "takes no cut"),
        ({"clusters": 2, "min_samples": 5}, ValueError, "takes no cut"),
        ({"min_cluster_size": 5, "maximum": True}, ValueError, "needs distances"),
        ({"min_cluster_size": 1}, ValueError, "at least 2"),
        ({"min_samples": -1}, ValueError, "min_samples must be a whole number"),
        ({"threshold": np.nan}, ValueError, "NaN"),
        ({"threshold": "0.5"}, TypeError, "takes a number"),
        ({"threshold": []}, ValueError, "is empty"),
        ({"clusters": 0}, ValueError, "at least 1"),
        ({"label": "middle"}, ValueError, "central"),
        ({"keep_names": "missing.csv"}, ValueError, "missing.csv"),
        ({"output_format": "csv"}, ValueError, "needs an output"),
        ({"spreadsheet": True}, ValueError, "needs an output"),
        ({"maximum": True, "minimum": True}, ValueError, "maximum"),
        ({"treshold": 1}, TypeError, "no option 'treshold'"),
    ],
)
def test_senseless_arguments_raise_before_an_edge_is_taken(options, error, words):
    edges = iter([(0, 1, 2)])
    with pytest.raises(error, match=words):
        spanwood.cluster(edges, **options)
    assert list(edges) == [(0, 1, 2)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"newick": "edges.csv"}, "also an input"),
        ({"sizes": "old.csv", "keep_names": "old.csv"}, "also an input"),
        ({"output": "old.csv", "profile": "old.csv"}, "name two files"),
        ({"output": "old.csv", "sizes": "sizes.mtx"}, "written as a table"),
        ({"output": "old.csv", "newick": "new.nwk", "min_cluster_size": 2}, "weighs -1"),
    ],
)
def test_a_failed_call_leaves_every_file_as_it_was(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    files = {"edges.csv": "a,b,-1\n", "old.csv": "vertex,component\na,a\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=words):
        spanwood.cluster("edges.csv", **options)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_warnings_are_pythons_and_point_at_the_caller():
    with pytest.warns(UserWarning) as caught:
        found = spanwood.cluster([(0, 1, -2), (1, 2, 1)], clusters=9, linkage=True)
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert "3 clusters, not 9" in str(caught[0].message) and "no negative heights" in str(caught[1].message)
    assert (found.linkage()[:, 2].tolist(), found.report["origin"]) == ([0, 3], -2)


def test_ctrl_c_stops_a_run_and_leaves_no_file(tmp_path):
    def press(progress):
        if progress.done:
            os.kill(os.getpid(), signal.SIGINT)

    # A shell starts background jobs with this signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            endless = itertools.repeat(np.ones((1000, 3)))
            spanwood.cluster(endless, tmp_path / "labels.csv", "16M", newick=tmp_path / "trees.nwk", progress=press)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not list(tmp_path.iterdir())


def test_labels_that_pass_through_scratch_space():
    source, target, weight = random_edges(vertices=250_000, edges=250_000)
    found = spanwood.cluster((source, target, weight), memory="16M", clusters=1 << 17, vertex_count=250_000)
    assert found.report["io"]["scratch_written_bytes"] > 0
    assert np.array_equal(
        found.labels, spanwood.solve((source, target, weight), vertex_count=250_000).clusters(clusters=1 << 17)
    )


def test_the_files_are_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("edges.csv", index=False)
    files = {"output": "labels.txt", "sizes": "sizes.csv", "profile": "profile.tsv", "newick": "trees.nwk"}
    files["html"] = "page.html"
    options = {"output_format": "csv", "label": "central", "threshold": 0.1, **files}
    spanwood.cluster("edges.csv", checkpoint="saved", **options)
    ours = [(tmp_path / name).read_bytes() for name in files.values()]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    paths = os.pathsep.join(filter(None, sys.path))
    command = [sys.executable, "-m", "spanwood", "cluster", "edges.csv", "-q", *flags]
    subprocess.run(command, env={**os.environ, "PYTHONPATH": paths}, check=True)
    assert ours == [(tmp_path / name).read_bytes() for name in files.values()]
    assert not (tmp_path / "saved").exists()
