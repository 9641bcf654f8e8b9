"""The cluster itself: where it listens, how a worker runs its tasks, and workers that are lost."""

import json
import os
import signal
import subprocess
import sys
from itertools import pairwise

import numpy as np
import psutil
import pytest

import spanwood
import spanwood.dask
from spanwood.dask._local_cluster import local_client

# Every process of the cluster loads this. It logs each address that is used, and refuses all but the loopback.
AUDIT_HOOK = """
import os, sys

def hook(event, args):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = args[0]
    else:
        return
    with open(os.environ["ADDRESSES"], "a") as log:
        print(os.getpid(), event, host, file=log)
    if host not in ("127.0.0.1", "::1"):
        raise PermissionError(host)

sys.addaudithook(hook)
"""

CALL = """
import json, psutil, spanwood.dask

listening = set()

def look(progress):
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        listening.update(each.laddr for each in process.net_connections() if each.status == "LISTEN")

report = spanwood.dask.solve("edges.txt", "forest.tsv", workers=2, threads=1, part_size=6, progress=look).report
print(json.dumps([report["total_weight"], report["memory_budget_bytes"], list(listening)]))
"""


def test_a_cluster_started_here_stays_on_the_loopback(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(AUDIT_HOOK)
    (tmp_path / "edges.txt").write_text("1 2 5\n2 3 6\n1 3 7\n")
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    variables = {**os.environ, "PYTHONPATH": paths, "ADDRESSES": str(tmp_path / "addresses")}
    printed = subprocess.check_output([sys.executable, "-c", CALL], cwd=tmp_path, env=variables, timeout=120)
    weight, budget, listening = json.loads(printed)
    assert weight == 11
    assert budget <= psutil.virtual_memory().total / 4
    assert len(listening) >= 5
    assert {host for host, _ in listening} == {"127.0.0.1"}
    calls = [line.split(" ") for line in (tmp_path / "addresses").read_text().splitlines()]
    assert len({pid for pid, _, _ in calls}) >= 3
    assert {host for _, _, host in calls} <= {"127.0.0.1", "::1"}


@pytest.fixture(scope="module")
def client():
    with local_client(workers=2, threads=3, memory=16 << 20) as client:
        yield client


@pytest.fixture
def solve(client, tmp_path):
    """Solves a graph in eight parts, and compares the result with one machine's."""
    records = np.random.default_rng(2).integers(0, 2000, (200_000, 3), dtype="u4")
    records.tofile(tmp_path / "edges.bin")
    spanwood.solve(tmp_path / "edges.bin", tmp_path / "alone.csv", record="u32,u32,u32")

    def solve(progress=None):
        options = {"record": "u32,u32,u32", "client": client, "part_size": records.nbytes // 8, "progress": progress}
        report = spanwood.dask.solve(tmp_path / "edges.bin", tmp_path / "forest.csv", "16M", **options).report
        assert (tmp_path / "forest.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()
        assert (report["input_edges"], report["parts"]) == (len(records), 8)
        assert not list(tmp_path.glob(".spanwood*"))

    client.wait_for_workers(2)
    return solve


def test_the_tasks_of_a_worker_take_turns(client, solve):
    def time_runs(dask_worker):
        import time

        from spanwood.dask import _tasks

        def timed(*args, run=_tasks.run):
            began, report = time.monotonic(), run(*args)
            dask_worker.runs.append((began, time.monotonic(), report["threads"]))
            return report

        dask_worker.runs, _tasks.run = [], timed

    client.run(time_runs)
    solve()
    for runs in client.run(lambda dask_worker: dask_worker.runs).values():
        assert len(runs) > 1
        assert all(earlier[1] <= later[0] for earlier, later in pairwise(sorted(runs)))
        assert {threads for _, _, threads in runs} == {3}


def test_workers_divide_a_limit_that_dask_does_not_know(client, tmp_path):
    def enter_job(is_shared):
        os.environ.update(SLURM_MEM_PER_NODE="200", SLURM_JOB_ID="7" if is_shared else str(os.getpid()))

    (tmp_path / "edges.txt").write_text("1 2 5\n")
    client.wait_for_workers(2)
    try:
        for is_shared, mebibytes in ((True, 50), (False, 100)):
            client.run(enter_job, is_shared)
            report = spanwood.dask.solve(tmp_path / "edges.txt", tmp_path / "forest.tsv", client=client).report
            assert report["memory_budget_bytes"] == mebibytes << 20
    finally:
        client.run(lambda: [os.environ.pop(name, None) for name in ("SLURM_MEM_PER_NODE", "SLURM_JOB_ID")])


def test_a_cluster_started_here_stays_within_the_job(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    with local_client(workers=2, threads=1, memory=None) as client:
        assert set(client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit).values()) == {500 << 20}


def test_an_interrupted_call_leaves_nothing(solve, tmp_path):
    def interrupt(progress):
        if progress.phase == "solve" and progress.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(interrupt)
    solve()


def on_busy_worker(client, act):
    """Returns a progress function that calls `act` once, on a worker that has tasks, and a list that gets its pid."""
    pids, chosen_pids = client.run(os.getpid), []

    def watch(progress):
        if progress.phase == "solve" and not chosen_pids:
            for address in [address for address, tasks in client.processing().items() if tasks][:1]:
                chosen_pids.append(pids[address])
                act(address, pids[address])

    return watch, chosen_pids


def test_a_worker_is_killed(client, solve):
    watch, chosen_pids = on_busy_worker(client, lambda _, pid: os.kill(pid, signal.SIGKILL))
    solve(watch)
    assert chosen_pids[0] not in client.run(os.getpid).values()


def test_a_worker_that_was_given_up_comes_back(client, solve, tmp_path):
    async def give_up(dask_scheduler, address):
        await dask_scheduler.remove_worker(address, stimulus_id="silent", close=False)

    def freeze(address, pid):
        os.kill(pid, signal.SIGSTOP)
        client.run_on_scheduler(give_up, address=address)

    watch, chosen_pids = on_busy_worker(client, freeze)
    try:
        solve(watch)
        (tmp_path / "forest.csv").write_text("a later result")
    finally:
        for pid in chosen_pids:
            os.kill(pid, signal.SIGCONT)
    psutil.Process(chosen_pids[0]).wait(60)
    assert (tmp_path / "forest.csv").read_text() == "a later result"
    assert not list(tmp_path.glob(".spanwood*"))
