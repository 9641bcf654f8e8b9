"""The memory that a worker may use. Dask's own figure misses Slurm, `ulimit` and all but the topmost cgroup."""

from __future__ import annotations

import os
import socket
import sys
from collections import Counter

from distributed import Client

from .. import _native


def _limits() -> dict[str, int]:
    """The limits of this process. Two processes that share a limit have the same key for it."""
    # The native module has divided each limit among Slurm's tasks already.
    task = f"{socket.gethostname()} task {os.environ.get('SLURM_PROCID', 0)}"
    limits: dict[str, int] = {}
    for scope, size in _native.memory_limits():
        key = f"{task} process {os.getpid()}" if scope == "process" else f"{task} {scope}"
        limits[key] = min(size, limits.get(key, size))
    return limits


def count_sharers(client: Client) -> Counter[str]:
    """For each limit, how many of the present workers share it."""
    return Counter(key for limits in client.run(_limits, on_error="ignore").values() for key in limits)


def own_limit(sharers: Counter[str]) -> int:
    """This worker's share of its tightest limit."""
    return min((size // max(1, sharers[key]) for key, size in _limits().items()), default=sys.maxsize)


def job_limit() -> int:
    """The most that this process and its children may take together, as far as cgroups and Slurm say."""
    sizes = (size for scope, size in _native.memory_limits() if scope not in ("process", "machine"))
    return min(sizes, default=sys.maxsize)
