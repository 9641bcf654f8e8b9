"""The command `extract` from and to Parquet, held to what pyarrow reads."""

import csv
import datetime
import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

ROWS = 3000


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        done = subprocess.run([sys.executable, "-m", "spanwood", *command.split()], capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    return run


def save_forest(table, rows, name="forest.parquet"):
    pq.write_table(table.select(["source", "target", "weight"]).take(rows), name)


def edges(count=ROWS):
    numbers = np.arange(count)
    return pa.table({"source": numbers, "target": numbers + 1, "weight": numbers % 7 / 2})


def rich_table():
    def column(value, kind=None):
        return pa.array([None if i % 5 == 0 else value(i) for i in range(ROWS)], kind)

    columns = {
        "flag": column(lambda i: i % 3 == 0),
        "small": column(lambda i: i % 200, pa.uint8()),
        "half": pa.array((np.arange(ROWS) % 9).astype(np.float16)),
        "price": column(lambda i: decimal.Decimal(i - 99).scaleb(-3), pa.decimal128(30, 3)),
        "day": column(lambda i: datetime.date(2024, 1, 1 + i % 28)),
        "when": column(lambda i: i * 10**9, pa.timestamp("ns", "Europe/Oslo")),
        "took": column(lambda i: i, pa.duration("ms")),
        "note": column(lambda i: "é" * (i % 300)),
        "blob": column(lambda i: bytes([255, i % 256])),
        "nothing": pa.nulls(ROWS),
        "tags": column(lambda i: [None if j == 2 else f"t{j}" for j in range(i % 4)]),
        "grid": column(lambda i: [[j] * (j % 3) for j in range(i % 60)]),
        "place": column(lambda i: {"x": i, "names": [str(i)] * (i % 2)}),
        "scores": column(lambda i: [(f"k{j}", j) for j in range(i % 3)], pa.map_(pa.string(), pa.int32())),
    }
    table = edges()
    for name, values in columns.items():
        table = table.append_column(name, values)
    return table


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"row_group_size": 700, "data_page_size": 300, "write_batch_size": 7, "dictionary_pagesize_limit": 200},
        {"data_page_version": "2.0", "use_dictionary": False, "compression": "zstd", "data_page_size": 999},
        {"use_deprecated_int96_timestamps": True},
    ],
)
def test_types_nulls_and_nesting_are_kept(run, layout):
    pq.write_table(rich_table(), "graph.parquet", **layout)
    table = pq.read_table("graph.parquet")
    rows = [i for i in np.flatnonzero(np.random.default_rng(1).random(ROWS) < 0.4) if not 700 <= i < 1400]
    save_forest(table, rows[::-1])
    run("extract graph.parquet --forest forest.parquet -o rows.parquet")
    assert pq.read_table("rows.parquet").equals(table.take(rows), check_metadata=True)


def test_the_bytes_do_not_depend_on_the_budget(run, tmp_path):
    count = 5000
    names = pa.array([f"{v:x>4000}" for v in range(count + 1)])
    table = pa.table({"source": names[:-1], "target": names[1:], "weight": np.arange(count)})
    pq.write_table(table, "graph.parquet", row_group_size=2000, use_dictionary=False, write_batch_size=20)
    save_forest(table, np.arange(1, count))
    run("convert forest.parquet -o forest.spw")
    tight = run("extract graph.parquet --forest forest.spw --memory 24M -o tight.parquet")
    roomy = run("extract graph.parquet --forest forest.spw --memory 1G -o roomy.parquet")
    assert "MiB written" in tight.stderr and "MiB written" not in roomy.stderr
    assert (tmp_path / "tight.parquet").read_bytes() == (tmp_path / "roomy.parquet").read_bytes()
    assert pq.read_table("tight.parquet") == table[1:]


def test_dropped_rows_do_not_shift_the_others(run):
    table = pa.table({"source": [1, None, 1, 2, 1], "target": [2, None, 2, 3, 2], "weight": [4, 1, None, 5, 4]})
    pl.from_arrow(table).with_row_index("row").write_parquet("graph.parquet")
    save_forest(table, [0, 3])
    run("extract graph.parquet --skip-nan --where row>0 --forest forest.parquet -o rows.parquet")
    assert pl.read_parquet("rows.parquet")["row"].to_list() == [3, 4]


