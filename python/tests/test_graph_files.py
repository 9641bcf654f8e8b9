"""JSON Lines, workbooks, GraphML and Pajek, as their usual writers save them."""

import datetime
import json

import networkx as nx
import openpyxl
import pandas as pd
import polars as pl
import pytest
from oracle import forest, found, random_edges, rows

import spanwood
import spanwood.dask
from spanwood.dask._local_cluster import local_client

EDGES = rows(*random_edges())
NAMED = [(f'é "{u}", x', f'é "{v}", x', w) for u, v, w in EDGES]


def frame(edges):
    return pd.DataFrame(edges, columns=["source", "target", "weight"])


def graph(edges):
    made = nx.MultiGraph()
    made.add_weighted_edges_from(edges)
    return made


WRITERS = {
    "pandas.jsonl": lambda edges, path: frame(edges).to_json(path, orient="records", lines=True, double_precision=15),
    "pandas.jsonl.gz": lambda edges, path: frame(edges).to_json(
        path, orient="records", lines=True, double_precision=15
    ),
    "polars.jsonl": lambda edges, path: pl.DataFrame(frame(edges).to_dict("list")).write_ndjson(path),
    "arrays.jsonl": lambda edges, path: path.write_text("".join(json.dumps(edge) + "\n" for edge in edges)),
    "indexed.xlsx": lambda edges, path: frame(edges).to_excel(path),
    "moved.xlsx": lambda edges, path: frame(edges).to_excel(path, index=False, header=False, startrow=3, startcol=2),
    "lines.graphml": lambda edges, path: nx.write_graphml(graph(edges), path),
    "one-line.graphml": lambda edges, path: nx.write_graphml(graph(edges), path, prettyprint=False),
    "utf-16.graphml": lambda edges, path: nx.write_graphml(graph(edges), path, encoding="utf-16"),
    "networkx.net": lambda edges, path: nx.write_pajek(graph(edges), path),
    "networkx.net.gz": lambda edges, path: nx.write_pajek(graph(edges), path),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["numbers", "names"])
def test_the_forest_is_that_of_the_edges(tmp_path, name, edges):
    WRITERS[name](edges, tmp_path / name)
    assert found(spanwood.solve(tmp_path / name)) == forest(edges)


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_pajek])
def test_a_node_without_edges_is_a_vertex(tmp_path, write):
    made = graph([("a", "b", 1), ("b", "c", 2.5)])
    made.add_node("d")
    write(made, tmp_path / "graph")
    report = spanwood.solve(tmp_path / "graph").report
    assert (report["vertices"], report["components"], report["total_weight"]) == (4, 2, 3.5)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_is_chosen_if_several_have_cells(tmp_path):
    roads = [["Roads of the island"], [], ["from", "to", "km"], ["a", "b", 4]]
    assert found(spanwood.solve(workbook(tmp_path / "one.xlsx", Roads=roads))) == [("a", "b", 4)]
    path = workbook(tmp_path / "two.xlsx", Roads=roads, Rails=[[1, 2, 3]])
    with pytest.raises(ValueError, match='"Roads", "Rails" have cells'):
        spanwood.solve(path)
    assert found(spanwood.solve(path, sheet="rails")) == found(spanwood.solve(path, sheet="3")) == [(1, 2, 3)]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (datetime.date(2024, 5, 1), "line 3.*2024-05-01"),
        (datetime.time(1, 30), "line 3.*01:30:00"),
        (datetime.timedelta(hours=26), "line 3.*26:00:00"),
        (True, "line 3.*TRUE"),
        ("#N/A", "C3 has the error #N/A"),
        ("=1+2", "C3 has a formula"),
    ],
)
def test_a_cell_that_is_no_number_is_no_weight(tmp_path, cell, shown):
    path = workbook(tmp_path / "book.xlsx", Roads=[["from", "to", "km"], ["a", "b", 4], ["b", "c", cell]])
    with pytest.raises(ValueError, match=shown):
        spanwood.solve(path)


def test_a_sheet_may_be_a_matrix(tmp_path):
    square = [[0, 4, 30, 9], [4, 0, 27, 8], [30, 27, 0, 50], [9, 8, 50, 0]]
    pd.DataFrame(square, list("wxyz"), list("wxyz")).to_excel(tmp_path / "book.xlsx")
    assert found(spanwood.solve(tmp_path / "book.xlsx")) == [("w", "x", 4), ("x", "z", 8), ("x", "y", 27)]


def test_a_cluster_divides_json_lines_and_reads_the_others_whole(tmp_path):
    with local_client(workers=2, threads=1, memory=64 << 20) as client:
        for name in ("pandas.jsonl", "indexed.xlsx", "lines.graphml", "networkx.net"):
            WRITERS[name](NAMED, tmp_path / name)
            spanwood.dask.solve(tmp_path / name, tmp_path / "forest.spw", client=client, part_size=5000)
            assert found(spanwood.solve(tmp_path / "forest.spw")) == forest(NAMED)
