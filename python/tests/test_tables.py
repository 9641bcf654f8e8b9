"""Tables in memory are read as their files are, and the options for tables apply to all that is in memory."""

import datetime
import uuid
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracle import forest, found, random_edges, rows
from scipy import sparse

import spanwood

pytestmark = pytest.mark.filterwarnings("error")

U, V, W = random_edges()
EXPECTED = forest(rows(U, V, W))
TRADES = pd.DataFrame({"buyer": U, "seller": V, "amount": W})
SQUARE = np.array([[0, 4, 30, 9], [4, 0, 27, 0], [30, 27, 0, 50], [9, 0, 50, 0]], float)
DISTANCES = pd.DataFrame(SQUARE, list("wxyz"), list("wxyz"))


def in_one_buffer(frame, size):
    buffers = {name: column.to_numpy()[:size].copy() for name, column in frame.items()}
    for start in range(0, len(frame), size):
        batch = {name: buffer[: len(frame) - start] for name, buffer in buffers.items()}
        for name, buffer in batch.items():
            buffer[:] = frame[name][start : start + size]
        yield batch


CONTAINERS = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
    "polars": pl.from_pandas,
    "lists": lambda frame: frame.to_dict("list"),
    "records": lambda frame: frame.to_records(index=False),
    "small batches": lambda frame: [frame[:0], *pa.Table.from_pandas(frame, preserve_index=False).to_batches(2)],
    "one buffer": lambda frame: in_one_buffer(frame, 7),
}


def random_table(seed):
    """A frame with two ends, some other columns in any order, and options for it."""
    random = np.random.default_rng(seed)
    size = random.choice([6, 40, 150])
    spell = (lambda ids: ids) if random.random() < 0.5 else (lambda ids: [f"v{id}" for id in ids])
    names = [("source", "target"), ("buyer", "seller"), ("id_l", "id_r")][random.integers(3)]
    columns = [(name, spell(random.integers(0, 30, size))) for name in names]
    others = {
        "weight": random.integers(0, 9, size),
        "amount": random.integers(0, 99, size) / 4,
        "spelled": [str(number / 2) for number in random.integers(0, 99, size)],
        "year": 2000 + np.arange(size),
        "note": [f"n{number}" for number in random.integers(0, 3, size)],
        "flag": random.random(size) < 0.5,
    }
    for name in random.permutation(list(others))[: random.integers(4)].tolist():
        is_inside = name in ("weight", "year", "note") and random.random() < 0.4
        columns.insert(0 if is_inside else len(columns), (name, others[name]))
    frame = pd.DataFrame(dict(columns))
    conditions = {"amount": "amount>=5.25", "spelled": "spelled<30", "note": "note!=n1", "flag": "flag=true"}
    options = {"where": [text for name, text in conditions.items() if name in frame and random.random() < 0.5]}
    if "note" in frame and random.random() < 0.3:
        options.update(source=("note", names[0]), target=("note", names[1]))
    return frame, {**options, "ids": "name" if random.random() < 0.2 else "auto"}


