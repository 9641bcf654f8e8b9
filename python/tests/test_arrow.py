"""Arrow files and streams, as Polars and pyarrow write them."""

import gzip

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from oracle import found
from typed_tables import CHECKS, EDGES, total

import spanwood
import spanwood.dask
from spanwood.dask._local_cluster import local_client

ROWS = 5000


def writer(new, rows=None, **options):
    def save(table, path):
        with new(str(path), table.schema, options=pa.ipc.IpcWriteOptions(**options)) as out:
            out.write_table(table, rows)

    return save


def gzipped(save):
    def packed(table, path):
        save(table, path)
        path.write_bytes(gzip.compress(path.read_bytes(), 1))

    return packed


WRITERS = {
    "file": writer(pa.ipc.new_file),
    "lz4": writer(pa.ipc.new_file, 1500, compression="lz4"),
    "zstd stream": writer(pa.ipc.new_stream, 70, compression="zstd"),
    "gzip file": gzipped(writer(pa.ipc.new_file, 1500)),
    "gzip stream": gzipped(writer(pa.ipc.new_stream, 1500)),
    "polars": lambda table, path: pl.DataFrame(table).write_ipc(path),
    "polars zstd": lambda table, path: pl.DataFrame(table).lazy().sink_ipc(path, compression="zstd"),
    "polars stream": lambda table, path: pl.DataFrame(table).write_ipc_stream(path, compression="lz4"),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("check", CHECKS)
def test_tables(check, tmp_path):
    check(writer(pa.ipc.new_file, 40, compression="lz4"), tmp_path / "t.arrow")


@pytest.mark.parametrize("save", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize("layout", ["numbers", "strings", "views", "shuffled views", "dictionary"])
def test_every_layout_gives_the_forest_of_its_rows(save, layout, tmp_path):
    random = np.random.default_rng(7)
    ids = random.integers(0, 2000, (2, ROWS)).tolist()
    if layout != "numbers":
        ids = [[f"n{id}" + "x" * (id % 20 if id else 50_000) for id in end] for end in ids]
    weights = pa.array(random.random(ROWS), mask=random.random(ROWS) < 0.1)
    ends = [pa.array(end, pa.string_view() if "views" in layout else None) for end in ids]
    if layout == "dictionary":
        ends = [end.dictionary_encode() for end in ends]
    if layout == "shuffled views":
        ends = [
            pl.Series(end[::-1]).gather(np.arange(ROWS)[::-1]).to_arrow(compat_level=pl.CompatLevel.newest())
            for end in ids
        ]
    nested = pa.array([{"tags": ["a", "long enough for a buffer"], "pair": (1, 2)}] * ROWS)
    columns = {"about": nested, "source": ends[0], "none": pa.nulls(ROWS), "target": ends[1], "weight": weights}
    save(pa.table(columns), tmp_path / "t.arrow")
    expected = spanwood.solve(list(zip(*ids, weights.to_numpy(zero_copy_only=False), strict=True)), skip_nan=True)
    assert found(spanwood.solve(tmp_path / "t.arrow", memory="16M", skip_nan=True)) == found(expected)


def test_columns_beside_and_inside_nested_ones(tmp_path):
    one = pa.array([1, 2])
    table = {
        "map": pa.array([[("a", 1)]] * 2, pa.map_(pa.string(), pa.int8())),
        "view": pa.array([[1]] * 2, pa.list_view(pa.int8())),
        "fixed": pa.array([[1]] * 2, pa.list_(pa.int8(), 1)),
        "coded": pa.ListArray.from_arrays([0, 1, 2], pa.array(["a", "b"]).dictionary_encode()),
        "sparse": pa.UnionArray.from_sparse(pa.array([0, 0], pa.int8()), [one]),
        "dense": pa.UnionArray.from_dense(pa.array([0, 0], pa.int8()), pa.array([0, 1], pa.int32()), [one]),
        "runs": pa.RunEndEncodedArray.from_arrays([2], [5]),
        "edge": pa.StructArray.from_arrays([pa.array([5, 6])], ["cost"], mask=pa.array([False, True])),
        "source": one.dictionary_encode(),
        "target": pa.array([2, 3]),
    }
    WRITERS["file"](pa.table(table), tmp_path / "t")
    assert total(tmp_path / "t", weight="edge.cost", skip_nan=True) == 5
    WRITERS["file"](pa.table(table).select(["source", "target", "runs"]), tmp_path / "t")
    with pytest.raises(ValueError, match="run-end encoded"):
        spanwood.solve(tmp_path / "t")


@pytest.mark.parametrize(
    ("new", "deltas"), [(pa.ipc.new_file, True), (pa.ipc.new_stream, True), (pa.ipc.new_stream, False)]
)
def test_a_dictionary_may_grow_or_be_replaced(new, deltas, tmp_path):
    def batch(step):
        names = [f"n{at}" for at in range(0 if deltas else step, step + 2)]
        ends = [pa.DictionaryArray.from_arrays([len(names) - back] * 30, names) for back in (2, 1)]
        return pa.record_batch([*ends, pa.array([step] * 30)], ["source", "target", "weight"])

    writer(new, emit_dictionary_deltas=deltas)(pa.Table.from_batches(map(batch, range(9))), tmp_path / "t")
    assert found(spanwood.solve(tmp_path / "t")) == found(
        spanwood.solve([(f"n{at}", f"n{at + 1}", at) for at in range(9)])
    )


@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_a_dictionary_in_scratch_space_is_not_read_for_each_row(new, tmp_path):
    rows, random = 30_000, np.random.default_rng(7)
    names = pa.array([f"a vertex with the number {at}" if at % 50 else None for at in range(100_000)])
    indices = random.integers(0, len(names), (2, rows))
    ends = [pa.DictionaryArray.from_arrays(pa.array(end, mask=end % 70 == 0), names) for end in indices]
    table = pa.table([*ends, random.random(rows)], ["source", "target", "weight"])
    writer(new)(table, tmp_path / "coded")
    writer(new)(
        pa.table([*(end.dictionary_decode() for end in ends), table[2]], table.column_names), tmp_path / "plain"
    )
    with pytest.warns(UserWarning, match="neither end"):
        coded, plain = (
            spanwood.solve(tmp_path / name, memory="16M", where=["source!=", "target!="]) for name in ("coded", "plain")
        )
    assert found(coded) == found(plain)
    io = coded.report["io"]
    assert names.nbytes < io["scratch_written_bytes"] and io["scratch_read_bytes"] < 8 * io["scratch_written_bytes"]


@pytest.mark.parametrize("name", ["file", "zstd stream"])
def test_a_cut_off_or_damaged_file_is_refused_and_never_panics(name, tmp_path):
    path = tmp_path / "t"
    WRITERS[name](pa.table(EDGES.astype({"source": str, "target": "category"})).replace_schema_metadata(), path)
    whole, refused = path.read_bytes(), 0
    for end in (len(whole) // 2 + 1, len(whole) - 1):
        path.write_bytes(whole[:end])
        with pytest.raises(ValueError, match="cut off"):
            spanwood.solve(path)
    for at in range(0, len(whole), 11):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x7F]) + whole[at + 1 :])
        try:
            spanwood.solve(path, memory="16M", threads=1)
        except (ValueError, MemoryError):
            refused += 1
    assert refused > 10


