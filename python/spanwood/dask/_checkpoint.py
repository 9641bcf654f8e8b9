"""The forests that finished tasks leave for a later call.

Only the caller changes a checkpoint. It writes a record beside a finished task's forest, and then renames the task's
folder into the checkpoint, so a task is kept whole or not at all.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from .. import _native
from .._options import ReadOptions, RunOptions
from .._progress import warn
from ._tasks import FOREST, Attempt

# The names in the user's folder.
_KEPT, _LOCK = "spanwood.parts", "spanwood.parts.lock"
# The record of the call, and the record in each task's folder.
_CALL, _ATTEMPT = "call", "attempt"


def digest(value: object) -> str:
    """A name for `value`, which is plain data, that no other value has."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def identify_call(
    named: Sequence[str], files: Sequence[str], reading: ReadOptions, running: RunOptions, part_size: int | None
) -> str:
    """A digest of all that decides the parts, their forests and their warnings."""
    statuses = ((path, os.stat(path)) for path in files)
    return digest(
        {
            "version": _native.__version__,
            "named": named,
            "files": [[path, status.st_size, status.st_mtime_ns, status.st_ctime_ns] for path, status in statuses],
            "reading": asdict(reading),
            "method": [running.maximum, running.minimum, running.strategy, running.kernel, running.seed],
            "part_size": part_size,
        }
    )


class Checkpoint:
    """The finished tasks of one call and of its earlier tries."""

    def __init__(self, folder: Path, identity: str) -> None:
        self.folder, self._identity = folder, identity

    def part_size(self, default: int) -> int:
        """The size of the first try's parts. Any later try needs the same parts, however many workers it has."""
        if call := _read_record(self.folder / _CALL):
            return int(call["part_size"])
        _write_record(self.folder / _CALL, {"identity": self._identity, "part_size": default})
        return default

    def keep(self, attempt: Attempt) -> None:
        """Moves the forest of `attempt` into the checkpoint."""
        own, kept = Path(attempt.forest).parent, self.folder / _task_name(attempt.parts)
        fields = {name: getattr(attempt, name) for name in ("worker", "report", "findings", "warnings", "parts")}
        _write_record(own / _ATTEMPT, {"fields": fields, "forest_bytes": os.path.getsize(attempt.forest)})
        shutil.rmtree(kept, ignore_errors=True)
        own.rename(kept)
        _sync(self.folder)
        attempt.forest = str(kept / FOREST)

    def find_part(self, key: str) -> Attempt | None:
        """What an earlier try made of the part `key`. The forest is gone if it has been merged since."""
        return _load(self.folder / _task_name([key]))

    def merges(self) -> list[Attempt]:
        """The merged forests that are still there, those of the most parts first."""
        loaded = filter(None, map(_load, sorted(self.folder.glob("merge-*"))))
        return sorted((each for each in loaded if os.path.exists(each.forest)), key=lambda each: -len(each.parts))


@contextmanager
def open_checkpoint(path: str, identity: str, named: Sequence[str]) -> Iterator[Checkpoint]:
    """Locks the checkpoint in `path`, and removes it if the block ends without an exception."""
    folder = Path(path)
    _check_apart(folder, named)
    with _locked(folder):
        kept = folder / _KEPT
        # The tasks of a caller that was killed may still run. They stop when their folder is gone.
        for stale in kept.glob(".spanwood-*"):
            shutil.rmtree(stale, ignore_errors=True)
        _clear_unless_same_call(kept, identity)
        kept.mkdir(mode=0o700, exist_ok=True)
        is_finished = False
        try:
            yield Checkpoint(kept, identity)
            is_finished = True
        finally:
            if is_finished or not _has_tasks(kept):
                shutil.rmtree(kept, ignore_errors=True)


def _has_tasks(kept: Path) -> bool:
    return any(kept.glob(f"*/{_ATTEMPT}"))


def _clear_unless_same_call(kept: Path, identity: str) -> None:
    """Sets the checkpoint of another call aside, and deletes one whose call is not known."""
    call = _read_record(kept / _CALL)
    if call and call["identity"] == identity:
        return
    if call and _has_tasks(kept):
        aside = next(path for path in (kept.with_name(f"unused-{number}") for number in count(1)) if not path.exists())
        aside.mkdir(mode=0o700)
        kept.rename(aside / _KEPT)
        warn(f"the checkpoint was made with another input or other options, and is now in {aside}; starting afresh")
    elif kept.exists():
        if _has_tasks(kept):
            warn(f"the checkpoint in {kept.parent} is damaged; starting afresh")
        shutil.rmtree(kept)


def _check_apart(folder: Path, named: Sequence[str]) -> None:
    """A folder of inputs is read with all its subfolders, but for those that begin with a dot or an underscore."""
    for path in filter(os.path.isdir, named):
        inner, outer = folder.resolve(), Path(path).resolve()
        if inner.is_relative_to(outer) and not any(part[0] in "._" for part in inner.relative_to(outer).parts):
            raise ValueError(f"the checkpoint {folder} would be read as part of {path}; name another folder")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Creates `folder` if need be, and keeps other calls out of it. It is removed if it is left empty."""
    path = folder / _LOCK
    while True:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        except OSError as cause:
            message = f"cannot keep a checkpoint in {folder}: {cause.strerror}; name a writable folder"
            raise ValueError(message) from cause
        with open(descriptor) as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(
                    f"another run is using the checkpoint in {folder}; wait for it to end, or name another folder"
                ) from None
            except OSError as cause:
                warn(f"cannot lock {folder}: {cause.strerror}; make sure that no other run uses it")
            # A call that has just ended may have removed the file between the open and the lock.
            if not (path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))):
                continue
            try:
                yield
                return
            finally:
                with suppress(OSError):
                    path.unlink()
                    folder.rmdir()


def _task_name(parts: Sequence[str]) -> str:
    return f"part-{parts[0]}" if len(parts) == 1 else f"merge-{digest(sorted(parts))}"


def _load(folder: Path) -> Attempt | None:
    """The attempt that is kept in `folder`. A forest that has lost bytes is deleted, so that it is made again."""
    record, forest = _read_record(folder / _ATTEMPT), folder / FOREST
    if not record:
        return None
    if forest.exists() and forest.stat().st_size != record["forest_bytes"]:
        forest.unlink()
    return Attempt(str(forest), reused=True, **record["fields"])


def _write_record(path: Path, record: dict[str, Any]) -> None:
    """The file has a line with the CRC-32 of the rest, which is JSON."""
    body = json.dumps(record).encode()
    path.write_bytes(b"%08x\n%b" % (zlib.crc32(body), body))
    _sync(path)
    _sync(path.parent)


def _read_record(path: Path) -> dict[str, Any] | None:
    """Returns `None` for a record that is absent or damaged."""
    try:
        checksum, _, body = path.read_bytes().partition(b"\n")
    except FileNotFoundError:
        return None
    return dict(json.loads(body)) if checksum == b"%08x" % zlib.crc32(body) else None


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    # Some network file systems cannot sync a folder. Whatever a crash loses then is found missing, and is made again.
    with suppress(OSError):
        os.fsync(descriptor)
    os.close(descriptor)