def outcome(edges, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            result = spanwood.solve(edges, threads=1, **options)
        except ValueError as error:
            return str(error).split(": ", 1)[1]
    return found(result), result.vertices.tolist(), result.report["filtered_edges"]


@pytest.mark.parametrize("seed", range(30))
def test_a_table_gives_the_forest_or_the_question_of_its_file(tmp_path, seed):
    frame, options = random_table(seed)
    frame.to_csv(tmp_path / "table.csv", index=False)
    expected = outcome(tmp_path / "table.csv", {**options, "header": True})
    for name, contain in CONTAINERS.items():
        assert outcome(contain(frame), options) == expected, name


def test_named_levels_of_the_index_come_first():
    sums = TRADES.groupby(["buyer", "seller"]).min()
    for table in (sums, sums.amount, pa.Table.from_pandas(sums), TRADES.set_index("buyer", drop=False)):
        assert found(spanwood.solve(table)) == EXPECTED
    assert found(spanwood.solve(sums, source=1, target=2, weight=3)) == EXPECTED


def test_an_index_without_a_name_is_never_used():
    shuffled = TRADES[["buyer", "seller"]].sample(frac=1, random_state=1)
    for table in (shuffled, pa.Table.from_pandas(shuffled), shuffled.rename_axis("__null_dask_index__")):
        assert found(spanwood.solve(table)) == forest(rows(U, V, W**0))


def test_an_index_that_may_surprise_is_warned_of():
    with pytest.warns(UserWarning, match='do not count the index "trade"'):
        assert found(spanwood.solve(TRADES.rename_axis("trade"), source=1, target=2, weight=3)) == EXPECTED
    with pytest.warns(UserWarning, match='the index "trade" was taken'):
        spanwood.solve(TRADES[["buyer", "seller"]].rename_axis("trade"))


def test_text_that_spells_numbers():
    text = TRADES.astype(str)
    assert found(spanwood.solve(text)) == forest(rows(U.astype(str), V.astype(str), W))
    assert found(spanwood.solve(text, vertex_count=300)) == EXPECTED
    for edges in (text, tuple(text[name] for name in text), rows(text.buyer, text.seller, W)):
        assert found(spanwood.solve(edges, ids="integer")) == EXPECTED
    table = {"from": ["100000", "1e+05"], "to": ["7", "8"]}
    with pytest.warns(UserWarning, match='index 1, "from": the text "1e.05" is kept as a name'):
        assert spanwood.solve(table).vertices.tolist() == ["100000", "1e+05", "7", "8"]
    assert spanwood.solve(table, ids="integer").vertices.tolist() == [7, 8, 100000]
    with pytest.raises(ValueError, match=r'index 1.*"x" is no exact whole number'):
        spanwood.solve((["1", "x"], ["2", "3"]), ids="integer")


@pytest.mark.parametrize("container", CONTAINERS)
def test_rows_with_neither_end_are_skipped(container):
    nodes = pd.DataFrame({"name": [f"n{number}" for number in range(150)]})
    frame = pd.concat([nodes, TRADES.set_axis(["_start", "_end", "cost"], axis=1)], ignore_index=True)
    with pytest.warns(UserWarning, match="index 0.* skipped 150 rows") as caught:
        assert found(spanwood.solve(CONTAINERS[container](frame))) == EXPECTED
    assert len(caught) == 1


def test_the_earliest_of_many_rows_without_ends_is_named():
    ends = np.ones(200_000)
    ends[[40_000, 70_000, 199_999]] = np.nan
    with pytest.warns(UserWarning, match="index 40000, .* skipped 3 rows"):
        spanwood.solve({"source": ends, "target": ends + 1}, threads=2)


@pytest.mark.parametrize(
    "edges",
    [
        np.column_stack([U, V, W]),
        (U, V, W),
        (U.tolist(), V, W),
        rows(U, V, W),
        sparse.coo_array((W, (U, V)), (300, 300)),
        TRADES.set_axis(["source", "target", "weight"], axis=1),
    ],
    ids=range(6),
)
def test_conditions_and_names_apply_to_all_edges(edges):
    kept = (W >= 5) & (U != 7)
    result = spanwood.solve(edges, where=["weight>=5", "source!=7"])
    assert (found(result), result.report["filtered_edges"]) == (forest(rows(U[kept], V[kept], W[kept])), sum(~kept))
    assert spanwood.solve(edges, where="weight>=5", unweighted=True).report["input_edges"] == sum(W >= 5)
    named = spanwood.solve(edges, ids="name")
    assert found(named) == forest(rows(U.astype(str), V.astype(str), W))
    assert named.vertices.tolist() == sorted(map(str, result.vertices))
    with pytest.raises(ValueError, match=r"score.*source.*target.*weight"):
        spanwood.solve(edges, where="score>1")


def test_a_sparse_matrix_keeps_its_isolated_vertices_as_names():
    result = spanwood.solve(sparse.csr_array(([5], ([2], [10])), (12, 12)), ids="name")
    assert (found(result), result.report["vertices"], result.report["input_edges"]) == ([("10", "2", 5)], 12, 1)


@pytest.mark.parametrize("container", CONTAINERS)
def test_the_name_of_the_weight_gives_one_warning(container):
    frame, contain = TRADES.rename(columns={"amount": "similarity"}), CONTAINERS[container]
    with pytest.warns(UserWarning, match='"similarity" looks like a similarity') as caught:
        assert found(spanwood.solve(contain(frame))) == EXPECTED
    assert [warning.filename for warning in caught] == [__file__]
    assert found(spanwood.solve(contain(frame), minimum=True)) == EXPECTED


def test_a_plain_table_is_read_in_place():
    for table in (TRADES, pl.from_pandas(TRADES), pa.table(TRADES.assign(note="x"))):
        assert spanwood.solve(table).report["input"] == ["arrays, read in place"]


def test_dates_are_compared_as_text():
    days = pd.to_datetime(["2024-05-17", "2024-06-01", None])
    frame = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "weight": 1, "day": days})
    for table in (frame, pa.table(frame), pl.from_pandas(frame), frame.assign(day=days.date)):
        assert found(spanwood.solve(table, where="day=2024-06-01")) == [(2, 3, 1)]
        assert found(spanwood.solve(table, where="day<2024-06-01")) == [(1, 2, 1)]


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["c", "b", "a", "unused"]), pl.Binary])
def test_the_names_of_polars(kind):
    frame = pl.DataFrame({"from": ["b", "a", "a"], "to": ["c", "b", "c"], "weight": [2**60 + 1, None, 3]})
    frame = frame.cast({"from": kind, "to": kind})
    chunks = pl.concat([frame[:1], frame[1:]], rechunk=False)
    for edges in (frame, chunks, frame.iter_slices(2), tuple(frame.get_columns())):
        assert found(spanwood.solve(edges, skip_nan=True)) == [("a", "c", 3), ("b", "c", 2**60 + 1)]


