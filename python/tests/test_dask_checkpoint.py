"""Calls that are stopped and run again. Each must write what one machine does, and reuse only its own parts."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import spanwood
import spanwood.dask
from spanwood.dask import _divide
from spanwood.dask._local_cluster import local_client

PARTS = 6


@pytest.fixture(scope="module")
def client():
    with local_client(workers=1, threads=1, memory=16 << 20) as client:
        yield client


class Call:
    """One call on a graph of `PARTS` parts, in the current folder."""

    def __init__(self, client):
        self.client = client
        self.write(seed=1)

    def write(self, seed, last="100 101 7\n"):
        rows = np.random.default_rng(seed).integers(100, 400, (600, 3))
        with open("edges.txt", "w") as file:
            file.writelines([*(f"{u} {v} {weight // 100}\n" for u, v, weight in rows), last])

    def run(self, output="forest.tsv", **options):
        options = {"part_size": 1000, "checkpoint": "saved", **options}
        return spanwood.dask.solve("edges.txt", output, "16M", client=self.client, **options).report

    def stop(self, phase, done, **options):
        """Presses Ctrl-C when at least `done` tasks of `phase` have ended, and returns how many have."""

        def press(progress):
            if progress.phase == phase and progress.done >= done:
                raise KeyboardInterrupt(progress.done)

        with pytest.raises(KeyboardInterrupt) as stop:
            self.run(progress=press, **options)
        return stop.value.args[0]

    def finish(self, maximum=False, where=None, **options):
        report = self.run(maximum=maximum, where=where, **options)
        alone = spanwood.solve("edges.txt", "alone.tsv", maximum=maximum, where=where).report
        with open("forest.tsv") as ours, open("alone.tsv") as expected:
            assert ours.read() == expected.read()
        assert all(report[key] == alone[key] for key in ("input_edges", "vertices", "total_weight"))
        return report


@pytest.fixture
def call(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Call(client)


def test_finished_parts_are_kept_and_counted(call):
    done = call.stop("solve", 2)
    report = call.finish()
    assert (report["resumed"], report["reused_parts"], report["reused_merges"]) == (True, done, 0)
    assert report["runs"] == (PARTS - done) + (PARTS - 1)
    assert sorted(os.listdir()) == ["alone.tsv", "edges.txt", "forest.tsv"]
    fresh = call.finish()
    assert (fresh["resumed"], fresh["reused_parts"], fresh["parts"]) == (False, 0, PARTS)
    assert fresh["io"]["input_read_bytes"] > report["io"]["input_read_bytes"]


def test_merges_are_kept_over_several_stops(call, tmp_path):
    merges = call.stop("merge", 1)
    assert len(list(tmp_path.glob("saved/*/merge-*"))) == merges
    call.stop("merge", 1)
    merges = len(list(tmp_path.glob("saved/*/merge-*")))
    report = call.finish()
    assert report["reused_parts"] == PARTS and report["reused_merges"] >= 1
    assert report["runs"] == PARTS - 1 - merges


def test_a_failed_output_keeps_all_parts_and_their_warnings(call):
    # The name makes every other part be solved a second time, and .mtx cannot hold it.
    call.write(seed=1, last="Mill 7 1\nMILL 8 1\n")
    with pytest.warns(UserWarning) as first, pytest.raises(ValueError, match="this format numbers"):
        call.run("forest.mtx")
    with pytest.warns(UserWarning) as second:
        report = call.finish()
    assert (report["reused_parts"], report["runs"]) == (PARTS, 1)
    # One machine's warnings come last.
    assert [str(each.message) for each in second[: len(second) // 2]] == [str(each.message) for each in first]


def test_the_whole_forest_is_kept_for_other_clusters(call):
    def press(progress):
        if progress.phase == "cluster":
            raise KeyboardInterrupt

    options = {"client": call.client, "part_size": 1000, "checkpoint": "saved"}
    with pytest.raises(KeyboardInterrupt):
        spanwood.dask.cluster("edges.txt", threshold=1, progress=press, **options)
    found = spanwood.dask.cluster("edges.txt", threshold=2, **options)
    assert [found.report[key] for key in ("reused_parts", "reused_merges", "runs")] == [PARTS, 1, 1]
    assert np.array_equal(found.labels, spanwood.solve("edges.txt").clusters(2))
    assert os.listdir() == ["edges.txt"]


def test_a_killed_caller_resumes(call):
    script = f"""
