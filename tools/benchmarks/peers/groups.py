"""The comparisons: which programs run on which graphs, and in what budget."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import disk
import graphs
from build import Unavailable
from graphs import RECORD_BYTES, Graph, GraphSpec
from measure import say
from results import (
    DUCKDB,
    EXTSORT,
    GIB,
    MIB,
    PBBS,
    SCIPY,
    SPANWOOD,
    SPANWOOD_NAMES,
    STXXL,
    TEXTBOOK,
    VERIFY,
    Failure,
    Row,
    Run,
)
from runners import Peers, RunOnce, Spanwood


@dataclass(frozen=True)
class Setup:
    spanwood: Spanwood
    peers: Peers
    pbbs: list[Path]
    repeats: int
    peer_repeats: int


@dataclass
class Comparison:
    """Programs that take turns on one graph. Each program's answer must equal that of the first one added."""

    vertices: int
    edges: int
    input_bytes: int
    entries: dict[str, tuple[int, RunOnce]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def on(cls, graph: Graph) -> "Comparison":
        return cls(graph.vertices, graph.edges, graph.size)

    def add(self, name: str, repeats: int, prepare: Callable[..., RunOnce], *arguments: object) -> None:
        try:
            self.entries[name] = repeats, prepare(*arguments)
        except Unavailable as reason:
            say(f"  skipping {name}: {reason}")
            self.skipped[name] = str(reason)

    def run(self) -> Row:
        runs: dict[str, list[Run]] = {name: [] for name in self.entries}
        for turn in range(max(repeats for repeats, _ in self.entries.values())):
            for name, (repeats, run_once) in self.entries.items():
                if turn < repeats:
                    run = run_once()
                    say(f"  {name:20} {run['seconds']:8.2f} s {run['peak_bytes'] / MIB:7.0f} MiB")
                    runs[name].append(run)
                    self._check(name, run, next(iter(runs.values()))[0])
        return {
            "vertices": self.vertices,
            "edges": self.edges,
            "input_bytes": self.input_bytes,
            "runs": runs,
            "skipped": self.skipped,
            "disk": None,
        }

    def _check(self, name: str, run: Run, first: Run) -> None:
        expected = {"input_edges": self.edges, **{key: first.get(key) for key in ("forest_edges", "total_weight")}}
        for key, value in expected.items():
            if run.get(key, value) != value:
                raise Failure(f"{name} has {key} {run.get(key)}, not {value}")


def _disk(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    # A virtual disk's speed drifts, so it is timed anew beside each graph.
    speed = disk.speed(folder, min(max(spec.edges * RECORD_BYTES // MIB, 16) * MIB, GIB))
    graph, mib = graphs.make(setup.spanwood.path, spec, folder), 128
    comparison = Comparison.on(graph)
    comparison.add(SPANWOOD, setup.repeats, setup.spanwood.on_disk, graph, mib)
    comparison.add(STXXL, setup.repeats, setup.peers.stxxl, graph, mib)
    comparison.add(EXTSORT, setup.peer_repeats, setup.peers.extsort, graph, mib)
    row = comparison.run()
    row["disk"] = speed
    return row


def _memory(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    graph = graphs.make(setup.spanwood.path, spec, folder)
    comparison = Comparison.on(graph)
    comparison.add(SPANWOOD, setup.repeats, setup.spanwood.in_memory, graph, 8192)
    comparison.add(TEXTBOOK, setup.peer_repeats, setup.peers.textbook, graph)
    comparison.add(SCIPY, setup.peer_repeats, setup.peers.scipy, graph)
    if setup.pbbs:
        text = graphs.as_pbbs(setup.spanwood.path, graph)
        for number, program in enumerate(setup.pbbs, 1):
            # PBBS gives all its builds one file name.
            comparison.add(
                f"{PBBS}: {number}, {program.name}", setup.peer_repeats, setup.peers.pbbs, program, graph, text
            )
    else:
        comparison.skipped[PBBS] = "no --pbbs was given"
    return comparison.run()


def _external(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    graph = graphs.make(setup.spanwood.path, spec, folder)
    comparison = Comparison.on(graph)
    comparison.add(SPANWOOD, setup.repeats, setup.spanwood.on_disk, graph, 32)
    comparison.add(TEXTBOOK, setup.peer_repeats, setup.peers.textbook, graph)
    return comparison.run()


def _csv(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    graph, mib = graphs.make(setup.spanwood.path, spec, folder), 128
    numbers = graphs.as_csv(setup.spanwood.path, graph)
    graph.path.unlink()
    names = graphs.with_names(numbers)
    disk.warm(names)
    comparison = Comparison(graph.vertices, graph.edges, numbers.stat().st_size)
    comparison.add(SPANWOOD, setup.repeats, setup.spanwood.text, numbers, mib)
    comparison.add(DUCKDB, setup.repeats, setup.peers.duckdb, numbers)
    comparison.add(SPANWOOD_NAMES, setup.repeats, setup.spanwood.text, names, mib)
    return comparison.run()


def _scaling(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    graph = graphs.make(setup.spanwood.path, spec, folder)
    comparison = Comparison.on(graph)
    comparison.add(SPANWOOD, setup.repeats, setup.spanwood.on_disk, graph, 128)
    return comparison.run()


def _stored(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    graph = graphs.make(setup.spanwood.path, spec, folder)
    comparison = Comparison.on(graph)
    comparison.add(SPANWOOD, 1, setup.spanwood.on_disk, graph, 1024)
    # `verify` needs about 32 bytes a vertex, and spends the rest on its indexes.
    comparison.add(VERIFY, 1, setup.spanwood.verify, graph, 48 * graph.vertices // MIB + 64)
    return comparison.run()


def _piped(setup: Setup, spec: GraphSpec, folder: Path) -> Row:
    comparison = Comparison(spec.vertices, spec.edges, spec.edges * RECORD_BYTES)
    comparison.add(SPANWOOD, 1, setup.spanwood.piped, spec, folder, 256)
    return comparison.run()


@dataclass(frozen=True)
class Case:
    """One row of a group. `disk_factor` is the disk space that the row needs, as a multiple of its raw records."""

    group: str
    graph: str
    spec: GraphSpec
    disk_factor: float
    measure: Callable[[Setup, GraphSpec, Path], Row]

    def require_space(self, work: Path) -> None:
        size = self.disk_factor * self.spec.edges * RECORD_BYTES + 64 * MIB
        disk.require_space(work, size, f"{self.group} on {self.graph}")

    def run(self, setup: Setup, work: Path) -> Row:
        say(f"{self.group}: {self.graph}")
        with tempfile.TemporaryDirectory(prefix="peers-", dir=work) as folder:
            return self.measure(setup, self.spec, Path(folder))


DEFAULT_GROUPS = ["disk", "memory", "external", "csv", "scaling"]
GROUPS = [*DEFAULT_GROUPS, "large"]


def cases(group: str, scale: int, chosen: list[str] | None) -> Iterator[Case]:
    specs = graphs.specs(scale)
    random = specs["random"]
    match group:
        case "disk":
            yield from (Case(group, name, specs[name], 4, _disk) for name in chosen or specs)
        case "memory":
            yield from (Case(group, name, specs[name], 6, _memory) for name in chosen or specs)
        case "external":
            yield from (Case(group, name, specs[name], 7, _external) for name in chosen or ["sparse", "grid"])
        case "csv":
            yield Case(group, "random", random, 12, _csv)
        case "scaling":
            yield Case(group, "base", random, 2.5, _scaling)
            yield Case(group, "tenfold", replace(random, edges=10 * random.edges), 2.5, _scaling)
        case "large":
            # At scale 22: 32 GB of records, and a sixteenth more than 2^32 edges.
            yield Case(group, "stored", GraphSpec("random", 1 << scale + 4, 40 << scale + 4), 1.5, _stored)
            yield Case(group, "piped", GraphSpec("random", 1 << scale - 2, 17 << scale + 6), 0.001, _piped)
