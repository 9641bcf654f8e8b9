#!/usr/bin/env python3
"""Times what comes after the forest. It needs Linux, GNU time, and `pip install numpy pyarrow scipy scikit-learn`.

By default it times cuts, linkage, Newick, `verify` and HDBSCAN in a small budget, each beside the solve of the same
graph. The run for Newick also writes the labels of the components, as the command always does. With --neighbours it
times HDBSCAN in the default budget beside scikit-learn's, on a graph of nearest neighbours.
"""

import argparse
import json
import multiprocessing
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
from numpy.typing import NDArray
from pyarrow import csv, parquet
from scipy import sparse, spatial
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

sys.path.insert(0, str(Path(__file__).with_name("peers")))
from disk import warm
from measure import measure, say
from results import MIB, Failure

Array = NDArray[Any]
BLOCK_ROWS = 1 << 20
# The weights lie between 0 and 1, so the first cut leaves many clusters and the second few.
THRESHOLDS = "0.1,0.9"
NEIGHBOURS = 15


@dataclass(frozen=True)
class Shape:
    """A family of graphs."""

    edges_per_vertex: float
    ends: Callable[[Array, int, np.random.Generator], Any]
    """Takes the numbers of some rows and the number of vertices, and returns the rows' sources and targets."""
    weight: float | None = None
    """The weight of every edge. `None` stands for random decimals."""


def random_ends(rows: Array, vertices: int, random: np.random.Generator) -> Array:
    """Every vertex is a source. Multiplying by an odd number scatters the ids and keeps them distinct."""
    ends = np.stack([rows % vertices, random.integers(0, vertices, len(rows))]).astype(np.uint64)
    return ends * np.uint64(0x9E3779B97F4A7C15) % np.uint64(1 << 40)


