"""The figures as Markdown."""

import statistics
import textwrap
from collections.abc import Callable, Iterator

from results import (
    DUCKDB,
    EXTSORT,
    MIB,
    PBBS,
    SCIPY,
    SPANWOOD,
    SPANWOOD_NAMES,
    STXXL,
    TEXTBOOK,
    VERIFY,
    Cost,
    Results,
    Row,
    costs,
)

Rows = dict[str, Row]
Line = dict[str, str]


def seconds(value: float) -> str:
    return f"{value:.{3 if value < 0.1 else 2 if value < 10 else 1 if value < 100 else 0}f}"


def _ratio(value: float) -> str:
    return f"{value:.{2 if value < 10 else 1}f}\N{MULTIPLICATION SIGN}"


def _size(value: int) -> str:
    return f"{value / 1e9:.1f} GB" if value >= 1e9 else f"{value / 1e6:.0f} MB"


def _peak(cost: Cost) -> str:
    return f"{cost['peak_bytes'] / MIB:,.0f}"


def _io_bytes(cost: Cost) -> int:
    return cost["read_bytes"] + cost["written_bytes"]


def _strategy(row: Row, program: str = SPANWOOD) -> str:
    return f"`{row['runs'][program][0]['report']['strategy']}`"


def _paragraph(text: str) -> str:
    return textwrap.fill(text, 120, break_on_hyphens=False)


def _table(lines: list[Line]) -> str:
    """Lines are keyed by column, and may leave columns out."""
    columns = list(dict.fromkeys(column for line in lines for column in line))
    head = ["| " + " | ".join(columns) + " |", "|---|" + "--:|" * (len(columns) - 1)]
    return "\n".join(head + ["| " + " | ".join(line.get(column, "") for column in columns) + " |" for line in lines])


def _graph(name: str, row: Row) -> Line:
    return {"Graph": name, "Vertices": f"{row['vertices']:,}", "Edges": f"{row['edges']:,}"}


def _time_table(rows: Rows, peers: list[str]) -> str:
    lines = []
    ratios: dict[str, list[float]] = {peer: [] for peer in peers}
    for name, row in rows.items():
        cost = costs(row)
        ours = cost[SPANWOOD]["seconds"]
        line = _graph(name, row) | {f"{SPANWOOD}, s": seconds(ours)}
        for peer in peers:
            line[f"{peer}, s"] = "skipped"
            if peer in cost:
                ratios[peer].append(cost[peer]["seconds"] / ours)
                line[f"{peer}, s"] = f"{seconds(cost[peer]['seconds'])} ({_ratio(ratios[peer][-1])})"
        lines.append(line)
    # PBBS rounds its time, which on a tiny graph can make it 0.
    means = {f"{peer}, s": _ratio(statistics.geometric_mean(r)) for peer, r in ratios.items() if r and all(r)}
    return _table([*lines, {"Graph": "Geometric mean", **means}])


def _resources(rows: Rows, *, with_io: bool) -> Iterator[str]:
    lines = []
    for name, row in rows.items():
        line = {"Graph": name} | ({"Strategy": _strategy(row)} if with_io else {})
        for program, cost in costs(row).items():
            line[program] = _peak(cost) + (f" ({_ratio(_io_bytes(cost) / row['input_bytes'])})" if with_io else "")
        lines.append(line)
    yield "Peak memory in MiB" + (
        ". In brackets are the bytes read and written, as a multiple of the input's size:" if with_io else ":"
    )
    yield _table(lines)


def _disk_bounds(rows: Rows) -> Iterator[str]:
    lines = []
    for name, row in rows.items():
        if disk := row["disk"]:
            ours = costs(row)[SPANWOOD]
            read, write = disk["read_bytes_per_second"], disk["written_bytes_per_second"]
            bound = ours["read_bytes"] / read + ours["written_bytes"] / write
            lines.append(
                {
                    "Graph": name,
                    "Disk reads, MB/s": f"{read / 1e6:,.0f}",
                    "Disk writes, MB/s": f"{write / 1e6:,.0f}",
                    "One read of the input, s": seconds(row["input_bytes"] / read),
                    "Lower bound, s": seconds(bound),
                    "Spanwood / bound": _ratio(ours["seconds"] / bound),
                }
            )
    yield _paragraph(
        "How close is Spanwood to the speed of the disk? The lower bound below is the time that the disk alone would "
        "need to read and write as many bytes as Spanwood did, at its best sequential speed with direct I/O:"
    )
    yield _table(lines)


def _disk(rows: Rows) -> Iterator[str]:
    yield "### On disk, in 128 MiB"
    yield _paragraph(
        "The edges do not fit in the budget, but the vertices do. The input is not in the page cache, and Spanwood "
        "uses direct I/O. Each peer sorts the edges on disk in the same budget, and then runs Kruskal's algorithm. "
        "The page cache, which no budget counts, may hold extsort's scratch files."
    )
    yield _time_table(rows, [STXXL, EXTSORT])
    yield from _resources(rows, with_io=True)
    yield from _disk_bounds(rows)


