"""The disk: its free space, its speed, and what the page cache holds of a file."""

import contextlib
import errno
import mmap
import os
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from results import GIB, MIB, DiskSpeed, Failure

THREADS = 4
ROUNDS = 3


def require_space(folder: Path, size: float, purpose: str) -> None:
    free = shutil.disk_usage(folder).free
    if free < size:
        raise Failure(
            f"{purpose} needs {size / GIB:.1f} GiB of disk, and {free / GIB:.1f} GiB are free: "
            "choose another --work folder or a smaller --scale"
        )


def evict(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def warm(path: Path) -> None:
    block = bytearray(MIB)
    with path.open("rb", buffering=0) as file:
        # Otherwise a new file would be written back during the run.
        os.fsync(file.fileno())
        while file.readinto(block):
            pass


def _rate(transfer: Callable[[int, list[memoryview], int], int], descriptor: int, size: int) -> float:
    # A mapping is aligned as O_DIRECT needs, and a disk can be several times as fast from huge pages.
    memory = mmap.mmap(-1, THREADS * MIB, mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    # A disk cannot compress random bytes.
    memory.write(os.urandom(THREADS * MIB))
    blocks = [memoryview(memory)[thread * MIB : (thread + 1) * MIB] for thread in range(THREADS)]

    def share(thread: int) -> int:
        return sum(transfer(descriptor, [blocks[thread]], at) for at in range(thread * MIB, size, THREADS * MIB))

    with ThreadPoolExecutor(THREADS) as pool:
        start = time.perf_counter()
        moved = sum(pool.map(share, range(THREADS)))
        return moved / (time.perf_counter() - start)


def speed(folder: Path, size: int) -> DiskSpeed:
    """The best speeds of a few sequential passes, since they are used for a lower bound on time."""
    path = folder / "speed"
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_DIRECT, 0o600)
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise Failure("the work folder does not allow direct I/O: give --work a folder on a disk") from None
        raise
    try:
        # Writes that lengthen a file would wait for each other.
        os.posix_fallocate(descriptor, 0, size)
        written = max(_rate(os.pwritev, descriptor, size) for _ in range(ROUNDS))
        read = max(_rate(os.preadv, descriptor, size) for _ in range(ROUNDS))
    finally:
        os.close(descriptor)
        path.unlink()
    return {"read_bytes_per_second": read, "written_bytes_per_second": written}
