"""Every kind of in-memory input gives the forest that NetworkX finds."""

import sqlite3
import tracemalloc
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from oracle import forest, found, random_edges, rows
from scipy import sparse
from scipy.sparse import csgraph

import spanwood

U, V, W = random_edges()
EXPECTED = forest(rows(U, V, W))
TABLE = {"note": ["x"] * len(U), "dst": V, "cost": W, "src": U}
NAMES = np.array([f"é{number}" for number in range(300)])


def unaligned():
    records = np.zeros(len(U), [("tag", "u1"), ("source", "<u4"), ("target", "<i8"), ("weight", "<f8")])
    records["source"], records["target"], records["weight"] = U, V, W
    return records


def one_buffer():
    buffer = np.empty((100, 3), np.int64)
    for batch in np.split(np.column_stack([U, V, W]), 9):
        buffer[:] = batch
        yield buffer


CONTAINERS = {
    "array": lambda: np.column_stack([U, V, W]),
    "fortran decimals": lambda: np.asfortranarray(np.column_stack([U, V, W]).astype(float)),
    "reversed": lambda: (U[::-1], V[::-1], W[::-1]),
    "unaligned": unaligned,
    "unnamed fields": lambda: np.rec.fromarrays([U, V, W]),
    "lists": lambda: (U.tolist(), V.tolist(), W.tolist()),
    "rows": lambda: rows(U, V, W),
    "objects": lambda: np.column_stack([U, V, W]).astype(object),
    "decimals": lambda: (U, V, [Decimal(int(w)) for w in W]),
    "networkx": lambda: nx.MultiGraph([(u, v, {"w": w}) for u, v, w in rows(U, V, W)]).edges(data="w"),
    "dict": lambda: TABLE,
    "pandas": lambda: pd.DataFrame(TABLE, index=np.arange(len(U))[::-1]),
    "pandas unnamed": lambda: pd.DataFrame(np.column_stack([U, V, W])),
    "pandas nullable": lambda: pd.DataFrame(TABLE).convert_dtypes(),
    "pandas arrow": lambda: pd.DataFrame(TABLE).convert_dtypes(dtype_backend="pyarrow"),
    "pandas categories": lambda: pd.DataFrame(TABLE).astype({"src": "category"}),
    "arrow": lambda: pa.table(TABLE),
    "arrow chunks": lambda: pa.Table.from_batches(pa.table(TABLE).to_batches(7)),
    "arrow reader": lambda: pa.table(TABLE).to_reader(64),
    "mixed batches": lambda: [(U[:5], V[:5], W[:5]), (U[:0], V[:0]), pd.DataFrame(TABLE)[5:], rows(U, V, W)[:3]],
    "one buffer": one_buffer,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers(container):
    result = spanwood.solve(CONTAINERS[container]())
    assert found(result) == EXPECTED
    assert result.vertices.tolist() == sorted({*U, *V})


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g", ">i4", ">f8"])
@pytest.mark.parametrize("maximum", [False, True])
def test_types(dtype, maximum):
    u, v, w = random_edges(100, 400)
    columns = tuple(column.astype(dtype) for column in (u, v, w if dtype[0] == "u" else w - 20))
    for edges in (columns, [columns]):
        assert found(spanwood.solve(edges, maximum=maximum)) == forest(rows(*columns), maximum)


@pytest.mark.parametrize(
    "spell", [lambda v: v + 10**9, lambda v: v - 150, lambda v: v << 50, lambda v: ~v.astype("u8"), lambda v: 2 * v]
)
def test_ids_of_any_size(spell):
    result = spanwood.solve((spell(U), spell(V), W))
    assert found(result) == forest(rows(spell(U), spell(V), W))
    assert result.vertices.tolist() == np.union1d(spell(U), spell(V)).tolist()


def test_weights_stay_exact():
    for weights in ([-(2**63), 2**63 - 1], [2**64 - 1, 2**64 - 2], [-np.inf, np.inf], np.float32([0.1, 1e-45])):
        assert spanwood.solve(([0, 1], [1, 2], weights)).arrays()[2].tolist() == sorted(weights)
    assert spanwood.solve(([0], [1], np.float32([0.1]))).arrays()[2].dtype == np.float32
    assert spanwood.solve([(0, 1, np.inf)]).report["total_weight"] == np.inf
    assert found(spanwood.solve((U, V))) == found(spanwood.solve(TABLE, unweighted=True)) == forest(rows(U, V, W**0))


@pytest.mark.parametrize(
    "column",
    [
        np.asarray,
        np.ndarray.tolist,
        np.char.encode,
        lambda names: pd.Series(names, dtype="string"),
        lambda names: pd.Series(names, dtype=pd.CategoricalDtype([*NAMES[::-1], "unused"])),
        lambda names: pa.array(["skipped", *names])[1:],
        lambda names: pa.array(names.tolist(), pa.string_view()),
        lambda names: pa.array(names).dictionary_encode(),
    ],
)
def test_names(column):
    result = spanwood.solve({"from": column(NAMES[U]), "to": column(NAMES[V]), "weight": W})
    assert found(result) == forest(rows(NAMES[U], NAMES[V], W))
    assert result.vertices.tolist() == sorted({*NAMES[U], *NAMES[V]})


def test_numbers_among_names_are_names():
    assert found(spanwood.solve([([10], [9], [1]), (["a"], [9], [2])])) == [("10", "9", 1), ("9", "a", 2)]


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "lil", "dok", "bsr", "dia"])
def test_matrices(layout):
    matrix = sparse.random_array((60, 60), density=0.02, random_state=3)
    result = spanwood.solve(matrix.asformat(layout))
    assert found(result) == forest(rows(matrix.row, matrix.col, matrix.data))
    assert result.vertices.tolist() == list(range(60))


