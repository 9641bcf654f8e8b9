"""Runs a command, and takes the operating system's figures for it."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

from results import Failure, Run

# A child of Python inherits Python's peak memory in `ru_maxrss`. A child of GNU time does not.
TIME = Path("/usr/bin/time")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def as_arguments(command: Sequence[object]) -> list[str]:
    return [str(word) for word in command]


def call(*command: object, stdout: IO[bytes] | None = None) -> None:
    """Runs a command that is not measured."""
    if status := subprocess.run(
        as_arguments(command), stdin=subprocess.DEVNULL, stdout=stdout or sys.stderr
    ).returncode:
        raise Failure(f"status {status} from {' '.join(as_arguments(command))}")


def output_of(*command: object) -> str:
    return subprocess.run(as_arguments(command), check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def measure(*command: object, stdin: IO[bytes] | None = None, env: Mapping[str, str] | None = None) -> tuple[Run, str]:
    """Runs `command`, and returns its time, peak memory and I/O, and what it printed."""
    with tempfile.NamedTemporaryFile("r") as peak, tempfile.TemporaryFile("w+", errors="replace") as log:
        start = time.perf_counter()
        child = subprocess.Popen(
            as_arguments([TIME, "-q", "-f%M", "-o", peak.name, *command]),
            stdin=stdin or subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env={**os.environ, **(env or {})},
            start_new_session=True,
        )
        try:
            # The counters can be read only until the process is reaped.
            os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
            seconds = time.perf_counter() - start
            counters = dict(line.split(": ") for line in Path(f"/proc/{child.pid}/io").read_text().splitlines())
        except BaseException:
            os.killpg(child.pid, signal.SIGKILL)
            raise
        finally:
            status = child.wait()
        log.seek(0)
        printed = log.read()
        if status:
            raise Failure(f"status {status} from {' '.join(as_arguments(command))}\n{printed[-2000:].strip()}")
        run: Run = {
            "seconds": seconds,
            "peak_bytes": int(peak.read()) * 1024,
            "read_bytes": int(counters["rchar"]),
            "written_bytes": int(counters["wchar"]),
        }
        return run, printed
