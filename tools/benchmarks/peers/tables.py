"""The figures as Markdown."""

import statistics
import textwrap
from collections.abc import Callable, Iterator

from results import (
    DUCKDB,
    EXTSORT,
    MIB,
    NAMED,
    PBBS,
    SCIPY,
    SPANWOOD,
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


def _times(value: float) -> str:
    return f"{value:.{2 if value < 10 else 1}f}\N{MULTIPLICATION SIGN}"


def _size(value: int) -> str:
    return f"{value / 1e9:.1f} GB" if value >= 1e9 else f"{value / 1e6:.0f} MB"


def _peak(cost: Cost) -> str:
    return f"{cost['peak_bytes'] / MIB:,.0f}"


def _moved(cost: Cost) -> int:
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


def _race(rows: Rows, peers: list[str]) -> str:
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
                line[f"{peer}, s"] = f"{seconds(cost[peer]['seconds'])} ({_times(ratios[peer][-1])})"
        lines.append(line)
    # PBBS rounds its time, which on a tiny graph can make it 0.
    means = {f"{peer}, s": _times(statistics.geometric_mean(r)) for peer, r in ratios.items() if r and all(r)}
    return _table([*lines, {"Graph": "Geometric mean", **means}])


def _resources(rows: Rows, with_io: bool) -> Iterator[str]:
    lines = []
    for name, row in rows.items():
        line = {"Graph": name} | ({"Strategy": _strategy(row)} if with_io else {})
        for program, cost in costs(row).items():
            line[program] = _peak(cost) + (f" ({_times(_moved(cost) / row['input_bytes'])})" if with_io else "")
        lines.append(line)
    yield "Peak memory in MiB" + (", and bytes read and written over the input's size:" if with_io else ":")
    yield _table(lines)


def _floors(rows: Rows) -> Iterator[str]:
    lines = []
    for name, row in rows.items():
        if disk := row["disk"]:
            ours = costs(row)[SPANWOOD]
            read, write = disk["read_bytes_per_second"], disk["written_bytes_per_second"]
            floor = ours["read_bytes"] / read + ours["written_bytes"] / write
            lines.append(
                {
                    "Graph": name,
                    "Disk reads, MB/s": f"{read / 1e6:,.0f}",
                    "Disk writes, MB/s": f"{write / 1e6:,.0f}",
                    "One read of the input, s": seconds(row["input_bytes"] / read),
                    "Floor, s": seconds(floor),
                    "Spanwood over the floor": _times(ours["seconds"] / floor),
                }
            )
    yield _paragraph(
        "The floor is the time that the disk alone needs to read and then write the bytes that Spanwood's report "
        "counts, at its best sequential speed with direct I/O:"
    )
    yield _table(lines)


def _disk(rows: Rows) -> Iterator[str]:
    yield "### On disk, in 128 MiB"
    yield _paragraph(
        "The input is not cached, and Spanwood uses direct I/O. The peers are semi-external Kruskal on each sorter, "
        "with the same budget. The page cache, which no budget counts, may hold extsort's scratch files."
    )
    yield _race(rows, [STXXL, EXTSORT])
    yield from _resources(rows, with_io=True)
    yield from _floors(rows)


def _memory(rows: Rows) -> Iterator[str]:
    yield "### In memory"
    yield _paragraph(
        "The input is cached. Spanwood and textbook Kruskal are timed as whole processes, which read the graph and "
        "write the forest. SciPy and PBBS are timed for solving alone, and SciPy is given no parallel edges; their "
        "peak memory includes loading. Of several builds of PBBS, the fastest on each graph counts."
    )
    yield _race(rows, [TEXTBOOK, SCIPY, PBBS])
    yield from _resources(rows, with_io=False)


def _external(rows: Rows) -> Iterator[str]:
    yield "### On disk, in 32 MiB"
    yield _paragraph(
        "Spanwood's input is not cached, and it uses direct I/O. Textbook Kruskal has a cached input and all the "
        "memory that it wants."
    )
    yield _race(rows, [TEXTBOOK])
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
        NAMED: "Spanwood solves it with names for ids",
    }
    yield _table(
        [
            {
                "Job": job,
                "Seconds": seconds(cost[program]["seconds"]),
                "Over DuckDB's time": _times(cost[program]["seconds"] / cost[DUCKDB]["seconds"]),
                "Peak memory, MiB": _peak(cost[program]),
                "Read": _size(cost[program]["read_bytes"]),
                "Written": _size(cost[program]["written_bytes"]),
            }
            for program, job in jobs.items()
        ]
    )


def _alone(name: str, row: Row, program: str = SPANWOOD) -> Line:
    cost = costs(row)[program]
    return _graph(name, row) | {
        "Input": _size(row["input_bytes"]),
        "Seconds": seconds(cost["seconds"]),
        "Peak memory, MiB": _peak(cost),
        "I/O over input": _times(_moved(cost) / row["input_bytes"]),
    }


def _scaling(rows: Rows) -> Iterator[str]:
    yield "### Ten times the edges, in 128 MiB"
    yield "Random graphs. The input is not cached, and Spanwood uses direct I/O."
    lines = [_alone(name, row) | {"Strategy": _strategy(row)} for name, row in rows.items()]
    if len(rows) == 2:
        base, tenfold = (costs(rows[name])[SPANWOOD] for name in ("base", "tenfold"))
        time, peak = tenfold["seconds"] / base["seconds"], tenfold["peak_bytes"] / base["peak_bytes"]
        lines.append({"Graph": "Ratio", "Seconds": _times(time), "Peak memory, MiB": _times(peak)})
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
            line = _alone(f"{name}, `verify`" if program == VERIFY else name, row, program)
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
            "Times are medians, and peak memory is the highest of any run. After a peer's time comes that time over "
            "Spanwood's."
        ),
    ]
    for name, section in SECTIONS.items():
        if group := results["groups"].get(name):
            blocks += [*section(group["rows"]), *_skipped(group["rows"])]
    return "\n\n".join(blocks)
