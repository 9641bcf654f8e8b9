"""Writes the fuzzer's first inputs with the programs that people use. Usage: seeds.py CORPUS [MORE].

`MORE` is a folder of further files. The start of each becomes a seed of every text format.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import scipy.io
from scipy import sparse

import spanwood

Writer = Callable[[Path], object]

NUMBERED = pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, 3], "weight": [7, 2, 9]})
NAMED = pd.DataFrame({"from": ["a,b", "Zoë", "c"], "to": ["c", "c", "d"], "km": [0.5, None, 2.5], "ok": [True] * 3})
CODED = NAMED.astype({"from": "category"}).set_index("to")
SQUARE = np.array([[0, 4, 30, 9], [4, 0, 27, 8], [30, 27, 0, 50], [9, 8, 50, 0]])
LABELLED = pd.DataFrame(SQUARE / 8, list("wxyz"), list("wxyz"))
GRAPH = nx.Graph([("a", "b c", {"weight": 1.5}), ("b c", "d", {"weight": 2.0, "kind": "x"})])
GRAPH.add_node("e")
MARKUP = (
    '<!DOCTYPE graphml [<!-- > -->]><graphml><key id="w" for="edge"><default>&#49;</default></key><?p > ?><graph>'
    + '<desc>R&amp;D > 1;</desc><edge source="a" target="&lt;"><data key="w"><![CDATA[2]]><!-- > --></data></edge>' * 5
    + "</graph></graphml>"
)
TEXT_FORMATS = ["edges", "matrix", "jsonl", "graphml", "pajek", "dimacs", "mtx", "metis", "phylip", "pbbs"]


def typed(*texts: str) -> list[Writer]:
    """Files as a person would type them."""
    return [partial(Path.write_text, data=text) for text in texts]


def write_stream(path: Path) -> None:
    table = pa.Table.from_pandas(CODED)
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table, max_chunksize=2)


def write_npz(layout: type, compressed: bool, path: Path) -> None:
    sparse.save_npz(path, layout(SQUARE), compressed=compressed)


WRITERS: dict[str, list[Writer]] = {
    "edges": [
        NUMBERED.to_csv,
        partial(NAMED.to_csv, sep=";", decimal=",", encoding="cp1252"),
        partial(NAMED.to_csv, sep="\t", encoding="utf-16", index=False),
        partial(NUMBERED.to_csv, compression="gzip"),
        partial(np.savetxt, X=NUMBERED),
        partial(nx.write_edgelist, GRAPH),
        *typed("3 2\n1 2 5\n2 3 1\n", "# Nodes: 3 Edges: 2\n# u v\n1\t2\n2\t3\n", "sep=;\nTitle\nx;y;z\na;b;1,5\n"),
        *typed("".join(f"{id} node{id}\n" for id in range(40)) + "#\n1 2\n", "# hub\na 1\nb 2\n"),
    ],
    "matrix": [
        LABELLED.to_csv,
        partial(LABELLED.to_csv, sep="\t", index=False),
        LABELLED.where(np.tri(4, k=-1) > 0).to_csv,
        LABELLED.where(np.tri(4).T > 0).to_csv,
        partial(np.savetxt, X=SQUARE, fmt="%d"),
        *(partial(np.savetxt, X=np.tile(SQUARE / 7, (2, 2)), fmt=form) for form in ("%.7f", "%.17g")),
        *typed("7\n8 4\n9 30 27\n"),
    ],
    "jsonl": [partial(table.to_json, orient="records", lines=True) for table in (NUMBERED, NAMED)]
    + typed('{"start":{"id":"\\u00e9"},"end":{"id":2},"cost":NaN}\n', "[1,2,0.5]\n[2,3,1]\n"),
    "graphml": [partial(nx.write_graphml, GRAPH, prettyprint=pretty) for pretty in (True, False)] + typed(MARKUP),
    "pajek": [
        partial(nx.write_pajek, GRAPH),
        *typed("*Vertices 3\n*Arcslist\n1 2 3\n*Edges\n2 3 1.5 c Blue\n", '*Vertices 2\n1 "a"\n*Matrix\n0 1\n1 0\n'),
    ],
    "dimacs": typed("c x\np sp 3 2\na 1 2 5\na 2 3 1\n", "p edge 3 4\nn 1 4\ne 1 2\ne 2 3\n"),
    "mtx": [partial(scipy.io.mmwrite, a=matrix) for matrix in (SQUARE, sparse.coo_array(SQUARE / 8))],
    "metis": typed("% x\n4 2\n2\n1 3\n2\n\n", "3 2 111 2\n1 1 1 2 5\n1 1 1 1 5 3 2\n1 1 1 2 2\n"),
    "phylip": typed(
        "3\nA 0 1 2\nB 1 0 3\nC 2 4 0\n",
        "3\nE. coli   \nSalmonella0.5\nC          1.5\n 2.5\n",
        "3\n1\t5\t9\n2\t1\n3\n",
    ),
    "pbbs": typed("EdgeArray\n0 1\n1 2\n", "WeightedEdgeArray\n0 1 2.5\n1 2 1e3\n"),
    "raw": [np.ascontiguousarray(NUMBERED, np.uint32).tofile],
    "spw": [partial(spanwood.solve, table, skip_nan=True) for table in (NUMBERED, NAMED)],
    "npy": [
        partial(np.save, arr=array)
        for array in (SQUARE, np.asfortranarray(NUMBERED[:2], ">f4"), np.arange(6.0), NUMBERED.to_records(index=False))
    ],
    "npz": [
        partial(write_npz, layout, compressed)
        for layout in (sparse.csr_array, sparse.coo_array)
        for compressed in (True, False)
    ],
    "arrow": [
        *(partial(CODED.reset_index().to_feather, compression=codec) for codec in ("uncompressed", "lz4", "zstd")),
        pl.from_pandas(NAMED).write_ipc,
        write_stream,
    ],
    "parquet": [
        *(partial(CODED.to_parquet, compression=codec) for codec in (None, "brotli")),
        pl.from_pandas(NUMBERED).write_parquet,
    ],
    "xlsx": [table.to_excel for table in (NAMED, LABELLED)],
    "where": typed("weight>=0.5", "'kind' != \"a=b\"", "5<2025-01-01"),
}


def main(corpus: Path, more: Path | None = None) -> None:
    others = [path.read_bytes()[:600] for path in sorted(more.rglob("*")) if path.is_file()] if more else []
    for target, writers in WRITERS.items():
        seeds = [start for start in others if target in TEXT_FORMATS and b"\0" not in start]
        with tempfile.TemporaryDirectory() as folder:
            for write in writers:
                path = Path(folder, f"seed.{target}")
                write(path)
                seeds.append(path.read_bytes())
        (corpus / target).mkdir(parents=True)
        for number, seed in enumerate(seeds):
            # The last byte chooses the options. These two leave the format open, and state it.
            for choices in (0x80, 0x81):
                (corpus / target / f"seed{number}-{choices}").write_bytes(seed + bytes([choices]))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