def test_stored_zeros_and_repeated_entries_are_edges():
    order = np.argsort(U, kind="stable")
    csr = sparse.csr_matrix((W[order], V[order], np.searchsorted(U[order], np.arange(311))), (310, 310))
    for matrix in (sparse.coo_array((W, (U, V)), (310, 310)), csr, csr.T):
        result = spanwood.solve(matrix)
        assert (found(result), result.report["vertices"]) == (EXPECTED, 310)
        assert result.report["input"] == ["arrays, read in place"]


def test_dense_arrays_are_filtered_in_place():
    random = np.random.default_rng(3)
    u, v = random.integers(0, 1 << 14, (2, 1 << 20))
    # Two halves that only the heaviest edges join, so that the second read has some to keep.
    edges = u, v, random.random(len(u)) + (u % 2 != v % 2)
    result, loaded = spanwood.solve(edges), spanwood.solve(edges, strategy="memory")
    assert [phase["name"] for phase in result.report["phases"]].count("filter") == 2
    assert result.report["io"]["scratch_written_bytes"] == 0
    assert np.array_equal(result.arrays(), loaded.arrays())


def test_a_mapped_graph_larger_than_the_budget_is_not_copied(tmp_path):
    u, v, _ = random_edges(1 << 15, 700_000)
    w = np.random.default_rng(2).random(len(u)) + 1
    np.save(tmp_path / "edges.npy", np.column_stack([u, v, w]))
    edges = np.load(tmp_path / "edges.npy", mmap_mode="r")
    tracemalloc.start()
    result = spanwood.solve(edges, memory="16M", strategy="sort")
    copied = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert copied < edges.nbytes / 16
    assert result.report["io"]["scratch_written_bytes"] > 0
    order = np.argsort(u, kind="stable")
    matrix = sparse.csr_array((w[order], v[order], np.searchsorted(u[order], np.arange((1 << 15) + 1))))
    assert result.arrays()[2].tolist() == sorted(csgraph.minimum_spanning_tree(matrix).data)
    assert found(spanwood.solve(np.array_split(edges, 3), memory="16M")) == found(result)


@pytest.mark.parametrize("empty", [[], np.empty((0, 3)), ([], []), pd.DataFrame({"u": [], "v": []})])
def test_no_edges(empty):
    assert spanwood.solve(empty).linkage().shape == (0, 4)
    result = spanwood.solve(empty, vertex_count=3)
    assert (found(result), result.clusters().tolist()) == ([], [0, 1, 2])


