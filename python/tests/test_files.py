"""Graphs in files, and forests written to them."""

import os
import subprocess
import sys
import time

import pytest
from oracle import forest, found, random_edges, rows

import spanwood

EDGES = rows(*random_edges())


@pytest.fixture
def graph(tmp_path):
    path = tmp_path / "edges.tsv"
    path.write_text("".join(f"{u}\t{v}\t{w}\n" for u, v, w in EDGES))
    return path


def test_a_file_is_solved_into_a_file(tmp_path):
    (tmp_path / "edges.csv").write_text("from;to;a;b\nx;y;7;1\ny;z;2;1\nx;z;4;1\n")
    result = spanwood.solve(tmp_path / "edges.csv", tmp_path / "forest.tsv", "16M", weight="a", delimiter=";")
    assert (tmp_path / "forest.tsv").read_text() == "y\tz\t2\nx\tz\t4\n"
    assert (result.report["total_weight"], result.report["memory_budget_bytes"]) == (6, 16 << 20)


def test_paths(graph):
    for paths in (graph, str(graph), [graph, graph], (graph, str(graph)), graph.parent, graph.parent.glob("*.tsv")):
        assert found(spanwood.solve(paths, kernel="prim", threads=1)) == forest(EDGES)


@pytest.mark.parametrize("name", ["f.tsv", "f.csv.gz", "f.parquet", "f.spw", "f.bin"])
def test_a_written_forest_is_read_back(graph, name):
    options = {"maximum": True, "vertex_count": 310}
    written = spanwood.solve(
        graph, graph.parent / name, output_record="u32,u32,i32" if "bin" in name else None, **options
    )
    assert found(written) == forest(EDGES, maximum=True)
    assert written.linkage().tolist() == spanwood.solve(graph, **options).linkage().tolist()


@pytest.mark.parametrize("name", ["f.tsv", "f.csv", "f.parquet", "f.spw"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"ids": "name"}, [("10", "9", 1), ("1e+01", "9", 2)]),
        ({"ids": "integer"}, [(9, 10, 1)]),
        ({"ids": "integer", "source": ["k", "from"], "target": "k,to"}, [("7:10", "7:9", 1)]),
    ],
)
def test_a_forest_is_read_back_with_the_ids_of_its_graph(tmp_path, name, options, expected):
    (tmp_path / "edges.csv").write_text("from,to,weight,k\n10,9,1,7\n1e+01,9,2,7\n")
    assert found(spanwood.solve(tmp_path / "edges.csv", tmp_path / name, **options)) == expected


def test_conditions_and_the_warning_of_direction(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("from,to,similarity,cover\na,b,0.5,90\nb,c,0.25,9\nc,d,0.75,100\n")
    with pytest.warns(UserWarning, match="looks like a similarity") as warnings:
        result = spanwood.solve(path, where="cover>=10")
    assert (len(warnings), warnings[0].filename, result.report["filtered_edges"]) == (1, __file__, 1)
    assert found(spanwood.solve(path, where=["cover>=10", "cover<100"], minimum=True)) == [("a", "b", 0.5)]
    for options, error, words in [
        ({"where": "covr>1"}, ValueError, 'the columns are "from"'),
        ({"where": "cover"}, ValueError, "no condition"),
        ({"where": lambda row: True}, TypeError, "where takes text"),
        ({"ids": int}, ValueError, "auto, integer, name"),
        ({"source": []}, ValueError, "one column or more"),
        ({"weight": ["cover"]}, TypeError, "weight takes a column"),
        ({"minimum": True, "maximum": True}, ValueError, "contradict"),
    ]:
        with pytest.raises(error, match=words):
            spanwood.solve(path, **options)


def test_isolated_vertices(tmp_path):
    edges = [("a", "b", 1), ("c", "c", 1)]
    for output in (None, tmp_path / "forest.spw"):
        assert spanwood.solve(edges, output).clusters().tolist() == ["a", "a", "c"]
    with pytest.warns(UserWarning, match="isolated") as warnings:
        assert spanwood.solve(edges, tmp_path / "forest.csv").vertices.tolist() == ["a", "b"]
    assert warnings[0].filename == __file__


def test_a_checkpoint(graph):
    folder = graph.parent / "saved"
    result = spanwood.solve(graph, checkpoint=folder, checkpoint_interval=0)
    assert found(result) == forest(EDGES)
    assert result.report["io"]["scratch_written_bytes"] > 0
    with pytest.raises(ValueError, match="needs edges from files"):
        spanwood.solve(EDGES, checkpoint=folder)


def test_a_checkpoint_of_the_python_command_resumes_in_the_library(tmp_path):
    """The interpreter takes a share of the command's budget, and none of the library's or the native command's."""
    edges, output, saved = tmp_path / "edges.tsv", tmp_path / "forest.tsv", tmp_path / "saved"
    edges.write_text("".join(f"{v}\t{v * 7 % 100_003}\t{v % 977}\n" for v in range(100_000)))
    options = ["--memory", "16M", "--strategy", "sweep", "--checkpoint", saved, "--checkpoint-interval", "0"]
    with subprocess.Popen([sys.executable, "-m", "spanwood", "solve", edges, "-o", output, *options]) as command:
        while not (saved / "spanwood.state").exists():
            assert command.poll() is None
            time.sleep(0.001)
        command.kill()
    assert spanwood.solve(edges, output, memory="16M", strategy="sweep", checkpoint=saved).report["resumed"]
    spanwood.solve(edges, tmp_path / "expected.tsv")
    assert output.read_bytes() == (tmp_path / "expected.tsv").read_bytes()


def test_errors_are_ordinary_exceptions(graph):
    with pytest.raises(FileNotFoundError):
        spanwood.solve(graph.parent / "absent.csv")
    with pytest.raises(ValueError, match="also an input"):
        spanwood.solve(graph, graph)
    with pytest.raises(MemoryError, match="needs"):
        spanwood.solve(graph, memory="16M", strategy="filter", vertex_count=10**9)
    if os.path.exists("/dev/full"):
        with pytest.raises(OSError, match="cannot write"):
            spanwood.solve(graph, "/dev/full")
    for option in ({"memory": "lots"}, {"memory": -1}, {"memory": 5}, {"strategy": "best"}, {"threads": 0}):
        with pytest.raises(ValueError, match=f"{next(iter(option.values()))}"):
            spanwood.solve(graph, **option)
    graph.write_text("1 2 3\n2 3 4\n3 4 nan\n")
    with pytest.raises(ValueError, match="line 3"):
        spanwood.solve(graph)
