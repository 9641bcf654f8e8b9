"""The figures, as the JSON file holds them. Tables and the chart are drawn from these alone."""

import json
import os
import platform
import re
import statistics
from pathlib import Path
from typing import Any, TypedDict

MIB = 1 << 20
GIB = 1 << 30

SPANWOOD = "Spanwood"
SPANWOOD_NAMES = "Spanwood, names"
VERIFY = "spanwood verify"
STXXL = "STXXL"
EXTSORT = "extsort"
TEXTBOOK = "Textbook Kruskal"
SCIPY = "SciPy"
PBBS = "PBBS"
DUCKDB = "DuckDB"


class Failure(Exception):
    """Ends the comparison with a message."""


class Cost(TypedDict):
    seconds: float
    peak_bytes: int
    read_bytes: int
    written_bytes: int


class Run(Cost, total=False):
    forest_edges: int
    total_weight: int
    input_edges: int
    # Only Spanwood has these.
    budget_bytes: int
    report: dict[str, Any]


class DiskSpeed(TypedDict):
    read_bytes_per_second: float
    written_bytes_per_second: float


class Row(TypedDict):
    """The figures of one graph. `runs` and `skipped` are keyed by program, and `skipped` gives the reasons."""

    vertices: int
    edges: int
    input_bytes: int
    runs: dict[str, list[Run]]
    skipped: dict[str, str]
    disk: DiskSpeed | None


class Group(TypedDict):
    scale: int
    rows: dict[str, Row]


class Machine(TypedDict):
    cpu: str
    cores: int
    ram_gib: int


class Results(TypedDict):
    machine: Machine
    versions: dict[str, str]
    groups: dict[str, Group]


def cores() -> int:
    return len(os.sched_getaffinity(0))


def this_machine() -> Machine:
    model = re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    ram = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return {"cpu": model[1] if model else platform.machine(), "cores": cores(), "ram_gib": round(ram / GIB)}


def load(path: Path) -> Results:
    try:
        stored = json.loads(path.read_text())
        return {"machine": stored["machine"], "versions": stored["versions"], "groups": stored["groups"]}
    except (ValueError, KeyError, TypeError):
        raise Failure(f"{path} does not hold this tool's figures") from None


def begin(path: Path | None) -> Results:
    """The results to add new figures to: those saved at `path`, or empty ones."""
    machine = this_machine()
    if path is None or not path.exists():
        return {"machine": machine, "versions": {}, "groups": {}}
    results = load(path)
    if results["machine"] != machine:
        raise Failure(f"{path} was measured on {results['machine']}, and this is {machine}: name another file")
    return results


def add(results: Results, group: str, scale: int, graph: str, row: Row) -> None:
    """Adds a row. The group's rows of another scale are dropped, because a mean over two scales would say nothing."""
    if group not in results["groups"] or results["groups"][group]["scale"] != scale:
        results["groups"][group] = {"scale": scale, "rows": {}}
    results["groups"][group]["rows"][graph] = row


def save(results: Results, path: Path) -> None:
    draft = path.with_name(path.name + ".part")
    draft.write_text(json.dumps(results, indent=1) + "\n")
    draft.replace(path)


def median(runs: list[Run]) -> Cost:
    """The median of each figure, but the highest peak: a budget must hold in every run."""
    return {
        "seconds": statistics.median(run["seconds"] for run in runs),
        "peak_bytes": max(run["peak_bytes"] for run in runs),
        "read_bytes": statistics.median_high(run["read_bytes"] for run in runs),
        "written_bytes": statistics.median_high(run["written_bytes"] for run in runs),
    }


def costs(row: Row) -> dict[str, Cost]:
    """Each program's medians. Of several builds, keyed `program: build`, the fastest counts."""
    best: dict[str, Cost] = {}
    for key, runs in row["runs"].items():
        program, cost = key.partition(": ")[0], median(runs)
        if program not in best or cost["seconds"] < best[program]["seconds"]:
            best[program] = cost
    return best
