"""HDBSCAN, held to scikit-learn."""

import numpy as np
import pytest
from oracle import partition
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

import spanwood


def blobs(seed, each=25):
    random = np.random.default_rng(seed)
    dense = [random.normal(random.uniform(0, 12, 2), spread, (each, 2)) for spread in (0.2, 0.4, 0.7, 1.1)]
    return random.permutation(np.vstack([*dense, random.uniform(0, 12, (each, 2))]))


def all_pairs(points):
    return *np.triu_indices(len(points), 1), pdist(points)


def theirs(distances, size, samples):
    model = HDBSCAN(min_cluster_size=size, min_samples=samples, metric="precomputed", copy=True)
    return model.fit(distances)


def ours(edges, size, samples=None, **options):
    return spanwood.cluster(edges, min_cluster_size=size, min_samples=samples, **options)


def assert_same_clusters(numbers, expected):
    assert np.array_equal(numbers < 0, expected < 0)
    assert partition(numbers) == partition(expected)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [2, 3, 5, 12, 200])
def test_the_selection_is_scikit_learns(seed, size):
    points = blobs(seed)
    expected = theirs(squareform(pdist(points)), size, 1).labels_
    assert (expected.max() >= 1) == (size < 200)
    assert_same_clusters(ours(all_pairs(points), size, 1).numbers, expected)


@pytest.mark.parametrize("seed", range(10))
def test_the_selection_on_trees_of_any_shape(seed):
    random = np.random.default_rng(seed)
    child = np.arange(1, 150)
    parent = np.maximum(0, child - random.integers(1, 2 + seed**2, len(child)))
    tree = sparse.csr_array((random.lognormal(0, 1, len(child)), (child, parent)), (150, 150))
    # A pair without an edge is further apart than any edge is long.
    distances = np.where((tree + tree.T).toarray() > 0, (tree + tree.T).toarray(), 1e9) * (1 - np.eye(150))
    assert_same_clusters(ours(tree, 2 + seed % 4, 1).numbers, theirs(distances, 2 + seed % 4, 1).labels_)


@pytest.mark.parametrize("samples", [2, 3, 8, None])
def test_mutual_reachability_gives_the_same_tree(samples):
    points = blobs(7)
    model, found = theirs(squareform(pdist(points)), 10, samples), ours(all_pairs(points), 10, samples, linkage=True)
    heights = model._single_linkage_tree_["value"]
    assert found.report["total_weight"] == pytest.approx(heights.sum(), rel=1e-12)
    assert np.array_equal(found.linkage()[:, 2], heights)
    # Mutual reachability makes ties, which the two programs split in different orders.
    assert adjusted_rand_score(model.labels_, found.numbers) > 0.9


def test_a_table_of_neighbours_with_repeated_pairs_and_self_loops():
    points, neighbours, samples = blobs(3), 30, 6
    distances, nearest = KDTree(points).query(points, neighbours)
    source, target, weight = np.repeat(np.arange(len(points)), neighbours), nearest.ravel(), distances.ravel()
    assert (source == target).sum() == len(points)
    once = np.unique(np.c_[np.minimum(source, target), np.maximum(source, target)], axis=0, return_index=True)[1]
    assert len(once) < 0.7 * len(source)
    # scikit-learn needs each pair on both sides of the diagonal, and the diagonal stored.
    both = np.r_[source[once], target[once]], np.r_[target[once], source[once]]
    model = theirs(sparse.csr_array((np.tile(weight[once], 2), both)), 8, samples)

    found = ours((source, target, weight), 8, samples)
    assert found.report["total_weight"] == pytest.approx(model._single_linkage_tree_["value"].sum(), rel=1e-12)
    assert adjusted_rand_score(model.labels_, found.numbers) > 0.9
    plain = once[source[once] != target[once]]
    heavier_copies = np.r_[source, target], np.r_[target, source], np.r_[weight + 1e-3, weight]
    for edges in ((source[plain], target[plain], weight[plain]), heavier_copies):
        other = ours(edges, 8, samples)
        assert other.report["total_weight"] == found.report["total_weight"]
        assert np.array_equal(other.numbers, found.numbers)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("copies", [2, 4, 6])
def test_points_that_coincide(seed, copies):
    # Six copies are a cluster that lasts until a distance of 0, and so has an infinite stability.
    points = blobs(seed, each=15)
    points = np.vstack([points, np.repeat(points[:5], copies - 1, axis=0)])
    expected = theirs(squareform(pdist(points)), 5, 1).labels_
    assert_same_clusters(ours(all_pairs(points), 5, 1).numbers, expected)


def test_a_cluster_of_coinciding_points_is_never_split():
    # Each group is a chain of zero weights, whose ids would let it fall into halves of two.
    edges = [(group + u, group + v, 0) for group in (0, 4) for u, v in ((0, 2), (1, 3), (2, 3))] + [(0, 4, 1)]
    assert ours(edges, 2, 1).labels.tolist() == [0] * 4 + [4] * 4
    assert ours([(u, v, weight or -0.0) for u, v, weight in edges], 2, 1).labels.tolist() == [0] * 4 + [4] * 4


def test_a_vertex_with_too_few_neighbours_is_noise():
    points = blobs(5)
    count, (source, target, weight) = len(points), all_pairs(points)
    alone = ours((source, target, weight), 10, 4)
    member = np.flatnonzero(alone.numbers >= 0)[0]
    # The edges are too long to change a core distance. One vertex has two neighbours, however often they are listed.
    few = [(count, member, 99.0), (member, count, 99.0), (count, count, 0.0), (count, count + 1, 0.0)]
    found = ours([(source, target, weight), *few], 10, 4, vertex_count=count + 3)
    assert found.numbers[count:].tolist() == [-1] * 3
    assert found.labels[count:].tolist() == [None] * 3
    assert_same_clusters(found.numbers[:count], alone.numbers)


@pytest.mark.parametrize("seed", range(3))
def test_components_are_as_if_infinitely_far_apart(seed):
    groups = [blobs(seed, each=8), blobs(seed + 10, each=8), np.random.default_rng(seed).normal(0, 1, (6, 2))]
    groups.append(groups[-1][:2])
    apart = sparse.block_diag([sparse.csr_array(squareform(pdist(points))) for points in groups])
    distances = np.where(apart.toarray() > 0, apart.toarray(), 1e300) * (1 - np.eye(apart.shape[0]))
    found = ours(apart, 5, 1)
    assert_same_clusters(found.numbers, theirs(distances, 5, 1).labels_)
    assert (found.numbers[-8:-2] >= 0).all() and (found.numbers[-2:] == -1).all()
    assert found.report["total_weight"] == pytest.approx(minimum_spanning_tree(apart).sum())


def test_the_order_of_the_rows_does_not_matter():
    source, target, weight = all_pairs(np.random.default_rng(1).integers(0, 14, (120, 2)))
    order = np.random.default_rng(2).permutation(len(source))
    first = ours((source, target, weight), 4, 3)
    assert first.numbers.max() >= 2
    assert first.labels.tolist() == ours((target[order], source[order], weight[order]), 4, 3).labels.tolist()
