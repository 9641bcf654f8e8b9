"""`minimum_spanning_tree`, `linkage` and `clusters` beside SciPy's."""

import numpy as np
import pytest
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse import csgraph
from scipy.spatial.distance import pdist

import spanwood


def assert_as_scipy(matrix):
    ours, theirs = spanwood.minimum_spanning_tree(matrix), csgraph.minimum_spanning_tree(matrix)
    assert (type(ours), ours.dtype, ours.shape, ours.nnz) == (type(theirs), theirs.dtype, theirs.shape, theirs.nnz)
    assert (ours != theirs).nnz == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "form",
    [
        sparse.csr_array,
        sparse.csr_matrix,
        sparse.csc_array,
        sparse.coo_matrix,
        sparse.lil_array,
        sparse.tril,
        lambda matrix: matrix + matrix.T,
        lambda matrix: -matrix.astype(np.float32),
        lambda matrix: matrix.toarray(),
        lambda matrix: matrix.toarray().tolist(),
        lambda matrix: sparse.csr_matrix(matrix).todense(),
        lambda matrix: np.where(matrix.toarray() > 0.8, np.inf, np.where(matrix.toarray() < 0.1, np.nan, 0) + matrix),
        lambda matrix: np.ma.masked_less(matrix.toarray(), 0.3),
    ],
)
def test_the_same_matrix_as_scipy(form, seed):
    assert_as_scipy(form(sparse.random_array((80, 80), density=0.01 + 0.03 * seed, random_state=seed, format="csr")))


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64])
def test_a_symmetric_matrix_has_the_same_ties(dtype):
    matrix = np.triu(np.random.default_rng(4).integers(0, 3, (40, 40)))
    assert_as_scipy(sparse.csr_array((matrix + matrix.T).astype(dtype)))


def test_many_rows_and_a_hub_with_unsorted_indices():
    random, n = np.random.default_rng(5), 40_000
    ends = random.integers(0, n, (2, 2 * n))
    ends[0, :300] = ends[1, 300:600] = 0
    weights = random.random(2 * n) + (np.arange(2 * n) >= 600)
    matrix = sparse.csr_array((weights, tuple(ends)), (n, n))
    hub = slice(0, matrix.indptr[1])
    matrix.indices[hub], matrix.data[hub] = matrix.indices[hub][::-1].copy(), matrix.data[hub][::-1].copy()
    matrix.has_sorted_indices = False
    before = matrix.data.copy()
    assert_as_scipy(matrix)
    spanwood.minimum_spanning_tree(matrix, overwrite=True)
    assert (matrix.data == before).all()


def test_repeated_entries_mean_their_sum_and_no_entries_no_edges():
    assert_as_scipy(sparse.coo_array(([2.0, 2.0, 3.0, 1.0], ([0, 0, 0, 2], [1, 1, 2, 1])), (3, 3)))
    assert_as_scipy(sparse.csr_array((4, 4)))
    assert_as_scipy(np.zeros((1, 1)))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, np.float32, np.float64])
@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_repeated_entries_mean_what_they_do_to_scipy(layout, dtype):
    matrix = sparse.csr_array((np.array([100, 3, 90], dtype), [1, 2, 1], [0, 3, 3, 3]), (3, 3))
    matrix = {"csr": matrix, "csc": matrix.T, "coo": matrix.tocoo()}[layout]
    ours = spanwood.minimum_spanning_tree(matrix)
    assert matrix.nnz == 3
    assert spanwood.solve(matrix).arrays()[2].tolist() == ([1, 1] if dtype is bool else [3, 90])
    assert (ours != csgraph.minimum_spanning_tree(matrix)).nnz == 0


def test_a_dense_matrix_loses_only_zero_infinity_and_nan():
    dense = np.array([[0, 1e-9, 5, np.nan], [0, 0, -1e-300, np.inf], [0, 0, 0, -np.inf], [0, 0, 0, 0]])
    forest = spanwood.minimum_spanning_tree(dense).tocoo()
    assert (forest.row.tolist(), forest.col.tolist(), forest.data.tolist()) == ([0, 1], [1, 2], [1e-9, -1e-300])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("maximum", [False, True])
def test_the_manuals_recipe_cuts_a_linkage_as_clusters_does(dtype, maximum):
    thresholds = [step / 20 for step in range(1, 20)]
    result = spanwood.solve((np.arange(19) * 2, np.arange(19) * 2 + 1, np.array(thresholds, dtype)), maximum=maximum)
    for threshold in thresholds:
        weight = float(dtype(threshold))
        labels = hierarchy.fcluster(result.linkage(), 1 - weight if maximum else weight, "distance")
        assert len(set(labels)) == len(set(result.clusters(threshold)))


def test_an_edge_of_weight_zero_is_kept():
    forest = spanwood.minimum_spanning_tree(sparse.csr_array(([0.0, 5.0, 2.0], ([1, 0, 1], [0, 2, 2])), (3, 3))).tocoo()
    assert (forest.row.tolist(), forest.col.tolist(), forest.data.tolist()) == ([1, 1], [0, 2], [0, 2])


@pytest.mark.parametrize("matrix", [np.ones((2, 3)), np.ones(3), sparse.csr_array((2, 3))])
def test_a_matrix_must_be_square(matrix):
    with pytest.raises(ValueError, match=r"square|dimensions"):
        spanwood.minimum_spanning_tree(matrix)


@pytest.mark.parametrize("ids", [np.arange(50) + 3, np.arange(50) ** 3 - 9, np.array([f"p{i:02}" for i in range(50)])])
def test_linkage_and_clusters(ids):
    distances, (u, v) = pdist(np.random.default_rng(6).random((50, 2))), np.triu_indices(50, 1)
    result, expected = spanwood.solve((ids[u], ids[v], distances)), hierarchy.linkage(distances, "single")
    np.testing.assert_array_equal(result.linkage(), expected)

    def smallest(cut, criterion):
        labels = hierarchy.fcluster(expected, cut, criterion)
        return [ids[labels == label][0] for label in labels]

    thresholds = [expected[30, 2], 0.05]
    assert result.clusters(thresholds).T.tolist() == [smallest(cut, "distance") for cut in thresholds]
    assert result.clusters(clusters=7).tolist() == smallest(7, "maxclust")


def test_similarities_and_separate_components():
    result = spanwood.solve([(0, 1, 0.75), (1, 2, 0.25), (0, 2, 0.5)], maximum=True, vertex_count=4)
    assert result.linkage().tolist() == [[0, 1, 0.25, 2], [2, 4, 0.5, 3], [3, 5, np.inf, 4]]
    assert (result.clusters(0.75).tolist(), result.clusters().tolist()) == ([0, 0, 2, 3], [0, 0, 0, 3])
    with pytest.warns(UserWarning, match="2 separate components"):
        assert result.clusters(clusters=1).tolist() == [0, 0, 0, 3]
    with pytest.raises(ValueError, match="not both"):
        result.clusters(0.5, clusters=2)