def test_partitions_and_a_named_index_become_columns(run):
    frame = edges(6).to_pandas().assign(year=[2023, 2024] * 3, kind=list("aabbcc"))
    frame.to_parquet("graph", partition_cols=["year", "kind"], index=False)
    save_forest(edges(6), [0, 3, 4])
    for output, read in ("rows.parquet", pd.read_parquet), ("rows.csv", pd.read_csv):
        run(f"extract graph --forest forest.parquet -o {output}")
        assert read(output).to_dict("records") == frame.loc[[0, 4, 3]].to_dict("records")

    frame.drop(columns="source").rename_axis("source").to_parquet("indexed.parquet")
    for output, read in ("rows.parquet", pd.read_parquet), ("rows.csv", pd.read_csv):
        run(f"extract indexed.parquet --forest forest.parquet -o {output}")
        assert read(output).to_dict("records") == frame.loc[[0, 3, 4]].to_dict("records")


def test_an_empty_forest_gives_the_columns(run, tmp_path):
    pq.write_table(edges(3), "graph.parquet")
    (tmp_path / "empty").touch()
    run("extract graph.parquet --forest empty -o rows.parquet")
    assert pq.read_table("rows.parquet") == edges(0)
    assert run("extract graph.parquet --forest empty").stdout == "source\ttarget\tweight\n"


def test_parquet_becomes_text(run):
    table = rich_table().select(["source", "target", "weight", "flag", "price", "day", "when", "note"])
    table = table.append_column("odd", pa.array([{"text": 'a,"b"\nc', "value": float("nan")}] * ROWS))
    pq.write_table(table, "graph.parquet", row_group_size=1000)
    save_forest(table, [1, 2100])
    run("extract graph.parquet --forest forest.parquet -o rows.csv")
    with open("rows.csv", newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [
            ["source", "target", "weight", "flag", "price", "day", "when", "note", "odd.text", "odd.value"],
            ["1", "2", "0.5", "false", "-0.098", "2024-01-02", "1970-01-01 00:00:01+00:00", "é", 'a,"b"\nc', "NaN"],
            ["2100", "2101", "0.0", "", "", "", "", "", 'a,"b"\nc', "NaN"],
        ]


def test_text_becomes_parquet(run, tmp_path):
    (tmp_path / "graph.csv").write_text(
        'source;target;weight;zip;count;;count\n1;1.10;0,5;007;NA;"a;b";1\n1;2;9;1;1;c;1\n2;3;2;8;-3;;2,5\n'
    )
    (tmp_path / "forest.tsv").write_text("1\t1.10\t0.5\n2\t3\t2\n")
    run("extract graph.csv --forest forest.tsv -o rows.parquet")
    assert pq.read_table("rows.parquet") == pa.table(
        {
            "source": ["1", "2"],
            "target": ["1.10", "3"],
            "weight": [0.5, 2],
            "zip": ["007", "8"],
            "count": [None, -3],
            "column6": ["a;b", None],
            "count_7": [1, 2.5],
        }
    )
    run("extract forest.tsv --forest rows.parquet -o bare.parquet")
    assert pq.read_table("bare.parquet") == pq.read_table("rows.parquet").select(range(3))


def test_what_cannot_be_done_is_refused_and_leaves_no_file(run, tmp_path):
    pq.write_table(rich_table()[:9], "rich.parquet")
    pq.write_table(rich_table().select(["source", "target", "weight", "blob"])[:9], "binary.parquet")
    pq.write_table(edges(20), "plain.parquet")
    pq.write_table(edges(20).append_column("text", pa.array(["x" * 10**7] + [""] * 19)), "long.parquet")
    pl.from_arrow(edges(20)).write_ipc("plain.arrow")
    (tmp_path / "text.csv").write_text("source,target,weight\n0,1,0\n")
    save_forest(edges(), [1, 15])
    save_forest(edges(), [1], "first.parquet")
    before = sorted(tmp_path.iterdir())
    for arguments, status, words in [
        ("rich.parquet -o out.csv", 2, '"tags.list.element" holds lists, which text cannot hold; write .parquet'),
        ("rich.parquet -o out.parquet", 2, "no row for its edge"),
        ("rich.parquet plain.parquet -o out.parquet", 2, "plain.parquet: its columns or their types differ"),
        ("plain.parquet text.csv -o out.parquet", 2, "text.csv: the first input is Parquet and this one is not"),
        ("text.csv plain.parquet -o out.parquet", 2, "all text or all Parquet"),
        ("plain.arrow -o out.parquet", 2, "all text or all Parquet"),
        ("plain.parquet -o out.spw", 2, ".parquet"),
        ("long.parquet --memory 16M -o out.parquet", 3, 'copying "text" in row group 1'),
    ]:
        assert words in run(f"extract {arguments} --forest forest.parquet", status).stderr
    assert 'row 2, column "blob"' in run("extract binary.parquet --forest first.parquet -o out.csv", 2).stderr
    assert sorted(tmp_path.iterdir()) == before
