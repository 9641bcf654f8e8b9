"""How each program is run on a graph, and how its answer is read.

Each function prepares what its program needs, and gives back a function that makes one measured run.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import IO

import numpy as np

import build
import disk
import graphs
from graphs import RECORD, Graph, GraphSpec
from measure import as_arguments, measure
from results import DUCKDB, EXTSORT, MIB, SCIPY, STXXL, TEXTBOOK, Failure, Run, cores

RunOnce = Callable[[], Run]


@dataclass(frozen=True)
class Spanwood:
    path: Path

    def _run_in_budget(self, mib: int, *arguments: object, stdin: IO[bytes] | None = None) -> Run:
        run, _ = measure(self.path, *arguments, "--memory", f"{mib}M", "--quiet", stdin=stdin)
        if run["peak_bytes"] > mib * MIB:
            raise Failure(f"Spanwood took {run['peak_bytes'] / MIB:.1f} MiB in a budget of {mib}")
        run["budget_bytes"] = mib * MIB
        return run

    def _solve(self, forest: Path, mib: int, *arguments: object, stdin: IO[bytes] | None = None) -> Run:
        report_file = forest.with_name("report.json")
        forest.unlink(missing_ok=True)
        files = "-o", forest, "--scratch", forest.parent, "--report", report_file
        run = self._run_in_budget(mib, "solve", *arguments, *files, stdin=stdin)
        # Otherwise it would be written back during the next run.
        disk.evict(forest)
        report = run["report"] = json.loads(report_file.read_text())
        io = report["io"]
        run["read_bytes"] = io["input_read_bytes"] + io["scratch_read_bytes"]
        run["written_bytes"] = io["scratch_written_bytes"] + io["output_written_bytes"]
        run["input_edges"] = report["input_edges"]
        run["forest_edges"] = report["forest_edges"]
        run["total_weight"] = report["total_weight"]
        return run

    def _raw(self, graph: Graph, prepare: Callable[[Path], None], mib: int, *options: str) -> RunOnce:
        def run_once() -> Run:
            prepare(graph.path)
            return self._solve(_our_forest(graph.path.parent), mib, *_arguments(graph), *options)

        return run_once

    def on_disk(self, graph: Graph, mib: int) -> RunOnce:
        return self._raw(graph, disk.evict, mib, "--direct-io")

    def in_memory(self, graph: Graph, mib: int) -> RunOnce:
        return self._raw(graph, disk.warm, mib, "--strategy", "memory")

    def text(self, csv: Path, mib: int) -> RunOnce:
        def run_once() -> Run:
            disk.warm(csv)
            return self._solve(csv.with_name("forest.csv"), mib, csv)

        return run_once

    def piped(self, spec: GraphSpec, folder: Path, mib: int) -> RunOnce:
        def run_once() -> Run:
            with subprocess.Popen(as_arguments(spec.generator(self.path)), stdout=subprocess.PIPE) as feed:
                arguments = "-", *RECORD, "--vertex-count", spec.vertices
                return self._solve(_our_forest(folder), mib, *arguments, stdin=feed.stdout)

        return run_once

    def verify(self, graph: Graph, mib: int) -> RunOnce:
        """Checks the forest of the last run on this graph."""
        forest = _our_forest(graph.path.parent)
        return lambda: self._run_in_budget(mib, "verify", *_arguments(graph), "--forest", forest, "--direct-io")


def _our_forest(folder: Path) -> Path:
    return folder / "forest.bin"


def _arguments(graph: Graph) -> list[object]:
    return [graph.path, *RECORD, "--vertex-count", graph.vertices]


def _writes_forest(
    graph: Graph, prepare: Callable[[Path], None], command: Callable[[Path], Sequence[object]], **env: str
) -> RunOnce:
    """Runs a peer. `command` gets an empty folder and returns the arguments; the forest's path is appended."""

    def run_once() -> Run:
        prepare(graph.path)
        with tempfile.TemporaryDirectory(dir=graph.path.parent) as name:
            output = Path(name, "forest.bin")
            run, _ = measure(*command(Path(name)), output, env=env)
            weights = graphs.records(output)[:, 2]
        run["forest_edges"], run["total_weight"] = len(weights), int(weights.sum(dtype=np.uint64))
        return run

    return run_once


def _require_vertices_fit(graph: Graph, mib: int) -> None:
    """Semi-external Kruskal holds 4 bytes a vertex beside its merge buffers."""
    if 4 * graph.vertices + 16 * MIB > mib * MIB:
        raise build.Unavailable(f"the vertices do not fit in {mib} MiB")


@dataclass(frozen=True)
class Peers:
    """The other programs. `versions` collects the version of each one that is used."""

    versions: dict[str, str]

    def _use(self, name: str, built: build.Built) -> Path:
        self.versions[name] = built.version
        return built.path

    def textbook(self, graph: Graph) -> RunOnce:
        program = self._use(TEXTBOOK, build.textbook())
        return _writes_forest(graph, disk.warm, lambda _: [program, graph.path, graph.vertices])

    def stxxl(self, graph: Graph, mib: int) -> RunOnce:
        _require_vertices_fit(graph, mib)
        start = self._use(STXXL, build.stxxl()), graph.path, graph.vertices, mib
        logs = dict.fromkeys(["STXXLLOGFILE", "STXXLERRLOGFILE"], "/dev/null")
        return _writes_forest(graph, disk.evict, lambda folder: [*start, folder / "scratch"], **logs)

    def extsort(self, graph: Graph, mib: int) -> RunOnce:
        _require_vertices_fit(graph, mib)
        start = self._use(EXTSORT, build.extsort()), graph.path, graph.vertices, mib
        return _writes_forest(graph, disk.evict, lambda folder: [*start, folder])

    def scipy(self, graph: Graph) -> RunOnce:
        self.versions[SCIPY] = version("scipy")
        matrix = graphs.as_matrix(graph)
        disk.warm(matrix)

        def run_once() -> Run:
            run, printed = measure(sys.executable, build.PROGRAMS / "scipy_solve.py", matrix)
            answer = json.loads(printed.splitlines()[-1])
            run["seconds"], run["forest_edges"], run["total_weight"] = answer["seconds"], answer["edges"], answer["sum"]
            return run

        return run_once

    def duckdb(self, csv: Path) -> RunOnce:
        self.versions[DUCKDB] = version("duckdb")

        def run_once() -> Run:
            disk.warm(csv)
            run, printed = measure(sys.executable, build.PROGRAMS / "duckdb_scan.py", csv, cores())
            answer = json.loads(printed.splitlines()[-1])
            run["seconds"], run["input_edges"] = answer["seconds"], answer["rows"]
            return run

        return run_once

    def pbbs(self, program: Path, graph: Graph, text: Path) -> RunOnce:
        """PBBS warms up, times one round, and writes a header and then the indices of the forest's edges."""
        disk.warm(text)

        def run_once() -> Run:
            output = text.with_name("indices.txt")
            run, printed = measure(program, "-r", 1, "-o", output, text)
            timed = re.search(r"^(?:Parlay|PBBS) time: *(\S+)", printed, re.MULTILINE)
            if not timed:
                raise Failure(f"{program} printed no time; is it PBBS's minSpanningForest benchmark?")
            weights = graphs.records(graph.path)[np.loadtxt(output, np.int64, skiprows=1, ndmin=1), 2]
            output.unlink()
            run["seconds"] = float(timed[1])
            run["forest_edges"], run["total_weight"] = len(weights), int(weights.sum(dtype=np.uint64))
            return run

        return run_once
