"""Times one and two one-thread Dask workers on a dense text graph, in turns. It needs a release build of the package.

A one-thread worker still reads ahead and writes on other threads, so each worker is pinned to a CPU of its own, as if
it had a machine of one core. Starting the clusters is not timed.
"""

import argparse
import filecmp
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from distributed import Client

import spanwood.dask
from spanwood.dask._local_cluster import local_client


def pin(cpu: int) -> None:
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {cpu})


def describe(report: dict[str, Any]) -> str:
    _, solve, merge = report["phases"]
    rate = report["input_edges"] / solve["seconds"] / report["workers"] / 1e6
    return (
        f"{report['seconds']:.2f} s; parts {solve['seconds']:.2f} s, {rate:.1f} M edges/s a worker; "
        f"merge of {solve['edges']:,} edges {merge['seconds']:.2f} s; "
        f"{report['io']['scratch_written_bytes'] / report['input_edges']:.1f} scratch bytes an edge"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", default="2^16")
    parser.add_argument("--edges", default="2^27")
    parser.add_argument("--memory", default="256M", help="of each worker")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--unpinned", action="store_true", help="let workers use any CPU")
    parser.add_argument("--folder", help="where the graph is written")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=args.folder) as name:
        folder = Path(name)
        generate = ["generate", "random", "-n", args.vertices, "-m", args.edges, "-o", folder / "edges.tsv"]
        subprocess.run([sys.executable, "-m", "spanwood", *generate], check=True)
        os.sync()
        print(f"{(folder / 'edges.tsv').stat().st_size:,} bytes of text; load average {os.getloadavg()[0]:.1f}")
        reports: dict[int, list[dict[str, Any]]] = {1: [], 2: []}
        with (
            local_client(workers=1, threads=1, memory=None) as one,
            local_client(workers=2, threads=1, memory=None) as two,
        ):
            clients: dict[int, Client] = {1: one, 2: two}
            for client in () if args.unpinned else clients.values():
                for address, cpu in zip(client.nthreads(), sorted(os.sched_getaffinity(0)), strict=False):
                    client.run(pin, cpu, workers=[address])
            for _ in range(args.rounds):
                for count, client in clients.items():
                    output = folder / f"forest{count}.tsv"
                    reports[count].append(
                        spanwood.dask.solve(folder / "edges.tsv", output, args.memory, client=client).report
                    )
        if not filecmp.cmp(folder / "forest1.tsv", folder / "forest2.tsv", shallow=False):
            sys.exit("the forests differ")

    best = {count: min(runs, key=lambda report: report["seconds"]) for count, runs in reports.items()}
    for count, report in best.items():
        print(f"{count} worker(s), best of {args.rounds}: {describe(report)}")
    print(f"two are {best[1]['seconds'] / best[2]['seconds']:.2f} times as fast as one")


if __name__ == "__main__":
    main()
