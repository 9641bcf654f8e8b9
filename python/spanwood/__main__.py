"""The `spanwood` command."""

import os
import sys

# The script of the bare interpreter. Its own first six arguments are what `compare` needs to start another.
_RUN = (
    "import sys; sys.path[:0] = sys.argv[1:2]; import _native; "
    "sys.exit(_native.command(['spanwood', *sys.argv[2:]], sys.orig_argv[:6]))"
)


def main() -> None:
    """Replaces this interpreter with a bare one, since the modules loaded so far would count against `--memory`."""
    bare = [sys.executable, "-I", "-S", "-c", _RUN, os.path.dirname(os.path.abspath(__file__))]
    os.execv(sys.executable, bare + sys.argv[1:])


if __name__ == "__main__":
    main()
