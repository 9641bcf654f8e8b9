"""The comparisons: which programs meet on which graphs, and in what budget."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import disk
import graphs
from build import Unavailable
from contenders import Peers, Spanwood, Trial
from graphs import RECORD_BYTES, Graph, Shape
from measure import say
from results import (
    DUCKDB,
    EXTSORT,
    GIB,
    MIB,
    NAMED,
    PBBS,
    SCIPY,
    SPANWOOD,
    STXXL,
    TEXTBOOK,
    VERIFY,
    Failure,
    Row,
    Run,
)


@dataclass(frozen=True)
class Bench:
    spanwood: Spanwood
    peers: Peers
    pbbs: list[Path]
    repeats: int
    peer_repeats: int


@dataclass
class Race:
    """Programs that take turns on one graph. Each answer is held against that of the first to enter."""

    vertices: int
    edges: int
    input_bytes: int
    entries: dict[str, tuple[int, Trial]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @classmethod
    def on(cls, graph: Graph) -> "Race":
        return cls(graph.vertices, graph.edges, graph.size)

    def enter(self, name: str, repeats: int, prepare: Callable[..., Trial], *arguments: object) -> None:
        try:
            self.entries[name] = repeats, prepare(*arguments)
        except Unavailable as reason:
            say(f"  skipping {name}: {reason}")
            self.skipped[name] = str(reason)

    def run(self) -> Row:
        runs: dict[str, list[Run]] = {name: [] for name in self.entries}
        for turn in range(max(repeats for repeats, _ in self.entries.values())):
            for name, (repeats, trial) in self.entries.items():
                if turn < repeats:
                    run = trial()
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


def _disk(bench: Bench, shape: Shape, folder: Path) -> Row:
    # A virtual disk's speed drifts, so it is timed anew beside each graph.
    speed = disk.speed(folder, min(max(shape.edges * RECORD_BYTES // MIB, 16) * MIB, GIB))
    graph, mib = graphs.make(bench.spanwood.path, shape, folder), 128
    race = Race.on(graph)
    race.enter(SPANWOOD, bench.repeats, bench.spanwood.on_disk, graph, mib)
    race.enter(STXXL, bench.repeats, bench.peers.stxxl, graph, mib)
    race.enter(EXTSORT, bench.peer_repeats, bench.peers.extsort, graph, mib)
    row = race.run()
    row["disk"] = speed
    return row


def _memory(bench: Bench, shape: Shape, folder: Path) -> Row:
    graph = graphs.make(bench.spanwood.path, shape, folder)
    race = Race.on(graph)
    race.enter(SPANWOOD, bench.repeats, bench.spanwood.in_memory, graph, 8192)
    race.enter(TEXTBOOK, bench.peer_repeats, bench.peers.textbook, graph)
    race.enter(SCIPY, bench.peer_repeats, bench.peers.scipy, graph)
    if bench.pbbs:
        text = graphs.as_pbbs(bench.spanwood.path, graph)
        for number, program in enumerate(bench.pbbs, 1):
            # PBBS gives all its builds one file name.
            race.enter(f"{PBBS}: {number}, {program.name}", bench.peer_repeats, bench.peers.pbbs, program, graph, text)
    else:
        race.skipped[PBBS] = "no --pbbs was given"
    return race.run()


def _external(bench: Bench, shape: Shape, folder: Path) -> Row:
    graph = graphs.make(bench.spanwood.path, shape, folder)
    race = Race.on(graph)
    race.enter(SPANWOOD, bench.repeats, bench.spanwood.on_disk, graph, 32)
    race.enter(TEXTBOOK, bench.peer_repeats, bench.peers.textbook, graph)
    return race.run()


def _csv(bench: Bench, shape: Shape, folder: Path) -> Row:
    graph, mib = graphs.make(bench.spanwood.path, shape, folder), 128
    numbers = graphs.as_csv(bench.spanwood.path, graph)
    graph.path.unlink()
    names = graphs.with_names(numbers)
    disk.warm(names)
    race = Race(graph.vertices, graph.edges, numbers.stat().st_size)
    race.enter(SPANWOOD, bench.repeats, bench.spanwood.text, numbers, mib)
    race.enter(DUCKDB, bench.repeats, bench.peers.duckdb, numbers)
    race.enter(NAMED, bench.repeats, bench.spanwood.text, names, mib)
    return race.run()


def _scaling(bench: Bench, shape: Shape, folder: Path) -> Row:
    graph = graphs.make(bench.spanwood.path, shape, folder)
    race = Race.on(graph)
    race.enter(SPANWOOD, bench.repeats, bench.spanwood.on_disk, graph, 128)
    return race.run()


def _stored(bench: Bench, shape: Shape, folder: Path) -> Row:
    graph = graphs.make(bench.spanwood.path, shape, folder)
    race = Race.on(graph)
    race.enter(SPANWOOD, 1, bench.spanwood.on_disk, graph, 1024)
    # `verify` needs about 32 bytes a vertex, and spends the rest on its indexes.
    race.enter(VERIFY, 1, bench.spanwood.verify, graph, 48 * graph.vertices // MIB + 64)
    return race.run()


def _piped(bench: Bench, shape: Shape, folder: Path) -> Row:
    race = Race(shape.vertices, shape.edges, shape.edges * RECORD_BYTES)
    race.enter(SPANWOOD, 1, bench.spanwood.piped, shape, folder, 256)
    return race.run()


@dataclass(frozen=True)
class Case:
    """One row of a group. `room` is the disk that it needs, in multiples of its raw records."""

    group: str
    graph: str
    shape: Shape
    room: float
    measure: Callable[[Bench, Shape, Path], Row]

    def require_space(self, work: Path) -> None:
        size = self.room * self.shape.edges * RECORD_BYTES + 64 * MIB
        disk.require_space(work, size, f"{self.group} on {self.graph}")

    def run(self, bench: Bench, work: Path) -> Row:
        say(f"{self.group}: {self.graph}")
        with tempfile.TemporaryDirectory(prefix="peers-", dir=work) as folder:
            return self.measure(bench, self.shape, Path(folder))


DEFAULT_GROUPS = ["disk", "memory", "external", "csv", "scaling"]
GROUPS = [*DEFAULT_GROUPS, "large"]


def cases(group: str, scale: int, chosen: list[str] | None) -> Iterator[Case]:
    shapes = graphs.shapes(scale)
    random = shapes["random"]
    match group:
        case "disk":
            yield from (Case(group, name, shapes[name], 4, _disk) for name in chosen or shapes)
        case "memory":
            yield from (Case(group, name, shapes[name], 6, _memory) for name in chosen or shapes)
        case "external":
            yield from (Case(group, name, shapes[name], 7, _external) for name in chosen or ["sparse", "grid"])
        case "csv":
            yield Case(group, "random", random, 12, _csv)
        case "scaling":
            yield Case(group, "base", random, 2.5, _scaling)
            yield Case(group, "tenfold", replace(random, edges=10 * random.edges), 2.5, _scaling)
        case "large":
            # At scale 22: 32 GB of records, and a sixteenth more than 2^32 edges.
            yield Case(group, "stored", Shape("random", 1 << scale + 4, 40 << scale + 4), 1.5, _stored)
            yield Case(group, "piped", Shape("random", 1 << scale - 2, 17 << scale + 6), 0.001, _piped)
