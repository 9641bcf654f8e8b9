"""The graphs, as raw records, and in the forms that some programs need instead."""

from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from measure import call

RECORD = ("--record", "u32,u32,u32")
RECORD_BYTES = 12
# The default of `spanwood generate`. It is below 2^24, so PBBS's 32-bit floats hold every weight.
MAX_WEIGHT = 1_000_000


@dataclass(frozen=True)
class GraphSpec:
    """`edges` is what is asked for; a grid or a geometric graph has slightly fewer."""

    kind: str
    vertices: int
    edges: int

    def generator(self, spanwood: Path) -> list[object]:
        edges = [] if self.kind == "grid" else ["--edges", self.edges]
        return [spanwood, "generate", self.kind, "--vertices", self.vertices, *edges, *RECORD, "--quiet"]


def specs(scale: int) -> dict[str, GraphSpec]:
    n = 1 << scale
    return {
        "random": GraphSpec("random", n, 16 * n),
        "rmat": GraphSpec("rmat", n, 16 * n),
        "sparse": GraphSpec("random", 4 * n, 8 * n),
        "grid": GraphSpec("grid", 4 * n, 8 * n),
        "geometric": GraphSpec("geometric", n, 16 * n),
        "clustered": GraphSpec("clustered", n, 16 * n),
    }


@dataclass(frozen=True)
class Graph:
    path: Path
    vertices: int
    edges: int

    @property
    def size(self) -> int:
        return self.edges * RECORD_BYTES


def records(path: Path) -> NDArray[np.uint32]:
    return np.fromfile(path, np.uint32).reshape(-1, 3)


def make(spanwood: Path, spec: GraphSpec, folder: Path) -> Graph:
    path = folder / "graph.bin"
    if spec.kind == "clustered":
        _write_clustered(spec, path)
    else:
        call(*spec.generator(spanwood), "-o", path)
    return Graph(path, spec.vertices, path.stat().st_size // RECORD_BYTES)


def _write_clustered(spec: GraphSpec, path: Path) -> None:
    """A hard case for filtering: about sqrt(n) clusters of sqrt(n) vertices each.

    95% of the edges lie inside a cluster, and are lighter than all the rest. So the light edges form no giant
    component, and a filter that relies on one has nothing to drop.
    """
    random = np.random.default_rng(1)
    size = 1 << (spec.vertices.bit_length() - 1) // 2
    clusters = spec.vertices // size
    ids = random.permutation(spec.vertices).astype(np.uint32)
    block, heaviest_inside = 1 << 20, MAX_WEIGHT // 2
    with path.open("wb") as file:
        for done in range(0, spec.edges, block):
            count = min(block, spec.edges - done)
            between = random.random(count) < 0.05
            cluster, member = random.integers(0, clusters, count), random.integers(0, size, count)
            other_cluster = (cluster + between * random.integers(1, clusters, count)) % clusters
            other_member = (member + random.integers(1, size, count)) % size
            weight = random.integers(1, heaviest_inside + 1, count) + between * heaviest_inside
            ends = ids[cluster * size + member], ids[other_cluster * size + other_member]
            np.column_stack([*ends, weight.astype(np.uint32)]).tofile(file)


def as_csv(spanwood: Path, graph: Graph) -> Path:
    path = graph.path.with_suffix(".csv")
    call(spanwood, "convert", graph.path, *RECORD, "--quiet", "-o", path)
    return path


def with_names(csv: Path) -> Path:
    """A copy of `csv` with names for ids. Multiplying by an odd number scatters the ids and keeps them distinct."""
    path = csv.with_name("names.csv")
    names = [f"printf('protein_%x', {end}::UBIGINT * 2654435761 % 4294967296) AS {end}" for end in ("source", "target")]
    with duckdb.connect() as database:
        database.execute("SET enable_progress_bar = false")
        database.read_csv(str(csv), header=True).project(", ".join([*names, "weight"])).to_csv(str(path), header=True)
    return path


def as_pbbs(spanwood: Path, graph: Graph) -> Path:
    path = graph.path.with_suffix(".pbbs")
    with path.open("wb", buffering=0) as file:
        file.write(b"WeightedEdgeArray\n")
        call(spanwood, "convert", graph.path, *RECORD, "--quiet", "-o", "-", stdout=file)
    return path


def as_matrix(graph: Graph) -> Path:
    """SciPy would add parallel edges up, so only the lightest is kept. No weight is 0, which SciPy drops."""
    u, v, weight = records(graph.path).T
    pairs = np.minimum(u, v).astype(np.int64) * graph.vertices + np.maximum(u, v)
    order = np.argsort(pairs)
    pairs = pairs[order]
    firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
    lightest = np.minimum.reduceat(weight[order], firsts).astype(np.float64)
    rows, columns = (index.astype(np.int32) for index in np.divmod(pairs[firsts], graph.vertices))
    matrix = sparse.csr_array((lightest, (rows, columns)), (graph.vertices, graph.vertices))
    path = graph.path.with_suffix(".npz")
    sparse.save_npz(path, matrix, compressed=False)
    return path
