"""The files of one call: its inputs, the folder that forests pass through, and the output."""

from __future__ import annotations

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .._options import Path


def size_and_mtime(path: Path) -> tuple[int, int]:
    """The size and modification time of an input, which must be a regular file."""
    status = None if os.fspath(path) == "-" else os.stat(path)
    if not status or not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path}: workers can share only regular files, and this is none; save it as a file")
    return status.st_size, status.st_mtime_ns


def absolute(path: Path) -> str:
    """Makes `path` absolute, since workers have other working folders. Links and `..` keep their meaning."""
    return "-" if os.fspath(path) == "-" else os.path.join(os.getcwd(), path)


def check_output(output: str) -> None:
    if output == "-" or (os.path.exists(output) and not os.path.isfile(output)):
        raise ValueError(f"{output}: workers can write only a regular file; name one in a folder that they all see")


@contextmanager
def temporary_folder(parent: Path) -> Iterator[str]:
    """A private folder in `parent`, named so that a run on `parent` skips it. Tasks stop once the folder is gone."""
    if not os.path.isdir(parent):
        raise ValueError(f"{parent} is no folder; create it, or name another as shared")
    folder = tempfile.mkdtemp(prefix=".spanwood-", dir=absolute(parent))
    try:
        yield folder
    finally:
        # Renaming the folder first keeps running tasks from adding files while it is being removed.
        with suppress(OSError):
            os.rename(folder, folder + "-done")
            folder += "-done"
        shutil.rmtree(folder, ignore_errors=True)


def replace_output(staged: str, output: str) -> None:
    """Moves the forest to `output`. Workers never do, as one presumed dead could overwrite a later result."""
    output = os.path.realpath(output)
    with suppress(OSError):
        shutil.copymode(output, staged)
    os.replace(staged, output)
