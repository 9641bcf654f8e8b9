"""Compares Spanwood with its peers, checks that they agree, and prints Markdown tables. Linux only.

groups:
  disk      in 128 MiB from a cold input, against Kruskal on STXXL and on extsort, and against the disk's own speed
  memory    in memory, against textbook Kruskal, SciPy and PBBS
  external  in 32 MiB, where the vertices do not fit, against textbook Kruskal in memory
  csv       from CSV in 128 MiB, with numbers and with names for ids, against DuckDB scanning the file
  scaling   ten times the edges in the same budget
  large     only on request: 32 GB in 1 GiB, then verified, and more than 2^32 edges from a pipe

It needs GNU time, and for some peers g++ and STXXL: on Debian and Ubuntu, `apt install time g++ libstxxl-dev`.
At the default scale it needs about 20 GiB of disk (large: 45 GiB) and 16 GiB of RAM.
"""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

import build
import chart
import graphs
import groups
import results
import tables
from measure import TIME
from results import SPANWOOD, Failure, Results
from runners import Peers, Spanwood


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def executable(text: str) -> Path:
    if not (os.path.isfile(text) and os.access(text, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(text).resolve()


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "tools/benchmarks/peers/run", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    known_graphs = list(graphs.specs(0))
    add = parser.add_argument
    add("groups", nargs="*", metavar="GROUP", help="default: all but large")
    add("--scale", type=int, default=22, metavar="S", help="most graphs have 2^S vertices (default: 22)")
    add(
        "--graphs",
        type=lambda text: text.split(","),
        metavar="NAME,...",
        help=f"for disk, memory and external: {', '.join(known_graphs)} (default: all; for external, sparse and grid)",
    )
    add("--repeats", type=positive, default=3, metavar="N", help="runs of Spanwood, STXXL and DuckDB (default: 3)")
    add("--peer-repeats", type=positive, default=1, metavar="N", help="runs of the other, slow peers (default: 1)")
    add("--spanwood", type=executable, metavar="PATH", help="the program to measure (default: a new release build)")
    add(
        "--pbbs",
        type=executable,
        action="append",
        default=[],
        metavar="PATH",
        help="a binary of PBBS's minSpanningForest benchmark; of several, the fastest counts",
    )
    add("--work", type=Path, default=build.TARGET, metavar="DIR", help="for graphs and scratch (default: in target/)")
    add(
        "--json", type=Path, metavar="FILE", help="save all figures; what the file has of other groups and graphs stays"
    )
    add("--chart", type=Path, metavar="FILE.svg", help="draw the groups disk and memory")
    add("--redraw", action="store_true", help="measure nothing: make the tables and the chart from --json")
    args = parser.parse_intermixed_args()
    for given, known in (args.groups, groups.GROUPS), (args.graphs or [], known_graphs):
        if unknown := [name for name in given if name not in known]:
            parser.error(f"{unknown[0]!r} is none of {', '.join(known)}")
    # Above this, the peers' 32-bit indices overflow.
    if not 8 <= args.scale <= 26:
        parser.error("--scale must be from 8 to 26")
    if args.redraw and (args.groups or not args.json):
        parser.error("--redraw needs --json, and takes no groups")
    for path in args.json, args.chart:
        if path and not path.parent.is_dir():
            parser.error(f"{path.parent} is not a folder")
    return args


def compare(args: argparse.Namespace) -> Results:
    if sys.platform != "linux" or not TIME.exists():
        raise Failure("this needs Linux and GNU time (on Debian and Ubuntu, the package time)")
    figures = results.begin(args.json)
    cases = [
        case for group in args.groups or groups.DEFAULT_GROUPS for case in groups.cases(group, args.scale, args.graphs)
    ]
    args.work.mkdir(parents=True, exist_ok=True)
    for case in cases:
        case.require_space(args.work)
    spanwood = build.spanwood(args.spanwood)
    figures["versions"][SPANWOOD] = spanwood.version
    setup = groups.Setup(
        Spanwood(spanwood.path), Peers(figures["versions"]), args.pbbs, args.repeats, args.peer_repeats
    )
    for case in cases:
        results.add(figures, case.group, args.scale, case.graph, case.run(setup, args.work.resolve()))
        if args.json:
            results.save(figures, args.json)
    return figures


def main() -> None:
    args = arguments()
    # Leaving by an exception removes the graph and ends the program that is being measured.
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGTERM:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        figures = results.load(args.json) if args.redraw else compare(args)
        print(tables.markdown(figures))
        if args.chart:
            chart.draw(figures, args.chart)
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
