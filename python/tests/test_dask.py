"""Graphs solved by a cluster of two worker processes, and compared with one machine's output, warnings and errors."""

import gzip
import random
import warnings

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import spanwood
import spanwood.dask
from spanwood.dask._local_cluster import local_client

COUNTS = ("vertices", "input_edges", "skipped_edges", "filtered_edges", "forest_edges", "components", "total_weight")


@pytest.fixture(scope="module")
def client():
    with local_client(workers=2, threads=2, memory=16 << 20) as client:
        yield client


def edges(count, vertices=120, weights=4, seed=1):
    """Few weights, so that ties decide the forest."""
    pick = random.Random(seed).randrange
    return [(pick(1, vertices), pick(1, vertices), pick(weights)) for _ in range(count)]


def lines(rows, form="{} {} {}\n"):
    return "".join(form.format(*row) for row in rows)


def outcome(solve, output):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            report = solve().report
        except ValueError as fault:
            assert not output.exists()
            return str(fault), None
    said = sorted(str(warning.message) for warning in caught if warning.category is UserWarning)
    written = output.read_bytes()
    output.unlink()
    return (written, [report[key] for key in COUNTS], said), report


@pytest.fixture
def compare(client, tmp_path):
    """Checks that the cluster and one machine agree, and returns the cluster's report or error."""

    def compare(inputs, ending="spw", part_size=2000, alone=None, fan_in=3, **options):
        if isinstance(inputs, dict):
            (tmp_path / "in").mkdir(exist_ok=True)
            for name, content in inputs.items():
                (tmp_path / "in" / name).write_bytes(content.encode() if isinstance(content, str) else content)
            inputs = [tmp_path / "in" / name for name in inputs]
        output = tmp_path / f"forest.{ending}"
        one, _ = outcome(lambda: spanwood.solve(inputs if alone is None else alone, output, "16M", **options), output)
        options.update(client=client, part_size=part_size, fan_in=fan_in)
        many, report = outcome(lambda: spanwood.dask.solve(inputs, output, "16M", **options), output)
        assert many == one
        assert not list(tmp_path.glob(".spanwood*"))
        return report or many

    return compare


def test_the_forest_is_a_minimum_one_and_all_io_is_counted(client, tmp_path):
    rows, path, shared = edges(3000, weights=1000), tmp_path / "edges.txt", tmp_path / "shared"
    path.write_text(lines(rows))
    shared.mkdir()
    seen = []
    options = {"client": client, "shared": shared, "part_size": "6K", "progress": seen.append}
    report = spanwood.dask.solve(path, tmp_path / "forest.tsv", "16M", **options).report
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(rows)
    assert report["total_weight"] == nx.minimum_spanning_tree(graph).size("weight")
    assert (report["parts"], report["runs"], report["workers"], report["threads"]) == (5, 9, 2, 2)
    io = report["io"]
    assert io["input_read_bytes"] > path.stat().st_size
    assert io["output_written_bytes"] == (tmp_path / "forest.tsv").stat().st_size
    assert io["scratch_read_bytes"] == io["scratch_written_bytes"] > 8 * 12 * report["forest_edges"]
    assert sum(phase["read_bytes"] for phase in report["phases"]) == io["input_read_bytes"] + io["scratch_read_bytes"]
    assert {progress.phase for progress in seen} == {"survey", "solve", "merge"}
    assert not list(shared.iterdir())


@pytest.mark.parametrize("ending", ["tsv", "csv.gz", "mtx", "gr", "parquet"])
def test_every_format_keeps_a_kind_of_weight_that_the_forest_lacks(compare, ending):
    assert compare({"a.txt": lines(edges(600)) + "500 500 0.5\n"}, ending, maximum=True)["parts"] > 1