SHAPES = {
    "random": Shape(4, random_ends),
    "path": Shape(1, lambda rows, vertices, _: (rows, np.minimum(rows + 1, vertices - 1))),
    "star": Shape(1, lambda rows, *_: (np.zeros_like(rows), rows)),
    "pairs": Shape(0.5, lambda rows, vertices, _: (rows, rows + vertices // 2)),
    "equal": Shape(4, random_ends, weight=0.5),
}


def write_table(path: Path, shape: Shape, vertices: int) -> None:
    random, count = np.random.default_rng(1), int(vertices * shape.edges_per_vertex)
    schema = pyarrow.schema({"source": pyarrow.int64(), "target": pyarrow.int64(), "weight": pyarrow.float64()})
    with csv.CSVWriter(path, schema) as writer:
        for start in range(0, count, BLOCK_ROWS):
            rows = np.arange(start, min(count, start + BLOCK_ROWS))
            weights = random.integers(1, 10**6, len(rows)) / 10**6
            if shape.weight is not None:
                weights.fill(shape.weight)
            writer.write_table(pyarrow.table([*shape.ends(rows, vertices, random), weights], schema=schema))


@contextmanager
def sampling_disk_use(folder: Path) -> Iterator[list[int]]:
    """Yields a list that gets the bytes in use on the disk of `folder`: now, and then twenty times a second."""
    used, stop = [shutil.disk_usage(folder).used], threading.Event()

    def sample() -> None:
        while not stop.wait(0.05):
            used.append(shutil.disk_usage(folder).used)

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield used
    finally:
        stop.set()


def time_graph(name: str, args: argparse.Namespace, folder: Path) -> None:
    """Prints a row of the table for each job on the graph `name`."""
    table, forest, report = folder / "edges.csv", folder / "forest.spw", folder / "report.json"
    say(f"making the graph {name}")
    write_table(table, SHAPES[name], args.vertices)
    text, trees = folder / "output.tsv", folder / "output.nwk"
    jobs: dict[str, list[object]] = {
        "solve": ["solve", table, "-o", forest],
        "two cuts": ["cluster", forest, "--threshold", THRESHOLDS, "-o", text],
        "linkage": ["cluster", forest, "--linkage", "-o", text],
        "Newick": ["cluster", forest, "--newick", trees, "-o", text],
        "verify": ["verify", table, "--forest", forest],
        "HDBSCAN": ["cluster", table, "--min-cluster-size", 5, "--min-samples", 3, "-o", text],
    }
    solve_seconds = 0.0
    for job, command in jobs.items():
        warm(forest if command[1] == forest else table)
        command += ["--memory", args.memory, "--scratch", folder, "--quiet"]
        # `verify` writes no report, but neither does it write anything else that takes space.
        if job == "verify":
            with sampling_disk_use(folder) as used:
                run, _ = measure(args.binary, *command)
            scratch = f"about {(max(used) - used[0]) / MIB:,.0f}"
        else:
            run, _ = measure(args.binary, *command, "--report", report)
            scratch = f"{json.loads(report.read_text())['io']['peak_scratch_bytes'] / MIB:,.0f}"
        solve_seconds = solve_seconds or run["seconds"]
        times = f"{run['seconds']:.2f} | {run['seconds'] / solve_seconds:.2f}"
        print(f"| {name} | {job} | {times} | {run['peak_bytes'] / MIB:.1f} | {scratch} |", flush=True)
        for path in (text, trees, report):
            path.unlink(missing_ok=True)


def neighbour_graph(count: int) -> Any:
    """A symmetric, connected matrix of the distances from points in space to their nearest neighbours.

    Nine points in ten lie in blobs of various spreads. The diagonal is stored, since scikit-learn counts a point among
    its own `min_samples` only then.
    """
    random, blobs = np.random.default_rng(1), 50
    blob = random.integers(0, blobs, count)
    points = random.normal(random.uniform(0, 100, (blobs, 3))[blob], random.uniform(0.3, 2, (blobs, 1))[blob])
    points[: count // 10] = random.uniform(0, 100, (count // 10, 3))
    distances, nearest = spatial.KDTree(points).query(points, NEIGHBOURS + 1, workers=-1)
    starts = np.arange(0, distances.size + 1, NEIGHBOURS + 1)
    matrix = sparse.csr_array((distances.ravel(), nearest.ravel(), starts), (count, count))
    # scikit-learn refuses a graph of several components, so they are joined in a chain.
    _, firsts = np.unique(sparse.csgraph.connected_components(matrix, directed=False)[1], return_index=True)
    lengths = np.linalg.norm(points[firsts[1:]] - points[firsts[:-1]], axis=1)
    matrix = matrix + sparse.csr_array((lengths, (firsts[1:], firsts[:-1])), matrix.shape)
    # SciPy's arithmetic drops stored zeros, so the diagonal is 1 until the end.
    matrix = matrix.maximum(matrix.T) + sparse.eye_array(count)
    matrix.setdiag(0)
    return sparse.csr_array((matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)))


def fit(path: Path, min_cluster_size: int, min_samples: int) -> tuple[float, Array]:
    """scikit-learn's time and labels. Loading the matrix is not timed."""
    model = HDBSCAN(min_cluster_size=min_cluster_size, min_samples=min_samples, metric="precomputed", copy=False)
    matrix, start = sparse.load_npz(path), time.perf_counter()
    labels = model.fit_predict(matrix)
    return time.perf_counter() - start, labels


def time_neighbours(args: argparse.Namespace, folder: Path) -> None:
    path, output = folder / "neighbours.npz", folder / "labels.parquet"
    say("making the graph")
    sparse.save_npz(path, neighbour_graph(args.points), compressed=False)
    warm(path)
    sizes = "--min-cluster-size", args.min_cluster_size, "--min-samples", args.min_samples
    print(f"{args.points:,} points, {NEIGHBOURS} neighbours each, {' '.join(map(str, sizes))}")
    run, _ = measure(args.binary, "cluster", path, *sizes, "--scratch", folder, "--quiet", "-o", output)
    ours = parquet.read_table(output).column(1).cast(pyarrow.int64()).fill_null(-1).to_numpy()
    print(f"Spanwood: {run['seconds']:.2f} s from file to file, {run['peak_bytes'] / MIB:,.0f} MiB; {describe(ours)}")
    sys.stdout.flush()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            seconds, theirs = pool.apply_async(fit, (path, args.min_cluster_size, args.min_samples)).get(args.limit)
        except multiprocessing.TimeoutError:
            print(f"scikit-learn: no answer within {args.limit:g} s; try fewer --points")
            return
    print(f"scikit-learn: {seconds:.2f} s for the fit alone; {describe(theirs)}")
    print(f"Spanwood is {seconds / run['seconds']:.1f} times as fast")
    agreement, disputed = adjusted_rand_score(theirs, ours), np.count_nonzero((ours < 0) != (theirs < 0))
    print(f"adjusted Rand index {agreement:.4f}; {disputed:,} points are noise to only one of the two")


def describe(labels: Array) -> str:
    return f"{len(np.unique(labels[labels >= 0])):,} clusters, {np.count_nonzero(labels < 0):,} points of noise"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("binary", type=lambda path: Path(path).absolute(), help="a release build of spanwood")
    parser.add_argument("--folder", default=".", help="where the files go until the end; it should be on a disk")
    parser.add_argument("--graphs", nargs="+", choices=SHAPES, default=list(SHAPES), help="which graphs are timed")
    parser.add_argument("--vertices", type=int, default=8_000_000, help="of each graph")
    parser.add_argument("--memory", default="24M", help="the budget of each job")
    group = parser.add_argument_group("beside scikit-learn")
    group.add_argument("--neighbours", action="store_true", help="time HDBSCAN on a graph of nearest neighbours")
    group.add_argument("--points", type=int, default=1_000_000, help="the vertices of that graph")
    group.add_argument("--min-cluster-size", type=int, default=15, help="for both programs")
    group.add_argument("--min-samples", type=int, default=5, help=f"for both programs; at most {NEIGHBOURS + 1}")
    group.add_argument("--limit", type=float, default=600, help="the seconds that scikit-learn is given")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="clusters-", dir=args.folder) as folder:
        if args.neighbours:
            time_neighbours(args, Path(folder))
            return
        print(f"{args.vertices:,} vertices, --memory {args.memory}\n")
        print("| Graph | Job | Seconds | Times the solve | Peak memory, MiB | Peak scratch, MiB |")
        print("|---|---|--:|--:|--:|--:|", flush=True)
        for name in args.graphs:
            time_graph(name, args, Path(folder))


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