def test_the_end_of_a_stream(tmp_path):
    path = tmp_path / "t"
    writer(pa.ipc.new_stream)(pa.table(EDGES), path)
    whole = path.read_bytes()
    path.write_bytes(whole[:-8])
    with pytest.warns(UserWarning, match="no end mark"):
        assert total(path) == 13
    path.write_bytes(whole * 2)
    with pytest.raises(ValueError, match="followed by other bytes"):
        spanwood.solve(path)
    writer(pa.ipc.new_stream, use_legacy_format=True)(pa.table(EDGES), path)
    assert total(path, format="arrow") == 13


def test_dask_divides_a_file_and_its_parts_choose_alike(tmp_path):
    """The later record batches alone would be asked about."""
    notes = ["text"] * 100 + ["7"] * (ROWS - 100)
    table = pa.table({"x": range(ROWS), "y": range(1, ROWS + 1), "km": [2] * ROWS, "note": notes})
    WRITERS["lz4"](table, tmp_path / "t.arrow")
    with local_client(workers=1, threads=1, memory=16 << 20) as client:
        result = spanwood.dask.solve(tmp_path / "t.arrow", tmp_path / "f.tsv", client=client, part_size=10_000)
    assert result.report["total_weight"] == 2 * ROWS and result.report["parts"] > 1
