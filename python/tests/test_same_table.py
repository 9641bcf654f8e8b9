"""One table gives one result, or one question, however it was saved."""

import random
import re
import warnings

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import spanwood

ENDS = [
    ("source", "target"),
    ("From", "To"),
    ("buyer", "seller"),
    ("gene1", "gene2"),
    ("Ref_file", "Query_file"),
    ("unique_id_l", "unique_id_r"),
]
WEIGHTS = ["weight", "amount", "similarity", "distance (km)"]


def random_table(rng):
    """A table, and the names of its source, its target and any weight."""
    rows, vertices = rng.choice([3, 20, 150]), rng.choice([5, 60])
    spell = rng.choice([int, lambda v: v * 10**15 - 7, lambda v: f"n {v}", lambda v: f'é,"{v}"'])
    source, target = rng.choice(ENDS)
    columns = {end: [spell(rng.randrange(vertices)) for _ in range(rows)] for end in (source, target)}
    weight = rng.choice([*WEIGHTS, None])
    if weight:
        draw = rng.choice([lambda: rng.randrange(-5, 50), lambda: rng.randrange(400) / 8 + 0.0625])
        columns[weight] = [draw() for _ in range(rows)]
    extras = {
        "year": lambda row: 2000 + row % 20,
        "id": lambda row: row,
        "kind": lambda row: rng.choice(["road", "rail"]),
        "cover": lambda row: rng.randrange(100),
        "ok": lambda row: row % 3 > 0,
        "day": lambda row: pd.Timestamp(2024, 1, 1 + row % 28).date(),
        "Ref_name": lambda row: f"contig_{row % 3}",
        "Query_name": lambda row: f"contig_{row % 4}",
    }
    names = list(columns)
    for name in rng.sample(sorted(extras), rng.choice([0, 1, 1, 2, 4])):
        columns[name] = [extras[name](row) for row in range(rows)]
        names.insert(rng.choice([0, len(names), len(names)]), name)
    return pd.DataFrame(columns)[names], source, target, weight


def random_options(rng, table, source, target, weight):
    options = {}
    if rng.random() < 0.4:
        options |= {"source": source, "target": target}
        if "kind" in table and rng.random() < 0.5:
            options |= {"source": f"kind,{source}", "target": f"kind,{target}"}
    if rng.random() < 0.4:
        options |= {"weight": weight} if weight else {"unweighted": True}
    conditions = {"cover": "cover>=40", "kind": "kind!=rail", "ok": "ok=true", "day": "day<2024-01-15"}
    options["where"] = [text for name, text in conditions.items() if name in table and rng.random() < 0.5]
    if rng.random() < 0.15:
        options["ids"] = "name"
    return options


def saved_forms(table, folder):
    """The table in each form that Spanwood reads, and the further options that the form needs."""
    # A header above names alone looks like an edge in text.
    header = {"header": True} if table.select_dtypes("number").empty else {}
    writers = {
        "csv": lambda path: table.to_csv(path, index=False),
        "tsv": lambda path: table.to_csv(path, index=False, sep="\t"),
        "parquet": table.to_parquet,
        "indexed.parquet": table.set_index(table.columns[0]).to_parquet,
        "polars.parquet": pl.from_pandas(table).write_parquet,
        "feather": table.to_feather,
        "polars.arrow": pl.from_pandas(table).write_ipc,
        "jsonl": pl.from_pandas(table).write_ndjson,
    }
    for ending, write in writers.items():
        write(folder / f"table.{ending}")
        yield ending, folder / f"table.{ending}", header if ending in ("csv", "tsv") else {}
    yield "pandas", table, {}
    yield "indexed pandas", table.set_index(table.columns[0]), {}
    yield "pyarrow", pa.Table.from_pandas(table), {}
    yield "polars", pl.from_pandas(table), {}


def outcome(edges, options):
    """The forest and the vertices, or the question without the name of the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = spanwood.solve(edges, threads=1, **options)
    except ValueError as error:
        return re.sub(r"^.*?: ", "", str(error), count=1)
    return [array.tolist() for array in (*result.arrays(), result.vertices)], result.report["filtered_edges"]


def kruskal_weights(table, source, target, weight):
    parent, weights = {}, []

    def root(vertex):
        while parent.setdefault(vertex, vertex) != vertex:
            vertex = parent[vertex]
        return vertex

    for _, row in table.astype(object).sort_values(weight).iterrows():
        if (u := root(row[source])) != (v := root(row[target])):
            parent[u] = v
            weights.append(row[weight])
    return weights


@pytest.mark.parametrize("seed", range(120))
def test_every_form_gives_the_same_outcome(seed, tmp_path):
    rng = random.Random(seed)
    table, source, target, weight = random_table(rng)
    options = random_options(rng, table, source, target, weight)
    found = {name: outcome(edges, options | more) for name, edges, more in saved_forms(table, tmp_path)}
    assert found == dict.fromkeys(found, found["parquet"]), (table.head(), options)
    if weight:
        stated = {"source": source, "target": target, "weight": weight}
        (_, _, weights, _), _ = outcome(tmp_path / "table.parquet", stated)
        assert weights == kruskal_weights(table, source, target, weight)