@pytest.mark.parametrize(
    ("rows", "last", "repeated"),
    [
        (edges(600), "x 7 1\n", 2),
        ([(-u, v, w) for u, v, w in edges(500)], f"{2**63} 7 1\n", 2),
        ([(u, v, 2**60 + w) for u, v, w in edges(200)], "8 7 1e30\n", 2),
        ([(u, v, -w) for u, v, w in edges(500)], f"8 7 {2**63}\n", 0),
        (edges(600), "8 7 0.5\n", 0),
    ],
)
def test_parts_are_solved_again_only_if_their_order_is_not_the_graphs(compare, rows, last, repeated):
    report = compare({"a.txt": lines(rows) + last}, part_size=len(lines(rows)) // 3)
    assert (report["parts"], report["runs"]) == (3, 3 + repeated + 1)


def test_rows_with_line_breaks_in_quotes(compare):
    # Some notes look like rows themselves, so that a range cannot tell where it starts.
    notes = ["plain", '"two\r\nlines"', '"say ""hi"",\nand go"', '"' + "\n".join(["1,2,0,x"] * 40) + '"']
    rows = [(*row, notes[at % 4]) for at, row in enumerate(edges(80, weights=9))]
    report = compare({"a.csv": "from,to,weight,note\r\n" + lines(rows, "{},{},{},{}\r\n")}, part_size=700, fan_in=99)
    assert report["runs"] > report["parts"] + 1 > 10


def test_the_header_of_an_earlier_file_names_the_columns(compare):
    rows = lines(edges(300), "{2},{0},{1}\n")
    files = {"0.csv": "cost,from,to\n" + rows[:-1], "1.csv": rows * 3, "2.csv.gz": gzip.compress(rows.encode())}
    assert compare(files, weight="cost")["parts"] > 3


def test_parts_that_choose_different_columns_are_refused(compare):
    files = {"0.csv": "x,y,p,q\n" + "a,b,5,\n" * 500, "1.csv": "x,y,p,q\n" + "b,c,,7\n" * 500}
    assert 'weight "q", but those of' in compare(files)


WESTERN, UTF8 = "caf\xe9;7;1\n".encode("cp1252"), "caf\xe9;8;1\n".encode()
# More rows than the sample from which a file's layout is detected.
BODY = lines(edges(17000), "{};{};{}\n").encode()


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (BODY + WESTERN + BODY + WESTERN, None),
        (BODY + WESTERN + BODY + UTF8, "line 34002: "),
        (BODY + UTF8 + BODY + WESTERN, "line 34002: "),
        (BODY + b"1;2;0,5\n" + BODY + b"1;3;0,25\n", None),
        (BODY + b"1;2;0,5\n" + BODY + b"1;3;0.25\n", "decimal point"),
        (BODY + b"1;2;heavy\n" + BODY + b"1;3;worse\n", 'line 17001: the weight "heavy"'),
    ],
    ids=range(6),
)
def test_what_is_decided_in_one_range_holds_in_the_others(compare, content, fault):
    found = compare({"a.csv": content}, part_size=len(content) // 3)
    assert fault in found if fault else found["parts"] == 3


@pytest.mark.parametrize("stated", [600, 601])
@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("c " + "long " * 500 + "\np sp 200 {}\n", "a {} {} {}\r\n"),
        ("%%MatrixMarket matrix coordinate real general\n200 200 {}\n", "{} {} {}\r"),
        ("200 {}\n", "{} {} {}\n"),
    ],
    ids=["dimacs", "mtx", "counts"],
)
def test_a_stated_number_of_edges_is_checked_over_all_ranges(compare, head, form, stated):
    found = compare({"a": head.format(stated) + lines(edges(600), form)})
    assert found["parts"] > 1 if stated == 600 else "announces 601 edges, but the file has 600" in found


def test_vertices_without_edges(compare, tmp_path):
    text = lines(edges(600)) + "300 301 nan\n302 302 1\n"
    (tmp_path / "ids.txt").write_text("id\nlonely\n900\n")
    assert compare({"a.txt": text}, skip_nan=True, vertex_count=400)["skipped_edges"] == 1
    assert compare({"a.txt": text}, skip_nan=True, vertices=tmp_path / "ids.txt")["components"] == 6
    declared = "p sp 200 600\n" + lines(edges(600), "a {} {} {}\n")
    assert compare({"a.gr": declared, "b.txt": "x y 3\n", "c.txt": ""})["vertices"] == 202
    assert compare({"a.txt": "", "b.txt": "1 2\n", "c.txt": "2 3 4\n"}, part_size=1)["vertices"] == 3
    assert compare({"a.txt": ""})["vertices"] == 0


