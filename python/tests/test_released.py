"""The package keeps every name and signature that tests/data/python.txt lists. It may add optional parameters."""

import inspect
from collections.abc import Callable
from functools import reduce
from pathlib import Path

import pytest

import spanwood
import spanwood.dask

LISTING = (Path(__file__).parents[2] / "tests/data/python.txt").read_text().splitlines()
Parameter = inspect.Parameter


def find(name: str) -> object:
    return reduce(getattr, name.split(".")[1:], spanwood)


def losses(released: Callable, current: Callable) -> list[str]:
    """The ways in which a call that `released` accepts would fail with `current`, or mean something else."""
    old, new = inspect.signature(released).parameters, inspect.signature(current).parameters
    found = []
    for position, (name, before) in enumerate(old.items()):
        after = new.get(name)
        if after is None:
            found.append(f"{name} is gone")
            continue
        widened = before.kind == Parameter.KEYWORD_ONLY and after.kind == Parameter.POSITIONAL_OR_KEYWORD
        if after.kind != before.kind and not widened:
            found.append(f"{name} is now {after.kind.description}")
        elif before.kind <= Parameter.POSITIONAL_OR_KEYWORD and list(new).index(name) != position:
            found.append(f"{name} has moved")
        if before.default is not Parameter.empty and repr(after.default) != repr(before.default):
            found.append(f"{name} has another default")
    for name, added in new.items():
        gathers = added.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if name not in old and added.default is Parameter.empty and not gathers:
            found.append(f"{name} is new and required")
    return found


@pytest.mark.parametrize("line", LISTING, ids=lambda line: line.split()[1].split("(")[0])
def test_a_released_name_is_kept(line):
    kind, rest = line.split(" ", 1)
    name, _, parameters = rest.partition("(")
    owner, _, last = name.rpartition(".")
    if inspect.ismodule(find(owner)):
        assert last in find(owner).__all__
    if kind == "attribute":
        assert hasattr(spanwood.solve(([0], [1], [2])), last)
    elif kind == "property":
        assert hasattr(find(name), "__get__") and not callable(find(name))
    elif kind == "value":
        assert isinstance(find(name), str)
    else:
        assert inspect.isclass(find(name)) == (kind == "class")
        if parameters:
            assert losses(eval(f"lambda {parameters[:-1]}: None"), find(name)) == []


def test_progress_is_a_tuple():
    assert issubclass(spanwood.Progress, tuple)


@pytest.mark.parametrize(
    ("current", "expected"),
    [
        (lambda a, b=1, new=0, *, c=2, other=None: None, []),
        (lambda a, b=1: None, ["c is gone"]),
        (lambda a, *, b=1, c=2: None, ["b is now keyword-only"]),
        (lambda a, new=0, b=1, *, c=2: None, ["b has moved"]),
        (lambda a, b=True, *, c=2: None, ["b has another default"]),
        (lambda a, b=1, *, c=2, new: None, ["new is new and required"]),
    ],
)
def test_each_kind_of_loss_is_found(current, expected):
    assert losses(lambda a, b=1, *, c=2: None, current) == expected