import os, signal, distributed, spanwood.dask

def kill(progress):
    if progress.phase == "solve" and progress.done >= 2:
        os.kill(os.getpid(), signal.SIGKILL)

client = distributed.Client({call.client.scheduler.address!r})
spanwood.dask.solve("edges.txt", "forest.tsv", "16M", client=client, part_size=1000, checkpoint="saved", progress=kill)
"""
    paths = os.pathsep.join(filter(None, sys.path))
    killed = subprocess.run([sys.executable, "-c", script], env={**os.environ, "PYTHONPATH": paths}, timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert call.finish()["reused_parts"] >= 2
    assert not os.path.exists("saved")


def test_the_first_division_holds_for_other_workers(call, monkeypatch):
    monkeypatch.setattr(_divide, "MAX_PART_BYTES", 1100)
    monkeypatch.setattr(_divide, "MIN_PART_BYTES", 1)
    done = call.stop("solve", 2, part_size=None)
    monkeypatch.setattr(_divide, "MAX_PART_BYTES", 1 << 30)
    report = call.finish(part_size=None)
    assert (report["parts"], report["reused_parts"]) == (PARTS, done)


@pytest.mark.parametrize("change", [{"maximum": True}, {"where": "3>1"}, {"part_size": 3000}])
def test_the_parts_of_other_options_are_set_aside(call, change):
    done = call.stop("solve", 2)
    with pytest.warns(UserWarning, match="other options, and is now in .*unused-1"):
        assert call.finish(**change)["reused_parts"] == 0
    assert call.finish(checkpoint="saved/unused-1")["reused_parts"] == done
    assert os.listdir("saved") == []


def test_an_input_of_the_same_size_and_date_is_another(call):
    call.stop("solve", 2)
    before = os.stat("edges.txt")
    call.write(seed=2)
    os.utime("edges.txt", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert os.path.getsize("edges.txt") == before.st_size
    with pytest.warns(UserWarning, match="another input"):
        assert call.finish()["reused_parts"] == 0


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_damaged_parts_are_solved_again(call, tmp_path):
    call.stop("solve", PARTS)
    first, second, third, fourth, *_ = sorted(tmp_path.glob("saved/*/part-*"))
    (first / "forest.spw").write_bytes(b"")
    (second / "forest.spw").unlink()
    flip_a_bit(third / "attempt")
    assert call.stop("solve", 3) == 3
    flip_a_bit(fourth / "forest.spw")
    with pytest.raises(OSError, match="is damaged"):
        call.run()
    assert call.finish()["reused_parts"] == PARTS - 1


def test_a_lost_merge_is_made_again_from_the_input(call, tmp_path):
    call.stop("merge", PARTS - 1)
    forests = list(tmp_path.glob("saved/*/*/forest.spw"))
    assert len(forests) == 2
    next(forest for forest in forests if "merge" in forest.parent.name).unlink()
    assert 1 <= call.finish()["reused_parts"] <= PARTS - 2


def test_a_checkpoint_of_an_unknown_call_is_not_used(call, tmp_path):
    call.stop("solve", 2)
    flip_a_bit(tmp_path / "saved/spanwood.parts/call")
    with pytest.warns(UserWarning, match="is damaged; starting afresh"):
        assert call.finish()["reused_parts"] == 0


def test_a_checkpoint_serves_one_call_at_a_time(call):
    refusals = []

    def call_again(progress):
        with pytest.raises(ValueError, match="another run is using") as refusal:
            call.run("other.tsv")
        refusals.append(refusal)

    call.finish(progress=call_again)
    assert refusals