@pytest.mark.parametrize("kind", [pa.binary(), pa.large_binary(), pa.binary_view(), pa.binary(1)])
def test_binary_ids(kind):
    ends = {"from": pa.array([b"a", b"b"], kind), "to": pa.array([b"b", b"c"], kind)}
    assert found(spanwood.solve(pa.table({**ends, "weight": [None, 2]}), skip_nan=True)) == [("b", "c", 2)]
    with pytest.raises(ValueError, match="not UTF-8"):
        spanwood.solve(pa.table({**ends, "to": pa.array([b"b", b"\xff"], kind)}))


def test_decimal_ids_uuids_and_dates():
    ids = [Decimal(2**60 + 1), Decimal("7.00"), Decimal(8)]
    for column in (ids, pa.array(ids), pd.Series(ids), pl.Series(ids)):
        assert found(spanwood.solve((column[:2], column[1:]))) == [(7, 8, 1), (7, 2**60 + 1, 1)]
    with pytest.raises(ValueError, match=r"7\.5 is not a whole number"):
        spanwood.solve(([Decimal("7.5")], [1]))
    one, day = uuid.UUID(int=1), datetime.date(2024, 5, 17)
    assert found(spanwood.solve({"from": [one], "to": [day]})) == [(str(one), "2024-05-17", 1)]


@pytest.mark.parametrize(
    "matrix",
    [
        DISTANCES,
        DISTANCES.rename_axis("sample"),
        DISTANCES[list("zxwy")],
        DISTANCES.reset_index(),
        DISTANCES.astype(str),
        DISTANCES.where(np.tri(4, k=-1, dtype=bool)),
        DISTANCES.where(~np.tri(4, dtype=bool)),
        pl.from_pandas(DISTANCES.reset_index()),
    ],
    ids=range(8),
)
def test_a_table_whose_rows_are_named_as_its_columns_is_a_matrix(matrix):
    assert found(spanwood.solve(matrix)) == [("x", "z", 0), ("w", "x", 4), ("x", "y", 27)]


def test_a_matrix_without_names_for_its_rows_needs_the_format():
    for matrix, ids in ((SQUARE, range(4)), (pd.DataFrame(SQUARE), range(4)), (DISTANCES.to_dict("list"), "wxyz")):
        with pytest.raises(ValueError, match='format="matrix"'):
            spanwood.solve(matrix)
        expected = [(ids[1], ids[3], 0), (ids[0], ids[1], 4), (ids[1], ids[2], 27)]
        assert found(spanwood.solve(matrix, format="matrix")) == expected
    assert found(spanwood.solve(pd.DataFrame([[1, 2, 5], [2, 3, 6]]))) == [(1, 2, 5), (2, 3, 6)]
    assert found(spanwood.solve({"a": ["c", "b"], "b": ["b", "a"], "c": [1, 2]})) == [("b", "c", 1), ("a", "b", 2)]
    assert spanwood.solve(np.zeros((1, 1)), format="matrix").vertices.tolist() == [0]


def test_a_matrix_warns_of_its_direction_and_of_many_zeros():
    similarities = 1 - DISTANCES / 100
    for matrix, options, words in (
        (similarities, {}, "looks like a similarity"),
        (DISTANCES, {"maximum": True}, "looks like a distance"),
        (DISTANCES.where(np.tri(4, dtype=bool), 0), {}, "a zero means no edge"),
    ):
        with pytest.warns(UserWarning, match=words):
            spanwood.solve(matrix, **options)
    assert spanwood.solve(similarities, minimum=True).report["forest_edges"] == 3
    assert spanwood.solve(DISTANCES.where(np.tri(4, dtype=bool), 0), where="weight!=0").report["forest_edges"] == 3


def test_the_options_and_the_faults_of_a_matrix():
    numbered = pd.DataFrame(SQUARE[:3, :3], [101, 102, 9], [101, 102, 9])
    assert found(spanwood.solve(numbered, where="weight<10")) == [(101, 102, 4)]
    gap = DISTANCES.replace(4, np.nan)
    with pytest.raises(ValueError, match='the row "x", column "w": the weight is null or NaN'):
        spanwood.solve(gap)
    assert spanwood.solve(gap, skip_nan=True).report["total_weight"] == 36
    for matrix, words in ((DISTANCES[:2], "must be square"), (DISTANCES.rename({"w": "v"}), "the same names")):
        with pytest.raises(ValueError, match=words):
            spanwood.solve(matrix, format="matrix")
