"""How a run behaves with threads, signals and exceptions; and the command that pip installs."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import spanwood

COMMAND = [sys.executable, "-m", "spanwood"]


def endless():
    """A trillion edges that take no memory."""
    return tuple(np.broadcast_to(np.int32(value), 10**12) for value in (0, 1, 5))


def test_an_iterators_exception_passes_through_and_leaves_no_output(tmp_path):
    def batches():
        yield np.array([[0, 1, 2]])
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        spanwood.solve(batches(), tmp_path / "forest.csv")
    assert not list(tmp_path.iterdir())


def test_progress_can_stop_a_run():
    def watch(progress):
        if progress.done:
            raise InterruptedError(progress)

    with pytest.raises(InterruptedError) as stop:
        spanwood.solve(endless(), progress=watch)
    progress = stop.value.args[0]
    assert progress.unit == "edges"
    assert 0 < progress.done < progress.total


def test_progress_on_standard_error(capsys):
    spanwood.solve([(0, 1)], progress=True)
    assert "edges" in capsys.readouterr().err


@pytest.mark.parametrize("edges", [endless, lambda: itertools.repeat(np.ones((1000, 3)))])
def test_another_thread_runs_and_ctrl_c_stops(edges):
    began = threading.Event()

    def press():
        began.wait()
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    # A shell starts background jobs with this signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            spanwood.solve(edges(), memory="16M", progress=lambda _: began.set())
    finally:
        signal.signal(signal.SIGINT, previous)


def test_warnings_are_pythons(tmp_path):
    with pytest.warns(UserWarning, match="formula"):
        spanwood.solve([("=1+1", "a")], tmp_path / "forest.csv")


def test_the_command_solves_and_fails_as_the_native_one():
    done = subprocess.run([*COMMAND, "solve", "-q", "-"], input=b"a b 7\nb c 2\na c 4\n", capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"b\tc\t2\na\tc\t4\n", b"")
    assert subprocess.run([*COMMAND, "solve"], capture_output=True).returncode == 2


def test_the_command_imports_nothing_heavy():
    script = "import sys, spanwood.__main__; print([name for name in sys.modules if name.startswith('numpy')])"
    assert subprocess.check_output([sys.executable, "-c", script]) == b"[]\n"


def test_the_command_leaves_its_interpreter_room_in_the_budget(tmp_path):
    def needed(message):
        return int(re.search(r"needs --memory (\d+)M", message)[1])

    graph = tmp_path / "graph.bin"
    np.uint32([0, 1, 5]).tofile(graph)
    with pytest.raises(MemoryError) as alone:
        spanwood.solve(graph, memory="16M", strategy="sort", threads=1, record="u32,u32,u32", vertex_count=10**7)
    options = "--memory 16M --strategy sort --threads 1 --record u32,u32,u32 --vertex-count 1e7"
    hosted = subprocess.run([*COMMAND, "solve", graph, *options.split()], capture_output=True, text=True)
    assert needed(hosted.stderr) >= needed(str(alone.value)) + 4


def test_the_command_restarts_itself_to_compare(tmp_path):
    (tmp_path / "graph.tsv").write_text("1 2 3\n2 3 4\n")
    subprocess.run(
        [*COMMAND, "compare", "graph.tsv", "-q", "--memory=32M", "--report=r.json"], cwd=tmp_path, check=True
    )
    assert {run["total_weight"] for run in json.loads((tmp_path / "r.json").read_text())["runs"]} == {7}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps mappings by ulimit -d")
def test_the_default_budget_fits_in_what_the_caller_has_left_of_a_limit():
    script = """
import re, resource, numpy as np, spanwood
ballast = np.empty(300 << 20, np.uint8)
ends = np.random.default_rng(1).integers(0, 1000, (2, 50_000)) << 40
used = int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (used + (100 << 20),) * 2)
report = spanwood.solve(tuple(ends), strategy="sort").report
assert report["vertices"] == 1000 and 40 << 20 < report["memory_budget_bytes"] <= 60 << 20, report
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
