"""Parquet files and folders, as pandas, Polars and pyarrow write them."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typed_tables import CHECKS, EDGES, NOON, TRADES, total

import spanwood


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("check", CHECKS)
def test_tables(check, tmp_path):
    check(pq.write_table, tmp_path / "t.parquet")


def test_brotli_and_old_timestamps(tmp_path):
    table = pa.table({"source": [NOON], "target": [NOON]})
    pq.write_table(table, tmp_path / "t", compression="brotli", use_deprecated_int96_timestamps=True)
    assert spanwood.solve(tmp_path / "t").vertices.tolist() == ["2024-02-29 12:00:05.25"]


def test_weights_that_are_saved_as_bytes_are_not_overlooked(tmp_path):
    pl.DataFrame(TRADES).cast({"amount": pl.Int128}).write_parquet(tmp_path / "t")
    with pytest.raises(ValueError, match="not weights"):
        spanwood.solve(tmp_path / "t")


def test_usual_names_need_no_sample(tmp_path):
    values = np.random.default_rng(1).integers(0, 2**40, (20_000, 6))
    frame = pd.DataFrame(values, columns=["source", "target", "weight", "p", "q", "r"])
    frame.to_parquet(tmp_path / "t", use_dictionary=False)
    assert spanwood.solve(tmp_path / "t").report["io"]["input_read_bytes"] < (tmp_path / "t").stat().st_size * 0.55


def test_a_column_of_documents_need_not_fit(tmp_path):
    table = pa.table(TRADES).append_column("text", pa.array([letter * 5_000_000 for letter in "abcd"]))
    pq.write_table(table, tmp_path / "t", use_dictionary=False)
    assert total(tmp_path / "t", memory="16M") == 13


@pytest.mark.parametrize("key", ["source", "weight"])
def test_a_partition_key_is_a_column_of_a_folder_or_a_glob(key, tmp_path):
    folder = tmp_path / "run=1" / "t"
    EDGES.assign(_day=1).to_parquet(folder, partition_cols=[key, "_day"])
    for paths in (folder, folder.glob("*"), folder.glob("*/*/*.parquet")):
        assert total(paths) == 13


def test_a_partition_by_itself_is_warned_of(tmp_path):
    EDGES.to_parquet(tmp_path, partition_cols=["weight"])
    with pytest.warns(UserWarning, match="give the folder above it"):
        assert total(tmp_path / "weight=7") == 1


def test_partition_values_are_decoded(tmp_path):
    pd.DataFrame({"source": ["a/é %", "b"], "target": "c", "weight": ["5", None]}).to_parquet(
        tmp_path / "t", partition_cols=["source", "weight"]
    )
    result = spanwood.solve(tmp_path / "t", skip_nan=True)
    assert (result.vertices.tolist(), result.report["total_weight"]) == (["a/é %", "b", "c"], 5)


def test_a_delta_table_is_refused_and_its_files_are_warned_of(tmp_path):
    (tmp_path / "_delta_log").mkdir()
    EDGES.to_parquet(tmp_path / "part.parquet")
    with pytest.raises(ValueError, match="Delta Lake"):
        spanwood.solve(tmp_path)
    with pytest.warns(UserWarning, match="Delta Lake"):
        spanwood.solve(tmp_path.glob("*.parquet"))
