"""The files that `cluster` writes, read back by other programs; and names that are kept from such a file."""

import io
from collections import Counter
from itertools import combinations, pairwise

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from Bio import Phylo
from oracle import random_edges, rows
from pyarrow import parquet
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

import spanwood

AWKWARD = [
    "O'Hara",
    "two words",
    "a_b",
    "(x)",
    "a,b",
    "c:1",
    "end;",
    "[note]",
    '"q"',
    "naïve",
    "1.5",
    "tab\there",
    "007",
]


@pytest.mark.parametrize("maximum", [False, True])
def test_newick_has_the_names_and_the_distances_of_the_linkage(tmp_path, maximum):
    names = np.array(sorted(AWKWARD + [f"taxon{number}" for number in range(12)]), object)
    distances = pdist(np.random.default_rng(3).random((len(names), 2)) / 2)
    source, target = np.triu_indices(len(names), 1)
    edges = [
        (names[source], names[target], 1 - distances if maximum else distances),
        ("x", "y", 0.5),
        ("z z", "z z", 0),
    ]
    found = spanwood.cluster(edges, newick=tmp_path / "trees.nwk", linkage=True, maximum=maximum)
    text = (tmp_path / "trees.nwk").read_text(encoding="utf-8")
    tree, pair, lone = Phylo.parse(io.StringIO(text), "newick")
    leaves = {leaf.name: leaf for leaf in tree.get_terminals()}
    assert sorted(leaves) == names.tolist()
    assert [(leaf.name, leaf.branch_length) for leaf in pair.get_terminals()] == [("x", 0.5), ("y", 0.5)]
    assert lone.root.name == "z z"
    # The path between two leaves goes up to the height at which they join, and down again.
    heights = [tree.distance(leaves[u], leaves[v]) / 2 for u, v in combinations(names, 2)]
    assert heights == pytest.approx(hierarchy.cophenet(hierarchy.linkage(distances, "single")))
    ours = squareform(hierarchy.cophenet(found.linkage()))[: len(names), : len(names)]
    assert heights == pytest.approx(squareform(ours))


def readings(path):
    """The columns of a Parquet file, as each of three programs reads them."""
    table = duckdb.read_parquet(str(path))
    by_duckdb = dict(zip(table.columns, map(list, zip(*table.fetchall(), strict=True)), strict=True))
    return [parquet.read_table(path).to_pydict(), pl.read_parquet(path).to_dict(as_series=False), by_duckdb]


@pytest.mark.parametrize(
    ("rename", "kind"),
    [
        (lambda ids: ids - 100, pa.int64()),
        (lambda ids: ids.astype(np.uint64) + np.uint64(2**63), pa.uint64()),
        (lambda ids: np.char.add("né ", ids.astype(str)), pa.string()),
    ],
    ids=["signed", "unsigned", "names"],
)
@pytest.mark.parametrize("options", [{"min_cluster_size": 3}, {"min_cluster_size": 900}, {"threshold": [3, 9.5]}])
def test_labels_in_parquet(tmp_path, rename, kind, options):
    source, target, weight = random_edges()
    edges, path = (rename(source), rename(target), weight), tmp_path / "labels.parquet"
    report = spanwood.cluster(edges, path, **options).report
    expected = spanwood.cluster(edges, **options).to_arrow()
    assert readings(path) == [expected.to_pydict()] * 3
    table = parquet.read_table(path)
    assert (table.column_names[0], set(table.schema.types)) == ("vertex", {kind})
    assert table.column(1).null_count == report["cuts"][0]["noise"]
    assert (table.column(1).null_count > 0) == ("min_cluster_size" in options)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_sizes_profile_and_linkage_are_those_of_scipys_cuts(tmp_path, ending):
    distances = pdist(np.random.default_rng(4).integers(0, 30, (50, 2)), "cityblock")
    tree = hierarchy.linkage(distances, "single")
    paths = {name: tmp_path / f"{name}.{ending}" for name in ("sizes", "profile", "linkage")}
    found = spanwood.cluster((*np.triu_indices(50, 1), distances), threshold=[4, 2], **paths)
    sizes, profile, linkage = (getattr(pd, f"read_{ending}")(path) for path in paths.values())
    counted = [sorted(Counter(labels.tolist()).items()) for labels in found.labels.T]
    assert rows(sizes["cluster"], sizes["size"]) == counted[0] + counted[1]
    assert sizes["cut"].astype(int).tolist() == [4] * len(counted[0]) + [2] * len(counted[1])
    assert profile["weight"].tolist() == np.unique(tree[:, 2]).tolist()
    for weight, *figures in profile.itertuples(index=False):
        expected = np.bincount(hierarchy.fcluster(tree, weight, "distance"))[1:]
        assert figures == [len(expected), (expected == 1).sum(), expected.max()]
    assert np.array_equal(hierarchy.cophenet(linkage.to_numpy(float)), hierarchy.cophenet(tree))


