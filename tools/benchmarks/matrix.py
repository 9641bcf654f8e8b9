#!/usr/bin/env python3
"""Compares how many bytes a second `spanwood solve` reads from text matrices and from edge lists, in 64 MiB.

Needs NumPy and GNU time. Each file is deleted before the next is written; at 30,000 samples the largest takes 8.1 GB.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

DIGITS = 6
Text = NDArray[np.uint8]


def digits(numbers: NDArray[np.int64], count: int) -> Text:
    """A row of `count` digits for each number."""
    return (numbers[:, None] // 10 ** np.arange(count - 1, -1, -1) % 10 + ord("0")).astype(np.uint8)


def repeated(text: bytes, rows: int) -> Text:
    return np.tile(np.frombuffer(text, np.uint8), (rows, 1))


class Samples:
    """Random points in eight dimensions, and their distances as text such as `0.123456`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._points = np.random.default_rng(1).random((8, count)) / 3
        # The ids all have the same length, so that a row of an edge list can be put together from arrays.
        width = len(str(count))
        ids = digits(np.random.default_rng(2).permutation(count), width)
        self.numbers = np.hstack([repeated(b"1", count), ids])
        self.names = np.hstack([repeated(b"sample", count), ids])
        self._cells: Text = np.hstack([repeated(b",0.", 10**DIGITS), digits(np.arange(10**DIGITS), DIGITS)])

    def distances(self, row: int, columns: int) -> Text:
        """The distances from the sample `row` to the first `columns` samples, each after a comma."""
        differences = self._points[:, :columns] - self._points[:, row, None]
        cells: Text = self._cells[(np.sqrt((differences**2).sum(axis=0)) * 10**DIGITS).astype(np.int64)]
        return cells


def square(samples: Samples) -> Iterator[bytes]:
    yield np.hstack([repeated(b",", samples.count), samples.names]).tobytes() + b"\n"
    for row in range(samples.count):
        yield samples.names[row].tobytes() + samples.distances(row, samples.count).tobytes() + b"\n"


def triangle(samples: Samples) -> Iterator[bytes]:
    for row in range(samples.count):
        yield samples.names[row].tobytes() + samples.distances(row, row).tobytes() + b"\n"


def edge_list(samples: Samples, *, ids: Text, rows: int) -> Iterator[bytes]:
    """The pairs among the first `rows` samples."""
    yield b"source,target,weight\n"
    for row in range(min(rows, samples.count)):
        source = repeated(ids[row].tobytes() + b",", row)
        yield np.hstack([source, ids[:row], samples.distances(row, row), repeated(b"\n", row)]).tobytes()


@dataclass
class Run:
    seconds: float
    peak_kib: int


def solve(binary: Path, graph: Path) -> Run:
    # A child of Python inherits Python's peak memory. A child of GNU time does not.
    peak, forest = graph.with_name("peak"), graph.with_name("forest.csv")
    command = [binary, "solve", graph, "--memory", "64M", "--quiet", "-o", forest]
    start = time.perf_counter()
    subprocess.run(["/usr/bin/time", "-f%M", "-o", str(peak), *map(str, command)], check=True)
    return Run(seconds=time.perf_counter() - start, peak_kib=int(peak.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="a release build of the command")
    parser.add_argument("--samples", type=int, default=30_000, help="the size of the matrices")
    parser.add_argument("--listed", type=int, default=12_000, help="the edge lists have the pairs of this many samples")
    parser.add_argument("--runs", type=int, default=3, help="the runs on each file, whose median counts")
    parser.add_argument("--folder", type=Path, help="where the files are written")
    args = parser.parse_args()
    samples = Samples(args.samples)
    layouts: dict[str, Callable[[Samples], Iterator[bytes]]] = {
        "Square matrix": square,
        "Lower triangle": triangle,
        "Edge list, numbers": partial(edge_list, ids=samples.numbers, rows=args.listed),
        "Edge list, names": partial(edge_list, ids=samples.names, rows=args.listed),
    }
    print("| Input | MB | Seconds | MB/s | Peak memory, MiB |\n|---|--:|--:|--:|--:|", flush=True)
    for label, lines in layouts.items():
        with tempfile.TemporaryDirectory(dir=args.folder) as folder:
            graph = Path(folder, "graph.csv")
            with graph.open("wb") as file:
                file.writelines(lines(samples))
                file.flush()
                os.fsync(file.fileno())
            runs = [solve(args.binary.resolve(), graph) for _ in range(args.runs)]
            megabytes = graph.stat().st_size / 1e6
        seconds = statistics.median(run.seconds for run in runs)
        peak = max(run.peak_kib for run in runs) / 1024
        print(f"| {label} | {megabytes:,.0f} | {seconds:.2f} | {megabytes / seconds:,.0f} | {peak:.1f} |", flush=True)


if __name__ == "__main__":
    main()
