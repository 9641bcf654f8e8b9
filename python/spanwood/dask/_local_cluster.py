"""The local cluster that is started when the caller has no client."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.system import MEMORY_LIMIT

from ._memory import job_limit

LOOPBACK = "127.0.0.1"


@contextmanager
def local_client(*, workers: int | None, threads: int | None, memory: int | None) -> Iterator[Client]:
    """Starts workers on this machine. Whoever reaches a Dask port can run code, so every port is on the loopback."""
    workers = workers or max(1, CPU_COUNT // (threads or 1))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=threads or max(1, CPU_COUNT // workers),
        # With a budget, Spanwood limits each worker itself, and Dask's limit must not end a worker that uses it all.
        memory_limit=0 if memory else min(MEMORY_LIMIT, job_limit()) // workers,
        processes=True,
        host=LOOPBACK,
        # Without an address of their own, the scheduler's pages are served on every interface.
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client