def chains(*groups):
    """Edges of weight 1 along each group, and of distinct weights from 40 up from the first group to the others."""
    edges = [(u, v, 1) for group in groups for u, v in pairwise(group)]
    return edges + [(groups[0][0], group[0], weight) for weight, group in enumerate(groups[1:], 40)]


NAMINGS = {
    "numbers": lambda number: number,
    "quoted": lambda number: f'#{number:02}, "x"',
    "zeros": lambda number: f"{number:03}",
}


@pytest.mark.parametrize("ending", ["csv", "tsv", "parquet"])
@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize(
    "options", [{"threshold": [1, 50]}, {"min_cluster_size": 3, "min_samples": 1}], ids=["cuts", "hdbscan"]
)
def test_names_are_kept_from_an_earlier_file(tmp_path, ending, naming, options):
    def graph(*groups):
        return chains(*([NAMINGS[naming](number) for number in group] for group in groups))

    def name(number):
        return str(NAMINGS[naming](number))

    path, is_hdbscan = tmp_path / f"labels.{ending}", "min_samples" in options
    # HDBSCAN leaves 5 and 99 without a label, and they are the first and the last row.
    report = spanwood.cluster(graph([20, 21, 22], [30, 31, 32, 33], [40, 41, 42], [5], [99]), path, **options).report
    assert report["cuts"][0]["noise"] == 2 * is_hdbscan
    # A smaller id joins the first cluster, the next two merge, and new vertices make a cluster with the lone 5.
    later = graph([10, 20, 21, 22], [30, 31, 32, 33, 40, 41, 42], [1, 2, 5], [99])
    found = spanwood.cluster(later, keep_names=path, **options)
    labels = found.labels.reshape(len(found.vertices), -1)
    third, lone = (name(1), None) if is_hdbscan else (name(5), name(99))
    assert labels[:, 0].tolist() == [third] * 3 + [name(20)] * 4 + [name(30)] * 7 + [lone]
    assert is_hdbscan or set(labels[:, 1]) == {name(5)}
    summary = found.report["cuts"][0]
    assert [summary[key] for key in ("kept_names", "merges", "splits")] == [2 if is_hdbscan else 4, 1, 0]

    # The new labels may replace the earlier ones, and are then kept in their turn.
    spanwood.cluster(later, path, keep_names=path, **options)
    assert spanwood.cluster(later, keep_names=path, **options).labels.tolist() == found.labels.tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "tsv", "parquet"])
def test_an_earlier_file_of_nothing_but_noise_gives_no_warning(tmp_path, ending):
    edges, path = chains([1, 2, 3], [4, 5, 6]), tmp_path / f"labels.{ending}"
    assert spanwood.cluster(edges, path, min_cluster_size=9).report["cuts"][0]["noise"] == 6
    found = spanwood.cluster(edges, min_cluster_size=3, min_samples=1, keep_names=path)
    assert (found.labels.tolist(), found.report["cuts"][0]["kept_names"]) == (["1"] * 3 + ["4"] * 3, 0)


def test_the_larger_side_of_a_split_keeps_the_name(tmp_path):
    spanwood.cluster(chains(list("abcde")), tmp_path / "labels.csv", threshold=1)
    found = spanwood.cluster(chains(list("ab"), list("cde")), threshold=1, keep_names=tmp_path / "labels.csv")
    assert found.labels.tolist() == ["a~2", "a~2", "a", "a", "a"]
    assert (found.numbers.tolist(), found.report["cuts"][0]["splits"]) == ([0, 0, 1, 1, 1], 1)