@pytest.mark.parametrize(
    "weights",
    [
        pd.array([2**60 + 1, None], "Int64"),
        pa.array([2**60 + 1, None]),
        [2**60 + 1, None],
        np.ma.array([2**60 + 1, 0], mask=[False, True]),
        np.array([0.5, np.nan]),
    ],
)
def test_missing_weights(weights):
    with pytest.raises(ValueError, match=r"index 1.*: the weight is .*skip.nan"):
        spanwood.solve(([0, 1], [1, 2], weights))
    result = spanwood.solve(([0, 1], [1, 2], weights), skip_nan=True)
    assert found(result) in ([(0, 1, 2**60 + 1)], [(0, 1, 0.5)])
    assert (result.report["skipped_edges"], result.vertices.tolist()) == (1, [0, 1, 2])


@pytest.mark.parametrize(
    ("edges", "options", "error", "message"),
    [
        (np.zeros((3, 5)), {}, ValueError, r"\(3, 5\)"),
        ((U, V[1:]), {}, ValueError, "differ in length"),
        (np.array([[0, 1, 1], [1, 2.5, 1]]), {}, ValueError, "index 1: the vertex 2.5"),
        (np.float32([[0, 2**24 + 1]]), {}, ValueError, "holds exactly"),
        (np.array([[0, 1, 1], [1, 2, np.nan]]), {}, ValueError, "index 1: the weight is NaN"),
        (np.array([[0, 1], [1, -2]]), {"vertex_count": 3}, ValueError, 'index 1: the vertex "-2"'),
        ([(U, V), ([0], [300])], {"vertex_count": 300}, ValueError, 'index 900: the vertex "300"'),
        (pd.DataFrame({"u": ["a", None], "v": ["b", "c"]}), {}, ValueError, 'index 1.* no vertex in "u"'),
        (pa.table({"u": [1, 2], "v": [2, None]}), {"skip_nan": True}, ValueError, 'index 1.* no vertex in "v"'),
        ({"u": U, "v": V, "a": W, "b": W}, {}, ValueError, "could be any of"),
        ({"u": U, "v": V, "x": [None] * 899 + [1]}, {}, ValueError, 'index 0, "x": the weight is null'),
        ({"u": U, "v": V, "weight": [[1]] * 900}, {}, TypeError, "weights cannot be of type list"),
        (TABLE, {"weight": "absent"}, ValueError, "absent"),
        (TABLE, {"weight": "note"}, ValueError, 'the weight "x" is not a number'),
        ((U, V, W * 1j), {}, TypeError, "complex"),
        ((U > 1, V), {}, TypeError, "bool"),
        ([(U, V, W), (U, V)], {}, ValueError, "only some"),
        ([(0, 1), (1, 2, 3)], {}, ValueError, "two values or all three"),
        (((0, 1, 2), (1, 2, 3), (0, 2, 4)), {}, ValueError, "put edges in a list"),
        (sparse.csr_array((2, 3)), {}, ValueError, "square"),
        ((U, V), {"delimiter": ","}, ValueError, "does not apply"),
        (7, {}, TypeError, "cannot be a int"),
    ],
)
def test_bad_edges(edges, options, error, message):
    with pytest.raises(error, match=message):
        spanwood.solve(edges, **options)


def test_a_table_whose_weights_are_passed_over_warns():
    with pytest.warns(UserWarning, match="every edge weighs 1"):
        assert found(spanwood.solve({"u": [1], "v": [2], "x": ["heavy"]})) == [(1, 2, 1)]


def test_the_earliest_fault_is_reported():
    weights = np.ones(300_000)
    weights[[98_000, 99_000, 250_000]] = np.nan
    edges = np.zeros_like(weights), np.ones_like(weights), weights
    for container in (edges, [edges]):
        with pytest.raises(ValueError, match="index 98000:"):
            spanwood.solve(container)


def test_an_iterator_stays_on_the_callers_thread():
    database = sqlite3.connect(":memory:")
    database.execute("create table edges (u, v, w)")
    database.executemany("insert into edges values (?, ?, ?)", rows(U, V, W))
    assert found(spanwood.solve(database.execute("select * from edges"))) == EXPECTED
    database.close()


def test_the_forest_as_a_table():
    result = spanwood.solve((NAMES[U], NAMES[V], W))
    assert list(result.to_pandas().itertuples(index=False, name=None)) == found(result)
    assert found(spanwood.solve(result.to_arrow())) == found(result)