def _memory(rows: Rows) -> Iterator[str]:
    yield "### In memory"
    yield _paragraph(
        "The input is in the page cache. Spanwood and textbook Kruskal are timed as whole processes, which read the "
        "graph and write the forest. SciPy and PBBS are timed for solving alone, though their peak memory includes "
        "loading. SciPy is given the graph without its parallel edges. Of several builds of PBBS, the fastest on each "
        "graph counts."
    )
    yield _time_table(rows, [TEXTBOOK, SCIPY, PBBS])
    yield from _resources(rows, with_io=False)


def _external(rows: Rows) -> Iterator[str]:
    yield "### On disk, in 32 MiB"
    yield _paragraph(
        "Here not even the vertices fit in the budget. Spanwood's input is not in the page cache, and it uses direct "
        "I/O. Textbook Kruskal has a cached input and all the memory that it wants."
    )
    yield _time_table(rows, [TEXTBOOK])
    yield from _resources(rows, with_io=True)


def _csv(rows: Rows) -> Iterator[str]:
    [row] = rows.values()
    cost = costs(row)
    yield "### From CSV, in 128 MiB"
    yield _paragraph(
        f"A random graph of {row['vertices']:,} vertices and {row['edges']:,} edges, {_size(row['input_bytes'])} with "
        "numbers for ids. The input is cached. Spanwood is timed as a whole process, and DuckDB for a query that sums "
        "three typed columns on every core."
    )
    jobs = {
        DUCKDB: "DuckDB scans it",
        SPANWOOD: "Spanwood solves it",
        SPANWOOD_NAMES: "Spanwood solves it with names for ids",
    }
    yield _table(
        [
            {
                "Job": job,
                "Seconds": seconds(cost[program]["seconds"]),
                "Time / DuckDB's": _ratio(cost[program]["seconds"] / cost[DUCKDB]["seconds"]),
                "Peak memory, MiB": _peak(cost[program]),
                "Read": _size(cost[program]["read_bytes"]),
                "Written": _size(cost[program]["written_bytes"]),
            }
            for program, job in jobs.items()
        ]
    )


def _single_run_line(name: str, row: Row, program: str = SPANWOOD) -> Line:
    cost = costs(row)[program]
    return _graph(name, row) | {
        "Input": _size(row["input_bytes"]),
        "Seconds": seconds(cost["seconds"]),
        "Peak memory, MiB": _peak(cost),
        "I/O / input size": _ratio(_io_bytes(cost) / row["input_bytes"]),
    }


def _scaling(rows: Rows) -> Iterator[str]:
    yield "### Ten times the edges, in 128 MiB"
    yield "Random graphs. The input is not cached, and Spanwood uses direct I/O."
    lines = [_single_run_line(name, row) | {"Strategy": _strategy(row)} for name, row in rows.items()]
    if len(rows) == 2:
        base, tenfold = (costs(rows[name])[SPANWOOD] for name in ("base", "tenfold"))
        time, peak = tenfold["seconds"] / base["seconds"], tenfold["peak_bytes"] / base["peak_bytes"]
        lines.append({"Graph": "Ratio", "Seconds": _ratio(time), "Peak memory, MiB": _ratio(peak)})
    yield _table(lines)


def _large(rows: Rows) -> Iterator[str]:
    yield "### Large inputs"
    yield _paragraph(
        "Random graphs, run once. The stored one is read with direct I/O. The piped one comes from "
        "`spanwood generate`, which shares the cores."
    )
    lines = []
    for name, row in rows.items():
        for program, [run] in row["runs"].items():
            line = _single_run_line(f"{name}, `verify`" if program == VERIFY else name, row, program)
            line["Budget, MiB"] = f"{run['budget_bytes'] // MIB:,}"
            if program == SPANWOOD:
                line["Peak scratch"] = _size(run["report"]["io"]["peak_scratch_bytes"])
                line["Strategy"] = _strategy(row)
            lines.append(line)
    yield _table(lines)


SECTIONS: dict[str, Callable[[Rows], Iterator[str]]] = {
    "disk": _disk,
    "memory": _memory,
    "external": _external,
    "csv": _csv,
    "scaling": _scaling,
    "large": _large,
}


def _skipped(rows: Rows) -> Iterator[str]:
    graphs: dict[tuple[str, str], list[str]] = {}
    for name, row in rows.items():
        for program_and_reason in row["skipped"].items():
            graphs.setdefault(program_and_reason, []).append(name)
    for (program, reason), names in graphs.items():
        yield _paragraph(f"{program} was skipped on {', '.join(names)}: {reason}.")


def markdown(results: Results) -> str:
    machine = results["machine"]
    versions = ", ".join(f"{program} {version}" for program, version in results["versions"].items())
    blocks = [
        _paragraph(f"{machine['cpu']}, {machine['cores']} cores, {machine['ram_gib']} GiB of RAM. {versions}."),
        _paragraph(
            "Times are medians, and peak memory is the highest of any run. The figure in brackets after a peer's time "
            "says how many times as long as Spanwood it took."
        ),
    ]
    for name, section in SECTIONS.items():
        if group := results["groups"].get(name):
            blocks += [*section(group["rows"]), *_skipped(group["rows"])]
    return "\n\n".join(blocks)