@pytest.mark.parametrize("options", [{}, {"vertex_count": 150}, {"vertex_count": 100}, {"skip_nan": True}])
def test_ranges_of_raw_records(compare, options):
    records = np.array([(u, v, w / 10) for u, v, w in edges(900, 100)] + [(3, 120, 0)], "u4,u4,f4")
    found = compare({"a.bin": records.tobytes()}, "bin", 3001, record="u32,u32,f32", **options)
    assert "record 901" in found if options == {"vertex_count": 100} else found["parts"] == 4


def test_row_groups_of_parquet(compare, tmp_path):
    table = pd.DataFrame(edges(3000), columns=["source", "target", "weight"]).astype({"weight": "float32"})
    table.to_parquet(tmp_path / "a.parquet", row_group_size=300)
    assert compare(tmp_path / "a.parquet", "parquet", (tmp_path / "a.parquet").stat().st_size // 3)["parts"] == 3


def test_small_files_are_grouped_and_some_formats_stay_whole(compare):
    small = {f"{at:02}.txt": lines(edges(20, seed=at)) for at in range(40)}
    assert 2 <= compare(small)["parts"] <= 4
    text = lines(edges(3000))
    matrix = "%%MatrixMarket matrix array integer general\n40 40\n" + lines(edges(1600), "{}\n")
    for content in (gzip.compress(text.encode()), text.encode("utf-16"), matrix):
        assert compare({"whole": content}, part_size=500)["parts"] == 1


def test_partitions_of_a_data_frame(compare, client, tmp_path):
    table = pd.DataFrame(edges(900), columns=["a", "b", "cost"]).astype({"cost": "float32"})
    columns = {"source": "a", "target": "b", "weight": "cost"}
    assert compare(dd.from_pandas(table, 3), alone=table, **columns)["parts"] == 3
    named = table.astype({"a": str, "b": str})
    named.loc[899, "a"] = "x"
    assert compare(dd.from_pandas(named, 3), alone=named, **columns)["parts"] == 3
    mixed = [table[:600].astype({"cost": "int64"}), table[600:].astype({"cost": "float64"})]
    mixed[0]["cost"] += 2**60
    mixed[1]["cost"] += 1e30
    frame = dd.from_map(lambda at: mixed[at], [0, 1], meta=mixed[1][:0], enforce_metadata=False)
    assert compare(frame, alone=mixed, **columns)["runs"] == 4
    table.loc[304, "cost"] = np.nan
    with pytest.raises(ValueError, match=r"partition 1: .*NaN"):
        spanwood.dask.solve(dd.from_pandas(table, 3), tmp_path / "forest.csv", client=client, **columns)


def test_conditions_and_ids_of_several_columns(compare):
    text = "from,to,similarity,set\n" + lines(edges(900), "{0},{1},{2},s{2}\n")
    report = compare({"a.csv": text}, where=["similarity>0", "set!=s3"], source=["set", "from"], target="set,to")
    assert report["parts"] > 2 and 300 < report["filtered_edges"] < 600
    assert compare({"a.csv": text}, where="similarity>7", minimum=True)["filtered_edges"] == 900
    assert compare({"a.csv": text}, where="set=s1", ids="name", maximum=True)["vertices"] == 119


def test_rows_without_ends_give_one_warning(compare, client, tmp_path):
    rows = lines(edges(400), "{},{},{}\n")
    assert compare({"a.csv": f"from,to,weight\n{rows},,1\n{rows},,2\n,,3\n{rows}"})["parts"] > 3
    with pytest.warns(UserWarning, match="line 402: skipped 3 rows") as caught:
        spanwood.dask.solve(tmp_path / "in", tmp_path / "f.tsv", "16M", client=client, part_size=2000)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("first", "second", "options", "fault"),
    [
        (b"1e+05;7;1\n", b"100000;8;1\n", {}, None),
        (b"1e+05;7;1\n", b"x;8;1\n", {}, 'line 17001: "1e+05" was read as a number'),
        (b"x;7;1\n", b"1e+05;8;1\n", {}, 'line 34002: "1e+05" was read as a number'),
        (b"1e+05;7;1\n", b"x;2e+05;1\n", {}, 'line 17001: "1e+05" was read as a number'),
        (b"1e+05;7;1\n", b"x;8;1\n", {"ids": "name"}, None),
        (b"-1;7;1\n", b"%d;8;1\n" % 2**63, {"ids": "integer"}, "do not all fit"),
    ],
    ids=range(6),
)
def test_ids_are_judged_over_all_parts(compare, first, second, options, fault):
    content = BODY + first + BODY + second
    found = compare({"a.csv": content}, part_size=len(content) // 3, **options)
    assert fault in found if fault else found["parts"] == 3


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_workers_find_the_columns_in_the_names_of_folders(compare, tmp_path, ending):
    table = pd.DataFrame(edges(900), columns=["source", "target", "weight"])
    for weight, rows in table.groupby("weight"):
        (tmp_path / f"table/weight={weight}").mkdir(parents=True)
        getattr(rows[["source", "target"]], f"to_{ending}")(tmp_path / f"table/weight={weight}/0.{ending}", index=False)
    for inputs in (tmp_path / "table", sorted(tmp_path.glob("table/*/*"))):
        report = compare(inputs, part_size=700, maximum=True)
        assert report["parts"] > 2 and report["total_weight"] > 2 * report["forest_edges"]


def test_all_partitions_use_the_columns_that_the_first_rows_suggest(compare):
    table = pd.DataFrame(edges(900), columns=["a", "b", "score"]).rename_axis("row").assign(note="x")
    parts = [table[:0], table[:3], table[3:450], table[450:]]
    frame = dd.from_map(lambda at: parts[at], range(4), meta=table[:0])
    assert compare(frame, alone=table, source="a", target="b", where="a>9")["parts"] == 4
    table = table.reset_index(drop=True).rename(columns={"score": "amount"})
    table.loc[450:, "note"] = "7"
    report = compare(dd.from_pandas(table, 4), alone=table, maximum=True)
    assert report["total_weight"] > 2 * report["forest_edges"]


def test_parts_and_merges_spill_within_the_budget(compare):
    records = np.random.default_rng(1).integers(0, 1 << 19, (700_000, 3), dtype="u4")
    report = compare({"a.bin": records.tobytes()}, "bin", records.nbytes // 2, record="u32,u32,u32")
    assert report["io"]["peak_scratch_bytes"] > 0
    assert report["memory_budget_bytes"] == 16 << 20


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"inputs": "-"}, ValueError, "only regular files"),
        ({"inputs": "missing.csv"}, FileNotFoundError, "missing.csv"),
        ({"inputs": np.zeros((3, 3))}, TypeError, "Dask DataFrame"),
        ({"output": "-"}, ValueError, "only a regular file"),
        ({"output": "edges.txt"}, ValueError, "also an input"),
        ({"output": "forest.xyz"}, ValueError, "no output format"),
        ({"output": "forest.mtx"}, ValueError, r"\d/forest.mtx: this format numbers"),
        ({"shared": "missing"}, ValueError, "is no folder"),
        ({"fan_in": 1}, ValueError, "at least 2"),
        ({"checkpoint_interval": 1}, TypeError, "no option 'checkpoint_interval'"),
        ({"checkpoint": "saved", "shared": "."}, ValueError, "leave shared out"),
        ({"checkpoint": "edges.txt"}, ValueError, "name a writable folder"),
        ({"checkpoint": "saved", "inputs": "."}, ValueError, "would be read as part of"),
        ({"checkpoint": "saved", "inputs": dd.from_dict({"a": [1], "b": [2]}, 1)}, ValueError, "edges from files"),
        ({"checkpoint": "saved", "weight": "missing"}, ValueError, "missing"),
    ],
)
def test_a_bad_call_leaves_nothing(client, tmp_path, monkeypatch, options, error, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text("a b 1\n")
    with pytest.raises(error, match=words):
        spanwood.dask.solve(**{"inputs": "edges.txt", "output": "forest.csv", "client": client, **options})
    assert [path.name for path in tmp_path.iterdir()] == ["edges.txt"]


@pytest.mark.parametrize("second", ["a.csv", "b.csv"])
def test_names_that_are_typed_two_ways_are_warned_of_once(client, tmp_path, second):
    for name, town in (("a.csv", "Harbour"), ("b.csv", "Mill"), (second, "HARBOUR")):
        with (tmp_path / name).open("a") as file:
            file.write(f"{town},Bridge,1\n")
    inputs = [tmp_path / "a.csv", tmp_path / "b.csv"]
    with pytest.warns(UserWarning, match="HARBOUR") as caught:
        spanwood.dask.solve(inputs, tmp_path / "forest.tsv", "16M", client=client, part_size=1)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": [0, 2], "label": "central", "maximum": True},
        {"clusters": 9, "keep_names": "earlier.csv"},
        {"min_cluster_size": 3, "min_samples": 2},
    ],
    ids=["thresholds", "kept names", "hdbscan"],
)
def test_clusters_are_those_of_one_machine(client, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text(lines(edges(600, weights=30), "v{} v{} {}\n") + "lone lone 0.5\n")
    spanwood.cluster("edges.txt", "earlier.csv", threshold=3)
    names = {"output": "labels.parquet", "sizes": "sizes.csv", "profile": "profile.csv", "newick": "trees.nwk"}
    (tmp_path / "one").mkdir()
    one = spanwood.cluster("edges.txt", memory="16M", linkage=True, **options)
    spanwood.cluster("edges.txt", memory="16M", **options, **{key: f"one/{name}" for key, name in names.items()})

    options = {"client": client, "part_size": 2000, "memory": "16M", **options}
    many = spanwood.dask.cluster("edges.txt", linkage=True, **options)
    assert many.to_arrow() == one.to_arrow() and np.array_equal(many.linkage(), one.linkage())
    assert [many.report[key] for key in (*COUNTS, "cuts")] == [one.report[key] for key in (*COUNTS, "cuts")]
    assert many.report["parts"] == 3 and one.report["cuts"][0]["clusters"] > 1
    report = spanwood.dask.cluster("edges.txt", **options, **names).report
    written = [(tmp_path / name).read_bytes() for name in names.values()]
    assert written == [(tmp_path / "one" / name).read_bytes() for name in names.values()]
    assert report["io"]["output_written_bytes"] == sum(map(len, written))
    assert [phase["name"] for phase in report["phases"]] == ["survey", "solve", "merge", "cluster"]
    assert not list(tmp_path.glob(".spanwood*"))


def test_clusters_of_a_data_frame_with_their_warnings(client, tmp_path):
    table = pd.DataFrame(edges(300), columns=["source", "target", "weight"]).astype({"weight": "float32"})
    for partitions in (1, 3):
        with pytest.warns(UserWarning, match="clusters, not") as caught:
            frame = dd.from_pandas(table, partitions)
            found = spanwood.dask.cluster(frame, clusters=[7, 500, 600], client=client, shared=tmp_path)
        assert len(caught) == 2
        assert np.array_equal(found.labels[:, 0], spanwood.solve(table).clusters(clusters=7))


@pytest.mark.parametrize(
    ("options", "words", "works_first"),
    [
        ({"min_cluster_size": 5}, "min_samples=5, which follows .* give min_samples=2", False),
        ({"min_cluster_size": 2, "min_samples": 3}, "use spanwood.cluster", False),
        ({"min_cluster_size": 2, "threshold": 1}, "takes no cut", False),
        ({"sizes": "sizes.mtx"}, "written as a table", False),
        ({"newick": "edges.txt"}, "also an input", False),
        ({"newick": "-"}, "only a regular file", False),
        ({"keep_names": "missing.csv"}, "missing.csv", False),
        ({"min_cluster_size": 2}, "weighs -1", True),
    ],
)
def test_a_bad_call_for_clusters_leaves_nothing(client, tmp_path, monkeypatch, options, words, works_first):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text("a b -1\n")
    seen = []
    with pytest.raises(ValueError, match=words):
        spanwood.dask.cluster("edges.txt", "labels.csv", client=client, progress=seen.append, **options)
    assert bool(seen) == works_first
    assert [path.name for path in tmp_path.iterdir()] == ["edges.txt"]
